"""`Steering`: let the parameters of a solved problem move, to first order, as more columns.

If the parameters move by δp, the crossing equation gains Σ δp_a D_a, where D_a is the derivative of
identity + Σ weight × column. What this leaves out is of the order of δp times the change of the
weights. The problem stays convex, so one linear program finds the best δp, however thin and steep
the allowed region is. Nothing here is verified: it only says where to look next.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from funboot.driver.columns.pool import ColumnPool
from funboot.driver.columns.program import Optimum
from funboot.driver.recovery import Trouble
from funboot.driver.settings import SETTINGS
from funboot.driver.status import Stop
from funboot.driver.warm_start import WarmStart
from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import Columns

_ROUNDS = 60
# Next to the objective, the cost of a step to the edge of the box. It picks the shortest of equals.
_FRICTION = 1e-4
# A step beyond this share of the box has been stopped by it.
_AT_EDGE = 0.9


@dataclass(frozen=True)
class Move:
    step: Floats
    clipped: bool
    """Whether it is at the edge of the box."""
    optimum: Optimum
    start: WarmStart


class Steering:
    def __init__(self, pool: ColumnPool, domain: Domain, tangents: MultiFloat, box: Floats) -> None:
        """`tangents` has a row D_a for each parameter, which may move by at most `box[a]`."""
        self._pool, self._domain, self._box = pool, domain, box
        self._corners = np.array(list(product((-1.0, 1.0), repeat=len(box)))) * box
        pool.begin(domain, seeks_solution=False)
        pool.program.add_levers(self._corners @ tangents, bounded=True)

    def hold(self, index: int) -> None:
        """From now on, this isolated operator has a weight of at most one."""
        program, contributions = self._pool.program, self._domain.contributions
        column = Columns.of(self._domain.isolated[[index]], np.eye(1, contributions.size), index)
        vector = contributions.vectors(column, program.raw.precision)
        program.keep(program.columns.index != index)
        program.shift = vector[0]
        program.add_levers(-vector, bounded=False)
        program.reopen()

    def minimise(
        self,
        cost: Cost,
        slopes: Floats,
        size: float,
        error: Callable[[Move], float],
        thorough: bool = False,
    ) -> Move | None:
        """The least cost + slopes · δp, which is about this `size`, within the `error`.

        It ends when the rounds gain little, or if `thorough` when no column fails a margin. None
        if rounding or the limit on the rounds prevents that.
        """
        pool, corners, margin, history = self._pool, self._corners, 0.0, [np.inf] * 2
        pool.program.lever_costs[: len(corners)] = corners @ slopes + _FRICTION * size
        moves: list[Move] = []
        for _ in range(_ROUNDS):
            if (optimum := self._optimum(cost, margin)) is None:
                break
            step = pool.program.lever_weights()[: len(corners)] @ corners
            clipped = bool((np.abs(step) > _AT_EDGE * self._box).any())
            moves.append(Move(step, clipped, optimum, pool.warm_start()))
            slow = history[-2] - optimum.cost < (allowance := error(moves[-1]))
            if (slow and (clipped or not thorough)) or not pool.extend(self._domain, optimum, cost):
                # Where columns nearly cancel, a margin can lure the last one away.
                return min(moves, key=lambda own: own.optimum.cost)
            history.append(optimum.cost)
            if slow or margin:
                margin = allowance / optimum.length
            else:
                pool.refit_if_lopsided()
        return None

    def _optimum(self, cost: Cost, margin: float) -> Optimum | None:
        with contextlib.suppress(Stop):
            for _ in range(SETTINGS.refits_in_a_row):
                if (found := self._pool.optimum(cost, margin)) != Trouble.UNSTABLE:
                    return found if isinstance(found, Optimum) else None
                self._pool.refit()
        return None
