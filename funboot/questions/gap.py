"""The largest gap in one channel."""

import contextlib
from dataclasses import replace
from itertools import takewhile
from typing import Any, Unpack

import numpy as np

from funboot.driver.loop import Solver
from funboot.driver.objectives import FAR, GapEstimate, LargestGap
from funboot.driver.pool import lowest_twist_in
from funboot.driver.status import Status
from funboot.driver.stopwatch import Stopwatch
from funboot.errors import InputError
from funboot.problem.crossing import Crossing, equation_of, orders_below
from funboot.problem.domain import Domain
from funboot.problem.operators import Solution, twist_below
from funboot.problem.parameters import shifted_order
from funboot.problem.spins import require_listed
from funboot.questions.base import Answer, Assumptions, Claim, Options, Question, ask
from funboot.questions.result import Result

_ROUGH_ROWS, _ROUGH_TOLERANCE = 70, 0.03


def maximize_gap(
    crossing: Crossing,
    spin: int | None = None,
    sector: str | None = None,
    *,
    assumptions: Assumptions = None,
    **options: Unpack[Options],
) -> Result:
    """The largest dimension that the lowest operator of this spin and sector can have.

    `spin` defaults to the sector's lowest. An `Operator` among the assumptions does not count as
    the lowest. The result's functional is one on the identity, and nonnegative on every allowed
    operator: in this channel from `bound` up.

    Options: `tolerance` (1e-6) limits `bound - attained`. `engine` ("auto") is a name or an
    `Engine`. `precision` fixes the bits, which otherwise rise as needed. `spins` restricts the
    problem to a list. `progress` is called with a `Progress` now and then. With several
    externals, `ope_ratio` fixes the ratios of their later couplings to the first, such as
    λsss/λφφs. An external never counts as the lowest operator.

    >>> result = maximize_gap(Crossing(delta_phi=0.9, basis="FF", order=1))
    >>> result.verified, round(result.bound, 4)
    (True, 3.3305)
    """
    return ask(MaximizeGap, crossing, spin=spin, sector=sector, assumptions=assumptions, **options)


class MaximizeGap(Question):
    name, always_bounded = "gap", True

    def __init__(
        self,
        crossing: Crossing,
        spin: int | None = None,
        sector: str | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(crossing, **settings)
        self.sector, self.spin = equation_of(crossing).channel(spin, sector)
        require_listed(self.spin, self.spins)
        self.domain = self.domain.naming(self.sector, self.spin)
        self.parameters = {"spin": self.spin, "sector": self.equation.sectors[self.sector][0]}

    def claims(self, bound: float) -> Claim:
        return Claim(self.domain.with_gap(self.sector, self.spin, bound - self.spin))

    def solution_domain(self, attained: float | None) -> Domain:
        far = FAR * self.domain.outline(self.sector).onset
        twist = far if attained is None else twist_below(attained, self.spin)
        assumed = self.domain.gaps[self.sector, self.spin]
        return self.domain.with_gap(self.sector, self.spin, max(twist, assumed))

    def attains(self, solution: Solution, attained: float) -> float:
        return lowest_twist_in(solution, self.domain, self.sector, self.spin) + self.spin

    def loosest_bound(self, reached: float) -> float:
        return reached + self.tolerance

    def _rough_twist(self, stopwatch: Stopwatch) -> float:
        """Estimate the bound at a small order, from which an interior point comes down."""
        own, smaller = self.crossing, []
        with contextlib.suppress(InputError):  # a basis that is not registered has no other order
            orders = (shifted_order(own, order) for order in orders_below(own))
            lower = (own.in_basis(own.basis.name, order) for order in orders)
            smaller = list(takewhile(lambda low: 2 * low.components <= own.components, lower))
        first = max(sum(crossing.components <= _ROUGH_ROWS for crossing in smaller) - 1, 0)
        settings: dict[str, Any] = self._settings | {"engine": "auto", "precision": None}
        for crossing in smaller[first::2]:
            rough = MaximizeGap(crossing, **self.parameters, **settings, ope_ratio=self.ope_ratio)
            objective = GapEstimate(rough.domain, self.sector, self.spin, _ROUGH_TOLERANCE)
            outcome = Solver(rough.domain, rough.tier, stopwatch=stopwatch).solve(objective, 0.0)
            if outcome.status != Status.UNBOUNDED:
                return -np.inf if outcome.attained is None else outcome.attained + _ROUGH_TOLERANCE
        return -np.inf

    def in_own_units(self, value: float) -> float:
        return value + self.spin

    def answer(self, solver: Solver) -> Answer:
        guess = -np.inf
        if self.start is not None:
            known = lowest_twist_in(
                self.start.on(self.domain)[0], self.domain, self.sector, self.spin
            )
            guess = known if known < np.inf else guess
        elif self.tier.engine.capabilities.matrices:
            guess = self._rough_twist(solver.stopwatch)
        objective = LargestGap(self.domain, self.sector, self.spin, self.tolerance, guess)
        outcome = solver.solve(objective, self.tolerance / 8)
        answer = Answer.of(outcome)
        if outcome.status == Status.EXCLUDED:
            return answer
        if outcome.status == Status.UNBOUNDED:
            advice = "" if self.equation.blind_spot() else " Try a higher order."
            return replace(answer, note=f"This basis allows any gap in this channel.{advice}")
        if outcome.attained is not None:
            answer = replace(answer, attained=outcome.attained + self.spin)
        if outcome.certificate is None:
            return answer
        twist = outcome.certificate.domain.gaps[self.sector, self.spin]
        bound = twist + self.spin
        if bound - self.spin < twist:
            bound = float(np.nextafter(bound, np.inf))
        return replace(answer, bound=bound, functional=outcome.certificate.normalised())
