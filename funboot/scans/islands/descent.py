"""Down the navigator to an allowed point, by steps that its linearised problem proposes."""

import numpy as np

from funboot.driver.warm_start import WarmStart
from funboot.numerics.arrays import Floats
from funboot.questions.forecast import Goal
from funboot.questions.island import IslandStatus
from funboot.scans.islands.region import Region, named
from funboot.scans.islands.visits import Halt, Request, Visit, Visitor

# A step is good if it gains this share of what was forecast.
_GOOD = 0.2
# A minimum has been reached when no step promises this share of the navigator.
_FLAT = 0.02
# A step along a curved valley lands on its wall. So many more may lead back to its floor.
_CORRECTIONS = 2
_SHORTEST_RADIUS = 1e-10
_NUDGES = 3


def descend(
    visit: Visitor, region: Region, point: Floats, radius: float, start: WarmStart | None
) -> Visit:
    """An allowed point, with a survey of its surroundings."""
    request, best, misses, shortened = (
        Request(point, Goal(region.box(point, radius)), start),
        None,
        0,
        1.0,
    )
    while True:  # `visit` has a limit
        (here,) = visit([request])
        if here.allowed and here.forecast.is_survey:
            return here
        if here.forecast.lowest and (best is None or here.value < best.value):
            best, misses, shortened = here, 0, 1.0
            _stop_at_a_minimum(here)
        else:
            misses += 1
        if best is None:
            request = _nudged(request, here, misses)
        elif here is best or (misses <= _CORRECTIONS and _promises(here, best.value)):
            request = _next(here, region, 1.0)
        else:
            misses, shortened = 0, shortened / 4
            request = _next(best, region, shortened)
            if region.radius(best.point, request.point - best.point) < _SHORTEST_RADIUS:
                raise Halt(
                    IslandStatus.PRECISION_LIMIT,
                    f"The descent is stuck at {named(best.point)}, where the navigator is "
                    f"{best.value:.3g}. Try another start.",
                )
        if region.is_at_bound(request.point):
            raise Halt(
                IslandStatus.OUT_OF_RANGE,
                f"The navigator falls towards the unitarity bound, at {named(request.point)}. "
                "Try another start.",
            )


def _promises(here: Visit, value: float) -> bool:
    return here.forecast.value is not None and here.forecast.value < value


def _next(guide: Visit, region: Region, share: float) -> Request:
    """The navigator is least on a steep wall, so a survey's centre is the safer aim."""
    forecast = guide.forecast
    assert forecast.lowest is not None
    assert forecast.value is not None
    aim = forecast.centre() if forecast.is_survey else np.array(forecast.lowest.point)
    point = guide.point + share * (aim - guide.point)
    radius = share * region.radius(guide.point, np.array(forecast.box))
    expected = guide.value - _GOOD * share * (guide.value - max(forecast.value, 0))
    goal = Goal(region.box(point, radius * (1 + forecast.lowest.clipped)), expected=expected)
    return Request(point, goal, (forecast.ends or (forecast.lowest,))[-1].start)


def _stop_at_a_minimum(here: Visit) -> None:
    level = here.forecast.lowest and not here.forecast.lowest.clipped
    if here.allowed is False and level and not _promises(here, (1 - _FLAT) * here.value):
        raise Halt(
            IslandStatus.EMPTY,
            f"No point was allowed. The navigator has a minimum of {here.value:.3g} at "
            f"{named(here.point)}. That is searched, not proved: another start may find one.",
        )


def _nudged(request: Request, failed: Visit, count: int) -> Request:
    """A start that gives no forecast may be a special point."""
    if count > _NUDGES:
        raise Halt(
            IslandStatus.PRECISION_LIMIT,
            f"The navigator gives no direction near {named(failed.point)}. "
            f"{failed.record['note']} Try another start.",
        )
    step = (
        request.goal.box
        * 10.0 ** (count - _NUDGES - 1)
        * np.array([1, 0.7, 0.4])[: len(failed.point)]
    )
    return Request(failed.point + step, request.goal)
