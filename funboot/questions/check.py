"""Are these assumptions allowed?"""

from typing import Unpack

import numpy as np

from funboot.driver.approximation import Approximation
from funboot.driver.certificate import Certificate
from funboot.driver.feasibility import find_solution
from funboot.driver.limits import Stop
from funboot.driver.status import Status
from funboot.problem.crossing import Crossing
from funboot.problem.domain import Domain
from funboot.problem.operators import QuantumNumbers
from funboot.questions.base import Answer, Assumptions, Claim, Options, Question, ask
from funboot.questions.result import Result

# Assumptions that are still undecided after this many rounds lie on the edge of the allowed set.
_ROUNDS_TO_DECIDE = 50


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

    def answer(self, run: Approximation) -> Answer:
        return first_solution(run, self.domain, self.tolerance)


def first_solution(run: Approximation, domain: Domain, tolerance: float) -> Answer:
    """Allowed or excluded. On the very edge, the gaps are lowered by the tolerance to decide."""
    limit, note, lowered_by = run.rounds.limit, "", 0.0
    relaxed = domain.with_lower_gaps(tolerance)
    has_edge = relaxed.gaps != domain.gaps
    try:
        run.rounds.limit = min(limit, run.rounds.count + _ROUNDS_TO_DECIDE) if has_edge else limit
        found = find_solution(run, domain)
    except Stop:
        if not has_edge:
            raise
        run.rounds.limit, domain, lowered_by = limit, relaxed, tolerance
        sectors, spins = np.transpose(list(domain.gaps))
        run.add_operators(QuantumNumbers.of(sectors, spins, list(domain.gaps.values())))
        found = find_solution(run, domain)
        note = f"The assumptions are on the edge, so the gaps were lowered by {tolerance:g}."
    run.rounds.limit = limit
    if isinstance(found, Certificate):
        return Answer.excluded(found)
    return Answer(
        Status.ALLOWED,
        solution=found.solution,
        domain=domain,
        note=note,
        gaps_lowered_by=lowered_by,
    )
