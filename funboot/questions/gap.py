"""The largest gap in one channel."""

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from funboot.driver.approximation import Approximation
from funboot.driver.certificate import Certificate
from funboot.driver.ladder import FAR, Ladder
from funboot.driver.limits import Stop
from funboot.driver.minimise import ROUNDS_FOR_WIDER, WIDER
from funboot.driver.status import Status
from funboot.problem.crossing import Crossing, equation_of
from funboot.problem.domain import Domain
from funboot.problem.operators import CONTINUUM, Solution, twist_below
from funboot.problem.spins import require_listed
from funboot.questions.base import Answer, Assumptions, Claim, Options, Question, ask
from funboot.questions.check import first_solution
from funboot.questions.result import Result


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
    problem to a list. `progress` is called with a `Progress` now and then. For mixed
    correlators, `ope_ratio` fixes λsss/λφφs, and neither φ nor s counts as the lowest operator.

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
        at = solution.operators
        own = (at.sector == self.sector) & (at.spin == self.spin) & (solution.weights > 0)
        return float(at.delta[own & (solution.columns.index == CONTINUUM)].min(initial=np.inf))

    def loosest_bound(self, reached: float) -> float:
        return reached + self.tolerance

    def answer(self, run: Approximation) -> Answer:
        start = first_solution(run, self.domain, self.tolerance / 8)
        if start.solution is None:
            return start
        ladder = Ladder(run, start.domain or self.domain, self.sector, self.spin)
        ladder.record(start.solution)
        try:
            found = ladder.ascend(self.tolerance)
        except Stop as stop:
            return self._bracket_that_holds(start, ladder, stop)
        if found is None:
            hopeless = self.equation.blind_spot()
            note = "This basis allows any gap in this channel." + " Try a higher order." * (
                not hopeless
            )
            return replace(self._sides(start, ladder, None), status=Status.UNBOUNDED, note=note)
        return self._sides(start, ladder, found)

    def _sides(
        self, start: Answer, ladder: Ladder, found: tuple[float, Certificate] | None
    ) -> Answer:
        domain = ladder.domain.with_gap(self.sector, self.spin, min(ladder.attained, ladder.far))
        attained = ladder.attained + self.spin if math.isfinite(ladder.attained) else None
        answer = replace(
            start, status=Status.OPTIMAL, attained=attained, solution=ladder.solution, domain=domain
        )
        if found is None:
            return answer
        twist, certificate = found
        bound = twist + self.spin
        if bound - self.spin < twist:
            bound = float(np.nextafter(bound, np.inf))
        return replace(
            answer, bound=bound, functional=certificate.functional * (1 / certificate.value)
        )

    def _bracket_that_holds(self, start: Answer, ladder: Ladder, stop: Stop) -> Answer:
        found = None
        for width in (width for width in WIDER if width > 2 * self.tolerance):
            ladder.run.rounds.allow(ROUNDS_FOR_WIDER)
            try:
                found = ladder.ascend(width)
                break
            except Stop:
                continue
        wider = " A wider bracket does hold." * (found is not None)
        return replace(
            self._sides(start, ladder, found), status=stop.status, note=stop.reason + wider
        )
