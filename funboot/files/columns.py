"""The columns of a file of points: what each heading means, and which columns may be ignored."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from funboot.problem.parameters import dimension_names
from funboot.questions.lettering import in_ascii

SETTINGS = ("ope_ratio", "gap", "spin", "delta", "threshold", "z", "zbar")
"""`gap` is an assumed gap for scalar singlets. The others are a question's arguments."""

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
_FIXED = {"basis", "symmetry", "group", "sector", "spins", "minimize", "question"}


class Columns:
    """The columns that points may have, for a theory with these externals or for a shorthand."""

    def __init__(self, externals: Sequence[str] = ()) -> None:
        self._patterns = dict(_DIMENSIONS)
        if externals:
            names = [f"delta_{externals[0]}", *dimension_names(externals)[1:]]
            self._patterns = {name: _pattern(name.removeprefix("delta_")) for name in names}
            self._patterns.setdefault("delta_phi", _pattern("phi"))
        self.known = (*self._patterns, *SETTINGS)
        self.leading = set(self._patterns) if externals else {"delta_phi"}
        """A header must have one of these."""

    def name(self, heading: str) -> str:
        """Return the known column that the heading names, or else the heading's bare letters."""
        heading = unicodedata.normalize("NFKC", heading.replace("\N{INCREMENT}", "Δ")).strip()
        if heading in self._patterns:
            return heading
        whole, without_remark = _letters(heading), _letters(_REMARK.sub("", heading))
        for letters in (whole, without_remark):
            found = [name for name, pattern in self._patterns.items() if pattern.fullmatch(letters)]
            if len(found) == 1:
                return found[0]
        # A remark other than a unit changes the meaning, as in "gap (spin 2)".
        word = without_remark if whole.removeprefix(without_remark) in _NO_UNIT else whole
        return _SPELLINGS.get(word, word)


def _pattern(external: str) -> re.Pattern[str]:
    """Return what matches the dimension of this external, in Latin or in Greek letters."""
    letters = _letters(unicodedata.normalize("NFKC", external))
    stem, ending = re.split(r"(?=\d*'*$)", in_ascii(letters), maxsplit=1)
    stem = "epsilon" if stem == "eps" else stem
    greek = (
        letter for letter in map(chr, range(ord("α"), ord("ω") + 1)) if in_ascii(letter) == stem
    )
    spellings = [letters, *(own + ending for own in (stem, *greek))]
    return re.compile(f"{_DELTA}({'|'.join(map(re.escape, spellings))})")


def _letters(heading: str) -> str:
    """Keep a prime or a bar too, because Δε' is not Δε."""
    unquoted = re.sub(r"^'(.*)'$", r"\1", heading)
    primed = re.sub("[′’]", "'", unquoted)
    return re.sub(r"[^\w'\N{COMBINING MACRON}]|_", "", primed).casefold()


def may_state_the_problem(name: str, cells: Iterable[str]) -> bool:
    """Return whether a column that is not known is more than a label or a remark."""
    if _LABEL.fullmatch(name):
        return False
    return name in _FIXED or name.startswith("assum") or any(map(_is_numeric, cells))


def _is_numeric(cell: str) -> bool:
    """This also holds for 1.41(2) and ~1.4, which are no exact numbers."""
    without_exponents = re.sub(r"(?<=[\d.])[eEdD](?=[-+]?\d)", "", cell)
    return any(c.isnumeric() for c in cell) and not any(c.isalpha() for c in without_exponents)
