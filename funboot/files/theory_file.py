"""A theory and its assumptions, read from a TOML file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from funboot.errors import InputError
from funboot.files.results import Where, as_path
from funboot.files.toml_file import at, read_toml, shown, with_keys
from funboot.numerics import inputs
from funboot.problem import assumptions as kinds
from funboot.problem.assumed_domain import build_domain
from funboot.problem.assumptions import RANGE, Assumption
from funboot.problem.choose_basis import basis_for
from funboot.problem.crossing import Crossing, equation_of, theory_of
from funboot.problem.externals import Ratios, checked_ratios
from funboot.problem.parameters import crossing_from, is_dimension
from funboot.problem.theory import External

# Every theory has this basis, and its rows take no time to list.
_SMALLEST = {"basis": "derivative", "order": 1}


@dataclass(frozen=True)
class TheoryFile:
    """What a theory file states: the crossing equations, and what is assumed of their solution."""

    crossing: Crossing
    assumptions: tuple[Assumption, ...]
    ope_ratio: Ratios
    arguments: Mapping[str, Any] = field(repr=False)
    """All of it, as keywords for `scan`."""


def load_theory(path: Where, **changes: Any) -> TheoryFile:
    """Read a theory file. docs/theories.md has its keys.

    `changes` replace what the file says. They are `dim`, `symmetry`, `basis`, `order`, `reducer`,
    `ope_ratio`, and `delta_NAME` for the dimension of the external NAME.
    """
    known = ("dim", "symmetry", "basis", "order", "reducer", "ope_ratio")
    if unknown := [name for name in changes if name not in known and not is_dimension(name)]:
        raise InputError(
            f"load_theory takes no {unknown[0]}. It takes {', '.join(known)} and delta_NAME."
        )
    arguments = read_theory(as_path(path), changes)
    dimensions = {name: value for name, value in changes.items() if is_dimension(name)}
    crossing, _ = crossing_from(arguments | dimensions)
    ratios = checked_ratios(theory_of(crossing), arguments.get("ope_ratio"))
    arguments["externals"] = crossing.externals
    return TheoryFile(crossing, arguments["assumptions"], ratios, arguments)


def read_theory(path: Path, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Crossing` and of a question, with the changes that are not None.

    A changed dimension counts when the theory is checked, and is left for the caller to apply.
    """
    table = read_toml(path)
    with at(path):
        stated = _stated(table)
    assumed = {key: stated.pop(key, []) for key in _ASSUMPTIONS}
    given = {name: value for name, value in changes.items() if value is not None}
    if "order" in stated and "order" in given:
        given["order"] = _combined_order(stated["order"], given["order"])
    arguments = stated | given
    with at(path):
        _check(arguments, assumed, set(stated) - set(given))
    arguments["assumptions"] = tuple(own for listed in assumed.values() for own in listed)
    return {name: value for name, value in arguments.items() if not is_dimension(name)}


def _combined_order(stated: Any, given: Any) -> Any:
    """Orders that are given for single correlators keep the file's order for the others."""
    if not isinstance(given, Mapping) or "default" in map(str.lower, given):
        return given
    named = stated if isinstance(stated, Mapping) else {"default": stated}
    return {**{key: value for key, value in named.items() if key.lower() == "default"}, **given}


def _check(
    arguments: dict[str, Any], assumed: dict[str, list[Assumption]], of_file: set[str]
) -> None:
    for external in arguments["externals"]:
        if "symmetry" not in arguments and external.sector.upper() != "S":
            raise InputError(
                f"The external {external.name} is in the sector {external.sector}, and the key "
                'symmetry is missing. Add it, as in symmetry = "Z2".'
            )
    crossing, _ = crossing_from(arguments | _SMALLEST)
    theory = theory_of(crossing)
    for key, listed in assumed.items():
        for number, assumption in enumerate(listed, start=1):
            with at(f"entry {number} of {key}"):
                build_domain(crossing, [assumption], None, equation_of(crossing).externals(None))
    if "ope_ratio" in of_file:
        checked_ratios(theory, arguments["ope_ratio"])
    if of_file & {"basis", "order"}:
        order = arguments.get("order") if "order" in of_file else None
        basis_for(theory, arguments.get("basis"), order, crossing.reducer)


