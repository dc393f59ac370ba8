"""Every question by name, and the check of a result's functional without solving again."""

import logging
from typing import Any

import numpy as np

from funboot.driver.status import Status
from funboot.errors import InputError
from funboot.numerics.arrays import DOUBLE
from funboot.numerics.locking import NUMERICS
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.operators import INFINITE_SPIN, QuantumNumbers
from funboot.questions.base import Question
from funboot.questions.check import Check
from funboot.questions.correlator import BoundCorrelator
from funboot.questions.gap import MaximizeGap
from funboot.questions.min_gap import MinimizeGap
from funboot.questions.navigator import Navigator
from funboot.questions.ope import BoundOpe, MinimizeCentralCharge
from funboot.questions.result import Result
from funboot.verification.positivity import Verdict, check_positivity, on_identity

QUESTIONS: dict[str, type[Question]] = {
    question.name: question
    for question in (
        MaximizeGap,
        Check,
        BoundOpe,
        MinimizeCentralCharge,
        BoundCorrelator,
        MinimizeGap,
        Navigator,
    )
}
_FUNCTIONS = {
    "maximize_gap": "gap",
    "bound_ope": "ope",
    "minimize_central_charge": "central-charge",
    "bound_correlator": "correlator",
    "minimize_gap": "min-gap",
}

_log = logging.getLogger(__name__)


def question_named(question: Any) -> type[Question]:
    """From a name such as "gap", or from a function such as `maximize_gap`."""
    name = str(getattr(question, "__name__", question)).strip().lower()
    name = _FUNCTIONS.get(name, name).replace("_", "-")
    if name not in QUESTIONS:
        raise InputError(f"Unknown question {question!r}. Choose from {', '.join(QUESTIONS)}.")
    return QUESTIONS[name]


def verify(result: Result) -> bool:
    """Whether the result's functional shows its bound, or its exclusion, when checked afresh.

    This runs the verifier alone. It is false for a result that has no functional. For
    `minimize_gap` the functional excludes the dimension at the bound.
    """
    return objection(result) is None


def objection(result: Result) -> str | None:
    """Why `verify` fails, or None."""
    if result.functional is None:
        return "there is no functional"
    settings = {name: getattr(result, name) for name in ("assumptions", "spins", "ope_ratio")}
    question = QUESTIONS[result.question](result.crossing, **result.parameters, **settings)
    equation = question.equation
    with NUMERICS:
        functional = equation.for_solver(MultiFloat(result.functional.limbs))
    if functional is None:
        return "the functional uses an idle component"
    if result.bound is None and result.status != Status.EXCLUDED:
        return "there is no bound"
    lines = [
        (*equation.channel(line.spin, line.sector, INFINITE_SPIN), line.delta - line.spin)
        for line in result.spectrum
    ]
    with NUMERICS:
        question.require_sound()
        claim = question.exclusion() if result.bound is None else question.claims(result.bound)
        hints = QuantumNumbers.of(*np.reshape(lines, (-1, 3)).T)
        report = check_positivity(claim.domain, functional, claim.cost, hints)
        if report.verdict == Verdict.ROUNDING:  # the same functional, on finer sums and tables
            bits = min(functional.precision + DOUBLE, claim.domain.contributions.max_precision)
            if bits > functional.precision:
                report = check_positivity(
                    claim.domain, MultiFloat.of(functional, bits), claim.cost, hints
                )
        if not on_identity(claim.domain, functional) > claim.least:
            return "the functional's value on the identity does not give the bound"
    return None if report.verdict == Verdict.POSITIVE else report.verdict.value
