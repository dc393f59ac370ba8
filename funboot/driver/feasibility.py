"""Find a solution of the crossing equation, or a functional that shows there is none."""

from functools import partial

import numpy as np

from funboot.driver.approximation import Approximation
from funboot.driver.certificate import Certificate, certify
from funboot.solver.domain import Cost, Domain
from funboot.solver.pool import Optimum

# Slack next to the identity, in whitened coordinates.
_NO_SLACK = 1e-11
# Weights this far above the identity cancel to many digits, and call for a new whitening.
_PILED_UP = 1e4
_COARSE_ROUNDS = 20
_FREE = Cost()


def find_solution(run: Approximation, domain: Domain) -> Optimum | Certificate:
    """Minimise the slack. If it vanishes, it leaves the pool, and the optimum is a solution."""
    if not run.pool.has_slack:
        run.pool.reopen(run.pool.whitening, slack=True)
    before, refine, first_round = np.inf, False, run.rounds
    while True:  # every turn counts a round, and those have a limit
        run.report("looking for a solution")
        optimum = run.solve(_FREE)
        if not isinstance(optimum, Optimum):
            run.sharpen(f"a feasible problem came out {optimum}")
            continue
        if optimum.slack <= _NO_SLACK:
            run.pool.keep(np.ones(len(run.pool), dtype=bool), slack=False)
            return optimum
        if refine and optimum.slack > 0.8 * before:
            certificate = certify(run, domain, _FREE, optimum, partial(_budget, optimum.slack))
            if certificate and certificate.value > 0:
                return certificate
            before = np.inf
            continue
        before = optimum.slack if refine else np.inf
        failures = run.extend(domain, optimum, _FREE, refine=refine)
        refine = refine or failures < 5 or run.rounds > first_round + _COARSE_ROUNDS
        if optimum.length > _PILED_UP:
            run.refit()


def _budget(first_slack: float, optimum: Optimum) -> float:
    """A share of the slack, unless that falls as if it were on its way to zero."""
    return 0.2 * optimum.slack if optimum.slack > 0.1 * first_slack else 0.0
