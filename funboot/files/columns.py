"""The columns of a file of points: what each heading means, and which columns may be ignored."""

import re
import unicodedata
from collections.abc import Iterable

COLUMNS = ("delta_phi", "delta_s", "ope_ratio", "gap", "spin", "delta", "threshold", "z", "zbar")
"""`gap` is an assumed gap for scalar singlets. The others after Δs are a question's arguments."""

_DELTA = "(capitaldelta|delta|dim|d|δ)"
_DIMENSIONS = {
    "delta_phi": re.compile(_DELTA + "(phi|varphi|curlyphi|φ|sigma|sig|σ)"),
    "delta_s": re.compile(_DELTA + "(s|singlet|e|eps|epsilon|varepsilon|curlyepsilon|ε)"),
}
_SPELLINGS = {"operatio": "ope_ratio", "barz": "zbar", "z\N{COMBINING MACRON}": "zbar"}
_REMARK = re.compile(r"(?<=\S)\s*(\([^()]*\)|\[[^][]*\])$")
_NO_UNIT = {"", "1", "au", "none", "unit", "units", "unitless", "dimensionless"}
_LABEL = re.compile(
    r"(note|comment|remark|label|unnamed).*"
    r"|id|index|no|nr|number|row|point|name|model|source|reference|date|year"
)
_SETTINGS = {"basis", "symmetry", "group", "sector", "spins", "minimize", "question"}


def column_name(heading: str) -> str:
    """Return the one of `COLUMNS` that the heading names, or else the heading's bare letters."""
    heading = unicodedata.normalize("NFKC", heading.replace("\N{INCREMENT}", "Δ")).strip()
    whole, without_remark = _letters(heading), _letters(_REMARK.sub("", heading))
    for name, pattern in _DIMENSIONS.items():
        if pattern.fullmatch(whole) or pattern.fullmatch(without_remark):
            return name
    # A remark other than a unit changes the meaning, as in "gap (spin 2)".
    word = without_remark if whole.removeprefix(without_remark) in _NO_UNIT else whole
    return _SPELLINGS.get(word, word)


def _letters(heading: str) -> str:
    """Keep a prime or a bar too, because Δε' is not Δε."""
    unquoted = re.sub(r"^'(.*)'$", r"\1", heading)
    primed = re.sub("[′’]", "'", unquoted)
    return re.sub(r"[^\w'\N{COMBINING MACRON}]|_", "", primed).casefold()


def may_state_the_problem(name: str, cells: Iterable[str]) -> bool:
    """Return whether a column that is not one of `COLUMNS` is more than a label or a remark."""
    if _LABEL.fullmatch(name):
        return False
    return name in _SETTINGS or name.startswith("assum") or any(map(_is_numeric, cells))


def _is_numeric(cell: str) -> bool:
    """This also holds for 1.41(2) and ~1.4, which are no exact numbers."""
    without_exponents = re.sub(r"(?<=[\d.])[eEdD](?=[-+]?\d)", "", cell)
    return any(c.isnumeric() for c in cell) and not any(c.isalpha() for c in without_exponents)
