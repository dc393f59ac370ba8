"""The points of a scan, from a range, a list, or a file as people and spreadsheets save them."""

import codecs
import csv
import logging
import os
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from funboot import inputs
from funboot.errors import InputError

MAX_POINTS = 100_000
COLUMNS = ("delta_phi", "gap", "spin", "delta", "threshold", "z", "zbar")
"""`gap` is an assumed gap for scalar singlets. The others after Δφ are a question's arguments."""
_MAX_BYTES = 50 * 2**20
_SPELLINGS = dict.fromkeys(("deltaphi", "dphi", "δφ", "δϕ", "δphi"), "delta_phi")
_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?( ?/ ?\d+)?", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r'(^|[\t,;|])\s*"?#([A-Z/0]+[!?]|N/A)')

Point = dict[str, Fraction]
_log = logging.getLogger(__name__)


def points_from(delta_phi: Any, points: Any) -> list[Point]:
    """From exactly one of the two, without repeats."""
    if (delta_phi is None) == (points is None):
        raise InputError("Give either a range of delta_phi, as 0.05:1.2:0.05, or a file of points.")
    if isinstance(points, str | os.PathLike):
        points = read_points(Path(points))
    elif isinstance(delta_phi, str):
        points = _range(delta_phi)
    elif points is None:
        points = delta_phi if isinstance(delta_phi, Iterable) else [delta_phi]
    found = {}
    for count, given in enumerate(points):
        row = given if isinstance(given, Mapping) else {"delta_phi": given}
        if "delta_phi" not in row or not set(row) <= set(COLUMNS):
            raise InputError(f"A point needs delta_phi, and may have {', '.join(COLUMNS[1:])}.")
        if count >= MAX_POINTS:
            raise InputError(f"A scan has at most {MAX_POINTS} points. Split it into several.")
        point = {name: inputs.exact(row[name], name) for name in COLUMNS if name in row}
        found[key(point)] = point
    if not found:
        raise InputError("There are no points to scan. Give at least one.")
    return list(found.values())


def key(point: Point) -> str:
    return " ".join(f"{name}={value}" for name, value in point.items())


def _range(text: str) -> list[Fraction]:
    parts = [inputs.exact(part, "delta_phi") for part in text.split(":")]
    if len(parts) == 1:
        return parts
    if len(parts) != 3:
        raise InputError(f"Write the range {text!r} as FIRST:LAST:STEP, such as 0.05:1.2:0.05.")
    first, last, step = parts
    if step <= 0:
        raise InputError(f"The step of the range {text} must be above zero.")
    if last < first:
        raise InputError(f"The range {text} is reversed, and so is empty. Put the lower end first.")
    count = (last - first) // step + 1
    if count > MAX_POINTS:
        raise InputError(f"The range {text} has more than {MAX_POINTS} points. Take a larger step.")
    return [first + i * step for i in range(count)]


def read_points(path: Path) -> list[Point]:
    """One Δφ on each line, or a table whose header has delta_phi and any of the other `COLUMNS`."""
    lines = [
        (number, text)
        for number, line in enumerate(re.split(r"\r\n|\r|\n", _decode(path)), start=1)
        if (text := line.replace("\xa0", " ").replace("\ufeff", "").rstrip()).strip(' \t,;|"')
    ]
    start, delimiter, names = _header(path, lines)
    points = []
    for number, text in lines[start:]:
        if content := _without_comment(text):
            try:
                # A # that would cut off needed columns is part of a label.
                whole = len(_split(content, delimiter)) < len(names) <= len(_split(text, delimiter))
                if point := _row(text if whole else content, delimiter, names):
                    points.append(point)
            except InputError as error:
                raise InputError(f"{path}, line {number}: {error}") from None
    if not points:
        raise InputError(f"{path} has no points. Give one delta_phi on each line.")
    return points


