"""Read a file of points. What could mean two things is refused."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from funboot.bases.base import MAX_DELTA_PHI
from funboot.errors import InputError
from funboot.files.columns import Columns, may_state_the_problem
from funboot.files.point_keys import Point
from funboot.files.spreadsheet import RESULT_COLUMNS
from funboot.files.text_file import (
    PADDING,
    SPREADSHEET_ERROR,
    Line,
    read_lines,
    split,
    without_comment,
)
from funboot.numerics import inputs

_DIGITS = re.compile(r"(?<![\w.,])(\d+([.,]\d+)?|\.\d+)(e[-+]?\d+)?(?!\w)")
_LONG_DECIMAL = re.compile(r"[-+]?[0-9]{1,3}\.[0-9]{16,50}([eE][-+]?[0-9]{1,2})?")
_LINES_BELOW_A_TITLE = 8
_MISSING = {"nan", "inf", "n/a", "na", "null", "tbd", "?", "pi", "π"}
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "mean", "average"}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Header:
    columns: Columns
    delimiter: str | None = None
    names: tuple[str, ...] = ("delta_phi",)
    headings: tuple[str, ...] = ("delta_phi",)
    """These are the names as they were written."""


def read_points(path: Path, columns: Columns) -> list[Point]:
    """Values of Δφ, or a table whose header has a dimension and any of the other `columns`."""
    lines = read_lines(path)
    start, header = _find_header(path, lines, columns)
    body = [line for line in lines[start:] if without_comment(line[1])]
    if header is None:
        _check_titles(path, lines[:start], body, columns)
    elif len(body) > 1 and _gives_units(body[0][1], header):
        _log.warning("%s: taking line %d for a row of units.", path, body.pop(0)[0])
    header = header or _Header(columns)
    points: list[Point] = []
    if body and header.delimiter is None:
        with _at(path, body[0][0]):
            text = "\n".join(without_comment(text) for _, text in body)
            # Two numbers on a line may be the two columns of one point.
            if numbers := listed_numbers(text, "delta_phi", fewest=3):
                return [{"delta_phi": number} for number in numbers]
    rows = []
    for number, text in body:
        with _at(path, number):
            cells = _cells(text, header)
            if any(cells) and not _repeats(cells, header):
                points.append(_point(cells, header))
                rows.append(cells)
    if not points:
        raise InputError(f"{path} has no points. Give one delta_phi on each line.")
    with _at(path, lines[start - 1][0]):
        ignored = _ignored_columns(header, rows)
    if ignored:
        _log.warning("%s: ignoring the columns %s.", path, ", ".join(ignored))
    return points


def last_line_of_text(path: Path) -> str:
    """Return the line above the first row of numbers, where a header has its names."""
    found = ""
    for _, line in read_lines(path):
        text = without_comment(line)
        if any(_number(cell) is not None for cell in re.split(r'[\s,;|"]+', text) if cell):
            if found:
                break
        elif re.search(r"\w", text):
            found = text
    return found


def listed_numbers(text: str, name: str, fewest: int) -> list[Fraction] | None:
    """Return the numbers of {0.1, 0.2} or [0.1, 0.2], or of a line with at least `fewest`."""
    if match := re.fullmatch(r'"?(?:\{(.*)\}|\[(.*)\])"?;?', text.strip(), re.DOTALL):
        inside = (match[1] or match[2] or "").strip(" \n,")
        if set(inside) & set("{}[]"):
            raise InputError("a list holds lists. Give several columns as a table with a header.")
        if "," in inside and ";" in inside:
            raise InputError(
                "a list has both commas and semicolons. Write it with decimal points, "
                "as in {0.1, 0.2}."
            )
        return [_exact(cell, name) for cell in re.split(r"\s*[,;]\s*|(?<!/)\s+(?!/)", inside)]
    if "\n" in text or _number(text) is not None:
        return None
    # Beside a space or a decimal point, a comma is no decimal comma.
    comma = "," if "." in text or ("/" in text and ";" not in text) else r",\s"
    cells = re.split(rf"\s*(?:;|{comma})\s*|(?<!/)\s+(?!/)", text.strip(PADDING))
    numbers = [number for number in map(_number, cells) if number is not None]
    return numbers if len(numbers) == len(cells) >= fewest else None


@contextmanager
def _at(path: Path, number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, line {number}: {error}") from None


def _exact(cell: str, name: str) -> Fraction:
    """Read a double that was printed in full, as by `numpy.savetxt`, as its shortest decimal."""
    if _LONG_DECIMAL.fullmatch(cell):
        written, double = Decimal(cell), float(cell)
        if Decimal(f"{double:.{len(written.as_tuple().digits) - 1}e}") == written:
            cell = repr(double)
    return inputs.exact(cell, name)


def _number(cell: str) -> Fraction | None:
    try:
        return None if "_" in cell else _exact(cell.replace(",", "."), "A cell")
    except InputError:
        return None


def _find_header(path: Path, lines: list[Line], columns: Columns) -> tuple[int, _Header | None]:
    """The index of the first line of data, and the header. Text above either is a title."""

    def header_at(index: int) -> _Header | None:
        end = index + 1 + _LINES_BELOW_A_TITLE
        below = (without_comment(text) for _, text in lines[index + 1 : end])
        return _header(lines[index][1], list(filter(None, below)), columns)

    for index, (number, text) in enumerate(lines):
        if header := header_at(index):
            if any(header.names.count(name) > 1 for name in columns.known):
                raise InputError(f"{path}, line {number}: a column is named twice.")
            return index + 1, header
        bare = _unassigned(without_comment(text), columns).strip(PADDING + "{}[]")
        numeric = [_number(cell) is not None for cell in re.split(r'[\s,;|"]+', bare)]
        below = range(index, min(index + _LINES_BELOW_A_TITLE, len(lines)))
        opens = text.strip() in ("{", "[")
        if opens or all(numeric) or (numeric[0] and not any(map(header_at, below))):
            return index, None
    return 0, None


def _header(text: str, below: list[str], columns: Columns) -> _Header | None:
    """Spaces also part the words of a title, and a comment is prose: with other names than ours,
    such a line is a header only if a row below has as many cells."""
    commented = text.lstrip().startswith("#")
    bare = text.lstrip(" #") if commented else without_comment(text)
    joined = re.sub(r"(?i)(delta|δ) (?=phi|sigma|eps|[sφσε]\b)", r"\1_", bare)
    present = [delimiter for delimiter in "\t;,| " if delimiter in joined]
    for delimiter in (None, *present) if bare else ():
        cells = split(joined, delimiter)
        names = tuple(map(columns.name, cells))
        if _is_export(cells):
            names = tuple("note" if name == "dim" else name for name in names)
        if columns.leading.isdisjoint(names):
            continue
        if set(names) <= {*columns.known, ""} or not (commented or delimiter == " "):
            return _Header(columns, delimiter, names, tuple(cells))
        fitting = [row for row in below if len(split(row, delimiter)) == len(names)]
        if delimiter == ",":  # without a decimal point, the row may be one number such as 0,125
            fitting = [row for row in fitting if "." in row]
        if fitting and all(_number(cell) is None for cell in cells):
            return _Header(columns, delimiter, names, tuple(cells))
    return None


def _is_export(headings: Iterable[str]) -> bool:
    """The columns of `funboot show --csv` describe the old results, and not the new problem."""
    return set(RESULT_COLUMNS) <= set(headings)


def _check_titles(path: Path, titles: list[Line], body: list[Line], columns: Columns) -> None:
    """With no header, refuse a line above the numbers that may be a point, or may name columns."""
    rows = [without_comment(text).strip(' ,"') for _, text in body]
    paired = rows and all(re.fullmatch(r"[1-9]\d*,\d+", row) for row in rows)
    for number, line in titles:
        text = without_comment(line).strip(PADDING)
        values = (_number(match[0]) or 0 for match in _DIGITS.finditer(text))
        with _at(path, number):
            if (paired and "," in line.strip(PADDING)) or columns.name(text) in columns.known:
                raise InputError(
                    f"{line.strip()[:40]!r} looks like a header, but has no column delta_phi. "
                    "Give the column of Δφ that name."
                )
            if (
                re.fullmatch(r"\S*\d\S*", text)
                or any(0 < value <= MAX_DELTA_PHI for value in values)
                or any(c.isnumeric() and not c.isdigit() for c in text)
            ):
                raise InputError(
                    f"{text[:40]!r} may be a point or a title. Leave only the number, add a "
                    "header such as name,delta_phi, or start a title with #."
                )


def _gives_units(text: str, header: _Header) -> bool:
    cells = split(without_comment(text), header.delimiter)
    named = zip(header.names, cells, strict=False)
    ours = [cell for name, cell in named if name in header.columns.known]
    plain = [re.sub(r"^[(\[]1[)\]]$", "", cell) for cell in ours]
    numeric = any(c.isnumeric() for cell in plain for c in cell)
    missing = SPREADSHEET_ERROR.search(text) or _MISSING & {cell.lower() for cell in ours}
    return not (numeric or missing)


def _unassigned(text: str, columns: Columns) -> str:
    """The value in "dphi = 0.125"."""
    name, equals, value = text.partition("=")
    return value.strip() if equals and columns.name(name) == "delta_phi" else text


def _cells(line: str, header: _Header) -> list[str]:
    names, text = header.names, without_comment(line)
    cells, whole = (split(t, header.delimiter) for t in (text, line))
    if len(cells) < len(names) <= len(whole):  # a # that cuts off needed columns is in a label
        return whole
    if header.delimiter == " " and len(cells) != len(names):
        needed = max(i for i, name in enumerate(names) if name in header.columns.known) + 1
        if not set(names[:needed]) <= set(header.columns.known):
            raise InputError(
                f"has {len(cells)} columns, and the header {len(names)}. "
                "Put quotes around a cell that is empty or has spaces."
            )
        return cells[:needed] if needed < len(names) else cells
    return cells


def _repeats(cells: list[str], header: _Header) -> bool:
    """Return whether a row is the header again, as in files that were joined."""
    if any(cell[:1].isdigit() and cell not in header.headings for cell in cells):
        return False
    return list(map(header.columns.name, cells)) == list(map(header.columns.name, header.headings))


def _ignored_columns(header: _Header, rows: list[list[str]]) -> list[str]:
    """Return the headings of the columns that are not read. Refuse any that may matter."""
    is_export = _is_export(header.headings)
    ignored, others = [], [name for name in header.columns.known if name != "delta_phi"]
    for index, (name, heading) in enumerate(zip(header.names, header.headings, strict=True)):
        if name in header.columns.known or (
            index == 0 and not name
        ):  # pandas numbers its rows there
            continue
        cells = (row[index] for row in rows if index < len(row))
        if not is_export and may_state_the_problem(name, cells):
            raise InputError(
                f"column {index + 1}, {heading[:40]!r}, is not understood, and may be part of the "
                f"problem. Name it one of {', '.join(others)}. To have it ignored, start its "
                "name with note."
            )
        if name:
            ignored.append(heading)
    return ignored


def _point(cells: list[str], header: _Header) -> Point:
    names = header.names
    if any(cells[len(names) :]):
        raise InputError(
            f"has {len(cells)} columns, and the header {len(names)}. "
            "With decimal commas, separate the columns by semicolons."
        )
    if not cells[0][:1].isdigit() and header.columns.name(cells[0]) in _SUMMARIES:
        raise InputError(f"{cells[0]!r} looks like a summary, not a point. Delete the row.")
    point = {}
    for name, cell in zip(names, cells + [""] * len(names), strict=False):
        if name in header.columns.known:
            text = _unassigned(cell, header.columns) if name == "delta_phi" else cell
            if (number := _number(text)) is None:
                several = header.delimiter is None and len(re.findall(r"\d[\d.]*", cell)) > 1
                advice = " Several columns need a header, such as delta_phi;gap, and a list braces."
                raise InputError(
                    f"{name} must be one number such as 0.125 or 1/8, not {cell[:40]!r}."
                    + advice * several
                )
            point[name] = number
    return point
