"""`Monitor`: what the course of an interior point says about its problem."""

from collections import deque

import numpy as np

from funboot.driver.pool import Iterate
from funboot.driver.recovery import Trouble

# So many steps that together are shorter than this are a stall.
_STALL_STEPS, _STALL_LENGTH = 12, 0.4
# Growth of the weights: by this they have swollen, and by the second the identity drops out.
_SWOLLEN, _RAY = 1e4, 1e12
# A value that is this many duality gaps above the cost suggests that there is no solution.
_OVERSHOOT = 100
# After two steps shorter than this, the weights or the slacks are multiplied by the second number.
_SHORT_STEP, _INFLATION = 0.05, 10.0


class Monitor:
    def __init__(self) -> None:
        self._lengths = deque([(1.0, 1.0)] * _STALL_STEPS, _STALL_STEPS)
        self.steps, self._short_steps = 0, 0
        self._load = self._least_load = np.inf

    def note(self, lengths: tuple[float, float], load: float) -> None:
        """Take the lengths of a primal and a dual step, and the sum of the new weights."""
        self._lengths.append(lengths)
        self._load, self._least_load = load, min(load, self._least_load)
        self._short_steps = self._short_steps + 1 if min(lengths) < _SHORT_STEP else 0
        self.steps += 1

    @property
    def has_swollen(self) -> bool:
        return self._load > _SWOLLEN * self._least_load

    @property
    def has_lost_identity(self) -> bool:
        return self._load > _RAY * self._least_load

    def inflation(self) -> tuple[float, float]:
        """Return factors for the weights and the slacks.

        A short step shows that a residual is large next to them. Larger ones move the point back
        from the boundary of the cone, at the price of a larger duality gap.
        """
        if self._short_steps < 2:
            return 1.0, 1.0
        self._short_steps = 0
        return (1.0, _INFLATION) if self._lengths[-1][1] < _SHORT_STEP else (_INFLATION, 1.0)

    def trouble(self, iterate: Iterate, may_lack_solution: bool) -> Trouble | None:
        is_stalled = sum(map(min, self._lengths)) < _STALL_LENGTH
        overshoots = iterate.value - iterate.cost > _OVERSHOOT * iterate.remaining
        if may_lack_solution and (is_stalled or overshoots or self.has_lost_identity):
            return Trouble.NO_SOLUTION
        return Trouble.STALL if is_stalled else None
