"""Estimate the memory of a solve before it starts. The factors are fitted to measured peaks."""

import numpy as np

from funboot.bases.action import Tabulated
from funboot.bases.product import FactorProduct
from funboot.numerics.multifloat import limb_count
from funboot.problem.cells import cover
from funboot.problem.domain import Domain
from funboot.problem.sample import COMPREHENSIVE

LIBRARIES = 200 * 2**20
"""Python, NumPy and numba, in bytes."""
_COLUMNS_PER_ROW = 9
# Of the pool: copies at the precision of the columns, and in the engine.
_RAW_COPIES, _ENGINE_COPIES = 3, 6
# The tiles of d > 2, with their spare room, next to the grid. The factors of a product, per run.
_WITH_TILES, _PER_RUN = 2.5, 6


def peak_bytes(domain: Domain, column_bits: int, engine_bits: int) -> float:
    contributions, limbs = domain.contributions, limb_count(column_bits)
    copies = _RAW_COPIES * limbs + _ENGINE_COPIES * limb_count(engine_bits)
    doubles: float = _COLUMNS_PER_ROW * contributions.components**2 * copies
    sectors = cover(domain, COMPREHENSIVE).start.sector
    for action, own in contributions.actions():
        width: float = len(action.labels) * (_WITH_TILES if isinstance(action, Tabulated) else 1)
        if isinstance(action, FactorProduct):
            width = min(width, _PER_RUN * len(action.runs))
        doubles += COMPREHENSIVE.nodes * np.isin(sectors, own).sum() * width * limbs
    return LIBRARIES + 8 * float(doubles)
