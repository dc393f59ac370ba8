"""The key under which a scan stores a point, such as "delta_phi=1/8 gap=353/250"."""

from fractions import Fraction

Point = dict[str, Fraction]


def key(point: Point) -> str:
    return " ".join(f"{name}={value}" for name, value in point.items())


def point_of(text: str) -> Point:
    """Return the point that has this key."""
    pairs = (part.split("=") for part in text.split())
    return {name: Fraction(value) for name, value in pairs}


def point_order(text: str) -> tuple[tuple[str, Fraction], ...]:
    """Return what sorts keys by the value of Δφ, and then by that of each further column."""
    return tuple(point_of(text).items())


def json_order(text: str) -> tuple[Fraction, Fraction, str]:
    """Return what sorts keys as `scan --json` was released: by Δφ, then Δs, then their text."""
    point = point_of(text)
    return point["delta_phi"], point.get("delta_s", Fraction(0)), text


def as_doubles(point: Point) -> tuple[float, ...]:
    """Return what identifies a point of a scan, however many digits it was written with."""
    return tuple(map(float, point.values()))
