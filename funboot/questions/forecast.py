"""Where the navigator's linearised problem, at one point, puts the allowed region."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from funboot.driver.warm_start import WarmStart
from funboot.numerics.arrays import Floats
from funboot.questions.steering import Move, Steering


@dataclass(frozen=True)
class Goal:
    """What to forecast. Coordinates are (Δφ, Δs), and the ratio if it is scanned."""

    box: Floats
    """How far each coordinate may move."""
    directions: tuple[Floats, ...] = ()
    """In which to find the region's ends. With none, it is surveyed in all."""
    errors: Floats | None = None
    """To which each coordinate of those ends must be found. Without them, roughly."""
    expected: float = np.inf
    shrinking: float = 4.0
    """The box is divided by this if the navigator is above what was `expected`."""
    widens: bool = False
    """Whether an end beyond the box calls for a survey too."""
    centre: Floats | None = None
    """A point in the region. Forecasts near it share the tables of their derivatives."""

    def box_at(self, navigator: float) -> Floats:
        return self.box / (self.shrinking if navigator > self.expected else 1)


@dataclass(frozen=True)
class End:
    """The furthest point in a direction."""

    direction: tuple[float, ...]
    point: tuple[float, ...]
    clipped: bool
    """Whether the box ends before the region does."""
    start: WarmStart | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Forecast:
    box: tuple[float, ...] = ()
    lowest: End | None = None
    """From an excluded point: where in the box the navigator is least..."""
    value: float | None = None
    """...and its value there."""
    ends: tuple[End, ...] = ()
    is_survey: bool = False
    """Whether the ends surround the region."""

    def centre(self) -> Floats:
        return np.mean([end.point for end in self.ends], axis=0)

    def end(self, direction: Floats) -> End | None:
        return next((end for end in self.ends if end.direction == tuple(direction)), None)


class Forecaster:
    def __init__(self, steering: Steering, point: Floats, box: Floats) -> None:
        self._steering, self._point, self._box = steering, point, box

    def __call__(self, goal: Goal, navigator: float) -> Forecast:
        forecast = Forecast(tuple(self._box.tolist()))
        if navigator > 0:
            if (move := self._steering.lowest(navigator)) is None:
                return forecast
            lowest = self._end(np.zeros(len(self._point)), move)
            forecast = replace(forecast, lowest=lowest, value=move.navigator)
            if move.navigator > 0:
                return forecast
        ends = list(filter(None, (self._push(own, goal.errors) for own in goal.directions)))
        if goal.directions and not (goal.widens and any(end.clipped for end in ends)):
            return replace(forecast, ends=tuple(ends))
        around = self._survey()
        return replace(forecast, ends=(*ends, *around), is_survey=bool(around))

    def _survey(self) -> list[End]:
        """Both ends in Δφ, and both sides of the line between them."""
        along = np.eye(len(self._point))[0]
        right, left = self._push(along), self._push(-along)
        if right is None or left is None or right.point[0] <= left.point[0]:
            return []
        normal = across(left.point, right.point)
        return [right, left, *filter(None, [self._push(normal), self._push(-normal)])]

    def _push(self, direction: Floats, errors: Floats | None = None) -> End | None:
        error = None if errors is None else float(np.abs(direction) @ errors)
        move = self._steering.furthest(direction, error)
        return self._end(direction, move) if move else None

    def _end(self, direction: Floats, move: Move) -> End:
        point = tuple((self._point + move.step).tolist())
        return End(tuple(direction.tolist()), point, move.clipped, move.start)


def across(left: Sequence[float], right: Sequence[float]) -> Floats:
    """The direction of Δs - slope × Δφ, which is level on the line through two points."""
    slope = (right[1] - left[1]) / (right[0] - left[0])
    return np.array([-slope, 1.0, 0.0][: len(left)])
