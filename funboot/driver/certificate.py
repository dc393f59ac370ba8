"""Turn a pool's optimum into a functional that holds on the whole continuum."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from funboot.driver.approximation import Approximation
from funboot.driver.limits import Stop
from funboot.driver.pool import Optimum
from funboot.driver.status import Status
from funboot.numerics.arrays import DOUBLE, Floats, Integers
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.symmetric import error_bounds
from funboot.problem.domain import Cost, Domain
from funboot.problem.faces import Face
from funboot.problem.operators import CONTINUUM, QuantumNumbers
from funboot.verification.positivity import (
    Verdict,
    check_positivity,
    on_identity,
    rounding_error,
    values_and_errors,
)

Budget = Callable[[Optimum], float]

# Weights that a margin has made this many times larger are swelling.
_SWOLLEN = 8
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Certificate:
    """functional · column + cost >= 0 on the domain, so every solution costs at least `value`."""

    functional: MultiFloat
    value: float
    """functional · identity, less its rounding error."""
    optimum: Optimum


def certify(
    run: Approximation,
    domain: Domain,
    cost: Cost,
    optimum: Optimum,
    budget: Budget,
) -> Certificate | None:
    """Go on from an optimum with a margin, until the verifier accepts the functional.

    Each column's cost is lowered by margin × length, so that the functional stays positive
    between columns. `budget` says how much of the objective that may take. It returns zero to give
    up, and so does this, with None.
    """
    margin, whitening, pile_ups, guarded = np.inf, None, 0, cost
    allowance, sharpened = budget(optimum), False
    while allowance and not run.is_swelling():  # every turn counts a round, and those have a limit
        if whitening is not run.pool.whitening:
            whitening, length = run.pool.whitening, run.pool.unit_weights().sum()
            margin = allowance / max(length, 1.0)
        found = run.solve(guarded, margin)
        if whitening is not run.pool.whitening:
            run.rounds.advance()
            continue
        if not isinstance(found, Optimum):
            return None
        solution = found.solution
        spent = solution.weights @ (cost(solution.columns) - guarded(solution.columns))
        optimum = replace(found, cost=found.cost + float(spent))
        if spent > allowance:
            symptom = "the error of the reduced columns exceeds the margin"
            if sharpened:  # their weights are doubles, so more bits help only once
                raise Stop(
                    Status.PRECISION_LIMIT, f"Even with finer sums, {symptom}. {run.tier.advice}"
                )
            run.sharpen(symptom, columns_first=True)
            sharpened = run.tier.column_bits > max(2 * DOUBLE, run.contributions.starting_precision)
            guarded = cost
        elif not optimum.crowded and not (allowance := budget(optimum)):
            break
        elif optimum.crowded or margin * optimum.length > 2 * allowance:
            # The margin makes it pay to pile up columns that nearly cancel, or the budget fell.
            run.rounds.advance()
            run.escalation.swellings += optimum.length > _SWOLLEN * length
            margin = max(margin / 16, allowance / optimum.length)
            if optimum.crowded and margin * optimum.length < 2 * allowance:
                run.refit()
                run.escalation.pile_ups += 1
                if (pile_ups := pile_ups + 1) > 1:
                    return None
        elif _is_sharp(run, optimum, margin) and not run.extend(domain, optimum, guarded):
            verdict = _verify(run, domain, cost, optimum)
            if verdict == Verdict.POSITIVE:
                return _certificate(domain, optimum)
            if verdict == Verdict.ROUNDING:
                guarded = _guarded(domain, cost, optimum.functional)
        run.rounds.report("refining the functional")
    return None


def on_face(
    run: Approximation,
    face: Face,
    domain: Domain,
    cost: Cost,
    optimum: Optimum,
    solve: Callable[[Approximation], Certificate | None],
) -> Certificate | None:
    """What `solve` finds on a face, if the verifier accepts it on all the rows."""
    try:
        found = solve(run.beside(face.problem(domain, cost)[0]))
    except Stop:
        return None
    if found is None:
        return None
    optimum = replace(optimum, functional=face.lifted(found.functional))
    columns = found.optimum.solution.columns
    with run.stopwatch("verification"):
        hints = columns.operators[columns.index == CONTINUUM]
        report = check_positivity(domain, optimum.functional, cost, hints)
    run.add_operators(hints)  # among swollen weights, pricing may never find them
    return _certificate(domain, optimum) if report.verdict == Verdict.POSITIVE else None


def _is_sharp(run: Approximation, optimum: Optimum, margin: float) -> bool:
    """Whether the margin is above the errors. If not, this takes the next step against them."""
    rounding = rounding_error(run.pool.raw, optimum.functional) / run.pool.length
    if rounding.max() > margin / 4:
        run.sharpen("the rounding of the columns exceeds the margin", columns_first=True)
    elif optimum.noise > margin / 20:
        run.sharpen("the engine's error exceeds the margin")
    else:
        return True
    return False


def _guarded(domain: Domain, cost: Cost, functional: MultiFloat) -> Cost:
    """The cost, less three times the uncertainty that functionals like this one have."""

    def guarded(operators: QuantumNumbers, index: Integers | None = None) -> Floats:
        costs = cost.matrices(operators, domain.contributions.size, index)
        values, errors = values_and_errors(domain.contributions, functional, operators)
        return costs - 3 * error_bounds(values + costs, errors)

    return Cost(guarded, guarded(domain.isolated, np.arange(len(domain.isolated))))


def _verify(run: Approximation, domain: Domain, cost: Cost, optimum: Optimum) -> Verdict:
    """Run the verifier. What it rejects joins the pool."""
    run.rounds.report("verifying")
    with run.stopwatch("verification"):
        report = check_positivity(domain, optimum.functional, cost, optimum.solution.operators)
    _log.debug("%s, by %d evaluations", report.verdict.value, report.evaluations)
    if report.verdict == Verdict.UNRESOLVED:
        raise Stop(Status.ITERATION_LIMIT, f"Verification failed: {report.verdict.value}.")
    failures = report.failures[domain.admits(report.failures)]
    run.add(failures[:: 1 + len(failures) // (2 * len(optimum.functional))])
    return report.verdict


def _certificate(domain: Domain, optimum: Optimum) -> Certificate:
    return Certificate(optimum.functional, on_identity(domain, optimum.functional), optimum)
