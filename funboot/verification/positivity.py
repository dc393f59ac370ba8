"""Check that a functional is nonnegative on a whole domain."""

from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

import numpy as np

from funboot.arrays import Floats
from funboot.multifloat import MultiFloat
from funboot.operators import NO_OPERATORS, Operators
from funboot.solver.cells import Cells, cover
from funboot.solver.descent import Seeds, newton_step
from funboot.solver.domain import Cost, Domain
from funboot.verification.interpolant import RESOLUTION, interpolate

ROUNDING_ULPS = 64
"""The error of a column's entries, in units of their last bit. Tests compare two precisions."""
_MAX_DEPTH = 60
_MAX_REFINEMENTS_PER_CELL = 8
_DESCENT_STEPS = 10
_CHUNK = 2048


class Verdict(Enum):
    POSITIVE = "the functional is nonnegative"
    NEGATIVE = "the functional is negative on some operators"
    ROUNDING = "the sign of the functional is within rounding on some operators"
    UNRESOLVED = "the functional is too rough to be checked"


@dataclass(frozen=True)
class Report:
    verdict: Verdict
    failures: Operators
    evaluations: int


def check_positivity(
    domain: Domain, functional: MultiFloat, cost: Cost, hints: Operators = NO_OPERATORS
) -> Report:
    """Whether functional · column + cost exceeds its own error, for every operator of the domain.

    Each spin of a sample is covered by Chebyshev cells, which are refined wherever the interpolant
    cannot vouch for the sign. Between sampled spins, descents follow the minima, and start from
    the `hints` too.
    """
    probe = _Probe(domain, functional, cost)
    probe.judge(domain.isolated, cost(domain.isolated, np.arange(len(domain.isolated))))
    resolved, minima, heights = _sweep(probe, cover(domain, RESOLUTION))
    if domain.has_all_spins or domain.columns.outline.oscillates:
        starts = Operators.join([_valley_floors(minima, heights), hints[domain.holds(hints)]])
        _descend(probe, domain, starts)
    failures = Operators.join(probe.negative)
    if len(failures):
        return Report(Verdict.NEGATIVE, failures, probe.evaluations)
    failures = Operators.join(probe.doubtful)
    verdict = Verdict.POSITIVE if resolved else Verdict.UNRESOLVED
    return Report(Verdict.ROUNDING if len(failures) else verdict, failures, probe.evaluations)


def rounding_error(columns: MultiFloat, functional: MultiFloat) -> Floats:
    ulp = 2.0 ** -min(columns.precision, functional.precision)
    return ROUNDING_ULPS * ulp * (np.abs(columns.rounded()) @ np.abs(functional.rounded()))


def on_identity(domain: Domain, functional: MultiFloat) -> float:
    """The functional's value on the identity, less its rounding error."""
    identity = domain.columns.identity(functional.precision)[None, :]
    return float(((identity @ functional).rounded() - rounding_error(identity, functional))[0])


class _Probe:
    """Evaluates the functional, and remembers the operators on which it fails."""

    def __init__(self, domain: Domain, functional: MultiFloat, cost: Cost) -> None:
        self._columns, self._functional, self._cost = domain.columns, functional, cost
        self.negative: list[Operators] = []
        self.doubtful: list[Operators] = []
        self.evaluations = 0

    def evaluate(self, operators: Operators, costs: Floats | None = None) -> tuple[Floats, Floats]:
        """The values, and their errors."""
        costs = self._cost(operators) if costs is None else costs
        values, errors = costs.copy(), 1e-14 * np.abs(costs)
        for start in range(0, len(operators), _CHUNK):
            part = slice(start, start + _CHUNK)
            columns = self._columns(operators[part], self._functional.precision)
            values[part] += (columns @ self._functional).rounded()
            errors[part] += rounding_error(columns, self._functional)
        self.evaluations += len(operators)
        return values, errors + self._columns.uncertainty(operators, self._functional)

    def judge(
        self, operators: Operators, costs: Floats | None = None, group: int = 1
    ) -> tuple[Floats, np.ndarray]:
        """The values in rows of `group`, and which rows fail. It records the worst of each."""
        values, errors = (a.reshape(-1, group) for a in self.evaluate(operators, costs))
        rows = np.arange(len(values))
        with np.errstate(invalid="ignore"):
            worst = np.argmin(np.nan_to_num(values - errors, nan=-np.inf), axis=1)
        value, error = values[rows, worst], errors[rows, worst]
        fails, negative = ~(value >= error), value < -error
        self.negative.append(operators[(rows * group + worst)[negative]])
        self.doubtful.append(operators[(rows * group + worst)[fails & ~negative]])
        return values, fails


