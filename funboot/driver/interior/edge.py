"""Raise a gap along the central path, with two operators that move with it.

They sit on either side of the gap and share the weight of the channel's lowest operator. Only the
lower one has a cost. A step shifts weight between them, which says where the gap should be next. So
this is Newton's method in the gap, and their distance limits its steps. At the end the solution
attains the twist of the lower one, and the functional excludes that of the upper one.
"""

import logging
from typing import TYPE_CHECKING

import numpy as np

from funboot.driver.pool import Iterate, Task
from funboot.numerics.arrays import Floats
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import QuantumNumbers

if TYPE_CHECKING:
    from funboot.driver.interior.pool import MatrixPool

# Half their distance: at first and at most, over the local scale, and at last, over the tolerance.
_FIRST, _WIDEST, _LAST = 0.05, 0.15, 0.45
# It is at least these multiples of the last move, and of the duality gap.
_PER_MOVE, _PER_GAP = 3.0, 0.25
# A move of this share of it was cut short, so the duality gap waits. One of the second is too long
# for the last pair.
_CUT_SHORT, _OFF_CENTRE = 0.7, 0.5
# The last duality gap, over the tolerance.
_LAST_GAP = 0.1
# The cost is per unit of their weight. That unit may grow only by this factor in a round, or else
# nothing would hold back a solution without the identity.
_UNIT_GROWTH = 1.2
# A long move that undoes the last one halves the limit on that distance, which then grows by this.
_REGROWTH = 1.2
_FREE = Cost()

_log = logging.getLogger(__name__)


class MovingEdge:
    leap: float | None = None

    def __init__(
        self, pool: "MatrixPool", domain: Domain, sector: int, spin: int, start: float
    ) -> None:
        self._pool, self._domain, self._channel = pool, domain, (sector, spin)
        # Below the free fields' twists, a correlator may have solutions without the identity.
        outline = domain.outline(sector)
        self._centre = max(start, outline.anchor, *outline.other_anchors, domain.gaps[sector, spin])
        self._half, self._least_gap = _FIRST * outline.step, 0.0
        if len(pool.edge):  # it goes on from a warm start
            self._centre, self._half = float(pool.edge.mean()), float(np.ptp(pool.edge)) / 2
        self._weight = self._unit = self._reach = np.inf
        self._last_move = 0.0
        self._is_closing = self._is_placed = False

    def next_task(self, tolerance: float) -> Task:
        if not self._is_placed:
            low = max(self._centre - self._half, self._domain.gaps[self._channel])
            self._pair = QuantumNumbers.of(*self._channel, [low, low + 2 * self._half])
            self._weight, self._is_placed = self._pool.move_edge(self._pair), True
            self._unit = min(self._weight, _UNIT_GROWTH * self._unit)
        domain = self._domain.with_gap(*self._channel, float(self._pair.twist[1]))
        width = max(self._least_gap, _LAST_GAP * tolerance * self._weight / self._unit)
        return Task(Cost(self._cost), domain, _FREE, width, self._is_closing)

    def observe(self, iterate: Iterate, task: Task, tolerance: float) -> Task:
        weights = self._pool.weights_of(self._pair)
        centre = float(weights @ self._pair.twist / weights.sum())
        move, last = centre - self._pair.twist.mean(), _LAST * tolerance
        _log.debug("edge at %.8f, within %.0e, weight %.0e", centre, self._half, self._weight)
        if move < 0 and iterate.value <= 0:  # only the barrier pulls it down, and that will fade
            self._least_gap = 0.0
            return task
        if self._is_closing and abs(move) < _OFF_CENTRE * self._half:
            return task
        self._least_gap = iterate.remaining if move > _CUT_SHORT * self._half else 0.0
        scale = self._domain.contributions.twist_scale(self._pair)[0]
        gap = iterate.remaining * self._unit / weights.sum()
        wanted = max(_PER_MOVE * abs(move), _PER_GAP * gap, self._half / 4, last)
        has_overshot = move * self._last_move < 0 and abs(move) > _OFF_CENTRE * self._half
        self._reach = self._half / 2 if has_overshot else _REGROWTH * self._reach
        self._centre, self._last_move, self._is_placed = centre, move, False
        self._half = min(wanted, _WIDEST * scale, max(self._reach, last))
        self._is_closing = wanted == last and gap < 3 * _LAST_GAP * tolerance
        return task

    def resume(self) -> None:
        self._is_closing = self._is_placed = False

    def _cost(self, operators: QuantumNumbers) -> Floats:
        own = (operators.sector == self._channel[0]) & (operators.spin == self._channel[1])
        return own * (self._pair.twist[1] - operators.twist).clip(0) / self._unit
