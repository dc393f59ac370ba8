"""Estimate the memory of a solve before it starts. The factors are fitted to measured peaks."""

import numpy as np

from funboot.bases.action import Tabulated
from funboot.bases.product import FactorProduct
from funboot.driver.tiers import suits_interior
from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import limb_count
from funboot.problem.cells import point_count
from funboot.problem.contributions import Contributions
from funboot.problem.domain import Domain
from funboot.problem.sample import COMPREHENSIVE, tower_count

LIBRARIES = 200 * 2**20
"""Python, NumPy and numba, in bytes."""
# In a pool: the columns of a simplex, or the operators of an interior point.
_POOL_PER_ROW = 9
# Of the pool: copies at the precision of the columns, and in the engine.
_RAW_COPIES, _ENGINE_COPIES = 3, 6
# The tiles of d > 2, with their spare room, next to the grid. The factors of a product, per run.
_TILES, _PER_RUN = 1.5, 6
# Doubles that pricing holds for each entry of a matrix of the grid.
_PER_PRICED_ENTRY = 24


def peak_bytes(
    domain: Domain, column_bits: int, engine_bits: int, is_interior: bool | None = None
) -> float:
    """Unless the method is given, it is the one that the engine "auto" starts with."""
    contributions, limbs = domain.contributions, limb_count(column_bits)
    rows, points = contributions.components, np.zeros(len(contributions.sectors))
    if is_interior is None:
        is_interior = suits_interior(contributions)
    points[domain.sectors] = [point_count(domain, COMPREHENSIVE, own) for own in domain.sectors]

    members: float = _POOL_PER_ROW * rows
    raw = white = float(rows)  # of one member
    if is_interior:
        members += sum(tower_count(domain, sector) for sector in domain.sectors)
        shares, sizes = points / max(points.sum(), 1), contributions.sizes
        raw = float(shares @ _filled_rows(contributions))
        white = rows * float(shares @ (sizes * (sizes + 1) / 2))
    member = _RAW_COPIES * limbs * raw + _ENGINE_COPIES * limb_count(engine_bits) * white
    grid = limbs * _grid_numbers(contributions, points, is_interior)
    priced = _PER_PRICED_ENTRY * points @ contributions.sizes**2
    return LIBRARIES + 8 * float(members * member + grid + priced)


def _filled_rows(contributions: Contributions) -> Floats:
    """Return, for each sector, at most how many rows the entries of its matrix fill in all."""
    filled = np.zeros(len(contributions.sectors))
    for group in contributions.system.groups:
        places: dict[tuple[int, tuple[int, int]], int] = {}
        for entry in group.entries:
            key = entry.sector, entry.place
            places[key] = places.get(key, 0) + len(entry.coefficients)
        for (sector, _), count in places.items():
            filled[sector] += min(count, len(group.labels))
    return filled


def _grid_numbers(contributions: Contributions, points: Floats, is_lazy: bool) -> float:
    """Return how many numbers the sources hold for a grid with these points in each sector."""
    total, is_odd = 0.0, np.array([sector.parity == 1 for sector in contributions.sectors])
    for action, sectors in contributions.actions():
        own, width = points[sectors], len(action.labels)
        if isinstance(action, Tabulated):  # sectors share its tiles
            shared = sum(own[is_odd[sectors] == odd].max(initial=0) for odd in (False, True))
            total += width * (_TILES * shared + (shared if is_lazy else own.sum()))
        elif isinstance(action, FactorProduct) and (is_lazy or len(sectors) == 1):
            total += min(width, _PER_RUN * len(action.runs)) * own.sum()
        else:
            total += width * own.sum()
    return total
