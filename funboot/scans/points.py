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
from funboot.files.columns import Columns
from funboot.files.point_keys import Point, as_doubles
from funboot.files.points_file import last_line_of_text, listed_numbers, read_points
from funboot.numerics import inputs
from funboot.problem.parameters import SETTINGS, Names, is_ratio

MAX_POINTS = 100_000

_ONE_SOURCE = "Give either a range of delta_phi, as 0.05:1.2:0.05, or a file of points."


def scan_points(points: Any, arguments: dict[str, Any]) -> tuple[list[Point], dict[str, Any]]:
    """Return the points, and the arguments that do not vary.

    Each parameter among the arguments may be a list or a range. The points are then their grid.
    """
    names = Names.of(arguments)
    fixed = names.canonical(arguments)
    first = fixed.pop("delta_phi", None)
    given = {name: _values(fixed[name], name) for name in fixed if names.is_known(name)}
    rows = [{}] if points is None else _rows(points, names, has_delta_phi=first is not None)
    if first is not None:
        if any("delta_phi" in row for row in rows):
            raise InputError(_ONE_SOURCE)
        listed = _values(first, "delta_phi")
        given = {"delta_phi": [first] if listed is None else listed, **given}
    elif points is None and not (names.externals and any(given.values())):
        raise InputError(_ONE_SOURCE)
    elif names.externals:
        rows = [{"delta_phi": fixed["externals"][0].exact_delta} | row for row in rows]
    for name, values in given.items():
        # A column of a setting replaces that argument, which may come from a theory file.
        if rows and name in rows[0] and (values is not None or name not in SETTINGS):
            raise InputError(f"The points have their own {name}. Leave the other one out.")
        if values is not None:
            fixed.pop(name, None)
            rows = list(islice(({**row, name: x} for row in rows for x in values), MAX_POINTS + 1))
    return _distinct(rows, names), fixed


def _rows(points: Any, names: Names, has_delta_phi: bool) -> list[dict[str, Any]]:
    if isinstance(points, str | os.PathLike):
        header = last_line_of_text(Path(points))
        further = Columns(names.externals, names.own).further_names(header, names.has_function)
        own = [*names.own, *filter(names.is_known, further)]
        points = read_points(Path(points), Columns(names.externals, own, has_delta_phi))
    if isinstance(points, Mapping) or not isinstance(points, Iterable):
        raise InputError("Give the points as a file, or as a list such as [{'delta_phi': 0.125}].")
    rows = islice(points, MAX_POINTS + 1)
    return [names.canonical(x) if isinstance(x, Mapping) else {"delta_phi": x} for x in rows]


def _distinct(rows: Sequence[Mapping[str, Any]], names: Names) -> list[Point]:
    """Return the rows with exact numbers, and with their columns in one order."""
    if len(rows) > MAX_POINTS:
        raise InputError(f"A scan has at most {MAX_POINTS} points. Split it into several.")
    if not rows:
        raise InputError("There are no points to scan. Give at least one.")
    used = sorted({name for row in rows for name in row})
    names.refuse_unknown(used)
    columns = dict.fromkeys([*names.dimensions, *SETTINGS, *filter(is_ratio, used), *used])
    found: dict[tuple[Any, ...], Point] = {}
    for row in rows:
        if "delta_phi" not in row:
            raise InputError("A point needs delta_phi. Give it a column, or one value for all.")
        point = {name: inputs.exact(row[name], name) for name in columns if name in row}
        found.setdefault((*point, *as_doubles(point)), point)
    return list(found.values())


def _values(given: Any, name: str) -> list[Any] | None:
    """Return those of a list or a range, or None for one number."""
    if name == "ope_ratio" and not (isinstance(given, str) and ":" in given):
        return None  # a list holds the ratios of several couplings
    if isinstance(given, str):
        return _several(given, name)
    return list(islice(given, MAX_POINTS + 1)) if np.iterable(given) else None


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
