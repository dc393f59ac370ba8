"""`scan`: one question at many values of Δφ."""

import itertools
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing
from fractions import Fraction
from pathlib import Path
from typing import Any

from funboot.errors import InputError
from funboot.files.points_file import Point
from funboot.files.records import Record, from_record
from funboot.files.results import Where, opened, point_order
from funboot.files.scan_file import scan_file
from funboot.numerics import inputs
from funboot.problem.assumptions import checked
from funboot.problem.spins import reusable_spins
from funboot.questions.catalogue import question_named
from funboot.questions.result import Result
from funboot.scans.kinks import kinks_of
from funboot.scans.points import key, points_from, with_delta_s
from funboot.scans.tasks import Task
from funboot.scans.workers import WAIT_HOURS, Records, Solver, solver_for

MAX_REFINEMENTS = 12
# Checking a point takes about a millisecond. In a longer scan the extremes stand for the rest.
_CHECKED_POINTS = 200
_FOR_KINKS = ("question", "parameters", "delta_phi", "bound", "verified", "tolerance")


def scan(
    question: Any = "gap",
    delta_phi: Any = None,
    *,
    points: Any = None,
    out: Where | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    wait_hours: float = WAIT_HOURS,
    refine_kinks: int = 0,
    progress: Callable[[Result], None] | None = None,
    **arguments: Any,
) -> list[Result]:
    """Ask one question at many points, and return the results by rising Δφ.

    `question` is a name such as "gap", or a function such as `maximize_gap`. `delta_phi` is a list
    or a range "first:last:step", which includes its end. `points` is instead a file, or a list of
    mappings. The other `arguments` are those of `Crossing` and of the question. If `delta_s` is
    a list or a range too, the points are the grid of the two.

    With `out`, each point is stored before `progress` sees it, a second call computes only what is
    missing, and the results are all that the file holds. `workers` defaults to the number of cores.
    `scheduler` is the address of a Dask scheduler, which may be without workers for `wait_hours`.
    `refine_kinks` halves the spacing around each kink that many times. A point that fails has the
    status "failed", and the scan goes on.
    """
    job = Scan(question, delta_phi, points, arguments, refine_kinks)
    records = []
    with closing(job.run(out, overwrite, solver_for(workers, scheduler, wait_hours))) as finished:
        for record in finished:
            records += [record] * (out is None)
            if progress:
                progress(from_record(record))
    if out is None:
        return [from_record(r) for r in sorted(records, key=lambda r: point_order(r["point"]))]
    with opened(Path(out)) as stored:
        return [from_record(record) for record in stored.records()]


class Scan:
    """A scan whose input has been checked."""

    def __init__(
        self,
        question: Any,
        delta_phi: Any,
        points: Any,
        arguments: dict[str, Any],
        refine_kinks: Any,
    ) -> None:
        # Either may be an iterator, which would be empty at the second point.
        lists = {
            "assumptions": checked(arguments.get("assumptions")),
            "spins": reusable_spins(arguments.get("spins")),
        }
        self.points, arguments = with_delta_s(points_from(delta_phi, points), arguments)
        self.task = Task(question_named(question), {**arguments, **lists})
        self.refinements = inputs.integer(refine_kinks, "refine_kinks", 0, MAX_REFINEMENTS)
        self.remaining = len(self.points)
        columns = list(self.points[0])
        if any(list(point) != columns for point in self.points):
            raise InputError("All the points of a scan must have the same columns.")
        if self.refinements and (columns != ["delta_phi"] or self.task.question.name == "check"):
            raise InputError(
                "Kinks need a curve: a bound, at points that differ only in delta_phi."
            )
        ends = [f(self.points, key=lambda p: p[name]) for name in columns for f in (min, max)]
        plain = columns == ["delta_phi"] and len(self.points) > _CHECKED_POINTS
        for point in ends if plain else itertools.chain(ends, self.points):
            self.task.check(point)
        self.task.at(self.points[0]).warn()
        self.definition = self.task.definition(self.points[0])

    def run(
        self, out: Where | None, overwrite: bool, solver: AbstractContextManager[Solver]
    ) -> Records:
        """The points that are computed now, as they finish. Each has been stored by then."""
        with ExitStack() as stack:
            solve, file = stack.enter_context(solver), None
            curve: dict[str, Record] = {}
            if out is not None:
                file = stack.enter_context(scan_file(Path(out), self.definition, overwrite))
            if file and self.refinements:
                with opened(file.path) as stored:
                    curve = {r["point"]: {k: r[k] for k in _FOR_KINKS} for r in stored.records()}
            done, wanted = file.done if file else set(), list(self.points)
            for stage in range(self.refinements + 1):
                if stage:
                    wanted += _around_kinks(wanted, curve)
                missing = [point for point in wanted if key(point) not in done]
                self.remaining = len(missing)
                for record in stack.enter_context(closing(solve(self.task, missing))):
                    if file:
                        file.add(record)
                    done.add(record["point"])
                    if self.refinements:
                        curve[record["point"]] = {name: record[name] for name in _FOR_KINKS}
                    self.remaining -= 1
                    yield record


def _around_kinks(points: list[Point], curve: dict[str, Record]) -> list[Point]:
    """The middle of each interval that a kink touches. It depends only on the points so far, so
    that a scan that resumes takes the same steps."""
    kinks = kinks_of(curve[key(point)] for point in points)
    middles: list[Fraction] = [
        (low + high) / 2
        for low, high in itertools.pairwise(sorted(point["delta_phi"] for point in points))
        if any(kink.between[0] <= float(low) and float(high) <= kink.between[1] for kink in kinks)
    ]
    return [{"delta_phi": middle} for middle in middles]
