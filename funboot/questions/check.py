"""Are these assumptions allowed?"""

from typing import Unpack

from funboot.driver.loop import Solver
from funboot.driver.objectives import AnySolution
from funboot.driver.status import Status
from funboot.problem.crossing import Crossing
from funboot.questions.base import Answer, Assumptions, Claim, Options, Question, ask
from funboot.questions.result import Result


def check(
    crossing: Crossing, assumptions: Assumptions = None, **options: Unpack[Options]
) -> Result:
    """Whether any solution of the crossing equation meets the assumptions.

    The status is "allowed", with the solution's spectrum, or "excluded", with a functional that is
    one on the identity and nonnegative on every operator that the assumptions leave. The options
    are those of `maximize_gap`.

    >>> from funboot import Gap
    >>> check(Crossing("1/8", order=2), [Gap(spin=0, delta=1.1)]).status.value
    'excluded'
    """
    return ask(Check, crossing, assumptions=assumptions, **options)


class Check(Question):
    name, answers = "check", (Status.ALLOWED, Status.EXCLUDED)

    def claims(self, bound: float) -> Claim:
        return Claim(self.domain)

    def answer(self, solver: Solver) -> Answer:
        return Answer.of(solver.solve(AnySolution(self.domain), self.tolerance))
