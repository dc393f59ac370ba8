"""Find a solution of the crossing equation, or a functional that shows there is none."""

from functools import partial

import numpy as np
import scipy

from funboot.driver.approximation import Approximation
from funboot.driver.certificate import Budget, Certificate, certify, on_face
from funboot.driver.limits import Stop
from funboot.driver.pool import Optimum, Pool
from funboot.numerics.arrays import TINY
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.domain import Cost, Domain
from funboot.problem.faces import Face, faces_of

# Slack next to the identity, in whitened coordinates.
_NO_SLACK = 1e-11
_COARSE_ROUNDS = 20
# A slack that a round leaves above this share of itself may be there to stay.
_STALLED = 0.8
# Above this share, the grid alone has no more to give.
_COARSE_STALL = 0.97
_FREE = Cost()


def find_solution(run: Approximation, domain: Domain) -> Optimum | Certificate:
    """Let the weights of a few well-spread columns go negative, and minimise by how much.

    That is one column of slack: minus their sum. If it gets no weight, it leaves the pool, and
    the optimum is a solution. If it keeps some, the functional is positive on the identity.
    """
    pool = run.pool
    pool.keep(~pool.is_slack)
    _add_slack(pool)
    before, refine, first_round, last = np.inf, False, run.rounds.count, np.inf
    while True:  # every turn counts a round, and those have a limit
        run.rounds.report("looking for a solution")
        optimum = run.solve(_FREE)
        if not isinstance(optimum, Optimum):
            run.rounds.advance()
            if pool.is_slack.sum() == 1:
                _add_slack_in_all_directions(pool)
            else:
                run.sharpen(f"a feasible problem came out {optimum}")
        elif optimum.slack <= _NO_SLACK:
            pool.keep(~pool.is_slack)
            return optimum
        elif refine and optimum.cost > _STALLED * before and not optimum.crowded:
            certificate = exclude(run, domain, _FREE, optimum, partial(_budget, optimum.cost))
            if certificate and certificate.value > 0:
                return certificate
            before = np.inf
        else:
            before = optimum.cost if refine else np.inf
            failures = run.extend(domain, optimum, _FREE, refine=refine)
            spent = optimum.cost > _COARSE_STALL * last or failures < 5
            refine, last = (
                refine or spent or run.rounds.count > first_round + _COARSE_ROUNDS,
                optimum.cost,
            )
            run.refit_if_lopsided()


def exclude(
    run: Approximation, domain: Domain, cost: Cost, optimum: Optimum, budget: Budget
) -> Certificate | None:
    """`certify`, for a cost that vanishes on the domain."""
    if (faces := forced_faces(run, domain)) is None:
        return certify(run, domain, cost, optimum, budget)

    def functional(own: Approximation) -> Certificate | None:
        found = find_solution(own, own.domain)
        return found if isinstance(found, Certificate) else None

    found = (on_face(run, face, domain, _FREE, optimum, functional) for face in faces)
    return next(filter(None, found), None)


def forced_faces(run: Approximation, domain: Domain) -> list[Face] | None:
    """If no functional is positive on all the rows: the faces on which one may be.

    This is asked only once the weights have begun to swell, as they then do without end.
    """
    if not run.is_swelling():
        return None
    if (key := (tuple(domain.gaps.items()), domain.hole)) not in run.known_faces:
        faces = faces_of(domain.contributions)
        sound = [face for face in faces if not _has_ray(run, face.without_identity(domain))]
        run.known_faces[key] = None if sound == faces else sound
    if run.known_faces[key] is None:
        run.escalation.swellings = 0
    return run.known_faces[key]


def _has_ray(run: Approximation, domain: Domain) -> bool:
    try:
        return isinstance(find_solution(run.beside(domain), domain), Optimum)
    except Stop:
        return False


def _add_slack(pool: Pool) -> None:
    """Add it, and start from the vertex at which it is just large enough."""
    columns = pool.unit_columns()
    order = scipy.linalg.qr(columns.T, mode="r", pivoting=True, check_finite=False)[1]
    chosen = order[: columns.shape[1]].astype(np.int64)
    weights = scipy.linalg.lstsq(columns[chosen].T, pool.unit_target(), lapack_driver="gelsy")[0]
    pool.add_slack(-(1 / pool.length[chosen])[None, :] @ pool.raw[chosen])
    if (lowest := weights.min()) < 0:
        chosen[weights.argmin()] = len(pool) - 1
        weights = np.where(chosen == len(pool) - 1, -lowest * pool.length[-1], weights - lowest)
    pool.start_from(chosen, weights)


def _add_slack_in_all_directions(pool: Pool) -> None:
    """For a pool too small to span them."""
    identity = np.eye(len(pool.identity))
    units = identity / np.linalg.norm(pool.whitening.matrix.rounded(), axis=1).clip(TINY)
    pool.add_slack(MultiFloat.of(np.vstack([units, -units]), pool.raw.precision))


def _budget(first_cost: float, optimum: Optimum) -> float:
    """A share of the slack, unless that falls as if it were on its way to zero."""
    return 0.2 * optimum.cost if optimum.cost > 0.1 * first_cost else 0.0
