"""The search at one order of the basis, and the `Island` that it has found so far.

The search has three stages. `descent` finds an allowed point, `ends` finds the least and the
greatest value of each coordinate, and `boundary` traces the outline.

The *couplings* are the OPE coefficients of three externals. Their ratios, such as λsss/λφφs, may be
*scanned*, which makes them coordinates, or left *free*, which assumes nothing of them. If scanned
ratios have no starting values, a first descent with free couplings supplies those. If a ratio then
turns out to have no end, the search goes back to free couplings.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from funboot.driver.warm_start import WarmStart
from funboot.errors import InputError
from funboot.frozen import FrozenMapping
from funboot.islands.boundary import trace
from funboot.islands.coordinates import FIRST_RADIUS, Coordinates
from funboot.islands.couplings import coupling_products, fixed_couplings
from funboot.islands.descent import descend
from funboot.islands.ends import ExtentSearch, UnboundedRatios
from funboot.islands.island import Island, IslandStatus, Range
from funboot.islands.unseen import likely_ratios
from funboot.islands.visits import PointCache, SearchStopped, Visit, Visitor
from funboot.numerics.arrays import Floats
from funboot.problem.crossing import theory_of

_CLOSED = (
    "Verified: each end lies between an allowed point and an excluded one. Searched, not proved: "
    "that the island goes no further, and that there is no other."
)
# A ratio beyond this says that the first coupling can vanish.
_LARGEST_RATIO = 1e3


@dataclass(frozen=True)
class OrderStart:
    """Where the search at one order begins, how far its first step may go, and a first guess."""

    point: Floats
    radius: float
    start: WarmStart | None = None

    @classmethod
    def inside(cls, island: Island, coordinates: Coordinates) -> "OrderStart":
        """Return the middle of a closed island, for the next order."""
        centre = np.array(list(island.centre.values()))
        widths = np.ptp(np.array([island.allowed[name] for name in island.centre]), axis=1)
        return cls(centre, coordinates.radius(centre, widths))


class OrderSearch:
    """The search at one order. `island` may be called at any time while `run` goes on."""

    def __init__(
        self, blank: Island, coordinates: Coordinates, cache: PointCache, visit: Visitor
    ) -> None:
        """Set up the search for `blank`, which is the island before its first point.

        `visit` solves points at this order, and `cache` remembers those of all orders.
        """
        self._island, self._coordinates = blank, coordinates
        self._cache, self._visit = cache, visit
        self._first: Visit | None = None
        """This is the allowed point at which the descent has ended."""
        self._extents: ExtentSearch | None = None

    def run(self, begin: OrderStart) -> None:
        """Search until the island is closed or the search must stop, and note the status."""
        try:
            self._first = descend(
                self._visit, self._coordinates, begin.point, begin.radius, begin.start
            )
            try:
                self._descend_with_ratios()
                self._close()
            except UnboundedRatios as unbounded:
                self._descend_without_ratios(unbounded.ratios)
                self._close()
            status, note = IslandStatus.CLOSED, _CLOSED
        except SearchStopped as stop:
            status, note = stop.status, stop.reason
        except InputError as error:
            status, note = IslandStatus.OUT_OF_RANGE, f"The search left the range: {error}"
        self._island = replace(self._island, status=status, note=note)

    def next_start(self) -> OrderStart:
        """Return the start of the next order."""
        assert self._first is not None
        if self._island.status != IslandStatus.CLOSED:
            return OrderStart(self._first.point, FIRST_RADIUS)
        start = self._first.forecast.ends[-1].start
        return replace(OrderStart.inside(self.island(), self._coordinates), start=start)

    def island(self, with_points: bool = False) -> Island:
        """Return what has been found so far. `with_points` adds the result at each point."""
        island, all_visits = self._island, self._cache.visits.values()
        visits = [visit for visit in all_visits if visit.record["order"] == island.order]
        # Only points with all the island's coordinates count. One with free couplings has fewer.
        count = self._coordinates.before_ratios if island.unbounded else len(island.extents)
        allowed = [visit for visit in visits if visit.allowed and len(visit.point) == count]
        undecided = sum(visit.allowed is None for visit in visits)
        note = island.note
        if undecided:
            note += f" {undecided} of the points could not be verified, and count as neither."
        # This is the previous order, if there is one. Its counts include all the orders before it.
        before = island.lower[-1:]
        points = [dict(zip(island.extents, visit.point, strict=False)) for visit in allowed]
        couplings = [fixed_couplings(visit.result) for visit in allowed]
        seconds = [visit.record["seconds"] for visit in visits]
        return replace(
            island,
            note=note,
            extents=self._outer_ends(),
            allowed=FrozenMapping({name: _range(points, name) for name in island.extents}),
            ope=FrozenMapping({name: _range(couplings, name) for x in couplings for name in x}),
            evaluations=len(visits) + sum(lower.evaluations for lower in before),
            seconds=math.fsum(seconds + [lower.seconds for lower in before]),
            points=tuple(visit.result for visit in visits) if with_points else (),
        )

    def _descend_with_ratios(self) -> None:
        """If the ratios have no start, read it off the solution with free couplings and descend."""
        first, coordinates = self._first, self._coordinates
        assert first is not None
        if len(first.point) == len(coordinates.names):
            return
        theory = theory_of(first.result.crossing)
        likely = likely_ratios(theory, coupling_products(first.result))
        ratios = {name: likely[name] for name in coordinates.ratios}
        if endless := [name for name, x in ratios.items() if not abs(x) < _LARGEST_RATIO]:
            raise UnboundedRatios(endless)
        point = np.append(first.point, list(ratios.values()))
        self._first = descend(self._visit, coordinates, point, self._radius_of(first), None)

    def _descend_without_ratios(self, unbounded: Sequence[str]) -> None:
        """Descend with free couplings. They allow more, so their island is still a bound."""
        first, coordinates = self._first, self._coordinates
        assert first is not None
        self._island, self._extents = replace(self._island, unbounded=tuple(unbounded)), None
        if not self._island.bounded:
            raise SearchStopped(IslandStatus.OPEN, "Only the ends of ratios were asked for.")
        point = first.point[: coordinates.before_ratios]
        self._first = descend(self._visit, coordinates, point, self._radius_of(first), None)

    def _radius_of(self, visit: Visit) -> float:
        return self._coordinates.radius(visit.point, np.array(visit.forecast.box))

    def _close(self) -> None:
        """Bracket the ends and trace the outline."""
        assert self._first is not None
        island, coordinates, names = self._island, self._coordinates, self._coordinates.names
        self._extents = extents = ExtentSearch(coordinates, self._first, island.tolerance)
        extents.close(self._visit)
        curves = trace(self._visit, coordinates, extents, island.components)
        outlines = {(names[x], names[y]): curve for (x, y), curve in curves.items()}
        # `outline` is the one in the plane of the first two coordinates.
        self._island = replace(island, outline=curves.get((0, 1), ()))
        self._island = replace(self._island, outlines=FrozenMapping(outlines))
        extents.close(self._visit)  # a point of the outline may have lain beyond an end
        centre = dict(zip(names, extents.middle().tolist(), strict=False))
        self._island = replace(self._island, centre=FrozenMapping(centre))

    def _outer_ends(self) -> FrozenMapping:
        """Return each coordinate's value at its two excluded points, or None for a missing one."""
        names = self._coordinates.names
        ends: dict[str, list[float | None]] = {name: [None, None] for name in names}
        if self._extents is not None:
            for search in self._extents.searches:
                if outer := self._extents.outer(search):
                    side = 1 if search.is_upper else 0
                    ends[names[search.axis]][side] = float(outer.point[search.axis])
        return FrozenMapping({name: tuple(both) for name, both in ends.items()})


def _range(points: Sequence[dict[str, float]], name: str) -> Range:
    """Return the least and the greatest value of one name among the points that have it."""
    values = [point[name] for point in points if name in point]
    return (float(min(values)), float(max(values))) if values else (None, None)
