"""The class `ColumnPool`, in which each round solves a linear program to its optimum.

    minimise Σ cost_j w_j    over w_j >= 0,    with identity + Σ w_j column_j = 0

A *column* is an operator's contribution to the crossing equation, and w_j is its weight. The
columns that have weight are called *basic*, and form the simplex's *basis*.

The dual solution is a functional α with cost_j + α · column_j >= 0 on the pool. That sum is zero on
the basic columns, and so dips below zero beside them. When a functional is wanted, each cost is
therefore lowered by a *margin* times the length of its column. With the true costs the sum is then
strictly positive, and the objective has lost margin × Σ w_j length_j. Lengths are measured in the
engine's *whitened* coordinates (see `program`), where the identity has a length near one. A *refit*
adapts those to the present solution. One program may raise the weights only up to a *limit*.

To find a first solution, the pool gets an artificial *slack* column, and minimises its weight. A
*warm* pool starts from the solution of a nearby problem instead.

*Pricing*, which looks for columns on which the sum is negative, at first uses only a fixed grid.
Once that gains little, the pool is *refining*: it also looks between the points of the grid.
"""

import numpy as np
import scipy

from funboot.driver.columns import conditioning, seeding
from funboot.driver.columns.gap_search import SimplexGapSearch
from funboot.driver.columns.pricing import Pricer
from funboot.driver.columns.program import Optimum
from funboot.driver.final_solution import WeightCorrector, first_that_passes
from funboot.driver.grid import Grid
from funboot.driver.pool import GapSearch, Iterate, Pool, RoundTask
from funboot.driver.recovery import Trouble
from funboot.driver.status import ENDLESS_AT_NO_COST, Status, Stop
from funboot.driver.stopwatch import Stopwatch
from funboot.driver.tiers import Tier
from funboot.driver.warm_start import WarmStart, anchors_of
from funboot.engines.status import LpStatus
from funboot.numerics.arrays import TINY, Integers
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.whitening import Whitening
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import CONTINUUM, Columns, QuantumNumbers, Solution
from funboot.verification.positivity import rounding_error
from funboot.verification.solution import MAX_RESIDUAL, residual

# These are tuned. No bound rests on them, as every functional is verified afterwards.

# A pool with more columns than this for each row forgets some.
_COLUMNS_PER_ROW = 8
_ROUNDS_BETWEEN_REFITS = 2
# One refit stretches the coordinates only so far, and a warm start needs this many.
_WARM_REFITS = 2
# Weights are a solution if the slack is below this share of the identity.
_NO_SLACK = 1e-11
# Before its coordinates are fitted again, a warm pool's solution must have this smaller residual.
_WARM_RESIDUAL = 1e-11
# The grid alone is too coarse after this many rounds...
_COARSE_ROUNDS = 20
# ...or once a round changes the cost by less than this share...
_COARSE_GAIN = 0.03
# ...or once the functional fails on fewer of its points than this.
_COARSE_FAILURES = 5
# The cost seems to have no lower limit if it is negative, and its size grows by the first factor in
# so many rounds in a row, each time with the weights at their limit.
_RAY_GROWTH = 30.0
_RAY_ROUNDS = 4
# If a margin makes the weights this many times larger, some rows may constrain nothing.
_LARGE_WEIGHTS = 8
# One round tries at most this many margins, each smaller than the last.
_MARGINS_TRIED = 6
# In coordinates that are fitted to the weights, an identity this short will soon underflow.
_NO_IDENTITY = 1e-100
# Columns that left the basis at most this many solves ago go along in a warm start.
_RECENT_SOLVES = 3
# A warm start's operators may have moved. So it gains columns on both sides of them, at this share
# of the twist over which a contribution changes.
_WARM_SHIFT = 0.02


