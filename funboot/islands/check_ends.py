"""Check the ends of a stored island again, from the points that bracket them.

An *end* is the least or the greatest value of one coordinate, such as Δφ. An `Island` states two
numbers for it: the *outer* end in `extents`, which is excluded, and the *inner* end in `allowed`.
Those numbers and the statement of its problem are its *summary*, and its `points` are the results
of the navigator from which they came.

Nothing in the island's summary is trusted. First its problem must be that of each of its points.
Then each outer end must be the coordinate of a stored point whose functional still excludes it, and
each inner end that of a point whose solution still solves the crossing equation.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from funboot.islands.couplings import fixed_couplings
from funboot.islands.island import Island, Range, is_any_ratio
from funboot.islands.unseen import unseen_phases
from funboot.problem.assumptions import Assumption
from funboot.problem.crossing import is_shorthand, theory_of
from funboot.problem.externals import coupling_names, ratio_names
from funboot.problem.groups import symmetry_for_externals
from funboot.problem.templates import names_in_symmetry, symmetry_at
from funboot.questions.result import Result
from funboot.recheck.confirmation import Confirmation
from funboot.recheck.result import recheck

# A bracket may be too wide by this much, as the coordinates are rounded to twelve decimals.
_ROUNDING = 1e-11
# Any positive bound on the navigator excludes a point, so only this share of the stored one is
# checked. Its last digits may depend on the processor.
_SHARE_OF_BOUND = 0.99


@dataclass(frozen=True)
class EndConfirmation:
    """The verdict on one end of one coordinate."""

    coordinate: str
    """This is the name of the coordinate, or "island" for a fault of the whole."""
    end: float | None
    """This is the value that was checked, or None if the verdict is on no single value."""
    confirmation: Confirmation


def recheck_island(island: Island) -> Iterator[EndConfirmation]:
    """Yield a verdict on each end that is found, and on anything else that is wrong."""
    if fault := _inconsistency(island):
        yield EndConfirmation("island", None, Confirmation(objection=fault))
        return
    points = _EndPoints(island)
    for name, ends in island.extents.items():
        for side, outer, inner in zip((-1, 1), ends, island.allowed[name], strict=True):
            if outer is not None:
                yield EndConfirmation(name, outer, points.bracket(name, side, outer, inner))
            elif inner is not None and (verdict := points.allowed_at(name, inner)).objection:
                yield EndConfirmation(name, inner, verdict)
    for name, ends in island.ope.items():  # These are the ranges of couplings, such as λφφs.
        if fault := points.fault_of_ope(name, ends):
            yield EndConfirmation(name, None, Confirmation(objection=fault))


def coordinates_of(point: Result) -> dict[str, Any]:
    """Return every parameter that an island may have as a coordinate.

    The dimensions, the ratios and d are read from the result's problem itself. Only a parameter
    that the user has named, such as eps in the gap 0:eps, is taken from the label `point.point`.
    `_shared_facts` checks that the result's assumptions have that value.
    """
    values = {name: x for name, x in point.point.items() if not is_any_ratio(name)}
    values |= {f"delta_{external.name}": external.delta for external in point.crossing.externals}
    if point.ope_ratio is not None:
        names = ratio_names(theory_of(point.crossing))
        values |= zip(names, np.ravel(point.ope_ratio).tolist(), strict=True)
    return values | {"dim": point.dim}


def _inconsistency(island: Island) -> str | None:
    """Return how the summary contradicts itself or its points, or None if it does not."""
    names = tuple(island.extents)
    if tuple(island.allowed) != names or not set(island.ends) <= set(names):
        return "its coordinates are not those of an island"
    missing = [name for name in island.bounded if None in island.extents[name]]
    if island.verified and (missing or not island.bounded):
        return "it is called closed, and an end is missing"
    if any(map(is_any_ratio, names)) and island.ope_ratio is not None:
        return "its OPE ratio is both fixed and scanned"
    for point in island.points:
        if set(names) != _expected_coordinates(island, point):
            return "its coordinates are not those of an island"
        for name, (of_point, stated) in _shared_facts(island, point).items():
            if of_point != stated:
                return f"it differs from its points in the {name}"
    return None


def _expected_coordinates(island: Island, point: Result) -> set[str]:
    """Return everything in which the points of this island differ."""
    names = {f"delta_{external.name}" for external in point.crossing.externals}
    names |= {name for template in island.templates for name in template.names}
    names |= {*names_in_symmetry(island.symmetry), *({"dim"} & set(island.extents))}
    if any(map(is_any_ratio, island.extents)):
        names |= set(ratio_names(theory_of(point.crossing))) - set(island.unseen_phases)
    return names


def _shared_facts(island: Island, point: Result) -> dict[str, tuple[Any, Any]]:
    """Return each fact as the point states it, and as the island does."""
    crossing, values, symmetry = point.crossing, coordinates_of(point), island.symmetry
    if not all(name in values or is_any_ratio(name) for name in island.extents):
        return {"coordinates": (False, True)}  # The point lacks one, so this pair must differ.
    if names_in_symmetry(symmetry):
        symmetry = symmetry_for_externals(symmetry_at(symmetry, values)).name
    assumed: set[Assumption] = {*island.assumptions, *(x.at(values) for x in island.templates)}
    externals = [] if is_shorthand(crossing) else list(crossing.externals)
    facts = {
        "question": (point.question, "navigator"),
        "basis": (point.basis, island.basis),
        "orders": (crossing.orders, dict(island.correlator_orders)),
        "components": (point.components, island.components),
        "symmetry": (crossing.symmetry.name, symmetry),
        "assumptions": (set(point.assumptions), assumed),
        "externals": (
            [(x.name, x.sector, x.sector == crossing.sectors[0]) for x in externals],
            [(x["name"], x["sector"], x["singlet"]) for x in island.externals],
        ),
    }
    if externals:
        facts["couplings"] = tuple(coupling_names(theory_of(crossing))), island.couplings
    if "dim" not in island.extents:
        facts["dimension"] = point.dim, island.dim
    if not any(map(is_any_ratio, island.extents)):
        facts["OPE ratio"] = point.ope_ratio, island.ope_ratio
    elif point.ope_ratio is not None:
        theory = theory_of(crossing)
        # These ratios must be zero (see `unseen`). The coupling number `index` has the ratio number
        # `index - 1`, because the first coupling has none.
        phases = tuple(ratio_names(theory)[index - 1] for index in unseen_phases(theory))
        facts["phases"] = (phases, any(map(values.get, phases))), (island.unseen_phases, False)
    return facts


def points_with_all_coordinates(island: Island) -> list[Result]:
    """Return the points that lie in the island's own space.

    If the OPE ratios are coordinates, the search may also have solved points that leave them free,
    and those are left out. If a ratio turned out to have no end, the search went on with free
    ratios, and only those points count.
    """
    has_ratios = any(map(is_any_ratio, island.extents)) and not island.unbounded
    is_fixed = has_ratios or island.ope_ratio is not None
    return [point for point in island.points if (point.ope_ratio is not None) == is_fixed]


class _EndPoints:
    """The points that have all the island's coordinates. Each is checked at most once."""

    def __init__(self, island: Island) -> None:
        self._island, self._checked = island, dict[int, Confirmation]()
        placed = [(coordinates_of(point), point) for point in points_with_all_coordinates(island)]
        self._allowed = [(at, point) for at, point in placed if point.allowed]
        self._excluded = [(at, point) for at, point in placed if point.allowed is False]

    def bracket(self, name: str, side: int, outer: float, inner: float | None) -> Confirmation:
        """Check both points at one end. `side` is -1 for the lower end and 1 for the upper."""
        excluded = next((point for at, point in self._excluded if at.get(name) == outer), None)
        if excluded is None:
            return Confirmation(objection="no excluded point is stored there")
        if inner is None or any(side * at[name] >= side * outer for at, _ in self._allowed):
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
        """Check the allowed point at which a coordinate has this value."""
        point = next((point for at, point in self._allowed if at.get(name) == value), None)
        if point is None:
            return Confirmation(objection=f"no allowed point is stored at {value}")
        return self._recheck(point)

    def fault_of_ope(self, name: str, ends: Range) -> str | None:
        """Return a fault unless both ends of a coupling's range belong to allowed points."""
        values = {fixed_couplings(point).get(name): point for _, point in self._allowed}
        for end in ends:
            if end is None or end not in values:
                return f"no allowed point has the value {end}"
            if fault := self._recheck(values[end]).objection:
                return fault
        return None

    def _recheck(self, point: Result) -> Confirmation:
        if id(point) not in self._checked:
            claim = point
            if point.bound is not None and point.bound > 0:
                claim = replace(point, bound=_SHARE_OF_BOUND * point.bound)
            self._checked[id(point)] = recheck(claim)
        return self._checked[id(point)]
