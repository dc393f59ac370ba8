"""Trace an island: both of its sides, at a few stations between its ends in Δφ."""

import numpy as np

from funboot.questions.forecast import Goal, across
from funboot.scans.islands.extents import Extents
from funboot.scans.islands.visits import Request, Visitor

_STATIONS = (0.1, 0.3, 0.5, 0.7, 0.9)
# Of the island's width in each coordinate: how far a side may be from its station.
_REACH = np.array([0.02, 0.75, 0.75])


def trace(visit: Visitor, extents: Extents) -> tuple[tuple[float, float], ...]:
    """Points (Δφ, Δs): along the lower side from the left, and back along the upper one."""
    left, right, bottom, top = (front.tip for front in extents.fronts[:4])
    normal, widths = across(left.point, right.point), extents.widths()
    goal = Goal(widths * _REACH[: len(widths)], (normal, -normal))
    requests = [
        Request(
            np.add(left.point, share * np.subtract(right.point, left.point)),
            goal,
            (left if share < 0.5 else right).start,
        )
        for share in _STATIONS
    ]
    lower, upper = [left.point, bottom.point], [right.point, top.point]
    for here in visit(requests):
        for side, direction in ((upper, normal), (lower, -normal)):
            side += [end.point for end in [here.forecast.end(direction)] if end]
        if here.allowed:
            extents.include(here)
    return tuple((x[0], x[1]) for x in (*sorted(lower), *sorted(upper, reverse=True)))
