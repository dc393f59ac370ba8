"""What was asked at each of several results, and in what they differ."""

from collections.abc import Iterable, Mapping
from typing import Any

Settings = dict[str, Any]
"""The values that state one problem. An assumption has a name such as "assumed gap at spin 0"."""

ASSUMED = "assumed"


def has_sectors(result: Mapping[str, Any]) -> bool:
    return result["symmetry"] != "none" or "delta_s" in result


def settings_of(result: Mapping[str, Any]) -> Settings:
    """Return those of a record or of `Result.to_dict`. The basis is not part of the problem."""
    return {
        **{name: result.get(name) for name in ("delta_phi", "delta_s", "ope_ratio")},
        **_assumptions(result),
        **result["parameters"],
        "dim": result["dim"],
        "symmetry": result["symmetry"],
    }


def _assumptions(result: Mapping[str, Any]) -> Settings:
    found: Settings = {}
    for given in sorted(result["assumptions"], key=lambda given: given["delta"]):
        sector = f"sector {given['sector']}, " if given["sector"] and has_sectors(result) else ""
        name = f"{ASSUMED} {given['kind']} at {sector}spin {given['spin']}"
        # Of several gaps in a channel only the highest counts, but every operator does.
        while given["kind"] == "operator" and name in found:
            name += "'"
        found[name] = given["delta"]
    return found


def varied(every: Iterable[Settings]) -> list[str]:
    """Return the names of the settings that have more than one value."""
    listed = list(every)
    names = dict.fromkeys(name for settings in listed for name in settings)
    return [name for name in names if len({settings.get(name) for settings in listed}) > 1]
