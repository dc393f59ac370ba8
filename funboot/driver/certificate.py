"""Turn a pool's optimum into a functional that holds on the whole continuum."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from funboot.driver.approximation import Approximation, Stop
from funboot.multifloat import MultiFloat
from funboot.solver.domain import Cost, Domain
from funboot.solver.pool import Optimum
from funboot.status import Status
from funboot.verification.positivity import Verdict, check_positivity, rounding_error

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
    budget: Callable[[Optimum], float],
) -> Certificate | None:
    """Go on from an optimum with a margin, until the verifier accepts the functional.

    Each column's cost is lowered by margin × length, so that the functional stays positive
    between columns. `budget` says how much of the objective that may take. It returns zero to give
    up, and so does this, with None.
    """
    margin, whitening, pile_ups = np.inf, None, 0
    allowance = budget(optimum)
    while allowance:  # every turn counts a round, and those have a limit
        if whitening is not run.pool.whitening:
            whitening, length = run.pool.whitening, run.pool.unit_weights().sum()
            margin = allowance / max(length, 1.0)
        found = run.solve(cost, margin)
        if whitening is not run.pool.whitening:
            run.count_round()
            continue
        if not isinstance(found, Optimum):
            return None
        optimum = found
        if not optimum.crowded and not (allowance := budget(optimum)):
            break
        if optimum.crowded or margin * optimum.length > 2 * allowance:
            # The margin makes it pay to pile up columns that nearly cancel, or the budget fell.
            run.count_round()
            margin = max(margin / 16, allowance / optimum.length)
            if optimum.crowded and margin * optimum.length < 2 * allowance:
                run.refit()
                if (pile_ups := pile_ups + 1) > 1:
                    return None
            continue
        rounding = rounding_error(run.pool.raw, optimum.functional) / run.pool.length
        if rounding.max() > margin / 4:
            run.sharpen("the rounding of the columns exceeds the margin", columns_first=True)
        elif optimum.noise > margin / 20:
            run.sharpen("the engine's error exceeds the margin")
        elif not run.extend(domain, optimum, cost):
            certificate = _verify(run, domain, cost, optimum)
            if certificate:
                return certificate
        run.report("refining the functional")
    return None


def _verify(run: Approximation, domain: Domain, cost: Cost, optimum: Optimum) -> Certificate | None:
    """Run the verifier. What it rejects joins the pool."""
    run.report("verifying")
    functional = optimum.functional
    with run.stopwatch("verification"):
        report = check_positivity(domain, functional, cost, optimum.solution.operators)
    _log.debug("%s, by %d evaluations", report.verdict.value, report.evaluations)
    if report.verdict == Verdict.POSITIVE:
        identity = domain.columns.identity(functional.precision)[None, :]
        value = (identity @ functional).rounded() - rounding_error(identity, functional)
        return Certificate(functional, float(value[0]), optimum)
    if report.verdict == Verdict.UNRESOLVED:
        raise Stop(Status.ITERATION_LIMIT, f"Verification failed: {report.verdict.value}.")
    run.add(report.failures[:: 1 + len(report.failures) // (2 * len(functional))])
    return None
