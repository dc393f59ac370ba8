"""Check that a file of results does not contradict itself.

A file states some facts twice, for the sake of readers that are not funboot. `verify` checks one
copy by computing, and a person may read the other. So the two must agree.

A *record* is one result as a dictionary (see `records`). It states its problem in exact fractions.
A *scan* is a file with a record for each of many points. There are four places to check:

- A record has facts, such as the number of components, that follow from its problem.
- In a scan, a record has the key of its point, such as "delta_phi=1/8 gap=1".
- A scan has a *definition*, which says what all its points share. There the text "scanned" stands
  for a value that differs from point to point.
- A scan has columns, such as /bound, which repeat some facts of each record.

Each function `_conflict_...` returns the name of the first fact that has two values, or None.
"""

import math
import re
from fractions import Fraction
from typing import Any

from funboot.display.settings import dimensions_of
from funboot.files import hdf5
from funboot.files.layout import read_record
from funboot.files.point_keys import Point, point_of
from funboot.files.records import Record, from_record, to_record
from funboot.files.results import Stored, group_name
from funboot.problem.assumptions import KINDS, assumptions_from
from funboot.problem.groups import symmetry_for_externals
from funboot.problem.parameters import is_ratio, values_of
from funboot.problem.templates import Template, symmetry_at

# The facts of a record that follow from its others.
_DERIVED = (
    *("delta_phi", "delta_s", "dim", "components", "symmetry", "allowed", "sectors", "order"),
    *("externals", "exact_deltas", "correlator_orders", "couplings", "vertices"),
)
_DERIVED_FROM_EXTERNALS = ("exact_delta_phi", "group")
_COLUMNS = ("point", "delta_phi", "status", "verified", "bound", "attained")
# The facts that have one name in a definition and in a record. A point may have been solved in
# another basis than the scan's default, so the basis is not among them.
_SHARED = ("question", "spins", "tolerance", "reducer")


def contradiction(stored: Stored) -> str | None:
    """Return the first place where the file contradicts itself, in words, or None."""
    definition = stored.definition() if stored.is_scan else None
    for record in stored.records():
        name = _conflict_in_record(record)
        if name is None and definition is not None:
            name = _conflict_with_point(record, definition)
        if name is None and definition is not None:
            name = _conflict_with_definition(record, definition, stored.kind)
        if name is not None:
            return _two_values(name, record)
    return _contradiction_in_columns(stored) if stored.is_scan else None


def _two_values(name: str, record: Record) -> str:
    return f"the file has two values of {name} at Δφ = {record['delta_phi']}"


def _conflict_in_record(record: Record) -> str | None:
    """Build the result again, and compare its facts with the stored ones."""
    derived = to_record(from_record(record))
    for name in _DERIVED:
        if record.get(name) != derived.get(name):
            return name
    if "externals" in record:
        for name in _DERIVED_FROM_EXTERNALS:
            if record[name] != derived[name]:
                return name
    # Older files have no "evidence", the stored crossing solution. Their spectrum may list the
    # stress tensor twice, while their central charge counts only one, so that is not compared.
    if "evidence" in record and not _is_close(record["central_charge"], derived["central_charge"]):
        return "central_charge"
    return None


def _conflict_with_point(record: Record, definition: Record) -> str | None:
    """Compare a record with its key, which labels it when it is shown and when a scan resumes."""
    stated = {**record, **dimensions_of(record), **record["parameters"]}
    ratios = record.get("ope_ratio")
    for number, ratio in enumerate(ratios if isinstance(ratios, list) else [ratios], start=1):
        stated[f"ope_ratio_{number}"] = ratio
    scalar_gaps = [
        assumption["delta"]
        for assumption in record["assumptions"]
        if assumption["kind"] == "gap" and assumption["spin"] == 0
    ]
    point = point_of(record["point"])
    # A record states most parameters under their own names. The exception is a name that the user
    # has made up, which is checked last. Those are in the definition's "variables", along with d
    # and the single OPE ratios.
    for name, value in point.items():
        is_users_name = name in definition.get("variables", {}) and name != "dim"
        if is_users_name and not is_ratio(name):
            continue
        if float(value) not in (scalar_gaps if name == "gap" else [stated.get(name)]):
            return name
    if "variables" in definition:
        return _conflict_with_users_names(record, definition, point)
    return None


