"""Find the columns on which the present functional fails."""

from dataclasses import dataclass

import numpy as np

from funboot.driver.columns.focus import focused_columns
from funboot.driver.columns.program import Optimum
from funboot.driver.grid import Grid
from funboot.numerics.arrays import Floats, Integers, Mask
from funboot.numerics.multifloat import MultiFloat, concatenate
from funboot.numerics.symmetric import (
    balanced,
    diagonals,
    eigensystems,
    lowest_eigenvalues,
    quadratic_forms,
    unit,
)
from funboot.numerics.whitening import sketched_lengths
from funboot.problem.contributions import Contributions
from funboot.problem.descent import Seeds, newton_step
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import CONTINUUM, Columns, QuantumNumbers
from funboot.problem.sample import COMPREHENSIVE

# A column fails once its reduced cost is below this share of the margin, and is worth having
# below the second.
_FAILING, _USEFUL = 0.25, 0.8
# A dip within this share of the local scale from an operator of the solution is that operator's.
_TAKEN = 0.04
# The most that a column beside an eigenvector is turned away from it.
_WIDEST_TURN = 0.5


@dataclass(frozen=True)
class Findings:
    """New columns for the pool."""

    columns: Columns
    raw: MultiFloat
    failures: int


class Pricer:
    """Prices the grid, and descends from its minima and from the basic columns.

    A matrix is priced by its lowest eigenvalue, in the frame in which its diagonal entries have
    unit whitened length.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    def __call__(
        self, domain: Domain, optimum: Optimum, cost: Cost, sketch: MultiFloat, refine: bool
    ) -> Findings:
        """Without `refine` all come from the grid, which is enough while the pool is far off."""
        grid, contributions, count = self.grid, domain.contributions, len(optimum.functional)
        values, depth = self._price_grid(domain, optimum.functional, cost, sketch)
        failing = grid.minima(depth, _threshold(optimum))
        pinned = np.flatnonzero(contributions.sizes[domain.isolated.sector] > 1)
        if not refine and len(failing):
            failing = failing[: 2 * count]
            scales = grid.lengths(sketch)[failing]
            at, couplings = _directions(values[failing], scales, grid.matrices.sizes[failing], 0.0)
            columns = Columns.of(grid.operators[failing[at]], couplings)
            raw = grid.matrices.columns(couplings, failing[at])
            if len(pinned):  # their directions are in no grid
                more = best_columns(
                    contributions,
                    domain.isolated[pinned],
                    pinned,
                    columns[:0],
                    optimum,
                    cost,
                    sketch,
                )
                columns, raw = Columns.join([columns, more.columns]), concatenate([raw, more.raw])
            return Findings(columns, raw, len(failing))

        def reduced_costs(operators: QuantumNumbers) -> Floats:
            values = contributions.applied(operators, optimum.functional)[0]
            return values + cost.matrices(operators, contributions.size)

        middles, focus = focused_columns(contributions, optimum.solution, sketch)
        dips = grid.dips(values)
        dips = dips[domain.holds(dips) & _apart(contributions, dips, middles)][: count + 20]
        starts = QuantumNumbers.join([middles[domain.holds(middles)], dips])
        seeds = Seeds.near(starts, domain, COMPREHENSIVE.sparse_from(domain))
        loose = QuantumNumbers.join(
            [newton_step(reduced_costs, domain, seeds), grid.operators[failing[: count // 2 + 5]]]
        )
        loose = loose[domain.holds(loose)]
        operators = QuantumNumbers.join([loose, domain.isolated[pinned]])
        index = np.append(np.full(len(loose), CONTINUUM), pinned)
        focus = focus[domain.admits(focus)]
        return best_columns(contributions, operators, index, focus, optimum, cost, sketch)

    def _price_grid(
        self, domain: Domain, functional: MultiFloat, cost: Cost, sketch: MultiFloat
    ) -> tuple[Floats, Floats]:
        """The reduced costs, and their lowest eigenvalues."""
        matrices, inside = self.grid.matrices, domain.holds(self.grid.operators)
        values = matrices @ functional + self.grid.costs(cost)
        depth = lowest_eigenvalues(balanced(values, self.grid.lengths(sketch)), matrices.sizes)
        return values, np.where(inside, depth, np.inf)


def best_columns(
    contributions: Contributions,
    operators: QuantumNumbers,
    index: Integers,
    given: Columns,
    optimum: Optimum,
    cost: Cost,
    sketch: MultiFloat,
) -> Findings:
    """The useful ones among the best directions of these operators, and the columns `given`."""
    count, margin = len(operators), optimum.margin
    operators, index = (
        QuantumNumbers.join([operators, given.operators]),
        np.append(index, given.index),
    )
    matrices = contributions(operators, optimum.functional.precision)
    priced = matrices @ concatenate([optimum.functional[:, None], sketch], axis=1)
    priced[..., 0] += cost.matrices(operators, matrices.size, index)
    scales = diagonals(sketched_lengths(priced[:count, ..., 1:]))
    at, couplings = _directions(priced[:count, ..., 0], scales, matrices.sizes[:count], margin)
    at = np.append(at, count + np.arange(len(given)))
    couplings = np.concatenate([couplings, given.couplings])
    along = quadratic_forms(priced[at], couplings)
    depth = along[:, 0] / sketched_lengths(along[:, 1:])
    threshold = _threshold(optimum)
    useful = depth < max(_USEFUL * margin - 4 * optimum.noise, threshold)
    at, couplings = at[useful], couplings[useful]
    columns = Columns(operators[at], couplings, index[at])
    return Findings(columns, matrices.columns(couplings, at), int((depth < threshold).sum()))


def _threshold(optimum: Optimum) -> float:
    """The reduced cost below which a column fails. A crowded pool has a negative margin."""
    return min(_FAILING * optimum.margin, 1.1 * optimum.margin) - 4 * optimum.noise


def _directions(
    values: Floats, scales: Floats, sizes: Integers, margin: float
) -> tuple[Integers, Floats]:
    """(which matrix, couplings): its lowest eigenvector, and one on either side, halfway to where
    the reduced cost is back at the margin. Without those two the direction converges slowly."""
    eigenvalues, vectors = eigensystems(balanced(values, scales), sizes)
    owners, directions = [np.arange(len(values))], [vectors[:, 0]]
    for other in range(1, values.shape[-1]):
        own = np.flatnonzero((sizes > other) & (eigenvalues[:, 0] < margin))
        lowest, higher = eigenvalues[own, 0], eigenvalues[own, other]
        turn = _WIDEST_TURN * np.sqrt((margin - lowest) / (np.maximum(higher, margin) - lowest))
        for side in (-1, 1):
            owners.append(own)
            directions.append(vectors[own, 0] + side * turn[:, None] * vectors[own, other])
    at = np.concatenate(owners)
    return at, unit(np.concatenate(directions) / np.sqrt(scales[at]))


def _apart(contributions: Contributions, points: QuantumNumbers, known: QuantumNumbers) -> Mask:
    """Whether each point has no known operator right beside it."""
    reach = _TAKEN * contributions.twist_scale(points)
    taken = (
        (points.sector[:, None] == known.sector)
        & (points.spin[:, None] == known.spin)
        & (np.abs(points.twist[:, None] - known.twist) < reach[:, None])
    )
    return ~taken.any(axis=1)
