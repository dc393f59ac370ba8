"""The points of a scan, from a range, a list or a file."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, islice
from pathlib import Path
from typing import Any

import numpy as np

from funboot.errors import InputError
from funboot.files.columns import SETTINGS, Columns
from funboot.files.point_keys import Point, as_doubles
from funboot.files.points_file import listed_numbers, read_points
from funboot.numerics import inputs
from funboot.problem.parameters import canonical, dimension_names, is_dimension
from funboot.problem.theory import External

MAX_POINTS = 100_000


def scan_points(
    points: Any, arguments: dict[str, Any], externals: Sequence[External] = ()
) -> tuple[list[Point], dict[str, Any]]:
    """Return the points, and the arguments that do not vary.

    Each dimension among the arguments may be a list or a range. The points are then their grid.
    """
    fixed = canonical(arguments, [external.name for external in externals])
    first = fixed.pop("delta_phi", None)
    ranges = {name: _values(fixed[name], name) for name in fixed if is_dimension(name)}
    if first is None and points is None and externals and any(ranges.values()):
        first = externals[0].exact_delta
    found = points_from(first, points, externals)
    for name, values in ranges.items():
        if name in found[0]:
            raise InputError(f"The points have their own {name}. Leave the other one out.")
        if values is not None:
            del fixed[name]
            found = _distinct(({**point, name: x} for point in found for x in values), externals)
    return found, fixed


def points_from(delta_phi: Any, points: Any, externals: Sequence[External] = ()) -> list[Point]:
    """From exactly one of the two, without repeats. A theory's points may leave out delta_phi."""
    if (delta_phi is None) == (points is None):
        raise InputError("Give either a range of delta_phi, as 0.05:1.2:0.05, or a file of points.")
    names = [external.name for external in externals]
    if isinstance(points, str | os.PathLike):
        points = read_points(Path(points), Columns(names))
    elif isinstance(delta_phi, str):
        points = _several(delta_phi, "delta_phi") or [delta_phi]
    elif points is None:
        points = delta_phi if isinstance(delta_phi, Iterable) else [delta_phi]
    if isinstance(points, Mapping) or not isinstance(points, Iterable):
        raise InputError("Give the points as a file, or as a list such as [{'delta_phi': 0.125}].")
    rows = (canonical(x, names) if isinstance(x, Mapping) else {"delta_phi": x} for x in points)
    start = {"delta_phi": externals[0].exact_delta} if externals else {}
    return _distinct((start | row for row in rows), externals)


def _distinct(rows: Iterable[Mapping[str, Any]], externals: Sequence[External]) -> list[Point]:
    """Return the rows with exact numbers, and with their columns in one order."""
    names = dimension_names([external.name for external in externals] or ["phi", "s"])
    columns = (*names, *SETTINGS)
    found: dict[tuple[Any, ...], Point] = {}
    for count, row in enumerate(rows):
        if "delta_phi" not in row or not set(row) <= set(columns):
            raise InputError(f"A point needs delta_phi, and may have {', '.join(columns[1:])}.")
        if count >= MAX_POINTS:
            raise InputError(f"A scan has at most {MAX_POINTS} points. Split it into several.")
        point = {name: inputs.exact(row[name], name) for name in columns if name in row}
        found.setdefault((*point, *as_doubles(point)), point)
    if not found:
        raise InputError("There are no points to scan. Give at least one.")
    return list(found.values())


def _values(given: Any, name: str) -> list[Any] | None:
    """Return those of a list or a range, or None for one number."""
    if isinstance(given, str):
        return _several(given, name)
    return list(islice(given, MAX_POINTS + 1)) if isinstance(given, Iterable) else None


def extremes(points: list[Point]) -> list[Point]:
    """Return the points that are nearest to the limits of what a question accepts.

    At each spin, these have the least or the greatest value of a column, or of the difference of
    two columns, such as Δs - Δφ.
    """
    columns = dict(zip(points[0], np.array(list(map(as_doubles, points))).T, strict=True))
    spins = columns.pop("spin", np.zeros(len(points)))
    measures = [*columns.values(), *(a - b for a, b in combinations(columns.values(), 2))]
    chosen: set[int] = set()
    for spin in np.unique(spins):
        own = np.flatnonzero(spins == spin)
        for measure in measures:
            chosen.update((own[measure[own].argmin()], own[measure[own].argmax()]))
    return [points[index] for index in sorted(chosen)]


def _several(text: str, name: str) -> list[Fraction] | None:
    """Return the numbers of a range or a list, or None if the text is neither."""
    if ":" in text:
        return _range(text, name)
    if re.fullmatch(r"\d+(,\d+)+", text.strip()):
        raise InputError(
            f"In {name} = {text[:40]}, a comma may be a decimal comma or may separate values. "
            "Write decimal points, as in 1.5 for one value and 1.0,5.0 for two."
        )
    numbers = listed_numbers(text, name, fewest=2)
    if numbers is None and "," in text:
        raise InputError(
            f"Cannot read {name} = {text[:40]!r}. Write one number, or a list such as 0.1,0.2."
        )
    return numbers


def _range(text: str, name: str) -> list[Fraction]:
    parts = [inputs.exact(part, name) for part in text.split(":")]
    if len(parts) != 3:
        raise InputError(f"Write the range {text!r} as FIRST:LAST:STEP, such as 0.05:1.2:0.05.")
    first, last, step = parts
    if step <= 0:
        raise InputError(f"The step of the range {text} must be above zero.")
    order = "A range is FIRST:LAST:STEP, such as 0.05:1.2:0.05."
    if last < first:
        raise InputError(f"The range {text} is reversed, and so is empty. {order}")
    # One point from a step that overshoots is FIRST:STEP:LAST, or FIRST:LAST:COUNT.
    if step > (last - first or last):
        raise InputError(f"The step of {text} is longer than the range. {order}")
    if step > 1 and step.denominator == 1 and (last - first) % step:
        raise InputError(
            f"The step of {text} misses the end, and may be meant as a count of points. {order}"
        )
    count = (last - first) // step + 1
    if count > MAX_POINTS:
        raise InputError(f"The range {text} has more than {MAX_POINTS} points. Take a larger step.")
    return [first + i * step for i in range(count)]
