"""The key under which a scan stores a point, such as "delta_phi=1/8 gap=353/250"."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

Point = dict[str, Fraction]
AnyPoint = Mapping[str, Fraction | str]
"""The points of a comparison also have names, such as "basis=FF order=2 engine=auto"."""
NAMED_COLUMNS = ("basis", "engine")


def key(point: AnyPoint) -> str:
    return " ".join(f"{name}={value}" for name, value in point.items())


def point_of(text: str) -> Point:
    """Return the point that has this key, without the columns that hold names."""
    return {name: value for name, value in point_order(text) if name not in NAMED_COLUMNS}


def point_order(text: str) -> tuple[tuple[str, Any], ...]:
    """Return what sorts keys by the value of Δφ, and then by that of each further column."""
    pairs = (part.split("=") for part in text.split())
    return tuple((name, x if name in NAMED_COLUMNS else Fraction(x)) for name, x in pairs)


def json_order(text: str) -> tuple[Fraction, Fraction, str]:
    """Return what sorts keys as `scan --json` was released: by Δφ, then Δs, then their text."""
    point = point_of(text)
    return point["delta_phi"], point.get("delta_s", Fraction(0)), text


def as_doubles(point: Point) -> tuple[float, ...]:
    """Return what identifies a point of a scan, however many digits it was written with."""
    return tuple(map(float, point.values()))
