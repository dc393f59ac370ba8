"""The largest gap in one channel."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from funboot import inputs
from funboot.assumptions import require_listed
from funboot.crossing import Crossing, channel
from funboot.driver.approximation import Approximation, Stop
from funboot.driver.certificate import Certificate
from funboot.driver.ladder import Ladder
from funboot.engines.base import Engine
from funboot.questions.base import TOLERANCE, Answer, Assumptions, Callback, Claim, Question, Spins
from funboot.result import Result
from funboot.status import Status

# If the tolerance cannot be met, these wider brackets are tried, for so many rounds each.
_WIDER = (1e-5, 1e-3, 1e-1)
_ROUNDS_FOR_WIDER = 40


def maximize_gap(
    crossing: Crossing,
    spin: int | None = None,
    sector: str | None = None,
    *,
    assumptions: Assumptions = None,
    engine: str | Engine = "auto",
    precision: int | None = None,
    tolerance: inputs.Number = TOLERANCE,
    spins: Spins = None,
    progress: Callback = None,
) -> Result:
    """The largest dimension that the lowest operator of this spin and sector can have.

    `spin` defaults to the sector's lowest. Operators that `assumptions` names do not count as the
    lowest. The result's functional is one
    on the identity and nonnegative on every allowed operator, in this channel from `bound` up.
    `bound - attained` is at most `tolerance`. `precision` (bits) fixes the precision, which
    otherwise rises as needed. `spins` restricts the problem to a list of spins.

    >>> result = maximize_gap(Crossing(delta_phi=0.9, basis="FF", order=1))
    >>> result.verified, round(result.bound, 4)
    (True, 3.3305)
    """
    settings: dict[str, Any] = {"engine": engine, "precision": precision, "tolerance": tolerance}
    question = MaximizeGap(crossing, spin, sector, assumptions=assumptions, spins=spins, **settings)
    return question.ask(progress)


class MaximizeGap(Question):
    name = "gap"

    def __init__(
        self,
        crossing: Crossing,
        spin: int | None = None,
        sector: str | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(crossing, **settings)
        self.sector, self.spin = channel(crossing, spin, sector)
        require_listed(self.spin, self.spins)
        self.parameters = {"spin": self.spin, "sector": crossing.symmetry.sectors[self.sector]}

    def claims(self, bound: float) -> Claim:
        return Claim(self.domain.with_gap(self.sector, self.spin, bound - self.spin))

    def answer(self, run: Approximation) -> Answer:
        ladder = Ladder(run, self.domain, self.sector, self.spin)
        if certificate := ladder.start():
            return Answer.excluded(certificate)
        try:
            found = ladder.ascend(self.tolerance)
        except Stop as stop:
            return self._bracket_that_holds(ladder, stop)
        if found is None:
            note = "This basis allows any gap in this channel. Try a higher order."
            return replace(self._sides(ladder, None), status=Status.UNBOUNDED, note=note)
        return self._sides(ladder, found)

    def _sides(self, ladder: Ladder, found: tuple[float, Certificate] | None) -> Answer:
        domain = self.domain.with_gap(self.sector, self.spin, min(ladder.attained, ladder.far))
        attained = ladder.attained + self.spin if math.isfinite(ladder.attained) else None
        answer = Answer(Status.OPTIMAL, attained=attained, solution=ladder.solution, domain=domain)
        if found is None:
            return answer
        twist, certificate = found
        bound = twist + self.spin
        if bound - self.spin < twist:
            bound = float(np.nextafter(bound, np.inf))
        return replace(
            answer, bound=bound, functional=certificate.functional * (1 / certificate.value)
        )

    def _bracket_that_holds(self, ladder: Ladder, stop: Stop) -> Answer:
        found = None
        for width in (width for width in _WIDER if width > 2 * self.tolerance):
            ladder.run.round_limit = ladder.run.rounds + _ROUNDS_FOR_WIDER
            try:
                found = ladder.ascend(width)
                break
            except Stop:
                continue
        wider = " A wider bracket does hold." * (found is not None)
        return replace(self._sides(ladder, found), status=stop.status, note=stop.reason + wider)
