"""The search at one order, and the `Island` that it has found so far."""

import math
from dataclasses import dataclass, replace

import numpy as np

from funboot.driver.warm_start import WarmStart
from funboot.errors import InputError
from funboot.files.records import from_record
from funboot.numerics.arrays import Floats
from funboot.questions.frozen import FrozenMapping
from funboot.questions.island import Island, IslandStatus, Range
from funboot.scans.islands.descent import descend
from funboot.scans.islands.extents import Extents
from funboot.scans.islands.outline import trace
from funboot.scans.islands.region import FIRST_RADIUS, Region
from funboot.scans.islands.visits import Halt, Logbook, Visit, Visitor

_CLOSED = (
    "Verified: each end lies between an allowed point and an excluded one. Searched, not proved: "
    "that the island goes no further, and that there is no other."
)


@dataclass(frozen=True)
class Begin:
    point: Floats
    radius: float
    start: WarmStart | None = None


class OrderSearch:
    def __init__(self, blank: Island, region: Region, logbook: Logbook, visit: Visitor) -> None:
        self._island, self._region, self._logbook, self._visit = blank, region, logbook, visit
        self._first: Visit | None = None
        self._extents: Extents | None = None

    def run(self, begin: Begin) -> None:
        region, visit = self._region, self._visit
        try:
            self._first = descend(visit, region, begin.point, begin.radius, begin.start)
            if len(self._first.point) < len(self._island.extents):
                point = np.append(self._first.point, _ratio(self._first))
                radius = region.radius(self._first.point, np.array(self._first.forecast.box))
                self._first = descend(visit, region, point, radius, None)
            self._extents = extents = Extents(region, self._first, self._island.tolerance)
            extents.close(visit)
            self._island = replace(self._island, outline=trace(visit, extents))
            extents.close(visit)
            status, note = IslandStatus.CLOSED, _CLOSED
        except Halt as halt:
            status, note = halt.status, halt.reason
        except InputError as error:
            status, note = IslandStatus.OUT_OF_RANGE, f"The search left the range: {error}"
        self._island = replace(self._island, status=status, note=note)

    def next_begin(self) -> Begin:
        """For the next order."""
        assert self._first is not None
        if self._extents is None or self._island.status != IslandStatus.CLOSED:
            return Begin(self._first.point, FIRST_RADIUS)
        middle = self._extents.middle()
        start = self._first.forecast.ends[-1].start
        return Begin(middle, self._region.radius(middle, self._extents.widths()), start)

    def island(self, with_points: bool = False) -> Island:
        island, every = self._island, list(self._logbook.visits.values())
        own = [visit for visit in every if visit.record["order"] == island.order]
        allowed = [v for v in own if v.allowed and len(v.point) == len(island.extents)]
        undecided = sum(visit.allowed is None for visit in own)
        note = f" {undecided} of the points could not be verified, and count as neither."
        opes = [_externals(visit)[0] for visit in allowed if visit.record["ope_ratio"] is not None]
        return replace(
            island,
            note=island.note + note * bool(undecided),
            extents=self._outer_ends(),
            allowed=FrozenMapping(
                {n: _range([v.point[i] for v in allowed]) for i, n in enumerate(island.extents)}
            ),
            ope=FrozenMapping(
                {
                    name: _range([ope[i] for ope in opes])
                    for i, name in enumerate(("lambda_phi_phi_s", "lambda_sss") * bool(opes))
                }
            ),
            evaluations=len(every),
            seconds=math.fsum(visit.record["seconds"] for visit in every),
            points=tuple(from_record(visit.record) for visit in own * with_points),
        )

    def _outer_ends(self) -> FrozenMapping:
        ends: list[float | None] = [None] * (2 * len(self._island.extents))
        for index, front in enumerate(self._extents.fronts if self._extents else ()):
            if self._extents and (outer := self._extents.outer(front)):
                ends[index] = float(outer.point[index // 2])
        pairs = zip(ends[::2], ends[1::2], strict=True)
        return FrozenMapping(dict(zip(self._island.extents, pairs, strict=True)))


def _range(values: list[float]) -> Range:
    return (float(min(values)), float(max(values))) if values else (None, None)


def _externals(visit: Visit) -> Floats:
    """Rows of (λφφs, λsss). A solution that leaves the ratio free may have two."""
    record = visit.record
    lines = [
        line for line in record["spectrum"] if (line["spin"], len(line.get("ope", ()))) == (0, 2)
    ]
    return np.array([o["ope"] for o in lines if o["delta"] == record["delta_s"]] or [[0.0, 0.0]])


def _ratio(visit: Visit) -> float:
    first, second = _externals(visit).T
    return float(first @ second / (first @ first or 1.0))
