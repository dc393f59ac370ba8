"""The solver's one loop.

An operator O with OPE coefficients λ contributes λ·M(O)λ to the crossing equation. Each entry of
the matrix M(O) is a vector, with a component for each functional of the basis. Those components
are the *rows* of the problem. With a cost C(O), and ⪰ 0 for "positive semidefinite":

    primal    minimise Σ tr C(O) X(O)    over X(O) ⪰ 0,    with identity + Σ tr M(O) X(O) = 0
    dual      maximise α · identity      over α,           with C(O) + α · M(O) ⪰ 0 for all O

O runs over the *domain*, which is the set of operators that the assumptions allow. Its *weight*
X(O) is the sum of λλᵀ, and α is the functional. For a single correlator all matrices are 1×1.

Applying α to the equation gives (the total cost) - α · identity = Σ tr (C + α · M) X. So any α that
is positive in the dual's sense shows that no solution costs less than α · identity. With no cost,
α · identity > 0 shows that there is none. A solution and a functional are the two *sides*. An
*objective* says what is sought: any solution, the least cost, or the largest gap.

The domain is a continuum, so an engine works on a finite *pool*. Each round has four steps:

    solve     The engine improves both sides on the pool.
    price     Operators on which α is negative, or soon will be, join the pool.
    verify    If there are none, code that shares no grid with the pricing checks α on the domain.
    decide    The objective says whether its two sides have met, and the solution is checked.

A step that runs into trouble reports it, and `recovery.Policy` names the remedy.
"""

import contextlib
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from funboot.driver.columns.pool import ColumnPool
from funboot.driver.facial_reduction import FacialReduction
from funboot.driver.interior.pool import MatrixPool
from funboot.driver.objectives import AnySolution, Certificate, Objective, Outcome
from funboot.driver.pool import Iterate, Pool, RoundTask
from funboot.driver.recovery import Policy, Remedy, Trouble
from funboot.driver.settings import SETTINGS
from funboot.driver.status import Status, Stop
from funboot.driver.stopwatch import Stopwatch
from funboot.driver.tiers import Tier
from funboot.driver.warm_start import WarmStart
from funboot.numerics.arrays import Mask
from funboot.numerics.whitening import Whitening, lengths, without_rounding
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import Solution
from funboot.verification.positivity import Verdict, check_positivity, error_cost, on_identity

Report = Callable[[str, "Solver", Objective | None], None]
"""A callback that gets the stage of a solve in a few words, the solver, and its objective."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _ErrorMargin:
    """A margin that keeps a functional above its own error, so that its sign is certain.

    The pool gets costs that are lower by that error. Its functional must then make up for it.
    """

    error: Cost
    """A few times the error that the last functional had on each operator."""
    positivity_cost: Cost
    """The task's `positivity_cost`, less that error."""

    @classmethod
    def of(cls, task: RoundTask, iterate: Iterate) -> "_ErrorMargin":
        error = error_cost(task.domain, iterate.functional, task.positivity_cost)
        return cls(error, task.positivity_cost.minus(error, task.domain))


