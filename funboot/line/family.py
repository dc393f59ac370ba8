"""What names a family of 1d functionals, and what is known of it in closed form."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

# Within this of a meeting, single functionals are large and nearly opposite.
_MEETING = Fraction(1, 200)
# Cuts are edges of cells, which must be exact in few bits.
_CUT_GRAIN = 2.0**-4


@dataclass(frozen=True)
class LineFamily:
    """α_0..α_order and β_0..β_order, for the external dimension p.

    The sign "-" acts on F, and "+" on H. The statistics "B" or "F" picks the free spectrum Δ_n to
    which the functionals are dual.
    """

    p: Fraction
    sign: str
    statistics: str
    order: int

    @property
    def fermionic(self) -> bool:
        return self.statistics == "F"

    def dual_dimension(self, n: int) -> Fraction:
        """Δ_n = 2p + 2n, plus one for fermions."""
        return 2 * self.p + 2 * n + self.fermionic

    @property
    def falloff(self) -> Fraction:
        """4^-Δ ω(Δ) falls as sin² times Δ^-falloff."""
        return 4 * self.p + (Fraction(3, 2) if self.sign == "-" else Fraction(7, 2))

    @property
    def zeros_from(self) -> int:
        """Where Δ - Δ_0 is above this, all the functionals have double zeros at every Δ_n."""
        return 2 * self.order + 1

    @property
    def offset(self) -> Fraction:
        """The b of the envelope (1 + Δ/b)^-falloff, which is flat until the power sets in."""
        return 2 * self.p + 2


class Member(NamedTuple):
    """A functional of a `MixedFamily`: "E1", "E2", "alpha" or "beta", with its k or n."""

    kind: str
    number: int

    @property
    def level(self) -> int:
        return self.number if self.kind[0] == "E" else self.number // 2

    def __str__(self) -> str:
        return f"{self.kind}{'_' * (self.kind[0] == 'E')}{self.number}"


@dataclass(frozen=True)
class MixedFamily:
    """The functionals of the levels 0..order for two external dimensions p1 and p2."""

    p1: Fraction
    p2: Fraction
    sign: str
    statistics: str
    order: int
    meeting: int | None
    """j, if 2 p2 - 2 p1 is so near 2j that the dual points of E1_{k+j} and E2_k count as meeting.
    The one of the higher level is then their sum, and the other is times their distance."""

    @classmethod
    def of(cls, p1: Fraction, p2: Fraction, name: str, order: int) -> "MixedFamily":
        j = round(p2 - p1)
        return cls(p1, p2, name[0], name[1], order, j if abs(p2 - p1 - j) < _MEETING else None)

    @property
    def fermionic(self) -> bool:
        return self.statistics == "F"

    @property
    def falloff(self) -> Fraction:
        return 2 * (self.p1 + self.p2) + Fraction(3, 2)

    @property
    def offset(self) -> Fraction:
        return self.p1 + self.p2 + 2

    @property
    def zeros_from(self) -> int:
        """This far above the foot of a lattice, no functional is dual to its points."""
        return 2 * self.order + 2

    def cuts(self, odd: bool) -> tuple[float, float]:
        """Above these, in Δ less the first foot, the two sines are left out."""
        apart = 0.0 if odd else round(2 * (self.p2 - self.p1) / _CUT_GRAIN) * _CUT_GRAIN
        return self.zeros_from - 0.5, self.zeros_from - 0.5 + apart

    @property
    def members(self) -> list[Member]:
        """By rising level. The first is the *leader*, whose tail the others lose."""
        first = Member("beta", 1) if self.fermionic else Member("alpha", 0)
        every = [Member(kind, n) for kind in ("alpha", "beta") for n in range(2 * self.order + 2)]
        every += [Member(kind, k) for kind in ("E1", "E2") for k in range(self.order + 1)]
        contact = [Member("beta", n) for n in range(2 - self.fermionic)]
        return sorted((m for m in every if m not in contact), key=lambda m: (m.level, m != first))

    def partner(self, member: Member) -> Member | None:
        """The functional of the lower level that this one meets."""
        if self.meeting is None or member.kind != ("E1" if self.meeting >= 0 else "E2"):
            return None
        k = member.number - abs(self.meeting)
        return Member("E2" if self.meeting >= 0 else "E1", k) if k >= 0 else None

    def is_scaled(self, member: Member) -> bool:
        return self.meeting is not None and member.kind == ("E2" if self.meeting >= 0 else "E1")

    def label(self, member: Member) -> str:
        partner = self.partner(member)
        name = f"({member}+{partner})" if partner else f"{'d' * self.is_scaled(member)}{member}"
        return name + self.sign + self.statistics