class ColumnPool(Pool):
    """The pool of an engine that solves linear programs. `Pool` documents its public methods."""

    def __init__(
        self, domain: Domain, tier: Tier, stopwatch: Stopwatch, start: WarmStart | None = None
    ) -> None:
        super().__init__(domain, tier, stopwatch)
        self._seed()
        while conditioning.is_noisy(self.program) and (finer := self.tier.with_finer_columns()):
            self.tier = finer
            self._seed()
        self._rounds_since_refit = _ROUNDS_BETWEEN_REFITS
        self._is_warm = self._has_solution = False
        if start is not None and start.interior is None:  # an interior point is of no use here
            self._start_warm(start)

    @property
    def whitening(self) -> Whitening:
        return self.program.whitening

    def begin(self, domain: Domain, seeks_solution: bool) -> None:
        self.program.keep(~self.program.is_slack & domain.admits(self.program.columns))
        if domain is not self.domain:  # the grid does not have the ends of other domains
            self.add_operators(domain.ends())
        self._seeks_solution = seeks_solution
        self._growing_rounds = self._priced_rounds = 0
        self._last_cost = self._margin = np.inf
        self.is_refining = self._is_warm and not seeks_solution
        """Whether pricing goes beyond the points of the grid."""
        if seeks_solution:
            self._add_slack()

    def renewed(self, last: Solution) -> Pool:
        """Return a new pool that has the last solution's operators.

        Coordinates that were fitted to an exact solution, with its few terms, fit no other.
        """
        pool = ColumnPool(self.domain, self.tier, self.stopwatch)
        pool.add(last.columns[last.columns.in_continuum])
        return pool

    def solve(self, cost: Cost, task: RoundTask) -> Iterate | Trouble:
        if not (self._has_solution or self._seeks_solution):
            return Trouble.NO_SOLUTION
        if task.wants_functional:
            optimum = self._solve_with_margin(cost, task.margin_budget)
        else:
            optimum = self._solve_program(cost)
        if isinstance(optimum, Trouble):
            return optimum
        if optimum.is_at_limit and optimum.cost < _RAY_GROWTH * min(self._last_cost, 0):
            self._growing_rounds += 1
        else:
            self._growing_rounds = 0
        gain = self._last_cost - optimum.cost
        self._relative_gain = abs(gain) / (abs(optimum.cost) + TINY)
        self._optimum, self._last_cost = optimum, optimum.cost
        is_solution = optimum.slack <= _NO_SLACK
        if is_solution:
            self._has_solution = True
        # The last gain estimates the next, unless the grid or the weights' limit held it back.
        can_estimate = self.is_refining and not optimum.is_at_limit
        return Iterate(
            optimum.functional,
            value=float((self.program.identity[None, :] @ optimum.functional).rounded()[0]),
            cost=optimum.cost,
            remaining=max(gain, 0.0) if can_estimate else np.inf,
            solution=optimum.solution if is_solution else None,
            has_margin=task.wants_functional,
            is_ray=self._growing_rounds >= _RAY_ROUNDS,
        )

    def price(self, cost: Cost, task: RoundTask) -> int:
        refines = self.is_refining or task.wants_functional
        with self.stopwatch("columns"):
            new = self._pricer(task.domain, self._optimum, cost, self.program.sketch, refines)
            self._prune()
            self.program.add(new.columns, new.raw)
        self._priced_rounds += 1
        self._rounds_since_refit += 1
        if (
            self._priced_rounds > _COARSE_ROUNDS
            or self._relative_gain < _COARSE_GAIN
            or new.failures < _COARSE_FAILURES
        ):
            self.is_refining = True
        if not task.wants_functional:
            self._refit_if_needed()
        return new.failures

    def add(self, columns: Columns) -> None:
        with self.stopwatch("columns"):
            self.program.add(columns, self.contributions.vectors(columns, self.tier.column_bits))

    def add_operators(self, operators: QuantumNumbers, index: Integers | int = CONTINUUM) -> None:
        with self.stopwatch("columns"):
            index = np.broadcast_to(index, len(operators))
            for _, batch in self.contributions.batches(operators):
                matrices = self.contributions(operators[batch], self.tier.column_bits)
                owners, couplings = seeding.spanning_directions(matrices, self.program.sketch)
                padded = self.contributions.widened(couplings)
                columns = Columns.of(operators[batch[owners]], padded, index[batch[owners]])
                self.program.add(columns, matrices.columns(couplings, owners))

    def total(self, cost: Cost) -> float:
        return cost.total(self.program.solution(), self.contributions)

    def low_operators(self) -> QuantumNumbers:
        return self._optimum.solution.operators

    def warm_start(self) -> WarmStart:
        program = self.program
        is_recent = ~program.is_slack & (program.idle > 0) & (program.idle <= _RECENT_SOLVES)
        return WarmStart(program.solution(), program.columns[is_recent], anchors_of(self.domain))

    def refit(self) -> None:
        self._rounds_since_refit, self._margin = 0, np.inf
        with self.stopwatch("columns"):
            factor = conditioning.fitted_stretch(self.contributions, self.program)
            if factor is not None:
                self.program.stretch(factor)
        identity = self.contributions.crossing_part(self.program.identity)
        if np.abs(self.whitening(identity[None, :]).rounded()).max() < _NO_IDENTITY:
            raise Stop(Status.PRECISION_LIMIT, ENDLESS_AT_NO_COST)
        while conditioning.is_noisy(self.program) and (finer := self.tier.with_finer_columns()):
            self.move_to(finer)

    def move_to(self, tier: Tier) -> None:
        program, bits = self.program, tier.column_bits
        has_new_bits = bits != self.tier.column_bits
        self.tier = tier
        program.engine, program.precision = tier.engine, tier.engine_bits
        if has_new_bits:
            self._lay_grid()
        with self.stopwatch("columns"):
            if has_new_bits:
                program.recompute_columns(bits)
            program.reopen(program.whitening.at(bits))

    def gap_search(
        self, domain: Domain, sector: int, spin: int, start: float, guess: float
    ) -> GapSearch:
        if not self._is_warm:  # only a warm start has a solution near the guess
            guess = -np.inf
        return SimplexGapSearch(self, domain, sector, spin, start, guess)

    def checked(self, domain: Domain, solution: Solution, is_ray: bool) -> Solution | None:
        """Check the solution in the engine's coordinates, and then as `final_solution` does."""
        if self._is_warm:  # coordinates that were fitted to a neighbour may hide a whole direction
            if not residual(domain, solution, self.whitening, is_ray) <= _WARM_RESIDUAL:
                return None
            for _ in range(_WARM_REFITS):
                self.refit()
        if not residual(domain, solution, self.whitening, is_ray) <= MAX_RESIDUAL:
            return None
        forms = [solution]
        if not is_ray:
            corrector = WeightCorrector(self.contributions, solution.columns, self.whitening)
            forms.insert(0, Solution(solution.columns, corrector.corrected(solution.weights)))
        first_whitening = self._first_whitening.at(self.tier.column_bits)
        return first_that_passes(domain, forms, first_whitening, is_ray)

    def _solve_program(self, cost: Cost, margin: float = 0.0) -> Optimum | Trouble:
        """Solve the program once, and turn any failure of the engine into a trouble."""
        with self.stopwatch("lp"):
            result = self.program.solve(cost, margin)
        if isinstance(result, Optimum):
            return result
        if result == LpStatus.LIMIT:
            name = self.tier.engine.name
            raise Stop(Status.ITERATION_LIMIT, f"The engine {name} reached its own limit.")
        if result == LpStatus.UNSTABLE:
            return Trouble.UNSTABLE
        if not self._seeks_solution:
            return Trouble.NO_SOLUTION
        self._add_slack_in_all_directions()
        return Trouble.UNSTABLE

    def _solve_with_margin(self, cost: Cost, budget: float) -> Optimum | Trouble:
        """Solve with a margin that takes about `budget` from the objective.

        A margin rewards weight, so it pays to add large weights on columns that nearly cancel. If
        that happens, the margin shrinks. The last round's margin is kept if it is about right.
        """
        total_length = max(self.program.unit_weights().sum(), 1.0)
        if not budget / 16 < self._margin * total_length < 2 * budget:
            self._margin = budget / total_length
        for _ in range(_MARGINS_TRIED):
            margin = self._margin
            optimum = self._solve_program(cost, margin)
            if isinstance(optimum, Trouble):
                return optimum
            if not optimum.is_at_limit and margin * optimum.total_length <= 2 * budget:
                return self._error_above(margin, optimum) or optimum
            if optimum.total_length > _LARGE_WEIGHTS * total_length:
                self.has_large_weights = True
            self._margin = max(margin / 16, budget / optimum.total_length)
            if optimum.is_at_limit and self._margin * optimum.total_length < 2 * budget:
                break  # even a margin within the budget has taken the weights to their limit
        return Trouble.CANCELLING_COLUMNS

    def _error_above(self, margin: float, optimum: Optimum) -> Trouble | None:
        """Return which error of the functional comes too near to its margin, if any does.

        One is the rounding of the columns, and the other the `noise` of the engine's answer.
        """
        rounding = rounding_error(self.program.raw, optimum.functional) / self.program.length
        if rounding.max() > margin / 4:
            return Trouble.ROUNDING
        return Trouble.ENGINE_ERROR if optimum.noise > margin / 20 else None

    def _refit_if_needed(self) -> None:
        is_due = self._rounds_since_refit > _ROUNDS_BETWEEN_REFITS
        if conditioning.is_cancelling(self.program):
            self.has_large_weights = True
            self.refit()
        elif is_due and conditioning.has_uneven_weights(self.program):
            self.refit()

    def _seed(self) -> None:
        """Compute the grid and the first program, at the present precision."""
        self._lay_grid()
        with self.stopwatch("columns"):
            self.program = seeding.first_program(self.contributions, self._pricer.grid, self.tier)
        self._first_whitening = self.program.whitening
        self.add_operators(self.domain.isolated, np.arange(len(self.domain.isolated)))

    def _lay_grid(self) -> None:
        """Compute the grid on which to price, at the present precision."""
        with self.stopwatch("tables"):  # the first use of a precision builds the basis's tables
            self.contributions.identity(self.tier.column_bits)
        with self.stopwatch("columns"):
            self._pricer = Pricer(Grid(self.domain, self.tier.column_bits))

    def _start_warm(self, start: WarmStart) -> None:
        """Add the columns of a nearby problem, and start from its solution."""
        self._is_warm = self._has_solution = True
        solution, spare = start.on(self.domain)
        support = len(self.program) + np.arange(len(solution.weights))
        movable = solution.columns[solution.columns.in_continuum]
        twist = movable.operators.twist
        shift = _WARM_SHIFT * self.contributions.twist_scale(movable.operators)
        beside = Columns.join([movable.at_twists(twist - shift), movable.at_twists(twist + shift)])
        self.add(Columns.join([solution.columns, spare, beside[self.domain.admits(beside)]]))
        self.program.start_from(support, solution.weights * self.program.length[support])
        for _ in range(_WARM_REFITS):
            self.refit()

    def _prune(self) -> None:
        """Forget the columns that have been out of the basis longest, if pricing can find them."""
        program, most = self.program, _COLUMNS_PER_ROW * self.contributions.components + 200
        if len(program) > most:
            has_one_coefficient = self.contributions.sizes[program.columns.operators.sector] == 1
            is_never_priced = program.is_slack | (has_one_coefficient & program.columns.is_isolated)
            kept = is_never_priced | (program.idle == 0)
            kept[np.argsort(program.idle, kind="stable")[: 3 * most // 4]] = True
            program.keep(kept)

    def _add_slack(self) -> None:
        """Let the weights of a few well-spread columns go negative, at a cost.

        There is one such column for each row, so some weights of either sign solve the equation.
        The slack column is minus their sum. Giving it the weight s lets each of their weights rise
        by s, and the start takes the least s that leaves none negative. If the slack keeps some
        weight at the optimum, the functional is positive on the identity.
        """
        program = self.program
        columns, target = program.unit_columns(), program.unit_target()
        # A pivoted QR puts the most independent columns first.
        _, order = scipy.linalg.qr(columns.T, mode="r", pivoting=True, check_finite=False)
        chosen = order[: columns.shape[1]].astype(np.int64)
        weights, *_ = scipy.linalg.lstsq(columns[chosen].T, target, lapack_driver="gelsy")
        program.add_slack(-(1 / program.length[chosen])[None, :] @ program.raw[chosen])
        if (lowest := weights.min()) < 0:
            # Raise all weights until the lowest is zero. The slack takes that column's place.
            place = weights.argmin()
            weights = weights - lowest
            chosen[place], weights[place] = len(program) - 1, -lowest * program.length[-1]
        program.start_from(chosen, weights)

    def _add_slack_in_all_directions(self) -> None:
        """Add slack of both signs on every row, as the columns of a small pool may not span all."""
        if self.program.is_slack.sum() == 1:
            sizes = np.linalg.norm(self.whitening.matrix.rounded(), axis=1).clip(TINY)
            units = np.eye(len(sizes)) / sizes
            self.program.add_slack(MultiFloat.of(np.vstack([units, -units]), self.tier.column_bits))