class Solver:
    """It holds one pool, and can pursue several objectives on it in turn.

    `tier` is the engine and the precision with which it starts.
    """

    def __init__(
        self,
        domain: Domain,
        tier: Tier,
        report: Report = lambda *_: None,
        start: WarmStart | None = None,
        stopwatch: Stopwatch | None = None,
    ) -> None:
        self.stopwatch, self._settings, self._report = stopwatch or Stopwatch(), SETTINGS, report
        self._rounds = 0
        self._facial_reduction = FacialReduction(self._solve_subproblem)
        self._first_objective: Objective | None = None
        self._present_objective: Objective | None = None
        report("building tables", self, None)
        self._pool = self._new_pool(domain, tier, start)

    @property
    def tier(self) -> Tier:
        """The present engine and precision."""
        return self._pool.tier

    @property
    def whitening(self) -> Whitening:
        """The present change from the rows of the equation to the engine's coordinates."""
        return self._pool.whitening

    @property
    def rounds(self) -> int:
        """The number of rounds so far, over all objectives."""
        return self._rounds

    @property
    def is_on_first_objective(self) -> bool:
        """Whether it is pursuing the objective with which it began.

        Only then is its `warm_start` of use to a new solver of the same question.
        """
        present = self._present_objective
        return present is not None and present is self._first_objective

    def solve(
        self, objective: Objective, relaxation: float, start: WarmStart | None = None
    ) -> Outcome:
        """Pursue an objective until it is decided, or until a limit is reached.

        Assumptions on the very edge of the allowed set may be undecidable. Their gaps are then
        lowered by `relaxation`, and the outcome says so.
        """
        if start is not None:
            self._pool.start_next_from(start)
        self._relaxation, self._gaps_lowered_by = relaxation, 0.0
        rows = objective.domain.contributions.components
        self._policy = Policy(self._settings, rows, objective.is_estimate)
        self._last_round = self._rounds + self._settings.most_rounds
        self._rounds_of_method = 0
        self._error_margin: _ErrorMargin | None = None
        try:
            if objective.seeks_solution:
                status, objective = self._find_solution(objective.domain, may_relax=True)
            else:
                status = self._run(objective)
            note = ""
        except Stop as stop:
            status, note = self._after_stop(stop, objective)
        return Outcome(
            status,
            solution=objective.solution,
            attained=None if objective.solution is None else objective.attained,
            certificate=objective.certificate,
            is_ray=objective.is_ray,
            gaps_lowered_by=self._gaps_lowered_by,
            note=note,
        )

    def warm_start(self) -> WarmStart | None:
        """Return the present point, from which another solver can go on."""
        return self._pool.warm_start()

    def significant(self, solution: Solution) -> Mask:
        """Return which weights of a solution are more than rounding.

        They are those that `without_rounding` leaves as they are.
        """
        raw = self._pool.contributions.vectors(solution.columns, self.tier.column_bits)
        weights = solution.weights * lengths(self._pool.whitening(raw).rounded())
        return without_rounding(weights) == weights

    def _run(self, objective: Objective) -> Status:
        """Do rounds until one decides the objective. Raise `Stop` at a limit."""
        self._begin(objective)
        while True:  # `_next_task` counts the rounds, and stops at the limit
            result = self._round(objective)
            if isinstance(result, Trouble):
                result = self._recover(result, objective)
            if result is not None:
                return result

    def _begin(self, objective: Objective) -> None:
        if self._first_objective is None:
            self._first_objective = objective
        self._present_objective = objective
        objective.begin(self._pool)

    def _round(self, objective: Objective) -> Status | Trouble | None:
        """Solve, price, verify and decide. Return None if another round should follow."""
        task = self._next_task(objective)

        iterate = self._solve(task)
        if isinstance(iterate, Trouble):
            return iterate

        to_price = objective.observe(iterate, task)
        failures = None if to_price is None else self._price(to_price)

        is_ready = failures == 0 and task.wants_functional and iterate.has_margin
        if is_ready and objective.is_worth_verifying(iterate):
            trouble = self._verify(task, iterate, objective)
            if trouble is not None:
                return trouble

        return self._decide(objective, iterate)

    def _next_task(self, objective: Objective) -> RoundTask:
        """Count a new round, and return its task.

        If the functional that it wants can only come from facial reduction, that is done here.
        """
        self._rounds += 1
        self._rounds_of_method += 1
        if self._rounds > self._last_round:
            reason = f"The operators had not converged after {self._rounds - 1} rounds."
            raise Stop(Status.ITERATION_LIMIT, reason)
        self._report(objective.stage, self, objective)
        task = objective.next_task()
        if task.wants_functional and self._facial_reduction.is_needed(self._pool, task):
            objective.accept(self._facial_reduction.certificate(self._pool, task, objective))
            return replace(task, wants_functional=False)
        return task

    def _solve(self, task: RoundTask) -> Iterate | Trouble:
        """Let the pool solve the task, with any margin for errors if a functional is wanted."""
        margin = self._error_margin if task.wants_functional else None
        cost = task.cost if margin is None else task.cost.minus(margin.error, task.domain)
        iterate = self._pool.solve(cost, task)
        if isinstance(iterate, Trouble):
            return iterate
        _log.debug("round %d: cost %.9e, value %.9e", self._rounds, iterate.cost, iterate.value)
        if margin is None:
            return iterate
        spent = self._pool.total(margin.error)  # what the margin has taken off the cost
        if spent > task.margin_budget:
            return Trouble.COARSE_SUMS
        return replace(iterate, cost=iterate.cost + spent)

    def _price(self, task: RoundTask) -> int:
        """Let the pool grow, and return on how many operators the functional fails."""
        self._policy.note_progress()
        if self._error_margin is not None and task.wants_functional:
            return self._pool.price(self._error_margin.positivity_cost, task)
        return self._pool.price(task.positivity_cost, task)

    def _verify(self, task: RoundTask, iterate: Iterate, objective: Objective) -> Trouble | None:
        """Give the objective the functional if it is positive. If not, add where it fails."""
        self._report("verifying", self, objective)
        domain, functional = task.domain, iterate.functional
        with self.stopwatch("verification"):
            hints = self._pool.low_operators()
            report = check_positivity(domain, functional, task.positivity_cost, hints)
        _log.debug("%s, by %d evaluations", report.verdict.value, report.evaluations)
        if report.verdict == Verdict.UNRESOLVED:
            raise Stop(Status.ITERATION_LIMIT, f"Verification failed: {report.verdict.value}.")
        if report.verdict == Verdict.POSITIVE:
            objective.accept(Certificate(functional, on_identity(domain, functional), domain))
            return None
        failures = report.failures[domain.admits(report.failures)]
        stride = 1 + len(failures) // (2 * len(functional))  # at most two for each row
        self._pool.add(failures[::stride])
        self._last_rejected = task, iterate
        return Trouble.UNCERTAIN_SIGN if report.verdict == Verdict.ROUNDING else None

    def _decide(self, objective: Objective, iterate: Iterate) -> Status | Trouble | None:
        """Return the answer if there is one, and else any trouble that the search is in."""
        if objective.verdict() == Status.EXCLUDED:
            return Status.EXCLUDED
        if objective.is_estimate and (verdict := objective.verdict()):
            return verdict
        if iterate.solution is not None and objective.is_worth_checking():
            if not self._check_solution(objective):
                return Trouble.FALSE_SOLUTION
            return objective.verdict()
        if self._rounds_of_method % self._settings.rounds_of_one_method == 0:
            return Trouble.SLOW
        return objective.trouble()

    def _check_solution(self, objective: Objective) -> bool:
        """Replace the objective's solution by its checked form, or drop it. Return if it passed."""
        solution, objective.solution = objective.solution, None
        if solution is None:
            return False
        with self.stopwatch("verification"):
            checked = self._pool.checked(objective.solution_domain(), solution, objective.is_ray)
        if checked is None:
            return False
        objective.record(checked)
        return True

    def _recover(self, trouble: Trouble, objective: Objective) -> Status | None:
        """Apply the policy's remedy. Return a status only if that has decided the objective."""
        pool, tier = self._pool, self.tier
        # The policy may choose any tier that exists, or a restart that suits the objective.
        offered = {
            Remedy.FINER_COLUMNS: tier.with_finer_columns(),
            Remedy.FINER_ENGINE: tier.with_finer_engine(),
            Remedy.OTHER_METHOD: tier.with_other_method(),
        }
        tiers = {remedy: new for remedy, new in offered.items() if new is not None}
        remedy = self._policy.remedy(trouble, set(tiers) | objective.restarts)
        _log.debug("As %s: %s.", trouble.value, remedy.value)
        match remedy:
            case Remedy.REFIT:
                pool.refit()
            case Remedy.BACK_OFF:
                pool.refit()
                objective.accept(None)
            case Remedy.ADD_ERROR_MARGIN:
                self._error_margin = _ErrorMargin.of(*self._last_rejected)
            case Remedy.FIND_SOLUTION | Remedy.TEST_NO_BOUND | Remedy.SKIP_LOWEST_OPERATOR:
                return self._restart(objective, objective.restart_domain(remedy))
            case Remedy.FINER_COLUMNS | Remedy.FINER_ENGINE:
                pool.move_to(tiers[remedy])
                self._error_margin = None
            case Remedy.OTHER_METHOD:
                self._pool = self._new_pool(pool.domain, tiers[remedy], start=None)
                self._rounds_of_method = 0
                needed = self._rounds + self._settings.rounds_of_one_method
                self._last_round = max(self._last_round, needed)
                self._begin(objective)
            case Remedy.STOP:
                where = f"With {tier.engine.name} at {tier.bits} bits"
                raise Stop(trouble.status, f"{where}, {trouble.value}. {tier.advice}")
        return None

    def _restart(self, objective: Objective, domain: Domain) -> Status | None:
        """Find any solution in this part of the objective's domain, and go on from it."""
        if objective.solution is not None:
            self._pool = self._pool.renewed(objective.solution)
        # Two domains are the same if their `edges`, the ends of their continuum, are.
        is_whole = domain.edges == objective.domain.edges
        status, search = self._find_solution(domain, may_relax=is_whole)
        if status == Status.EXCLUDED and is_whole:
            objective.solution, objective.certificate = None, search.certificate
            return status
        if is_whole:
            objective.domain = search.domain  # its gaps may have been lowered
        if search.solution is not None:
            objective.is_ray = False
            objective.record(search.solution)
            if (verdict := objective.verdict()) is not None:
                return verdict
        self._begin(objective)
        return None

    def _find_solution(self, domain: Domain, may_relax: bool) -> tuple[Status, Objective]:
        """Decide whether a domain has a solution. Return the objective that holds the evidence.

        With `may_relax`, a domain that is undecided after some rounds gets its gaps lowered.
        """
        relaxed, last_round = domain.with_lower_gaps(self._relaxation), self._last_round
        objective = AnySolution(domain)
        if may_relax and not self._gaps_lowered_by and relaxed.edges != domain.edges:
            self._last_round = min(last_round, self._rounds + self._settings.rounds_to_decide)
            try:
                return self._run(objective), objective
            except Stop:
                objective, self._gaps_lowered_by = AnySolution(relaxed), self._relaxation
            finally:
                self._last_round = last_round
        return self._run(objective), objective

    def _after_stop(self, stop: Stop, objective: Objective) -> tuple[Status, str]:
        """Look for a wider bracket that does hold, or else keep the sides that pass their check.

        The *bracket* is the interval between the two sides. Return the status of the solve, and a
        note for the user.
        """
        if objective.is_estimate:
            return stop.status, stop.reason
        asked = math.inf if objective.seeks_solution else objective.tolerance
        for wider in self._settings.wider_tolerances:
            if wider <= 2 * asked:
                continue
            objective.tolerance = wider
            self._last_round = self._rounds + self._settings.rounds_for_wider
            with contextlib.suppress(Stop):
                if (status := self._run(objective)) != Status.OPTIMAL:
                    return status, ""
                return stop.status, f"{stop.reason} A wider bracket does hold."
        self._check_solution(objective)
        return stop.status, stop.reason

    def _new_pool(self, domain: Domain, tier: Tier, start: WarmStart | None) -> Pool:
        kind = MatrixPool if tier.engine.capabilities.matrices else ColumnPool
        return kind(domain, tier, self.stopwatch, start)

    def _solve_subproblem(self, objective: Objective) -> Outcome:
        """Solve a smaller problem with a new solver, whose time counts as this one's."""
        tier = self.tier.with_own_engines().for_size(objective.domain.contributions)
        solver = Solver(objective.domain, tier, stopwatch=self.stopwatch)
        return solver.solve(objective, relaxation=0.0)
