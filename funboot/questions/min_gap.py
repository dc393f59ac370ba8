"""The least dimension of a channel's only operator below a threshold."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from funboot.driver.loop import Solver
from funboot.driver.objectives import AnySolution
from funboot.driver.status import Status
from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.problem.assumptions import Gap
from funboot.problem.couplings import locate
from funboot.problem.crossing import Crossing, equation_of
from funboot.problem.domain import Domain, Interval
from funboot.problem.operators import twist_below
from funboot.problem.spins import require_listed
from funboot.questions.base import Answer, Assumptions, Claim, Options, Question, ask
from funboot.questions.evidence import ExcludedInterval
from funboot.questions.result import Result

_MAX_CHECKS = 200


def minimize_gap(
    crossing: Crossing,
    spin: int | None = None,
    sector: str | None = None,
    *,
    threshold: inputs.Number | None = None,
    assumptions: Assumptions = None,
    **options: Unpack[Options],
) -> Result:
    """The least dimension of the one operator that this channel has below `threshold`.

    The threshold defaults to d, so that one operator is relevant. Every dimension from the
    unitarity bound to `bound` is excluded, interval by interval, and `attained` is allowed. Not
    every higher one need be. The result's functional is that of the last interval. The options
    are those of `maximize_gap`.
    """
    arguments = {"spin": spin, "sector": sector, "threshold": threshold}
    return ask(MinimizeGap, crossing, **arguments, assumptions=assumptions, **options)


class MinimizeGap(Question):
    name = "min-gap"

    def __init__(
        self,
        crossing: Crossing,
        spin: int | None = None,
        sector: str | None = None,
        threshold: inputs.Number | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(crossing, **settings)
        self._sector, self._spin = equation_of(crossing).channel(spin, sector)
        require_listed(self._spin, self.spins)
        name = self.equation.sectors[self._sector][0]
        top = Gap(self._spin, crossing.dim if threshold is None else threshold, name)  # type: ignore[arg-type]
        self.domain = self.domain.naming(self._sector, self._spin)
        self._lowest = self.domain.gaps[self._sector, self._spin]
        if top.delta <= self._lowest + self._spin:
            raise InputError(
                f"The threshold {inputs.show(top.delta)} must be above the lowest dimension "
                f"{inputs.show(self._lowest + self._spin)} of this channel. Give a higher one."
            )
        self._top = locate(crossing, top)[2]
        self.parameters = {"spin": self._spin, "sector": name, "threshold": top.delta}
        self._range = f"Searched from {self._lowest + self._spin:g} to {top.delta:g}."

    def claims(self, bound: float) -> Claim:
        return Claim(self._window(bound - self._spin, bound - self._spin))

    def exclusion(self) -> Claim:
        return Claim(self._window(self._top, self._top))

    def interval_claims(
        self, bound: float | None, intervals: tuple[ExcludedInterval, ...]
    ) -> list[Claim] | None:
        """Return what the functional of each interval must satisfy.

        It is None if the intervals leave out a dimension below the bound, or without a bound
        one below the threshold.
        """
        covered = self._lowest
        for interval in intervals:
            if not self._lowest <= interval.low <= covered or not interval.low <= interval.high:
                return None
            covered = max(covered, interval.high)
        needed = self._top if bound is None else twist_below(bound, self._spin)
        if not intervals or covered < needed:
            return None
        return [Claim(self._window(interval.low, interval.high)) for interval in intervals]

    def solution_domain(self, attained: float | None) -> Domain:
        if attained is None:
            return self._window(self._lowest, self._lowest)
        low = max(twist_below(attained, self._spin) - self.tolerance, self._lowest)
        return self._window(low, attained - self._spin + float(np.spacing(attained)))

    def loosest_bound(self, reached: float) -> float:
        return reached - self.tolerance - float(np.spacing(reached))

    def answer(self, solver: Solver) -> Answer:
        below = self._check(solver, self._lowest, self._lowest)
        if below.status == Status.ALLOWED:
            note = f"{self._range} The lowest is allowed, so there is no bound."
            return replace(below, status=Status.UNBOUNDED, note=note)
        if below.status != Status.EXCLUDED:
            return below
        low, high, step, above = self._lowest, np.inf, (self._top - self._lowest) / 4, None
        intervals = [self._interval(low, low, below)]
        status, reason = Status.ITERATION_LIMIT, f"It did not end within {_MAX_CHECKS} checks."
        for _ in range(_MAX_CHECKS):
            end = min(low + step, (low + high) / 2, self._top)
            # Any number of operators in the interval: if that is excluded, each single one is.
            found = self._check(solver, low, end)
            if found.status == Status.EXCLUDED:
                intervals.append(self._interval(low, end, found))
                low, step, below = end, 2 * (end - low), found
                if low >= self._top:
                    note = f"{self._range} All of it is excluded."
                    return replace(below, note=note, intervals=tuple(intervals))
            elif found.status == Status.ALLOWED:
                if end - low > self.tolerance:
                    found = self._check(solver, end, end)
                if found.status == Status.ALLOWED:
                    high, above = end, found
                else:
                    step = (end - low) / 2
            if not found.status.is_answer:
                status, reason = found.status, found.note
                break
            if high - low <= self.tolerance:
                status, reason = Status.OPTIMAL, "Higher dimensions need not all be allowed."
                break
        answer = replace(above, attained=high + self._spin) if above else Answer(status)
        bound = low + self._spin if low > self._lowest or status == Status.OPTIMAL else None
        note = f"{self._range} {reason}"
        answer = replace(answer, functional=below.functional, intervals=tuple(intervals))
        return replace(answer, status=status, bound=bound, note=note)

    def _interval(self, low: float, high: float, excluded: Answer) -> ExcludedInterval:
        functional = excluded.functional
        assert functional is not None
        limbs = np.hstack([self.for_result(functional).limbs, self.multipliers(functional)])
        return ExcludedInterval(low, high, tuple(map(tuple, limbs.tolist())))

    def _window(self, low: float, high: float) -> Domain:
        """The channel has operators from low to high, and from the threshold up."""
        domain = self.domain.with_gap(self._sector, self._spin, self._top)
        window = Interval(self._sector, self._spin, low, high)
        return replace(domain, intervals=(*domain.intervals, window))

    def _check(self, solver: Solver, low: float, high: float) -> Answer:
        return Answer.of(solver.solve(AnySolution(self._window(low, high)), self.tolerance / 8))
