"""`Island`: what the search for an allowed region has found."""

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Decimal
from enum import StrEnum
from typing import Any

from funboot.problem.assumptions import Assumption
from funboot.questions import report
from funboot.questions.result import Result

COORDINATES = ("delta_phi", "delta_s", "ope_ratio")
Range = tuple[float | None, float | None]

_NAMES = {"delta_phi": "Delta_phi", "delta_s": "Delta_s", "ope_ratio": "OPE ratio"}
_NAMES |= {"lambda_phi_phi_s": "l_phiphis", "lambda_sss": "l_sss"}


class IslandStatus(StrEnum):
    CLOSED = "closed"
    OPEN = "open"
    EMPTY = "empty"
    OUT_OF_RANGE = "out_of_range"
    EVALUATION_LIMIT = "evaluation_limit"
    PRECISION_LIMIT = "precision_limit"
    UNFINISHED = "unfinished"


@dataclass(frozen=True, repr=False, kw_only=True)
class Island:
    """An allowed region in (Δφ, Δs), and in λsss/λφφs if that was scanned.

    Each end of `extents` is a coordinate of a verified excluded point, and each end of `allowed`
    one of a verified allowed point. That the region goes no further, and that there is no other,
    is searched and not proved. An end that was not found is None.
    """

    status: IslandStatus
    note: str
    order: int
    components: int
    extents: Mapping[str, Range]
    allowed: Mapping[str, Range]
    ope: Mapping[str, Range]
    """With a ratio: λφφs and λsss, from least to greatest among the allowed points."""
    outline: tuple[tuple[float, float], ...]
    """Estimated points (Δφ, Δs) round the edge."""
    evaluations: int
    """Of the navigator, the lower orders included."""
    seconds: float
    """Summed over those."""
    dim: float
    basis: str
    symmetry: str
    assumptions: tuple[Assumption, ...]
    tolerance: float
    ope_ratio: float | None
    """If it was fixed."""
    lower: tuple["Island", ...] = ()
    """Those of the orders before."""
    points: tuple[Result, ...] = field(default=(), compare=False)
    """The navigator's results at this order."""

    @property
    def verified(self) -> bool:
        """Whether every extent has its two verified points."""
        return self.status == IslandStatus.CLOSED

    @property
    def exponents(self) -> dict[str, Range]:
        """η = 2Δφ - (d - 2), and ν = 1/(d - Δs) if s is relevant."""
        phi, s = self.extents["delta_phi"], self.extents["delta_s"]
        eta = [None if x is None else 2 * x - (self.dim - 2) for x in phi]
        nu = [None if x is None or x >= self.dim else 1 / (self.dim - x) for x in s]
        return {"eta": (eta[0], eta[1]), "nu": (nu[0], nu[1])}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: everything but the points."""
        plain = ("verified", "order", "components", "evaluations", "seconds", "note", "dim")
        more = ("basis", "symmetry", "tolerance", "ope_ratio")
        ranges = ("extents", "allowed", "exponents", "ope")
        return {
            "status": self.status.value,
            **{name: getattr(self, name) for name in (*plain, *more)},
            **{name: {k: list(v) for k, v in getattr(self, name).items()} for name in ranges},
            "assumptions": [own.as_record() for own in self.assumptions],
            "outline": [list(point) for point in self.outline],
            "lower": [{**island.to_dict(), "lower": []} for island in self.lower],
        }

    def __repr__(self) -> str:
        """In ASCII, so that any terminal or file can take it."""
        symmetry = "" if self.symmetry == "none" else f", {self.symmetry}"
        ratio = "" if self.ope_ratio is None else f", OPE ratio = {self.ope_ratio}"
        facts = [
            ("problem", f"an island in d = {self.dim}{symmetry}{ratio}"),
            ("assumed", ", ".join(own.in_words() for own in self.assumptions)),
            ("basis", f"{self.basis}, order {self.order}, {self.components} components"),
            ("status", f"{self.status}, {'verified' if self.verified else 'NOT verified'}"),
            *((_NAMES[name], self._extent(name)) for name in self.extents),
            *((name, with_error(*ends)) for name, ends in self.exponents.items()),
            *((_NAMES[n], f"{with_error(*e)}, among allowed points") for n, e in self.ope.items()),
            *((f"order {island.order}", island.headline()) for island in self.lower),
            ("search", f"{self.evaluations} points, {self.seconds:.0f} s"),
            ("note", self.note),
        ]
        return "\n".join(report.labelled(name, text) for name, text in facts if text)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def headline(self) -> str:
        """The extents in one line, or so far the range of the allowed points."""
        ranges = self.extents if self.verified else self.allowed
        parts = [f"{_NAMES[n]} {text}" for n, e in ranges.items() if (text := with_error(*e))]
        listed = ", ".join(parts)
        if self.verified:
            return listed
        return f"{self.status}; " + (
            f"allowed so far: {listed}" if parts else "no allowed point yet"
        )

    def _extent(self, name: str) -> str:
        (low, high), (first, last) = self.extents[name], self.allowed[name]
        if first is None or last is None:
            return ""
        digits = 4 - math.floor(math.log10(last - first or 1e-6))
        inside = f"allowed at {first:.{digits}f} and {last:.{digits}f}"
        return f"{with_error(low, high)}, {inside}".removeprefix(", ")


def with_error(low: float | None, high: float | None) -> str:
    """The field's notation for a range that holds this one.

    >>> with_error(0.518137, 0.5181606), with_error(1.2, 3.9), with_error(-30, 470)
    ('0.518149(12)', '2.6(1.4)', '220(250)')
    """
    if low is None or high is None:
        return ""
    ends = Decimal(repr(low)), Decimal(repr(high))
    if not (half := (ends[1] - ends[0]) / 2):
        return f"{low:.9g}"
    unit = Decimal(1).scaleb(min(half.adjusted() - 1, 0))
    centre = (sum(ends) / Decimal(2)).quantize(unit)
    error = max(centre - ends[0], ends[1] - centre).quantize(unit, ROUND_CEILING)
    return f"{centre:f}({error if error >= 1 else int(error / unit)})"
