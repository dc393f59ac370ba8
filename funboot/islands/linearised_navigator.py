"""Solve a navigator's problem again, with its coordinates free to move to first order.

The navigator is the least λ for which identity + λ M + Σ weight × operator = 0 has a solution with
nonnegative weights. M is a fixed vector for which that is always possible, and a point is allowed
if λ <= 0 (see `questions.navigator`). After a step δp in the coordinates p_a, such as Δφ and Δs,
the left side gains Σ δp_a D_a. The *tangent* D_a is its derivative in p_a, at the present weights.
This neglects only the step times the change of the weights. The *box* limits each entry of the
step.

With δp as further unknowns the problem stays convex. So one solve finds the best step, however thin
and steep the allowed region is. `linearised` builds that system, and this module chooses its costs.
In that system λ = w - r, where w is the weight of M itself, and r is the last `rest`: what a copy
of M leaves unused of its one free unit.

Nothing here is verified: it only says where to look next. So the constants are tuned, and no bound
depends on them.
"""

from dataclasses import dataclass, replace

import numpy as np

from funboot.driver.loop import Solver
from funboot.driver.objectives import CostEstimate
from funboot.driver.status import Status
from funboot.driver.warm_start import WarmStart
from funboot.islands.linearised import Linearised
from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import Solution

# A step to the edge of the box costs this share of the objective, so the shortest of equals wins.
_STEP_COST = 1e-4
# With a simplex engine, one unit of navigator above zero costs this multiple of the objective.
_PENALTY = 1e10
# A navigator up to this is zero, but for rounding.
_ZERO = 1e-12
# A solution is well inside the allowed region if w is at most this share of r.
_INSIDE = 0.1
# This is the relative error of a step that only guides the search.
_ROUGH = 0.02
# This is that of a step that only helps to find the middle of the region.
_VERY_ROUGH = 0.15
# An interior-point method lowers its *duality gap*, the distance between its two estimates of the
# objective. It should start with one that exceeds the region's width, or its steps jam. So it takes
# this share of the box, or this multiple of the error that is asked for, whichever is less.
_FIRST_SHARE = 0.3
_FIRST_ERRORS = 5000.0


@dataclass(frozen=True)
class Move:
    """A step that the linearised problem proposes."""

    step: Floats
    clipped: bool
    """This is true if the step reaches the edge of the box."""
    navigator: float
    """This is the navigator after the step, or zero if it would be lower."""
    start: WarmStart | None
    """This is a first guess for the solve after the step."""


class LinearisedNavigator:
    """The linearised problem at one point, which can be solved for several objectives in turn."""

    def __init__(
        self, solved: Solver, domain: Domain, tangents: MultiFloat, box: Floats, seeks_middle: bool
    ) -> None:
        """Begin from the solver that has just found the navigator at the point.

        `tangents` has a row for each coordinate, which may move by at most `box`. `seeks_middle`
        says that the ends will serve only to find the middle of the region, so they may be very
        rough.
        """
        # An engine that takes whole matrices is an interior-point method, and any other a simplex.
        is_interior = solved.tier.engine.capabilities.matrices
        self._roughness = _VERY_ROUGH if seeks_middle and is_interior else _ROUGH
        self._box = box
        self._m = len(domain.isolated) - 1
        """This is the position of M among the isolated operators."""
        self._system, start = Linearised(domain, tangents, box, copies_m=True), None
        if not is_interior and (vertex := solved.warm_start()):
            start = replace(vertex, solution=self._system.at_rest(vertex.solution))
        self._solver = Solver(
            self._system.domain, solved.tier, start=start, stopwatch=solved.stopwatch
        )
        self._inside: WarmStart | None = None
        """The last search for the least navigator ended at this point."""

    def lowest(self, size: float) -> Move | None:
        """Return the step to the least navigator, or to one that is well below zero.

        `size` is the present value of the navigator, which sets the scale of the costs.
        """
        costs = self._step_costs(size)
        costs[self._m] = 1
        objective = CostEstimate(
            self._system.domain, Cost(isolated=costs), _ROUGH, is_enough=self._is_inside
        )
        move, self._inside = self._solve(objective), self._solver.warm_start()
        return move

    def furthest(self, direction: Floats, error: float | None = None) -> Move | None:
        """Return the longest step along a direction that keeps the navigator at most zero.

        The cost is -direction · δp, plus a large penalty on w. `error` is the absolute error that
        direction · δp may have. The result is None if no such step is found.

        A simplex goes on from its last vertex. An interior-point method must start well inside the
        region, so it first finds the least navigator, once for all directions.
        """
        gains, system = direction * self._box, self._system
        size = float(np.abs(gains)[direction != 0].min())
        if self._inside is None and self._solver.tier.engine.capabilities.matrices:
            self.lowest(0.0)
        start, penalty = None, _PENALTY * size
        if self._inside is not None and (point := self._inside.interior) is not None:
            # The box may be far narrower than the region in one coordinate, so the widest counts.
            widest = float(np.abs(gains).max())
            gap = min(_FIRST_SHARE * widest, _FIRST_ERRORS * (error or np.inf))
            penalty = gap / point.duality_gap()
            start = replace(self._inside, interior=point.for_costs_times(penalty))
        costs = self._step_costs(size)
        costs[system.forward] -= gains
        costs[system.backward] += gains
        costs[self._m] = penalty
        objective = CostEstimate(system.domain, Cost(isolated=costs), self._roughness, error=error)
        move = self._solve(objective, start)
        return move if move and move.navigator == 0 else None

    def _step_costs(self, size: float) -> Floats:
        """Return the costs of the isolated columns, with a small one for any step."""
        costs = np.zeros(len(self._system.domain.isolated))
        costs[[*self._system.forward, *self._system.backward]] = _STEP_COST * size
        return costs

    def _is_inside(self, solution: Solution) -> bool:
        weights = self._system.isolated_weights(solution)
        return bool(weights[self._m] <= _INSIDE * weights[self._system.rest[-1]])

    def _solve(self, objective: CostEstimate, start: WarmStart | None = None) -> Move | None:
        outcome, system = self._solver.solve(objective, relaxation=0.0, start=start), self._system
        if outcome.status != Status.ALLOWED or outcome.solution is None:
            return None
        weights = system.isolated_weights(outcome.solution)
        navigator = float(weights[self._m] - weights[system.rest[-1]])
        return Move(
            *system.step(outcome.solution),
            navigator if navigator > _ZERO else 0.0,
            self._start_for_next_point(weights[self._m] + weights[system.copy_of_m[0]]),
        )

    def _start_for_next_point(self, weight_of_m: float) -> WarmStart | None:
        """Return the simplex's vertex without the step's columns, or None for another engine."""
        if self._solver.tier.engine.capabilities.matrices:
            return None
        start = self._solver.warm_start()
        assert start is not None
        kept = start.solution[start.solution.columns.index < self._m]
        solution = self._system.with_isolated(kept, {self._m: weight_of_m})
        return replace(start, solution=solution, spare=start.spare[start.spare.index < self._m])