def _conflict_with_users_names(record: Record, definition: Record, point: Point) -> str | None:
    """Check that a name of the user's own has the point's value wherever it was written.

    Such a name stands in an assumption, as eps does in the gap 0:eps, or in a group, as in O(N).
    """
    result = from_record(record)
    variables = definition["variables"]
    fixed = {name: Fraction(value) for name, value in variables.items() if value != "scanned"}
    values = {**record, **record["parameters"], **values_of(result.crossing), **fixed, **point}
    # A template is an assumption with a name in it. Filled in, it must be one of the record's.
    for kind, text in definition.get("templates", ()):
        template = Template(KINDS[kind], text)
        if values.keys() >= set(template.names) and template.at(values) not in result.assumptions:
            return template.names[0]
    if "groups" in definition:  # This is the group's name as it was typed, such as "O(N)".
        expected = symmetry_for_externals(symmetry_at(definition["groups"], values))
        if expected.name != symmetry_for_externals(record["symmetry"]).name:
            return "symmetry"
    return None


def _conflict_with_definition(record: Record, definition: Record, kind: str) -> str | None:
    """Compare a record with what all the points of its file must share."""
    pairs = _shared_values(record, definition)
    # An island's tolerance is that of its ends, and not of a solve. Its points have several orders.
    if kind == "island":
        del pairs["tolerance"], pairs["correlator_orders"]
    if not _has_externals(record, definition.get("externals", [])):
        return "externals"
    if not _has_assumptions(record, definition["assumptions"]):
        return "assumptions"
    for name, (in_definition, in_record) in pairs.items():
        if in_definition != in_record:
            return name
    return None


def _shared_values(record: Record, definition: Record) -> dict[str, tuple[Any, Any]]:
    """Return, for each fact that is not scanned, its value in the definition and in the record."""
    pairs = {name: (definition[name], record[name]) for name in _SHARED}
    pairs["dim"] = (definition["dim"], record["exact_dim"])
    pairs["symmetry"] = (definition["symmetry"], record["group"])
    pairs = {name: pair for name, pair in pairs.items() if pair[0] != "scanned"}
    for name, value in definition["parameters"].items():
        pairs[name] = (value, record["parameters"].get(name))
    for name, name_in_record in (("delta_s", "exact_delta_s"), ("ope_ratio", "ope_ratio")):
        if definition.get(name) != "scanned" and not definition.get("scan_ratio"):
            pairs[name] = (definition.get(name), record.get(name_in_record))
    pairs["correlator_orders"] = (
        definition.get("correlator_orders") or {},
        record.get("correlator_orders") or {},
    )
    return pairs


def _has_externals(record: Record, defined: list[Record]) -> bool:
    """Return whether a record has exactly the externals that a definition lists."""
    recorded = list(zip(record.get("externals", ()), record.get("exact_deltas", ()), strict=True))
    return len(recorded) == len(defined) and all(
        (wanted["name"], wanted["sector"]) == (external["name"], external["sector"])
        and wanted["delta"] in ("scanned", exact_delta)
        for wanted, (external, exact_delta) in zip(defined, recorded, strict=True)
    )


def _has_assumptions(record: Record, defined: list[str]) -> bool:
    """Return whether a record makes all the assumptions of a definition. It may make more."""
    recorded = [
        assumption.in_scan_definition(str) for assumption in assumptions_from(record["assumptions"])
    ]
    return set(map(_without_sector, defined)) <= set(map(_without_sector, recorded))


def _without_sector(assumption: str) -> str:
    """Return "Gap:0:3.0" for "Gap S:0:3.0", because a record may spell the sector differently."""
    return re.sub(r"^(Gap|Operator) .*(:[^:]*:[^:]*)$", r"\1\2", assumption)


def _contradiction_in_columns(stored: Stored) -> str | None:
    """Return, in words, where the columns of a scan differ from its records, or None."""
    points = hdf5.member(stored.file, "points")
    columns = {name: hdf5.member(stored.file, name)[()].tolist() for name in _COLUMNS}
    if any(len(column) != len(points) for column in columns.values()):
        return "the file's columns do not have a row for each point"
    for row in range(len(points)):
        record = read_record(hdf5.member(points, group_name(row)))
        for name, column in columns.items():
            if _as_in_record(column[row]) != record[name]:
                return _two_values(name, record)
    return None


def _as_in_record(cell: Any) -> Any:
    """Return a column's cell as a record has it. A column has bytes for text, and NaN for None."""
    if isinstance(cell, bytes):
        return cell.decode()
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def _is_close(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return first is second
    return math.isclose(first, second, rel_tol=1e-12)
