"""Start a point of a scan from the solution of the last one that this process has solved."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

from funboot.driver.warm_start import WarmStart
from funboot.files.point_keys import Point
from funboot.questions.base import Question
from funboot.questions.result import Result

# Points are neighbours if no column differs by more than this.
_NEAR = 0.06


@dataclass(frozen=True)
class _Solved:
    kind: Hashable
    point: Point
    start: WarmStart


_last: _Solved | None = None


def ask_near_last(scan: Hashable, point: Point, question_at: Callable[[Point], Question]) -> Result:
    """A start only saves time. If it fails, the point is solved again without it."""
    global _last
    question, last, result = question_at(point), _last, None
    # A start names its isolated operators by their places in a list.
    kind = (
        scan,
        question.crossing.dim,
        question.crossing.symmetry.name,
        tuple(question.domain.isolated.sector),
        tuple(question.domain.contributions.sizes),
    )
    if (
        last
        and last.kind == kind
        and all(abs(x - last.point[n]) <= _NEAR for n, x in point.items())
    ):
        question.start = last.start
        result = question.ask()
    if result is None or not result.verified or result.crossing is not question.crossing:
        question, spent = question_at(point), result.seconds if result else 0.0
        result = question.ask()
        result = replace(result, seconds=result.seconds + spent)
    _last = _Solved(kind, point, question.for_neighbours) if question.for_neighbours else None
    return result
