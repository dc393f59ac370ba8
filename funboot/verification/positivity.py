"""Check that a functional is positive semidefinite on a whole domain."""

from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

import numpy as np

from funboot.numerics.arrays import TINY, Floats, Integers, Mask
from funboot.numerics.multifloat import MultiFloat, limb_count
from funboot.numerics.symmetric import (
    balanced,
    determinants,
    diagonals,
    eigensystems,
    error_bounds,
    lowest_eigenvalues,
    unit,
)
from funboot.problem.cells import Cells, cover
from funboot.problem.contributions import Contributions
from funboot.problem.descent import Seeds, newton_step
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import CONTINUUM, NO_OPERATORS, Columns, QuantumNumbers
from funboot.verification.minima import RESOLUTION, interpolate

ROUNDING_ULPS = 64
"""The error of a column's entries, in units of their last bit. Tests compare two precisions."""
# The relative error of a cost.
_COST_ERROR = 1e-14
# A descent has settled when two steps each change the value by less than this share.
_SETTLED = 0.02
# Minima at neighbouring spins are in one valley if the logarithms of their twists are this close.
_SAME_VALLEY = 0.3
_MAX_DEPTH = 60
_MAX_REFINEMENTS_PER_CELL = 8
_DESCENT_STEPS = 10
# Operators in one batch whose errors are measured again. For more, finer tables cost less.
_MOST_CLOSE_LOOKS = 5000


class Verdict(Enum):
    POSITIVE = "the functional is nonnegative"
    NEGATIVE = "the functional is negative on some operators"
    ROUNDING = "the sign of the functional is within rounding on some operators"
    UNRESOLVED = "the functional is too rough to be checked"


@dataclass(frozen=True)
class Report:
    verdict: Verdict
    failures: Columns
    evaluations: int


def check_positivity(
    domain: Domain, functional: MultiFloat, cost: Cost, hints: QuantumNumbers = NO_OPERATORS
) -> Report:
    """Whether functional · column + cost exceeds its own error, for every operator of the domain.

    Each spin of a sample is covered by Chebyshev cells, which are refined wherever the interpolant
    cannot vouch for the sign. Between sampled spins, descents follow the minima, and start from
    the `hints` too.
    """
    probe = _Probe(domain, functional, cost)
    probe.judge(domain.isolated, np.arange(len(domain.isolated)))
    resolved, minima, heights = _sweep(probe, cover(domain, RESOLUTION))
    if domain.has_all_spins or domain.contributions.outlines("oscillates").any():
        starts = QuantumNumbers.join([_valley_floors(minima, heights), hints[domain.holds(hints)]])
        _descend(probe, domain, starts)
    failures = Columns.join(probe.negative)
    if len(failures):
        return Report(Verdict.NEGATIVE, failures, probe.evaluations)
    failures = Columns.join(probe.doubtful)
    verdict = Verdict.POSITIVE if resolved else Verdict.UNRESOLVED
    return Report(Verdict.ROUNDING if len(failures) else verdict, failures, probe.evaluations)


def rounding_error(columns: MultiFloat, functional: MultiFloat) -> Floats:
    share = rounding_share(min(columns.precision, functional.precision))
    return share * (np.abs(columns.rounded()) @ np.abs(functional.rounded()))


def rounding_share(precision: int) -> float:
    """Next to the sizes of the terms. Beyond three limbs, each further one loses about two bits."""
    return ROUNDING_ULPS * 2.0**-precision * 4.0 ** max(limb_count(precision) - 3, 0)


def on_identity(domain: Domain, functional: MultiFloat) -> float:
    """The functional's value on the identity, less its rounding error."""
    identity = domain.contributions.identity(functional.precision)[None, :]
    value = float(((identity @ functional).rounded() - rounding_error(identity, functional))[0])
    return value - domain.contributions.identity_error(functional)


def values_and_errors(
    contributions: Contributions,
    functional: MultiFloat,
    operators: QuantumNumbers,
    closely: bool = False,
) -> tuple[Floats, Floats]:
    """The functional's matrices, and the errors of their entries."""
    values, sizes, errors = contributions.applied(operators, functional)
    errors += rounding_share(functional.precision) * sizes
    return values, errors + contributions.uncertainty(operators, functional, closely)


def error_cost(domain: Domain, functional: MultiFloat, cost: Cost) -> Cost:
    """Return three times the error that functionals like this one have on each operator."""

    def errors(operators: QuantumNumbers, index: Integers | None = None) -> Floats:
        costs = cost.matrices(operators, domain.contributions.size, index)
        values, entries = values_and_errors(domain.contributions, functional, operators)
        return 3 * error_bounds(values + costs, entries)

    return Cost(errors, errors(domain.isolated, np.arange(len(domain.isolated))))


def _without_blanks(values: Floats, errors: Floats) -> Floats:
    """A coefficient that the functional does not touch has a row of exact zeros. It is padding."""
    if values.shape[-1] == 1:
        return values
    blank = (np.abs(values) + errors).sum(axis=2) == 0
    return values + blank[:, :, None] * np.eye(values.shape[-1])


