"""Find the operators on which the present functional fails."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from funboot.arrays import Floats, Integers, Mask
from funboot.multifloat import MultiFloat, concatenate
from funboot.operators import Operators
from funboot.solver.cells import Resolution, cover
from funboot.solver.descent import Seeds, newton_step, twist_scale
from funboot.solver.domain import Cost, Domain
from funboot.solver.focus import clusters, focused_grid
from funboot.solver.pool import Optimum

COMPREHENSIVE = Resolution(nodes=9, every_spin=1, spin_ratio=1.25, cell_ratio=5, cycle_ratio=1.7)
# A column fails once its reduced cost is below this share of the margin, and is worth having
# below the second.
_FAILING, _USEFUL = 0.25, 0.8
_BETWEEN = -np.cos(np.linspace(0, np.pi, 41))
_UPSAMPLE = COMPREHENSIVE.to_series() @ chebyshev.chebvander(_BETWEEN, COMPREHENSIVE.nodes - 1).T
_CHUNK = 1024


@dataclass(frozen=True)
class Findings:
    """New columns for the pool."""

    operators: Operators
    raw: MultiFloat
    failures: int


class Search:
    """Prices the comprehensive grid, and descends from its minima and from the basic columns."""

    def __init__(self, domain: Domain, precision: int) -> None:
        self._cells = cover(domain, COMPREHENSIVE)
        self.grid = self._cells.at(COMPREHENSIVE.points)
        shape = (len(self.grid), domain.columns.components)
        self.raw = MultiFloat.of(np.zeros(shape), precision)
        for start in range(0, len(self.grid), _CHUNK):  # small batches stay in the cache
            part = slice(start, start + _CHUNK)
            self.raw[part] = domain.columns(self.grid[part], precision)
        self._unit = 2 * domain.columns.outline.step
        self._sketch: MultiFloat | None = None
        self._costs: tuple[Cost | None, Floats] = (None, np.zeros(0))

    def first_columns(self, count: int) -> tuple[Integers, Floats]:
        """A seeded sample of the grid that favours low operators, and a guess at their weights.

        In any theory weights fall with twist and dimension. A repeated point would be wasted, and
        the identity itself would make every vertex degenerate.
        """
        grid, unit = self.grid, self._unit
        importance = np.maximum(((1 + grid.twist / unit) * (1 + grid.delta / unit)) ** -1.5, 1e-12)
        repeated = np.append(False, grid.same_channel() & (np.diff(grid.twist) == 0))
        usable = np.flatnonzero(~repeated & (grid.delta > 0))
        race = np.random.default_rng(0).exponential(size=len(usable)) / importance[usable] ** 0.6
        chosen = np.sort(usable[np.argsort(race)[:count]])
        return chosen, importance[chosen]

    def __call__(
        self,
        domain: Domain,
        optimum: Optimum,
        cost: Cost,
        sketch: MultiFloat,
        refine: bool,
    ) -> Findings:
        """Without `refine` all come from the grid, which is enough while the pool is far off."""
        functional, precision, count = optimum.functional, self.raw.precision, self.raw.shape[1]
        margin = optimum.margin
        threshold = min(_FAILING * margin, 1.1 * margin) - 4 * optimum.noise
        inside = domain.holds(self.grid)
        if sketch is not self._sketch:
            self._sketch, self._lengths = sketch, _length((self.raw @ sketch).rounded())
        if cost is not self._costs[0]:
            self._costs = cost, cost(self.grid) * inside
        values = (self.raw @ functional).rounded() + self._costs[1]
        failing = self._failing(np.where(inside, values / self._lengths, np.inf), threshold)
        if not refine and len(failing):
            failing = failing[: 2 * count]
            return Findings(self.grid[failing], self.raw[failing], len(failing))

        def reduced_cost(operators: Operators) -> Floats:
            return (domain.columns(operators, precision) @ functional).rounded() + cost(operators)

        middles, centres, widths = clusters(domain, optimum.solution)
        dips = self._dips(values)
        dips = dips[domain.holds(dips) & _apart(domain, dips, middles)][: count + 20]
        starts = Operators.join([middles[domain.holds(middles)], dips])
        seeds = Seeds.near(starts, domain, COMPREHENSIVE.sparse_from(domain))
        focus = focused_grid(middles, centres, widths)
        candidates = Operators.join(
            [
                newton_step(reduced_cost, domain, seeds),
                self.grid[failing[: count // 2 + 5]],
                focus,
            ]
        )
        candidates = candidates[domain.holds(candidates)]
        raw = domain.columns(candidates, precision)
        priced = (raw @ concatenate([functional[:, None], sketch], axis=1)).rounded()
        depth = (priced[:, 0] + cost(candidates)) / _length(priced[:, 1:])
        useful = np.flatnonzero(depth < max(_USEFUL * margin - 4 * optimum.noise, threshold))
        return Findings(candidates[useful], raw[useful], int((depth < threshold).sum()))

    def _failing(self, depth: Floats, threshold: float) -> Integers:
        """The grid points that are local minima below the threshold, deepest first."""
        same = self.grid.same_channel()
        below_next = np.append(~same | (depth[:-1] <= depth[1:]), True)
        below_last = np.insert(~same | (depth[1:] < depth[:-1]), 0, True)
        minima = np.flatnonzero(below_next & below_last & (depth < threshold))
        return minima[np.argsort(depth[minima])]

    def _dips(self, values: Floats) -> Operators:
        """The low minima between grid points, by interpolation, the deepest first."""
        values = values.reshape(len(self._cells), COMPREHENSIVE.nodes)
        fine = values @ _UPSAMPLE
        middle = fine[:, 1:-1]
        size = np.abs(values).max(axis=1, keepdims=True)
        cell, where = np.nonzero(
            (middle <= fine[:, :-2]) & (middle < fine[:, 2:]) & (middle < 0.02 * size)
        )
        order = np.argsort(middle[cell, where] / size[cell, 0])
        return self._cells[cell[order]].at(_BETWEEN[where[order] + 1, None])


def _apart(domain: Domain, points: Operators, known: Operators) -> Mask:
    """Whether each point has no known operator right beside it."""
    reach = 0.04 * twist_scale(domain.columns.outline, points.twist)
    taken = (
        (points.sector[:, None] == known.sector)
        & (points.spin[:, None] == known.spin)
        & (np.abs(points.twist[:, None] - known.twist) < reach[:, None])
    )
    return ~taken.any(axis=1)


def _length(sketched: Floats) -> Floats:
    """The whitened length, estimated from a few normal projections."""
    return np.maximum(np.abs(sketched).sum(axis=1) * np.sqrt(np.pi / 2 / sketched.shape[1]), 1e-300)
