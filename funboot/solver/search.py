"""Find the operators on which the present functional fails."""

import numpy as np

from funboot.arrays import Floats
from funboot.multifloat import MultiFloat, concatenate
from funboot.operators import Operators
from funboot.solver.descent import Seeds, newton_step
from funboot.solver.domain import Cost, Domain
from funboot.solver.grids import clusters, comprehensive_grid, dense_spins, focused_grid
from funboot.solver.pool import Optimum

# A column counts as failing once it has used up this much of its margin.
_MARGIN_USED = 0.7
_CHUNK = 2048


def in_chunks(domain: Domain, operators: Operators, precision: int) -> MultiFloat:
    """The columns of many operators. Small batches stay in the processor's cache."""
    starts = range(0, max(len(operators), 1), _CHUNK)
    return concatenate([domain.columns(operators[i : i + _CHUNK], precision) for i in starts])


class Search:
    """Prices the comprehensive grid, and descends from its minima and from the basic columns."""

    def __init__(self, domain: Domain, precision: int) -> None:
        self.grid = comprehensive_grid(domain)
        self.raw = in_chunks(domain, self.grid, precision)
        self._sketch: MultiFloat | None = None
        self._lengths = np.zeros(0)
        self._costs: tuple[Cost | None, Floats] = (None, np.zeros(0))

    def __call__(
        self, domain: Domain, optimum: Optimum, cost: Cost, margin: float, sketch: MultiFloat, refine: bool
    ) -> tuple[Operators, MultiFloat, int]:
        """New columns for the pool, and how many of them fail.

        Without `refine` they all come from the grid, which is enough while the pool is far off.
        """
        functional, precision = optimum.functional, self.raw.precision
        threshold = (1 - _MARGIN_USED) * margin - 4 * optimum.noise
        minima, depth = self._grid_minima(domain, functional, cost, sketch)
        count = len(functional)
        failing = minima[depth < threshold][: 2 * count]
        if not refine and len(failing):
            return self.grid[failing], self.raw[failing], len(failing)

        def reduced_cost(operators: Operators) -> Floats:
            return (domain.columns(operators, precision) @ functional).rounded() + cost(operators)

        middles, centres, widths = clusters(domain, optimum.solution)
        inside = domain.holds(middles)
        starts = Operators.join([middles[inside], self._apart(minima, middles)[: count + 10]])
        found = newton_step(reduced_cost, domain, Seeds.near(starts, domain, dense_spins(domain)))
        found = Operators.join([found, self.grid[failing[: count // 2]]])
        focus = focused_grid(middles, centres, widths)
        candidates = Operators.join([found, focus[domain.holds(focus)]])
        raw = domain.columns(candidates, precision)
        priced = (raw @ concatenate([functional[:, None], sketch], axis=1)).rounded()
        depth = (priced[:, 0] + cost(candidates)) / _length(priced[:, 1:])
        useful = np.flatnonzero((depth < threshold) | (depth < 0.9 * margin - 4 * optimum.noise))
        return candidates[useful], raw[useful], int((depth < threshold).sum())

    def _grid_minima(
        self, domain: Domain, functional: MultiFloat, cost: Cost, sketch: MultiFloat
    ) -> tuple[np.ndarray, Floats]:
        """The local minima of the reduced cost per unit length, deepest first, and their values."""
        if sketch is not self._sketch:
            self._sketch, self._lengths = sketch, _length((self.raw @ sketch).rounded())
        if cost is not self._costs[0]:
            self._costs = cost, cost(self.grid)
        values = ((self.raw @ functional).rounded() + self._costs[1]) / self._lengths
        values[~domain.holds(self.grid)] = np.inf
        same = self.grid.same_channel()
        below_next = np.append(~same | (values[:-1] <= values[1:]), True)
        below_last = np.insert(~same | (values[1:] < values[:-1]), 0, True)
        minima = np.flatnonzero(below_next & below_last & np.isfinite(values))
        # A minimum may hide a dip if it is low next to its neighbours, whatever its height.
        sides = values[np.maximum(minima - 1, 0)] + values[np.minimum(minima + 1, len(values) - 1)]
        minima = minima[values[minima] < 0.2 * sides + np.minimum(values[minima], 0) * -1e3]
        minima = minima[np.argsort(values[minima])]
        return minima, values[minima]

    def _apart(self, minima: np.ndarray, known: Operators) -> Operators:
        """The grid points that have no known operator between their neighbours."""
        points, last = self.grid[minima], len(self.grid) - 1
        before, after = (self.grid.twist[np.clip(minima + k, 0, last)] for k in (-1, 1))
        taken = (
            (points.sector[:, None] == known.sector)
            & (points.spin[:, None] == known.spin)
            & (np.minimum(before, points.twist)[:, None] <= known.twist)
            & (known.twist <= np.maximum(after, points.twist)[:, None])
        )
        return points[~taken.any(axis=1)]


def _length(sketched: Floats) -> Floats:
    return np.maximum(np.abs(sketched).sum(axis=1) * np.sqrt(np.pi / 2 / sketched.shape[1]), 1e-300)
