"""`find_island`: the search at each order, and its file."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from funboot.bases.mixed import CorrelatorBasis
from funboot.engines.base import Engine
from funboot.errors import InputError
from funboot.files.islands import island_from, summary_of
from funboot.files.records import Record
from funboot.files.results import Where, as_path, opened
from funboot.files.scan_file import ScanFile, scan_file
from funboot.numerics import inputs
from funboot.problem.assumptions import BEYOND_GAPS_AND_OPERATORS, checked, refuse_kinds
from funboot.problem.crossing import Crossing, is_shorthand
from funboot.questions.base import Assumptions
from funboot.questions.island import COORDINATES, Island, IslandStatus
from funboot.questions.navigator import Navigator
from funboot.scans.islands.order import Begin, OrderSearch
from funboot.scans.islands.region import FIRST_RADIUS, Region, off_resonance
from funboot.scans.islands.visits import Logbook, ProbeTask
from funboot.scans.resources import Resources
from funboot.scans.tasks import Task
from funboot.scans.workers import WAIT_HOURS

TOLERANCE, MAX_EVALUATIONS = 0.02, 300
_TOLERANCES = 1e-3, 0.3
# Each order on the way up has at least this many times the components of the one before.
_GROWTH = 1.4
# A search solves at most this many points together, one for each end of three coordinates.
_MOST_AT_ONCE = 6

Callback = Callable[[Island], None] | None

ONLY_SHORTHAND = (
    "An island needs --delta-phi and --delta-s, with no symmetry or O(N), and one order for all "
    "correlators. For another theory, scan the navigator over a grid of its dimensions."
)


def find_island(
    crossing: Crossing,
    assumptions: Assumptions = None,
    *,
    scan_ratio: bool = False,
    ope_ratio: inputs.Number | None = None,
    tolerance: inputs.Number = TOLERANCE,
    max_evaluations: int = MAX_EVALUATIONS,
    out: Where | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    wait_hours: float = WAIT_HOURS,
    engine: str | Engine = "auto",
    precision: int | None = None,
    progress: Callback = None,
) -> Island:
    """The allowed region in (Δφ, Δs) that the navigator leads to from the crossing's own point.

    It climbs through the orders up to the crossing's. The assumptions are those of `navigator`.
    `scan_ratio` makes λsss/λφφs a third coordinate, which `ope_ratio` otherwise fixes. Each end is
    bracketed to `tolerance` times the island's width. `progress` gets the `Island` so far, after
    each new point. With `out`, a second call resumes, and leaves a closed island as it is. The
    other arguments are those of `scan`.
    """
    settings: dict[str, Any] = {"assumptions": assumptions, "ope_ratio": ope_ratio}
    settings |= {"engine": engine, "precision": precision}
    search = Search(crossing, settings, scan_ratio, tolerance, max_evaluations)
    path = None if out is None else as_path(out)
    return search.run(path, overwrite, Resources(workers, scheduler, wait_hours), progress)


class Search:
    """A search whose input has been checked."""

    def __init__(
        self,
        crossing: Crossing,
        settings: dict[str, Any],
        scan_ratio: bool,
        tolerance: inputs.Number,
        max_evaluations: Any,
    ) -> None:
        if isinstance(crossing, Crossing) and (not is_shorthand(crossing) or crossing.orders):
            raise InputError(ONLY_SHORTHAND)
        settings = {**settings, "assumptions": checked(settings["assumptions"])}
        refuse_kinds(settings["assumptions"], BEYOND_GAPS_AND_OPERATORS, "An island")
        asked, self._scan_ratio = Navigator(crossing, **settings), bool(scan_ratio)
        asked.warn()
        self._largest = asked
        share = float(inputs.exact(tolerance, "tolerance"))
        if not _TOLERANCES[0] <= share <= _TOLERANCES[1]:
            raise InputError(
                "An island's tolerance is a share of its width, from {} to {}, ".format(
                    *_TOLERANCES
                )
                + f"not {tolerance}."
            )
        self._limit = inputs.integer(max_evaluations, "max_evaluations", 1, 10**5)
        self._region = Region(crossing.unitarity_bound())
        equation = {"dim": crossing.reducer.dim, "basis": crossing.basis.name}
        equation |= {"symmetry": crossing.symmetry, "reducer": crossing.reducer}
        self._task, self._orders = ProbeTask(equation, settings), _orders(crossing)
        ratio = [asked.ope_ratio] * (self._scan_ratio and asked.ope_ratio is not None)
        assert not isinstance(asked.ope_ratio, tuple)  # a shorthand has two couplings
        self._start = np.array([crossing.delta_phi, crossing.delta_s, *ratio])
        nothing = dict.fromkeys(COORDINATES[: 2 + self._scan_ratio], (None, None))
        self._blank = Island(
            status=IslandStatus.UNFINISHED,
            note="The search is running, or was stopped.",
            order=min(self._orders),
            components=min(self._orders.values()),
            extents=nothing,
            allowed=nothing,
            ope={},
            outline=(),
            evaluations=0,
            seconds=0.0,
            dim=crossing.dim,
            basis=crossing.basis.name,
            symmetry=crossing.symmetry.name,
            assumptions=asked.assumptions,
            tolerance=share,
            ope_ratio=None if self._scan_ratio else asked.ope_ratio,
        )
        point = {"delta_phi": crossing.basis.delta_phi, "delta_s": crossing.exact_delta_s}
        shared = {**equation, **settings, "order": crossing.order, "assumptions": asked.assumptions}
        self._definition = {
            **Task(Navigator, shared).definition(point),  # type: ignore[arg-type]
            "order": "any",
            "start": self._start.tolist(),
            "scan_ratio": self._scan_ratio,
            "tolerance": share,
        }

    def run(
        self,
        out: Path | None,
        overwrite: bool,
        resources: Resources,
        progress: Callback,
    ) -> Island:
        # A refusal for memory must come before the file is made or overwritten.
        closed = None if overwrite else self._closed_in(out)
        solver = resources.solver([self._largest], 0 if closed else _MOST_AT_ONCE)
        with ExitStack() as stack:
            solve, file, stored = stack.enter_context(solver), None, []
            if out is not None:
                first = summary_of(self._blank)
                file = stack.enter_context(scan_file(out, self._definition, overwrite, first))
                if closed:  # opening the file has shown that it is of this very search
                    return closed
                with opened(file.path) as old:
                    stored = list(old.records())
            return self._climb(Logbook(self._task, solve, stored, self._limit), file, progress)

    def _closed_in(self, path: Path | None) -> Island | None:
        """Return the file's island of the highest order of this search, if that is closed."""
        if path is None or not path.is_file():
            return None
        order = max(self._orders)
        with opened(path) as stored:
            if stored.kind != "island":
                return None
            summaries = [own for own in stored.summaries() if own["order"] <= order]
            if (order, IslandStatus.CLOSED) not in [(s["order"], s["status"]) for s in summaries]:
                return None
            return island_from(summaries, stored.records())

    def _climb(self, logbook: Logbook, file: ScanFile | None, progress: Callback) -> Island:
        begin = Begin(off_resonance(self._start), FIRST_RADIUS)
        lower: tuple[Island, ...] = ()

        def on_new(record: Record) -> None:
            island = search.island()
            if file:
                file.add(record)
                file.summarise(summary_of(island))
            if progress:
                progress(island)

        for order, components in self._orders.items():
            blank = replace(self._blank, order=order, components=components, lower=lower)
            search = OrderSearch(
                blank, self._region, logbook, partial(logbook.visit, order, on_new)
            )
            search.run(begin)
            island = search.island(with_points=True)
            if file:
                file.summarise(summary_of(island))
            if island.status not in (IslandStatus.CLOSED, IslandStatus.OPEN):
                break
            begin, lower = search.next_begin(), (*lower, island)
        return island


def _orders(crossing: Crossing) -> dict[int, int]:
    """The components of each order on the way up. Those below the default exclude little."""
    basis, found = crossing.basis, dict[int, int]()
    assert isinstance(basis, CorrelatorBasis)
    for order in basis.mixed_orders:
        if basis.default_mixed_order <= order < crossing.order:
            components = crossing.in_basis(basis.name, order).components
            if components >= _GROWTH * max(found.values(), default=0):
                found[order] = components
    return {**found, crossing.order: crossing.components}
