"""A seeded sample of operators, and the coordinates in which it is spread evenly.

The raw functionals are nearly dependent, so that no length can be measured in them. The solver
starts in these coordinates, and the check of a stored solution does too.
"""

import logging

import numpy as np

from funboot.numerics.arrays import Floats, Integers, Mask
from funboot.numerics.multifloat import MultiFloat, concatenate
from funboot.numerics.symmetric import diagonals, unit
from funboot.numerics.whitening import Whitening
from funboot.problem.cells import Resolution
from funboot.problem.contributions import Contributions
from funboot.problem.domain import Domain
from funboot.problem.operators import Columns, QuantumNumbers

COMPREHENSIVE = Resolution(
    nodes=9, every_spin=1, spin_ratio=1.25, cell_ratio=5, cycle_ratio=1.7, lattices=2
)
"""The grid from which the sample is drawn, and on which the solver looks for operators."""
_SAMPLE_PER_ROW = 5
_LARGE, _HUGE = 250, 800
_TOWERS = 3
# No operator's guessed weight is below this, so that the far ones still shape the coordinates.
_LEAST_IMPORTANCE = 1e-12

_log = logging.getLogger(__name__)


def guessed_weights(contributions: Contributions, points: QuantumNumbers) -> Floats:
    """In any theory, weights fall with twist and dimension."""
    cycle = 2 * contributions.outlines("step")[points.sector]
    falling = ((1 + points.twist / cycle) * (1 + points.delta / cycle)) ** -1.5
    return np.maximum(falling, _LEAST_IMPORTANCE)


def sample(contributions: Contributions, points: QuantumNumbers) -> tuple[Integers, Floats]:
    """Return the indices of a sample that favours low operators, and a guess at their weights."""
    importance = guessed_weights(contributions, points)
    usable = np.flatnonzero(_is_usable(points))
    chance = importance**0.6
    if contributions.components >= _LARGE:  # its solutions fill the whole region below the onset
        onset = contributions.outlines("onset")[points.sector]
        beyond = (1 + (points.twist / (0.7 * onset)) ** 3) * (
            1 + (points.delta / (1.2 * onset)) ** 3
        )
        chance = importance**0.3 / beyond + _LEAST_IMPORTANCE**0.6
    race = np.random.default_rng(0).exponential(size=len(usable)) / chance[usable]
    count = _SAMPLE_PER_ROW * contributions.components + 50
    chosen = np.sort(usable[np.argsort(race)[:count]])
    return chosen, importance[chosen]


def leading_towers(contributions: Contributions, points: QuantumNumbers) -> Integers:
    """Return the indices of the lowest double-twist operators, which balance the identity."""
    found = np.zeros(len(points), dtype=bool)
    for index, sector in enumerate(contributions.sectors):
        anchors = sector.outline.anchor, *sector.outline.other_anchors
        towers = np.add.outer(anchors, sector.outline.step * np.arange(_TOWERS)).ravel()
        own = np.flatnonzero((points.sector == index) & (points.twist < towers.max() + 1))
        found[own] = (np.abs(points.twist[own, None] - towers) <= 1e-9).any(axis=1)
    return np.flatnonzero(found & _is_usable(points))


def tower_count(domain: Domain, sector: int) -> int:
    """Return at most how many of `leading_towers` are in a sector."""
    dense = COMPREHENSIVE.sparse_from(domain)[sector]
    spins = domain.sample_spins(sector, dense, COMPREHENSIVE.spin_ratio)
    return (
        _TOWERS
        * len(spins)
        * len({domain.outline(sector).anchor, *domain.outline(sector).other_anchors})
    )


def _is_usable(points: QuantumNumbers) -> Mask:
    """A repeated point would be wasted, and the identity would make every vertex degenerate."""
    repeated = np.append(False, points.same_channel() & (np.diff(points.twist) == 0))
    return ~repeated & (points.delta > 0)


def random_columns(
    contributions: Contributions, operators: QuantumNumbers, precision: int
) -> tuple[Columns, MultiFloat]:
    """Return the operators with a seeded direction of their OPE coefficients, and their vectors."""
    drawn = np.random.default_rng(0).normal(size=(len(operators), contributions.size))
    couplings = np.zeros(drawn.shape)
    raw = MultiFloat.of(np.zeros((len(operators), contributions.components)), precision)
    for size, own in contributions.batches(operators):
        matrices = contributions(operators[own], precision)
        if size == 1:
            couplings[own, 0] = 1.0
        else:
            norms = diagonals(matrices.norms())
            couplings[own, :size] = unit(drawn[own, :size] / np.sqrt(np.where(norms, norms, 1.0)))
        raw[own] = matrices.columns(couplings[own])
    return Columns.of(operators, couplings), raw


def even_coordinates(
    contributions: Contributions, columns: MultiFloat, importance: Floats
) -> Whitening:
    """Return the coordinates in which the weighted columns and the identity are isotropic."""
    identity = contributions.identity(columns.precision)
    if len(identity) >= _HUGE:  # whitening all the columns several times would take too long
        columns, importance = columns[::2], importance[::2]
    vectors = concatenate(
        [columns, identity[None, :], contributions.spanning_columns(columns.precision)]
    )
    weights = np.pad(importance, (0, len(vectors) - len(columns)), constant_values=1.0)
    whitening = Whitening.of(vectors, weights)
    if (kept := whitening.independent_components(vectors)) is None:
        return whitening
    _log.info("Dropping %d dependent functionals.", len(identity) - len(kept))
    return Whitening.of(vectors, weights, kept)