def _stated(table: dict[str, Any]) -> dict[str, Any]:
    has_symmetry = any(key.strip().lower() == "symmetry" for key in table)
    readers: dict[str, Callable[[str, Any], Any]] = {
        "externals": partial(_entries, partial(_external, has_symmetry)),
        "dim": _number,
        "symmetry": _text,
        **{key: partial(_entries, read) for key, read in _ASSUMPTIONS.items()},
        "basis": _text,
        "order": _numbers,
        "ope_ratio": _numbers,
    }
    found = with_keys(table, ["externals"], list(readers)[1:])
    if found["externals"] == []:
        raise InputError('externals is empty. Add one, such as { name = "phi", delta = 0.6 }.')
    return {key: readers[key](key, value) for key, value in found.items()}


def _entries(read: Callable[[Any], Any], key: str, value: Any) -> list[Any]:
    if not isinstance(value, list | dict):
        raise InputError(f"{key} must be a list of tables, [{{ ... }}, ...], not {shown(value)}.")
    found = []
    for number, entry in enumerate(value if isinstance(value, list) else [value], start=1):
        with at(f"entry {number} of {key}"):
            found.append(read(entry))
    return found


def _external(has_symmetry: bool, entry: Any) -> External:
    if has_symmetry:
        found = with_keys(entry, ["name", "sector", "delta"], [])
    else:
        found = with_keys(entry, ["name", "delta"], ["sector"])
    name, delta = _text("name", found["name"]), _number("delta", found["delta"])
    return External(name, delta, _sector(found.get("sector", "S")))


def _gap(entry: Any) -> Assumption:
    found = with_keys(entry, ["spin", "delta"], ["sector"])
    return kinds.Gap(**_arguments(found))


def _operator(entry: Any) -> Assumption:
    found = with_keys(entry, ["spin", "delta"], ["sector"])
    if len(ends := _ends("delta", found.pop("delta"))) == 1:
        return kinds.Operator(delta=ends[0], **_arguments(found))
    return kinds.OperatorInterval(low=ends[0], high=ends[1], **_arguments(found))


def _twist_gap(entry: Any) -> Assumption:
    return kinds.TwistGap(**_arguments(with_keys(entry, ["twist"], ["sector", "from_spin"])))


def _stress_tensor(entry: Any) -> Assumption:
    return kinds.StressTensor(**_arguments(with_keys(entry, ["gap"], [])))


def _current(entry: Any) -> Assumption:
    return kinds.Current(**_arguments(with_keys(entry, ["gap"], ["sector"])))


def _ope_squared(entry: Any) -> Assumption:
    found = with_keys(entry, ["coupling", "value"], [])
    return kinds.OpeSquared(_text("coupling", found["coupling"]), *_ends("value", found["value"]))


def _relation(entry: Any) -> Assumption:
    return kinds.Relation(_text("A relation", entry))


_ASSUMPTIONS: dict[str, Callable[[Any], Assumption]] = {
    "gaps": _gap,
    "operators": _operator,
    "twist_gaps": _twist_gap,
    "stress_tensor": _stress_tensor,
    "currents": _current,
    "ope_squared": _ope_squared,
    "relations": _relation,
}


def _arguments(found: dict[str, Any]) -> dict[str, Any]:
    return {key: _sector(x) if key == "sector" else _number(key, x) for key, x in found.items()}


def _ends(key: str, value: Any) -> list[Any]:
    """Return one number, or the two of "1.4..1.5" or [1.4, 1.5]."""
    ends = value.split(RANGE) if isinstance(value, str) else value
    if not isinstance(ends, list):
        return [_number(key, value)]
    if len(ends) not in (1, 2):
        raise InputError(
            f'{key} must be a number or a range such as "1.4..1.5", not {shown(value)}.'
        )
    return [_number(key, end) for end in ends]


def _sector(value: Any) -> str:
    """Without its quotes, a name such as [3] is a list of whole numbers."""
    if isinstance(value, list) and all(type(part) is int for part in value):
        return f"[{','.join(map(str, value))}]"
    return _text("sector", value)


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key} must be a name in quotes, not {shown(value)}.")
    return value.strip()


def _number(key: str, value: Any) -> str:
    if type(value) not in (int, Decimal, str):
        raise InputError(f'{key} must be a number such as 0.125 or "1/8", not {shown(value)}.')
    inputs.exact(value, key)
    return str(value)


def _numbers(key: str, value: Any) -> Any:
    """Return one number, or a list or a table of them. What takes them checks how many."""
    if isinstance(value, dict):
        return {name: _number(f"{key} of {name!r}", own) for name, own in value.items()}
    if isinstance(value, list):
        return [_number(key, own) for own in value]
    return value if isinstance(value, str) else _number(key, value)
