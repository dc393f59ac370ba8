"""The class `MatrixPool`, in which each round takes a few steps of an interior-point engine.

Let α be the present functional, and W the *whitening*, which takes the rows of the crossing
equation to the engine's coordinates. An operator contributes the matrix M, and has the cost C, the
weight X, and the *slack* S. The steps keep X and S positive, and lower the *duality gap* Σ tr X S.
They also remove the two *residuals*: the primal one is the error of the crossing equation, and the
dual one that of S = C + α · M. A round gives the engine the `MatrixProgram` with

    A = M W,        cost = C + α · M,        target = -identity W,

and starts it at the present weights and slacks, with its own dual vector y = 0. The new functional
is α - W y. So the engine, which works in doubles, computes only a correction. The functional is
kept here with more bits, and so are the sums in the cost and in the target. The engine's rounding
then slows the steps a little, and does not limit the answer. The engine also reports the *spread*,
a matrix that takes unit random numbers to changes of y as large as its next step may be.

Weights that cost nothing and cancel each other would grow without end. So until a functional is
wanted, every operator has a small further cost, the *damping*, which falls with the duality gap.
The *load* of an operator is the size of its term in the crossing equation, next to the identity.
The operators of one sector form a *group* (see `state`).
"""

import logging
from collections import deque
from dataclasses import replace

import numpy as np

from funboot.driver.final_solution import first_that_passes
from funboot.driver.grid import Grid
from funboot.driver.interior import pricing
from funboot.driver.interior.gap_search import InteriorGapSearch
from funboot.driver.interior.seeding import first_sample
from funboot.driver.interior.solutions import as_solution, at_vertex
from funboot.driver.interior.state import InteriorState
from funboot.driver.pool import GapSearch, Iterate, Pool, RoundTask
from funboot.driver.recovery import Trouble
from funboot.driver.stopwatch import Stopwatch
from funboot.driver.tiers import Tier
from funboot.driver.warm_start import WarmStart, anchors_of
from funboot.engines.matrices import (
    MatrixProgram,
    MatrixSolution,
    is_ill_scaled,
    packed_weights,
    unpacked,
)
from funboot.engines.status import LpStatus
from funboot.errors import PluginError
from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.multifloat.sums import rows_times
from funboot.numerics.products import times_vectors, weighted_sum
from funboot.numerics.whitening import Whitening
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import CONTINUUM, NO_OPERATORS, Columns, QuantumNumbers, Solution

# These are tuned. No bound rests on them, as every functional is verified afterwards.

# A round lowers the duality gap to this share. If it went further, the functional would turn
# negative faster than operators can join the pool.
_GAP_PER_ROUND = 0.25
# It ends early once both residuals have fallen to this share.
_RESIDUAL_PER_ROUND = 0.15
_MOST_STEPS_PER_ROUND = 8
# The damping holds a load that would grow without end near this value.
_DAMPED_LOAD = 100.0
# Beyond this load the identity has dropped out of the equation, and the weights are a ray.
_RAY_LOAD = 1e12
# Each round removes a share of each residual. The solve has stalled if the smaller of those shares,
# summed over so many rounds, is below `_STALL_SHARE`.
_STALL_ROUNDS = 4
_STALL_SHARE = 0.4
# If α · identity is this many duality gaps above the cost, there may be no solution.
_OVERSHOOT = 100
# A minimum that is found late costs many steps. So the grid has every spin up to this multiple of
# the usual limit.
_MORE_SPINS = 1.5
# The functional's spread is estimated from this many random changes of it.
_SAMPLES = 7
# Changes of coordinates in doubles may leave this relative error in the whitened matrices.
_MOST_DRIFT = 1e-6
# Rounding may leave this one. The check of a solution magnifies it by about 1e4.
_MOST_ROUNDING = 2e-13
# Weights are a solution if this relative change of them would solve the equation exactly.
_MOST_WEIGHT_CHANGE = 1e-2
# With fewer entries of matrices than this for each row, the Newton equations may be singular.
_LEAST_ENTRIES_PER_ROW = 1.5

_log = logging.getLogger(__name__)


