"""What names a family of 1d functionals, and what is known of it in closed form."""

from dataclasses import dataclass
from fractions import Fraction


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
