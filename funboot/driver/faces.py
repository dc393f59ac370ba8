"""Find a functional where some rows constrain nothing.

If a correlator can be solved without its identity, its OPE coefficients have no upper bound, and
every positive functional vanishes on its rows. No functional then has a margin on all the rows. The
solver looks for one on the remaining rows alone, which is called facial reduction.
"""

from collections.abc import Callable, Hashable

from funboot.driver.objectives import AnySolution, Certificate, Objective, Outcome
from funboot.driver.pool import Pool, Task
from funboot.driver.status import Status
from funboot.problem.domain import Domain
from funboot.problem.faces import Face, faces_of
from funboot.problem.operators import CONTINUUM, NO_OPERATORS
from funboot.verification.positivity import Verdict, check_positivity, on_identity


class FaceSearch:
    def __init__(self, solve: Callable[[Objective], Outcome]) -> None:
        self._solve = solve
        self._faces: dict[Hashable, list[Face] | None] = {}
        self._certificates: dict[Hashable, Certificate | None] = {}

    def is_needed(self, pool: Pool, domain: Domain) -> bool:
        """It is tested only once the weights have swollen, as they then do without end."""
        if not pool.has_swollen:
            return False
        if _key(domain) not in self._faces:
            faces = faces_of(domain.contributions)
            rays = [self._solve(AnySolution(face.without_identity(domain))) for face in faces]
            sound = [face for face, ray in zip(faces, rays, strict=True) if ray.solution is None]
            self._faces[_key(domain)] = None if sound == faces else sound
        pool.has_swollen = self._faces[_key(domain)] is not None
        return pool.has_swollen

    def certificate(self, pool: Pool, task: Task, objective: Objective) -> Certificate | None:
        """Return the best functional of a face that is positive on all the rows."""
        if (
            key := (_key(task.domain), type(objective), objective.tolerance)
        ) not in self._certificates:
            faces = self._faces[_key(task.domain)] or ()
            found = filter(None, (self._on(face, pool, task, objective) for face in faces))
            self._certificates[key] = max(found, key=lambda own: own.value, default=None)
        return self._certificates[key]

    def _on(self, face: Face, pool: Pool, task: Task, objective: Objective) -> Certificate | None:
        smaller = objective.for_face(*face.problem(task.domain, task.allowed_cost))
        outcome, hints = self._solve(smaller), NO_OPERATORS
        if (
            outcome.certificate is None
            or (outcome.status == Status.EXCLUDED) != smaller.seeks_solution
        ):
            return None
        if outcome.solution is not None:
            hints = outcome.solution.operators[outcome.solution.columns.index == CONTINUUM]
            pool.add_operators(hints)  # among swollen weights, pricing may never find them
        functional = face.lifted(outcome.certificate.functional)
        with pool.stopwatch("verification"):
            report = check_positivity(task.domain, functional, task.allowed_cost, hints)
        if report.verdict != Verdict.POSITIVE:
            return None
        return Certificate(functional, on_identity(task.domain, functional), task.domain)


def _key(domain: Domain) -> Hashable:
    return tuple(domain.gaps.items()), domain.hole
