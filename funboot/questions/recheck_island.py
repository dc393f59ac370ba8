"""Check the ends of a stored island again, from the points that bracket them."""

from collections.abc import Iterator
from dataclasses import dataclass

from funboot.questions.island import COORDINATES, Island, Range
from funboot.questions.recheck import Confirmation, recheck
from funboot.questions.result import Result

# Of a bracket's width. The coordinates of points are rounded to twelve decimals.
_ROUNDING = 1e-11


@dataclass(frozen=True)
class EndConfirmation:
    coordinate: str
    """Or "island", for a fault of the whole."""
    end: float | None
    confirmation: Confirmation


def recheck_island(island: Island) -> Iterator[EndConfirmation]:
    """Yield a verdict on each end that is found, and on anything else that is wrong."""
    if fault := _inconsistency(island):
        yield EndConfirmation("island", None, Confirmation(objection=fault))
        return
    points = _Points(island)
    for name, ends in island.extents.items():
        for side, outer, inner in zip((-1, 1), ends, island.allowed[name], strict=True):
            if outer is not None:
                yield EndConfirmation(name, outer, points.bracket(name, side, outer, inner))
            elif inner is not None and (found := points.allowed_at(name, inner)).objection:
                yield EndConfirmation(name, inner, found)
    for index, (name, ends) in enumerate(island.ope.items()):
        if fault := points.fault_of_ope(index, ends):
            yield EndConfirmation(name, None, Confirmation(objection=fault))


def _inconsistency(island: Island) -> str | None:
    names = tuple(island.extents)
    if names not in (COORDINATES[:2], COORDINATES) or tuple(island.allowed) != names:
        return "its coordinates are not those of an island"
    if tuple(island.ope) not in ((), ("lambda_phi_phi_s", "lambda_sss")):
        return "its OPE coefficients are not those of an island"
    if island.verified and any(None in ends for ends in island.extents.values()):
        return "it is called closed, and an end is missing"
    if "ope_ratio" in names and island.ope_ratio is not None:
        return "its OPE ratio is both fixed and scanned"
    for point in island.points:
        facts = {
            "question": (point.question, "navigator"),
            "dimension": (point.dim, island.dim),
            "basis": (point.basis, island.basis),
            "components": (point.components, island.components),
            "symmetry": (point.crossing.symmetry.name, island.symmetry),
            "assumptions": (set(point.assumptions), set(island.assumptions)),
        }
        if "ope_ratio" not in names:
            facts["OPE ratio"] = (point.ope_ratio, island.ope_ratio)
        for name, (own, stated) in facts.items():
            if own != stated:
                return f"it differs from its points in the {name}"
    return None


class _Points:
    """The points that have all the island's coordinates. Each is checked at most once."""

    def __init__(self, island: Island) -> None:
        self._island, self._checked = island, dict[int, Confirmation]()
        own = [p for p in island.points if all(getattr(p, n) is not None for n in island.extents)]
        self._allowed = [point for point in own if point.allowed]
        self._excluded = [point for point in own if point.allowed is False]

    def bracket(self, name: str, side: int, outer: float, inner: float | None) -> Confirmation:
        excluded = next((p for p in self._excluded if getattr(p, name) == outer), None)
        if excluded is None:
            return Confirmation(objection="no excluded point is stored there")
        if inner is None or any(side * getattr(p, name) >= side * outer for p in self._allowed):
            return Confirmation(objection="the allowed points do not lie inside it")
        outside, inside = self._recheck(excluded), self.allowed_at(name, inner)
        if fault := outside.objection or inside.objection:
            return Confirmation(objection=fault)
        low, high = self._island.extents[name]
        if low is not None and high is not None:
            widest = self._island.tolerance * (high - low) + _ROUNDING
            if self._island.verified and not side * (outer - inner) <= widest:
                return Confirmation(objection="its bracket is wider than the tolerance")
        statements = [f"a point with {name} = {outer} is excluded"]
        if not inside.verified:
            lack = f"the crossing solution, so it is not checked that {inner} is allowed"
            return Confirmation(tuple(statements), (lack,))
        return Confirmation((*statements, f"a point with {name} = {inner} is allowed"))

    def allowed_at(self, name: str, value: float) -> Confirmation:
        point = next((p for p in self._allowed if getattr(p, name) == value), None)
        if point is None:
            return Confirmation(objection=f"no allowed point is stored at {value}")
        return self._recheck(point)

    def fault_of_ope(self, index: int, ends: Range) -> str | None:
        """Each end of the range of an OPE coefficient must be its value at an allowed point."""
        values = {
            line.ope[index]: point
            for point in self._allowed
            for line in point.spectrum
            if (line.spin, line.delta, len(line.ope)) == (0, point.delta_s, 2)
        }
        for end in ends:
            if end not in values:
                return f"no allowed point has the value {end}"
            if fault := self._recheck(values[end]).objection:
                return fault
        return None

    def _recheck(self, point: Result) -> Confirmation:
        if id(point) not in self._checked:
            self._checked[id(point)] = recheck(point)
        return self._checked[id(point)]