def _weigh(values: Floats, errors: Floats, sizes: Integers) -> tuple[Floats, Floats, Mask, Mask]:
    """The errors as matrices, the frames, which values may be negative, and which must be."""
    doubt = error_bounds(values, errors.reshape(values.shape))
    scales = np.abs(diagonals(values)) + diagonals(doubt)
    unsure = ~(lowest_eigenvalues(balanced(values - doubt, scales), sizes) >= 0)
    return doubt, scales, unsure, lowest_eigenvalues(balanced(values + doubt, scales), sizes) < 0


class _Probe:
    """Evaluates the functional, and remembers the columns on which it fails."""

    def __init__(self, domain: Domain, functional: MultiFloat, cost: Cost) -> None:
        self._contributions, self._functional, self._cost = domain.contributions, functional, cost
        self.negative: list[Columns] = []
        self.doubtful: list[Columns] = []
        self.evaluations = 0

    def values(self, operators: QuantumNumbers) -> Floats:
        self.evaluations += len(operators)
        values = self._contributions.applied(operators, self._functional)[0]
        return values + self._cost.matrices(operators, self._contributions.size)

    def judge(
        self, operators: QuantumNumbers, index: Integers | None = None, group: int = 1
    ) -> tuple[Floats, Mask]:
        """The matrices in rows of `group`, and which rows fail. It records the worst of each."""
        self.evaluations += len(operators)
        n, sizes = self._contributions.size, self._contributions.sizes[operators.sector[::group]]
        costs = self._cost.matrices(operators, n, index)
        values, errors = values_and_errors(self._contributions, self._functional, operators)
        values, of_costs = _without_blanks(values + costs, errors), _COST_ERROR * np.abs(costs)
        grouped = values.reshape(-1, group, n, n)
        with np.errstate(invalid="ignore", over="ignore"):
            doubt, scales, unsure, wrong = _weigh(grouped, errors + of_costs, sizes)
            if len(again := np.flatnonzero(unsure & ~wrong)[:_MOST_CLOSE_LOOKS]):
                looked = self._contributions, self._functional, operators[again]
                errors[again] = values_and_errors(*looked, closely=True)[1]
                doubt, scales, unsure, wrong = _weigh(grouped, errors + of_costs, sizes)
            values = grouped
            fails, negative = np.max(unsure, axis=1), np.max(wrong, axis=1)
            rows = np.flatnonzero(fails)
            common = scales[rows].max(axis=1, keepdims=True)
            depths = lowest_eigenvalues(balanced((values - doubt)[rows], common), sizes[rows])
            worst = np.argmin(np.where(unsure[rows], np.nan_to_num(depths), np.inf), axis=1)
            least = np.nan_to_num(balanced((values - doubt)[rows, worst], common[:, 0]))
            couplings = unit(
                eigensystems(least, sizes[rows])[1][:, 0] / np.sqrt(common[:, 0] + TINY)
            )
        at = rows * group + worst
        failures = Columns.of(operators[at], couplings, CONTINUUM if index is None else index[at])
        self.negative.append(failures[negative[rows]])
        self.doubtful.append(failures[~negative[rows]])
        return values, fails


def _sweep(probe: _Probe, cells: Cells) -> tuple[bool, QuantumNumbers, Floats]:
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
        undecided = wide & ~fails & (values != values[:, :1]).any(axis=(1, 2, 3))
        cells, values = cells[undecided], values[undecided]
        unresolved, minima = interpolate(values)

        # An end is a minimum only if the next cell rises too, but as a seed it does no harm.
        points = cells[minima.cell].at(minima.t[:, None])
        low = minima.value < 0.5 * determinants(values).max(axis=1)[minima.cell]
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
    return len(cells) == 0, QuantumNumbers.join(found), np.concatenate(heights)


def _valley_floors(minima: QuantumNumbers, heights: Floats) -> QuantumNumbers:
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
            floor[own[lower & (apart.min(axis=1) < _SAME_VALLEY)]] = False
    return minima[floor]


def _descend(probe: _Probe, domain: Domain, starts: QuantumNumbers) -> None:
    """Follow each start downhill through the spins and cycles that no cell covers."""
    seeds = Seeds.near(starts, domain, RESOLUTION.sparse_from(domain))
    moving = (seeds.spin_reach > 0) | (seeds.period > 0)
    seeds = seeds[moving]
    best = determinants(probe.judge(seeds.operators)[0][:, 0])
    quiet = np.zeros(len(best))
    for _ in range(_DESCENT_STEPS):
        if len(best) == 0:
            return
        here = seeds.operators
        there = newton_step(probe.values, domain, seeds)
        stays = ~domain.holds(there)
        there = QuantumNumbers.join([there, here])[np.arange(len(here)) + stays * len(here)]
        values = determinants(probe.judge(there)[0][:, 0])
        better = values < best
        chosen = QuantumNumbers.join([here, there])[np.arange(len(here)) + better * len(here)]
        quiet = (quiet + 1) * (np.abs(values - best) < _SETTLED * np.abs(best))
        settled = quiet >= 2
        seeds = seeds.moved(chosen, np.where(better, 1.0, 0.25))[~settled]
        best, quiet = np.minimum(values, best)[~settled], quiet[~settled]
