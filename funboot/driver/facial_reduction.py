"""Find a functional where some rows of the crossing equation constrain nothing.

Each *row* is one functional of the basis, applied to one correlator's equation. Suppose that the
correlator of one external alone, say ⟨ssss⟩, can be solved without its identity, and at no cost in
the quantity that is minimised. Any multiple of that solution, which is called a *ray*, can be added
to another. So the OPE coefficients of s × s have no upper bound, and every positive functional
vanishes on the rows that involve s. No functional is then strictly positive, which the solver's
own must be.

The solver therefore looks for a functional on the *subsystem* of the other externals, fills it up
with zeros, and verifies it on the whole problem. Optimisers call that facial reduction. The smaller
solve may be reduced in its turn. `loop` calls this module with the *pool*, which holds its present
operators and weights, and the *task*, which says where the functional must be positive.
"""

from collections.abc import Callable, Hashable

from funboot.driver.objectives import AnySolution, Certificate, Objective, Outcome
from funboot.driver.pool import Pool, RoundTask
from funboot.driver.status import Status
from funboot.problem.operators import NO_OPERATORS
from funboot.problem.subsystem import Subsystem, externals_of
from funboot.verification.positivity import Verdict, check_positivity, on_identity


class FacialReduction:
    """The facial reduction of one solver. It does its smaller problems with `solve`."""

    def __init__(self, solve: Callable[[Objective], Outcome]) -> None:
        self._solve = solve
        self._kept_externals: dict[Hashable, frozenset[int]] = {}
        """For each task, the externals whose own correlator has no ray that costs nothing."""
        self._certificates: dict[Hashable, Certificate | None] = {}

    def is_needed(self, pool: Pool, task: RoundTask) -> bool:
        """Return whether some external has such a ray.

        A ray makes the pool's weights grow, so this is tested only once they are large.
        """
        if not pool.has_large_weights:
            return False
        whole, key = task.domain.contributions, _key(task)
        externals = externals_of(whole)
        if key not in self._kept_externals:
            self._kept_externals[key] = frozenset(
                external
                for external in externals
                if not self._has_free_ray(Subsystem(whole, frozenset({external})), task)
            )
        pool.has_large_weights = self._kept_externals[key] != externals
        return pool.has_large_weights

    def certificate(self, pool: Pool, task: RoundTask, objective: Objective) -> Certificate | None:
        """Return the best functional of the subsystem, if it is positive on the whole problem.

        `is_needed` must have been asked first.
        """
        externals = self._kept_externals[_key(task)]
        if not externals:
            return None
        key = _key(task), type(objective), objective.tolerance
        if key not in self._certificates:
            subsystem = Subsystem(task.domain.contributions, externals)
            self._certificates[key] = self._solve_and_verify(subsystem, pool, task, objective)
        return self._certificates[key]

    def _has_free_ray(self, subsystem: Subsystem, task: RoundTask) -> bool:
        """Return whether these rows have a ray that costs nothing.

        A ray that has a cost forces nothing on the functional. In the problem `without_identity` a
        fixed operator takes the identity's place, so that its solutions are the rays.
        """
        ray = self._solve(AnySolution(subsystem.without_identity(task.domain))).solution
        if ray is None:
            return False
        domain, cost = subsystem.problem(task.domain, task.positivity_cost)
        return cost.total(ray[ray.columns.in_continuum], domain.contributions) <= 0

    def _solve_and_verify(
        self, subsystem: Subsystem, pool: Pool, task: RoundTask, objective: Objective
    ) -> Certificate | None:
        smaller = objective.for_subsystem(*subsystem.problem(task.domain, task.positivity_cost))
        outcome = self._solve(smaller)
        hints = NO_OPERATORS
        if outcome.solution is not None:
            hints = outcome.solution.operators[outcome.solution.columns.in_continuum]
            # Among very large weights, pricing may never find these. The pool needs them most if
            # there is no functional, as they then lead to a better solution.
            pool.add_operators(hints)
        # A functional is of use if it comes from a search for any solution that has excluded all,
        # or from a search for the least cost that has not.
        is_excluded = outcome.status == Status.EXCLUDED
        if outcome.certificate is None or is_excluded != smaller.seeks_solution:
            return None
        functional = subsystem.lifted(outcome.certificate.functional)
        with pool.stopwatch("verification"):
            report = check_positivity(task.domain, functional, task.positivity_cost, hints)
        if report.verdict != Verdict.POSITIVE:
            return None
        return Certificate(functional, on_identity(task.domain, functional), task.domain)


def _key(task: RoundTask) -> Hashable:
    """Return what tells two tasks of one solver apart: their gaps, and whether they have a cost."""
    return task.domain.edges, task.positivity_cost.continuum is None