def _sweep(probe: _Probe, cells: Cells) -> tuple[bool, Operators, Floats]:
    """Whether every cell was decided, and the minima in the twist, with their heights."""
    found, heights = [NO_OPERATORS], [np.zeros(0)]
    budget = _MAX_REFINEMENTS_PER_CELL * len(cells) + 2000
    for _ in range(_MAX_DEPTH):
        if not 0 < len(cells) <= budget:
            break
        budget -= len(cells)
        values, fails = probe.judge(cells.at(RESOLUTION.points), group=RESOLUTION.nodes)
        # The nodes of a cell this narrow are all the doubles in it, or nearly.
        wide = cells.end - cells.start.twist > 256 * np.spacing(cells.end + 1)
        cells, values = cells[wide & ~fails], values[wide & ~fails]
        unresolved, minima = interpolate(values)

        # An end is a minimum only if the next cell rises too, but as a seed it does no harm.
        points = cells[minima.cell].at(minima.t[:, None])
        low = minima.value < 0.5 * values.max(axis=1)[minima.cell]
        interior = np.abs(minima.t) < 1
        found.append(points[low | interior])
        heights.append(minima.value[low | interior])

        doubtful = np.flatnonzero(minima.doubt > 0)
        doubtful = doubtful[~probe.judge(points[doubtful])[1]]
        split = np.flatnonzero(unresolved)
        t, doubt, halves = minima.t[doubtful], minima.doubt[doubtful], np.zeros(len(split))
        cells = cells[np.concatenate([minima.cell[doubtful], split, split])].between(
            np.concatenate([np.maximum(t - doubt, -1), halves - 1, halves]),
            np.concatenate([np.minimum(t + doubt, 1), halves, halves + 1]),
        )
    return len(cells) == 0, Operators.join(found), np.concatenate(heights)


def _valley_floors(minima: Operators, heights: Floats) -> Operators:
    """The minima in the twist that are below the nearest ones at the sampled spins either side."""
    order = minima.order()
    minima, heights = minima[order], heights[order]
    lines = np.split(np.arange(len(minima)), np.flatnonzero(~minima.same_channel()) + 1)
    floor, position = np.ones(len(minima), dtype=bool), np.log1p(minima.twist)
    for a, b in pairwise(lines):
        if minima.sector[a[0]] != minima.sector[b[0]]:
            continue
        distance = np.abs(position[a, None] - position[b])
        for own, other, apart in ((a, b, distance), (b, a, distance.T)):
            lower = heights[other[apart.argmin(axis=1)]] < heights[own]
            floor[own[lower & (apart.min(axis=1) < 0.3)]] = False
    return minima[floor]


def _descend(probe: _Probe, domain: Domain, starts: Operators) -> None:
    """Follow each start downhill through the spins and cycles that no cell covers."""
    seeds = Seeds.near(starts, domain, RESOLUTION.sparse_from(domain))
    moving = (seeds.spin_reach > 0) | (seeds.period > 0)
    seeds = seeds[moving]
    best = probe.judge(seeds.operators)[0][:, 0]
    quiet = np.zeros(len(best))
    for _ in range(_DESCENT_STEPS):
        if len(best) == 0:
            return
        here = seeds.operators
        there = newton_step(lambda operators: probe.evaluate(operators)[0], domain, seeds)
        stays = ~domain.holds(there)
        there = Operators.join([there, here])[np.arange(len(here)) + stays * len(here)]
        values = probe.judge(there)[0][:, 0]
        better = values < best
        chosen = Operators.join([here, there])[np.arange(len(here)) + better * len(here)]
        quiet = (quiet + 1) * (np.abs(values - best) < 0.02 * np.abs(best))
        settled = quiet >= 2
        seeds = seeds.moved(chosen, np.where(better, 1.0, 0.25))[~settled]
        best, quiet = np.minimum(values, best)[~settled], quiet[~settled]