def _decode(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            data = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    else:  # in any code page the numbers are ASCII, and the rest is a title or a comment
        encoding = "utf-8-sig"
    text = data.decode(encoding, errors="replace").rstrip("\x1a")
    if (
        len(data) > _MAX_BYTES
        or "\0" in text
        or data.startswith((b"PK\3\4", b"\x89HDF", b"\xd0\xcf"))
    ):
        raise InputError(f"{path} is not a small text file. Save the points as CSV.")
    return text


def _without_comment(text: str) -> str:
    if _SPREADSHEET_ERROR.search(text):  # not a comment, but a number that is missing
        return text
    if text.lstrip(' \t"').startswith(("#", "//", "%", "```")):
        return ""
    return re.sub(r'#[^"]*$', "", text).rstrip()


def _split(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:  # one column, perhaps with empty ones beside it
        return [text.strip(' \t,;|"') if not re.match(r"\s*,\d", text) else text.strip()]
    if delimiter == " ":
        return [cell.strip('"') for cell in text.split()]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=delimiter != "\t"))
    except csv.Error as error:
        raise InputError(f"cannot be split into columns ({error}).") from None
    return [cell.strip() for cell in cells]


def _name(cell: str) -> str:
    word = re.sub(r"[\W_]", "", cell).lower()
    return _SPELLINGS.get(word, word)


def _header(path: Path, lines: list[tuple[int, str]]) -> tuple[int, str | None, list[str]]:
    """(index of the first line of data, delimiter, names of the columns).

    Lines of text above the header are a title. Without a header there is one column.
    """
    for index, (number, text) in enumerate(lines):
        if columns := _columns(text):
            delimiter, names = columns
            if any(names.count(name) > 1 for name in COLUMNS):
                raise InputError(f"{path}, line {number}: a column is named twice.")
            if ignored := [name for name in names if name and name not in COLUMNS]:
                _log.warning("%s: ignoring the columns %s.", path, ", ".join(ignored))
            return index + 1, delimiter, names
        cells = re.split(r'[\s,;|"]+', _without_comment(text).strip(' \t,;|"'))
        if _NUMBER.fullmatch(cells[0]) and not any(_columns(t) for _, t in lines[index:][:8]):
            return _first_unclear(lines, index), None, ["delta_phi"]
        if all(map(_NUMBER.fullmatch, cells)):
            return _first_unclear(lines, index), None, ["delta_phi"]
    return 0, None, ["delta_phi"]


def _first_unclear(lines: list[tuple[int, str]], first_number: int) -> int:
    """With no header, a line above the numbers is a title only if it cannot be a mistyped point."""
    for index, (_, text) in enumerate(lines[:first_number]):
        if re.fullmatch(r"\S*\d\S*", _without_comment(text).strip()):
            return index
    return first_number


def _columns(text: str) -> tuple[str | None, list[str]] | None:
    """(delimiter, names) if this line is a header. A comment is one if it has only known names."""
    commented = text.lstrip().startswith("#")
    bare = text.lstrip(" #") if commented else _without_comment(text)
    for delimiter in (None, "\t", ";", ",", "|", " ") if bare else ():
        names = [_name(cell) for cell in _split(bare, delimiter)]
        known = set(names) <= {*COLUMNS, ""}
        if "delta_phi" in names and (known or not (commented or delimiter == " ")):
            return delimiter, names
    return None


def _row(text: str, delimiter: str | None, names: list[str]) -> Point:
    cells = _split(text, delimiter)
    if [_name(cell) for cell in cells] == names or not any(cells):
        return {}  # the header again, as in files that were joined
    if any(cells[len(names) :]):
        raise InputError(
            f"has {len(cells)} columns, and the header {len(names)}. "
            "With decimal commas, separate the columns by semicolons."
        )
    point = {}
    for name, cell in zip(names, cells + [""] * len(names), strict=False):
        if name in COLUMNS:
            if not _NUMBER.fullmatch(cell):
                several = " Several columns need a header, such as delta_phi;gap." * (
                    delimiter is None and len(re.findall(_NUMBER, cell)) > 1
                )
                raise InputError(
                    f"{name} must be one number such as 0.125 or 1/8, not {cell[:40]!r}.{several}"
                )
            point[name] = inputs.exact(cell.replace(",", "."), name)
    return point
