"""The first pool: a sample of the grid, in coordinates that favour no solution."""

import logging
from itertools import combinations

import numpy as np

from funboot.driver.grid import Grid
from funboot.driver.pool import Pool
from funboot.driver.tiers import Tier
from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat, concatenate
from funboot.numerics.symmetric import diagonals, unit
from funboot.numerics.whitening import Whitening, sketched_lengths
from funboot.problem.contributions import Contributions
from funboot.problem.matrices import Matrices
from funboot.problem.operators import Columns

_SAMPLE_PER_ROW = 5
_LARGE = 250
# No operator's guessed weight is below this, so that the far ones still shape the coordinates.
_LEAST_IMPORTANCE = 1e-12

_log = logging.getLogger(__name__)


def first_pool(contributions: Contributions, grid: Grid, tier: Tier) -> Pool:
    identity = contributions.identity(tier.column_bits)
    chosen, importance = _sample(contributions, grid, _SAMPLE_PER_ROW * len(identity) + 50)
    couplings: Floats = np.ones((len(chosen), 1))
    if contributions.size > 1:
        drawn = np.random.default_rng(0).normal(size=(len(chosen), contributions.size))
        drawn *= np.arange(contributions.size) < grid.matrices.sizes[chosen, None]
        couplings = unit(drawn / np.sqrt(diagonals(grid.matrices.norms()[chosen])))
    raw = grid.matrices.columns(couplings, chosen)
    sample, weights = concatenate([raw, identity[None, :]]), np.append(importance, 1.0)
    whitening = Whitening.of(sample, weights)
    if (kept := whitening.independent_components(sample)) is not None:
        _log.info("Dropping %d dependent functionals.", len(identity) - len(kept))
        whitening = Whitening.of(sample, weights, kept)
    pool = Pool(tier.engine, tier.engine_bits, whitening, identity, contributions.size)
    pool.add(Columns.of(grid.operators[chosen], couplings), raw)
    return pool


def _sample(contributions: Contributions, grid: Grid, count: int) -> tuple[Integers, Floats]:
    """A seeded sample that favours low operators, and a guess at their weights.

    In any theory weights fall with twist and dimension. A repeated point would be wasted, and the
    identity itself would make every vertex degenerate.
    """
    points = grid.operators
    cycle = 2 * contributions.outlines("step")[points.sector]
    falling = ((1 + points.twist / cycle) * (1 + points.delta / cycle)) ** -1.5
    importance = np.maximum(falling, _LEAST_IMPORTANCE)
    repeated = np.append(False, points.same_channel() & (np.diff(points.twist) == 0))
    usable = np.flatnonzero(~repeated & (points.delta > 0))
    chance = importance**0.6
    if contributions.components >= _LARGE:  # its solutions fill the whole region below the onset
        onset = contributions.outlines("onset")[points.sector]
        beyond = (1 + (points.twist / (0.7 * onset)) ** 3) * (
            1 + (points.delta / (1.2 * onset)) ** 3
        )
        chance = importance**0.3 / beyond + _LEAST_IMPORTANCE**0.6
    race = np.random.default_rng(0).exponential(size=len(usable)) / chance[usable]
    chosen = np.sort(usable[np.argsort(race)[:count]])
    return chosen, importance[chosen]


def fan(matrices: Matrices, sketch: MultiFloat) -> tuple[Integers, Floats]:
    """Directions that span each matrix: (which matrix, couplings), along and between the axes."""
    if matrices.size == 1:
        return np.arange(len(matrices)), np.ones((len(matrices), 1))
    axes = np.eye(matrices.size)
    directions = np.array([*axes, *(a + s * b for a, b in combinations(axes, 2) for s in (1, -1))])
    needed = matrices.size - np.argmax(directions[:, ::-1] != 0, axis=1)
    owner, which = np.nonzero(matrices.sizes[:, None] >= needed)
    scales = diagonals(sketched_lengths(matrices @ sketch))
    return owner, unit(directions[which] / np.sqrt(scales[owner]))
