"""Trace an island: both of its sides, at a few stations between its ends in Δφ."""

import numpy as np

from funboot.questions.forecast import Goal, across
from funboot.scans.islands.extents import Extents
from funboot.scans.islands.visits import Request, Visitor

_STATIONS = (0.1, 0.3, 0.5, 0.7, 0.9)
_TRIES = 3
# Of the island's width in each coordinate: how far a side may be from its station.
_REACH = np.array([0.02, 0.75, 0.75])


def trace(visit: Visitor, extents: Extents) -> tuple[tuple[float, float], ...]:
    """Points (Δφ, Δs): along the lower side from the left, and back along the upper one."""
    left, right, bottom, top = (front.tip for front in extents.fronts[:4])
    normal, widths = across(left.point, right.point), extents.widths()
    goal = Goal(widths * _REACH[: len(widths)], (normal, -normal), centre=extents.centre)
    requests = [
        Request(
            np.add(left.point, share * np.subtract(right.point, left.point)),
            goal,
            (left if share < 0.5 else right).start,
        )
        for share in _STATIONS
    ]
    lower, upper = [left.point, bottom.point], [right.point, top.point]
    for tries_left in reversed(range(_TRIES)):
        again = []
        for here in visit(requests):
            ends = here.forecast.end(normal), here.forecast.end(-normal)
            if here.allowed:
                extents.include(here)
            elif tries_left and (lowest := here.forecast.lowest):  # a bent island leaves the line
                aim = here.forecast.centre() if all(ends) else np.array(lowest.point)
                again.append(Request(np.append(here.point[0], aim[1:]), goal, lowest.start))
                continue
            for side, end in zip((upper, lower), ends, strict=True):
                side += [end.point] if end else []
        requests = again
    return tuple((x[0], x[1]) for x in (*sorted(lower), *sorted(upper, reverse=True)))
