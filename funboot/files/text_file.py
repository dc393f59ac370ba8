"""Lines and cells of a text file, as people and spreadsheets save it."""

import codecs
import csv
import re
from collections.abc import Iterator
from pathlib import Path

from funboot.errors import InputError

Line = tuple[int, str]
"""Its number, and its text."""
SPREADSHEET_ERROR = re.compile(r'(^|[\t,;|])\s*"?#([A-Z/0]+[!?]|N/A)')
PADDING = ' \t,;|"'
_MAX_BYTES = 50 * 2**20
_OPEN_CELL = re.compile(r'(^|[\t,;| ])"([^"]|"")*$')
_CLOSES_CELL = re.compile(r'([^"]|"")*"([\t,;| ]|$)')
_MOST_LINES_IN_A_CELL = 50


def read_lines(path: Path) -> list[Line]:
    """Those that are not blank. One with a line break in a quoted cell counts as one."""
    whole = read_text(path, "Save the points as CSV.")
    texts = re.split(r"\r\n|\r|\n", whole.replace("\xa0", " ").replace("\ufeff", ""))
    return [(number, text.rstrip()) for number, text in _joined(path, texts) if text.strip(PADDING)]


def _joined(path: Path, texts: list[str]) -> Iterator[Line]:
    lines = enumerate(texts, start=1)
    for number, text in lines:
        for _ in range(_MOST_LINES_IN_A_CELL):
            bare = text.split("#")[0] if text.split("#")[0].count('"') % 2 == 0 else text
            if not (without_comment(text) and bare.count('"') % 2 and _OPEN_CELL.search(bare)):
                break
            more = next(lines, (0, None))[1]
            if more is None or ('"' in more.replace('""', "") and not _CLOSES_CELL.match(more)):
                raise InputError(
                    f"{path}, line {number}: a quote opens, and no cell's end closes it."
                )
            text += " " + more
        else:
            raise InputError(f"{path}, line {number}: a quote opens, and is not closed.")
        yield number, text


def read_text(path: Path, advice: str) -> str:
    """Return the text in any of the usual encodings. The `advice` is for a file that is none."""
    try:
        with path.open("rb") as stream:
            data = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.count(0) > len(data) / 8:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    else:  # in any code page the numbers are ASCII, and the rest is a title or a comment
        encoding = "utf-8-sig"
    text = data.decode(encoding, errors="replace").rstrip("\x1a")
    if (
        len(data) > _MAX_BYTES
        or "\0" in text
        or data.startswith((b"PK\3\4", b"\x89HDF", b"\xd0\xcf"))
    ):
        raise InputError(f"{path} is not a small text file. {advice}")
    return text


def without_comment(text: str) -> str:
    if SPREADSHEET_ERROR.search(text):  # not a comment, but a number that is missing
        return text
    if text.lstrip(' \t"').startswith(("#", "//", "%", "```")):
        return ""
    return re.sub(r'#[^"]*$', "", text).rstrip()


def split(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:  # one column, perhaps with empty ones beside it
        return [text.strip(' \t,;|"') if not re.match(r"\s*,\d", text) else text.strip()]
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"(?:[^"]|"")*"|\S+', text)]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=delimiter != "\t"))
    except csv.Error as error:
        raise InputError(f"cannot be split into columns ({error}).") from None
    return [cell.strip() for cell in cells]
