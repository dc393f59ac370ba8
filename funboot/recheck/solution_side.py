"""Check the solution of the crossing equation that a result keeps as its evidence.

A solution is a list of operators. Each has a *column*, the vector that it contributes to the
equation, and a *weight*, which is a rescaled squared OPE coefficient. It is a *ray* if its weights
are so large that the identity drops out of the equation.

A solution shows the value `attained`, the status "allowed" or the status "unbounded". It must

1. have positive weights, and only operators that the assumptions and its claimed value allow,
2. solve identity + Σ weight × column = 0, with columns that are computed afresh,
3. give the spectrum that the result lists, and
4. reach the claimed value, or show that there is no bound.

Any failure raises `Objection`.
"""

import math

import numpy as np

from funboot.display import rounding
from funboot.driver.status import Status
from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.numerics.arrays import DOUBLE
from funboot.problem.domain import Domain
from funboot.problem.operators import Solution
from funboot.questions.base import Question
from funboot.questions.evidence import Term, solution_of
from funboot.questions.result import Result
from funboot.questions.spectrum import SpectrumLine
from funboot.questions.spectrum_reading import read_spectrum
from funboot.recheck.confirmation import Confirmation, Objection
from funboot.verification.solution import MAX_RESIDUAL, fitted_residual, standard_coordinates

# Spectra that two machines read off the same solution may differ by this relative amount.
_SPECTRUM_ROUNDING = 1e-9


def check_solution(question: Question, result: Result) -> tuple[Confirmation, float | None]:
    """Return what the solution confirms, and the value that it reaches if it has one."""
    statement, evidence = _claim_in_words(result), result.evidence
    if evidence is None or evidence.solution is None:
        lack = f"the crossing solution, so it is not checked that {statement}"
        return Confirmation(lacks=(lack,)), None
    # The solver lowers the assumed gaps a little if it cannot decide them as they are.
    if not 0 <= evidence.gaps_lowered_by <= result.tolerance:
        raise Objection("the gaps were lowered by more than the tolerance")
    if evidence.is_ray and result.status != Status.UNBOUNDED:
        raise Objection("the crossing solution leaves out the identity")

    domain = question.solution_domain(result.attained)
    if evidence.gaps_lowered_by:
        domain = domain.with_lower_gaps(evidence.gaps_lowered_by)
        statement += f", with the gaps lowered by {evidence.gaps_lowered_by:g}"
    try:
        solution = solution_of(domain, evidence.solution)
    except InputError as error:
        raise Objection(str(error)) from None
    _require_allowed_operators(domain, solution)
    _require_crossing(domain, solution, result.precision_bits, evidence.is_ray)
    _require_spectrum(domain, solution, evidence.solution, result)

    reached = None
    if result.status == Status.UNBOUNDED:
        if not question.shows_no_bound(solution, evidence.is_ray):
            raise Objection("the crossing solution does not show that there is no bound")
    elif result.attained is not None:
        reached = question.attains(solution, result.attained)
        if reached is None:
            raise Objection("the crossing solution does not reach the value that is attained")
    return Confirmation(statements=(statement,)), reached


def _claim_in_words(result: Result) -> str:
    if result.attained is not None:
        _, attained = rounding.sides(result.to_dict())
        return f"a crossing solution attains {attained}"
    if result.status == Status.UNBOUNDED:
        return "a crossing solution shows that this basis gives no bound"
    return "a crossing solution meets the assumptions"


def _require_allowed_operators(domain: Domain, solution: Solution) -> None:
    if len(solution.weights) == 0 or not (solution.weights > 0).all():
        raise Objection("the weights of the crossing solution are not all positive")
    if not domain.admits(solution.columns).all():
        raise Objection("the crossing solution has an operator that the claim forbids")


def _require_crossing(domain: Domain, solution: Solution, solved_bits: int, is_ray: bool) -> None:
    """Sum the crossing equation, with at least the bits of the solve, and require about zero.

    The sum is measured in coordinates that are made afresh, and not in the solver's (see
    `verification.solution`).
    """
    contributions = domain.contributions
    bits = max(solved_bits, contributions.starting_precision, 2 * DOUBLE)
    bits = min(bits, contributions.max_precision, inputs.MAX_PRECISION)
    with np.errstate(all="ignore"):
        error = fitted_residual(domain, solution, standard_coordinates(domain, bits), is_ray)
    if not error <= MAX_RESIDUAL:  # In this form, a NaN fails too.
        raise Objection(f"the crossing solution misses the equation by {error:.0e}")


def _require_spectrum(
    domain: Domain, solution: Solution, terms: tuple[Term, ...], result: Result
) -> None:
    """Read the spectrum off the solution again, and compare it with the listed one."""
    numbers = np.array([term.line for term in terms])
    derived = read_spectrum(result.crossing, domain.contributions, solution, numbers)
    listed = result.spectrum
    if len(derived) != len(listed) or not all(map(_is_same_line, derived, listed)):
        raise Objection("the spectrum is not that of the crossing solution")


def _is_same_line(first: SpectrumLine, second: SpectrumLine) -> bool:
    """Return whether two operators agree to rounding, with coefficients relative to their size."""
    if (first.sector, first.spin, len(first.ope)) != (second.sector, second.spin, len(second.ope)):
        return False
    size = math.hypot(*first.ope) or math.sqrt(first.ope_squared)
    errors = [
        abs(first.delta - second.delta) / max(first.delta, 1),
        abs(first.ope_squared - second.ope_squared) / (size**2 or 1),
        *(abs(a - b) / (size or 1) for a, b in zip(first.ope, second.ope, strict=True)),
    ]
    return all(error <= _SPECTRUM_ROUNDING for error in errors)