class MatrixPool(Pool):
    """The pool of an engine that takes whole matrices. `Pool` documents its public methods."""

    _functional_and_changes: MultiFloat
    """Its first column is the last functional, and the others are random changes of it."""
    _term_slacks: Floats
    """The slack of each term of the last iterate's solution."""

    def __init__(
        self, domain: Domain, tier: Tier, stopwatch: Stopwatch, start: WarmStart | None = None
    ) -> None:
        super().__init__(domain, tier, stopwatch)
        self._seed()
        while self._first.rounding > _MOST_ROUNDING and (finer := self.tier.with_finer_columns()):
            self.tier = finer
            self._seed()
        self._state = InteriorState(
            self.contributions, self._first.whitening, self._first.sketch, stopwatch
        )
        self._random = np.random.default_rng(0)
        self._start = start
        self._has_had_solution = False
        self._last_iterate: Iterate | None = None

    @property
    def whitening(self) -> Whitening:
        return self._state.whitening

    def begin(self, domain: Domain, seeks_solution: bool) -> None:
        """Start from the first sample with large weights, or from a warm start if there is one."""
        self._seeks_solution, self._last_iterate = seeks_solution, None
        self._minima = self._low_minima = NO_OPERATORS
        self._recent_progress = deque([1.0] * _STALL_ROUNDS, _STALL_ROUNDS)
        self._spread: Floats | None = None
        start, self._start = self._start, None
        if start is not None and start.interior is not None:
            self._state.restore(start.spare, start.interior, self.tier.column_bits)
            return
        self._state.clear(self._first.whitening.at(self.tier.column_bits))
        self.add_operators(self._first.operators[domain.holds(self._first.operators)])
        if start is not None:
            solution, _ = start.on(domain)
            self.add(solution.columns)
        self.add_operators(domain.ends())
        self.add_operators(self.domain.isolated, np.arange(len(self.domain.isolated)))
        for group in self._state.groups():
            group.give_first_weights()

    def start_next_from(self, start: WarmStart) -> None:
        self._start = start

    def solve(self, cost: Cost, task: RoundTask) -> Iterate | Trouble:
        with self.stopwatch("lp"):
            state = self._state
            costs = [group.costs(cost) for group in state.groups()]
            if state.is_cold:
                state.give_first_slacks(costs)
            # If there seems to be no solution, only the functional improves.
            holds_weights = self._seeks_solution and task.wants_functional
            least_gap = state.duality_gap() if holds_weights else task.margin_budget
            gap = max(least_gap, _GAP_PER_ROUND * state.duality_gap())
            self._damping = self._damping_for(task, gap)
            program = self._program(costs, holds_weights)
            point = self._take_steps(program, gap, is_final=gap == least_gap)
            if point.status not in (LpStatus.LIMIT, LpStatus.OPTIMAL):
                return Trouble.UNSTABLE
            has_margin = self._adopt(program, point)
            self._last_iterate = self._iterate(costs, point, has_margin)
            return self._trouble(self._last_iterate) or self._last_iterate

    def price(self, cost: Cost, task: RoundTask) -> int:
        with self.stopwatch("columns"):
            state = self._state
            seeds = QuantumNumbers.join([pricing.seeds_in(group) for group in state.groups()])
            # While weights grow, operators that are far from zero soon matter again, and so does
            # the damping.
            damping = None
            if not state.largest_load() > _DAMPED_LOAD / 4:
                self._drop_idle(task.domain)
            elif not task.wants_functional:
                damping = self._damping
            costs = pricing.ReducedCosts(task.domain, cost, self._functional_and_changes, damping)
            candidates = pricing.find_candidates(self._grid, costs, seeds, self._minima)
            self._minima, self._low_minima = candidates.minima, candidates.low_minima
            if self._spread is not None and is_ill_scaled(self._spread):
                self.refit()
            beside = [pricing.towards_weight(group, candidates.failing) for group in state.groups()]
            operators = QuantumNumbers.join([candidates.operators, *beside])
            self.add_operators(operators[task.domain.holds(operators)])
        return candidates.failures

    def add(self, columns: Columns) -> None:
        self.add_operators(columns.operators[columns.in_continuum])

    def add_operators(self, operators: QuantumNumbers, index: Integers | int = CONTINUUM) -> None:
        self._state.add_operators(operators, index)

    def total(self, cost: Cost) -> float:
        groups = self._state.groups()
        return float(sum(np.vdot(group.weights, group.costs(cost)) for group in groups))

    def low_operators(self) -> QuantumNumbers:
        return self._low_minima

    def refit(self) -> None:
        factor, self._state.whitening = self._fitted_whitening()
        self._spread = None
        test_direction = self._random.normal(size=len(factor))
        for group in self._state.groups():
            group.stretch(factor, self.whitening, test_direction, _MOST_DRIFT)

    def move_to(self, tier: Tier) -> None:
        columns, point = self._state.snapshot()
        self.tier = tier
        self._lay_grid()
        self._state.sketch = MultiFloat.of(self._state.sketch, tier.column_bits)
        if point is not None:
            self._state.restore(columns, point, tier.column_bits)

    def warm_start(self) -> WarmStart | None:
        columns, point = self._state.snapshot()
        no_solution = Solution(columns[:0], np.zeros(0))
        return WarmStart(no_solution, columns, anchors_of(self.domain), point)

    def gap_search(
        self, domain: Domain, sector: int, spin: int, start: float, guess: float
    ) -> GapSearch:
        return InteriorGapSearch(self._state, domain, sector, spin, max(start, guess))

    def checked(self, domain: Domain, solution: Solution, is_ray: bool) -> Solution | None:
        """Check a form with no more terms than rows, and if that fails, the whole solution."""
        forms = [solution]
        is_last = self._last_iterate is not None and solution is self._last_iterate.solution
        if is_last and not is_ray:
            _, whitening = self._fitted_whitening()
            forms.insert(0, at_vertex(self.contributions, solution, self._term_slacks, whitening))
        first_whitening = self._first.whitening.at(self.tier.column_bits)
        return first_that_passes(domain, forms, first_whitening, is_ray)

    def _damping_for(self, task: RoundTask, gap: float) -> pricing.Damping:
        """Return a damping that costs the weights no more than about this duality gap in all."""
        state = self._state
        if task.wants_functional:
            return pricing.Damping(state.sketch, 0.0)
        total_load = sum(group.loads().sum() for group in state.groups())
        expected_load = _DAMPED_LOAD * state.eigenvalue_count()
        return pricing.Damping(state.sketch, gap / max(expected_load, total_load))

    def _program(self, costs: list[Floats], holds_weights: bool) -> MatrixProgram:
        """Return the program of this round.

        With `holds_weights`, its target is what the present weights give, so that they need not
        move towards a solution.
        """
        state, groups = self._state, self._state.groups()
        blocks = [group.whitened for group in groups]
        reduced_costs = [
            cost + group.applied(state.functional) + self._damping(group.first_lengths)
            for cost, group in zip(costs, groups, strict=True)
        ]
        # The target is Σ tr A X less the exact residual, which is minus the identity. In this form
        # the rounding of the first sum cancels in the engine, and leaves it the exact residual.
        target = weighted_sum(blocks, [packed_weights(group.weights) for group in groups])
        if not holds_weights:
            target = target - state.crossing_residual(self._identity)
        return MatrixProgram(blocks, reduced_costs, target)

    def _take_steps(self, program: MatrixProgram, gap: float, is_final: bool) -> MatrixSolution:
        """Step towards this duality gap, until most of both residuals is gone.

        All of both must go if the gap is the final one, and all of the primal one if a solution
        is sought. The `lengths` of the result are the shares that all the steps have removed.
        """
        groups = self._state.groups()
        weights, slacks = [group.weights for group in groups], [group.slacks for group in groups]
        point = MatrixSolution(LpStatus.LIMIT, weights, np.zeros(len(program.target)), slacks)
        dual_goal = 0.0 if is_final else _RESIDUAL_PER_ROUND
        primal_goal = 0.0 if self._seeks_solution else dual_goal
        primal_left = dual_left = 1.0
        for _ in range(_MOST_STEPS_PER_ROUND):
            point = self.tier.engine.solve_matrices(program, point, gap, 1)  # one step
            primal_removed, dual_removed = point.lengths
            primal_left *= 1 - primal_removed
            dual_left *= 1 - dual_removed
            is_enough = primal_left <= primal_goal and dual_left <= dual_goal
            if is_enough or point.status != LpStatus.LIMIT:
                break
        return replace(point, lengths=(1 - primal_left, 1 - dual_left))

    def _adopt(self, program: MatrixProgram, point: MatrixSolution) -> bool:
        """Take over the engine's point. Return whether its functional is positive on the pool."""
        state = self._state
        dual, self._spread = self._dual_and_spread(program, point)
        samples = self._spread @ self._random.normal(size=(len(dual), _SAMPLES)) / np.sqrt(_SAMPLES)
        # The first column is the change of the functional, and the others are random changes.
        changes = np.column_stack([-dual, samples])
        matrix = self.whitening.matrix
        self._functional_and_changes = rows_times(matrix, 0, len(matrix), MultiFloat.of(changes))
        state.functional = state.functional + self._functional_and_changes[:, 0]
        self._functional_and_changes[:, 0] = state.functional

        has_margin = True
        on_groups = times_vectors(program.blocks, changes)
        for i, group in enumerate(state.groups()):
            group.weights, group.slacks = point.weights[i], point.slacks[i]
            values = unpacked(on_groups[i])  # its last axis runs over the columns of `changes`
            if not group.is_positive(program.costs[i] + values[..., 0]):
                has_margin = False
            values[..., 0] = group.slacks
            group.clearances, _ = pricing.clearances(values)
        return has_margin

    def _iterate(self, costs: list[Floats], point: MatrixSolution, has_margin: bool) -> Iterate:
        """Return what the loop needs to know of the point that was just adopted."""
        state, groups = self._state, self._state.groups()
        gap, count = state.duality_gap(), state.eigenvalue_count()
        cost = float(sum(map(np.vdot, [group.weights for group in groups], costs)))
        _log.debug("steps %.2f and %.2f, gap %.1e, %d operators", *point.lengths, gap, count)
        self._recent_progress.append(min(point.lengths))
        if state.largest_load() > _DAMPED_LOAD / 2:
            self.has_large_weights = True
        is_ray = state.largest_load() > _RAY_LOAD and cost < 0 and self._has_had_solution
        primal_removed, _ = point.lengths
        is_solution = primal_removed == 1 and self._solves_crossing()
        if is_solution:
            self._has_had_solution = True
        solution = None
        if is_solution or is_ray:
            solution, self._term_slacks = as_solution(groups)
        value = float((self._identity[None, :] @ state.functional).rounded()[0])
        return Iterate(
            state.functional,
            value,
            cost,
            remaining=gap,
            solution=solution,
            has_margin=has_margin,
            is_ray=is_ray,
        )

    def _solves_crossing(self) -> bool:
        """Return whether a small relative change of the weights would remove their residual r.

        The least such change has the norm |r · spread|/μ, where μ is the mean of X S.
        """
        state = self._state
        assert self._spread is not None
        size = np.linalg.norm(state.crossing_residual(self._identity) @ self._spread)
        return bool(size < _MOST_WEIGHT_CHANGE * state.duality_gap() / state.eigenvalue_count())

    def _dual_and_spread(
        self, program: MatrixProgram, point: MatrixSolution
    ) -> tuple[Floats, Floats]:
        """Return these two parts of an engine's point, after a check of all its shapes."""
        if point.dual is not None and point.spread is not None:
            rows, group_shapes = len(program.target), [costs.shape for costs in program.costs]
            arrays = [*point.weights, *point.slacks, point.dual, point.spread]
            if list(map(np.shape, arrays)) == [*group_shapes, *group_shapes, (rows,), (rows, rows)]:
                return point.dual, point.spread
        raise PluginError(
            f"The engine {self.tier.engine.name} gave a point whose weights, slacks, dual or "
            "spread are missing or misshapen. Try another engine."
        )

    def _trouble(self, iterate: Iterate) -> Trouble | None:
        """Return what keeps the solve from going on from this iterate, if anything."""
        state = self._state
        is_stalled = sum(self._recent_progress) < _STALL_SHARE
        overshoots = iterate.value - iterate.cost > _OVERSHOOT * iterate.remaining
        may_lack_solution = not (self._seeks_solution or self._has_had_solution)
        if may_lack_solution and (is_stalled or overshoots or state.largest_load() > _RAY_LOAD):
            return Trouble.NO_SOLUTION
        if is_stalled:
            return Trouble.STALL
        if any(group.is_within_rounding(state.functional) for group in state.groups()):
            return Trouble.ROUNDING
        return None

    def _drop_idle(self, domain: Domain) -> None:
        """Remove the operators that no longer matter, unless too few would be left."""
        kept = {group: pricing.is_influential(group, domain) for group in self._state.groups()}
        entries = sum(mask.sum() * group.whitened.shape[1] for group, mask in kept.items())
        if entries >= _LEAST_ENTRIES_PER_ROW * self.contributions.components:
            for group, mask in kept.items():
                group.keep(mask)

    def _fitted_whitening(self) -> tuple[Floats, Whitening]:
        """Return the change to coordinates in which the spread is isotropic, and the result."""
        if self._spread is None:
            return np.eye(self.whitening.matrix.shape[1]), self.whitening
        factor = self._spread / np.abs(self._spread).max()
        return factor, Whitening(self.whitening.matrix @ factor)

    def _seed(self) -> None:
        """Compute the grid and the first sample, at the present precision."""
        self._lay_grid()
        with self.stopwatch("columns"):
            self._first = first_sample(self.domain, self._identity, self.tier.column_bits)

    def _lay_grid(self) -> None:
        """Compute the identity and the grid on which to price, at the present precision."""
        with self.stopwatch("tables"):
            self._identity = self.contributions.identity(self.tier.column_bits)
        with self.stopwatch("columns"):
            self._grid = Grid(self.domain, self.tier.column_bits, lazy=True, more_spins=_MORE_SPINS)
