"""The bases of Ghosh and Zheng: the analytic 1d functionals, and products of them."""

from fractions import Fraction

import numpy as np

from funboot import inputs
from funboot.action import Outline
from funboot.arrays import DOUBLE, Floats
from funboot.bases.base import Basis
from funboot.bases.factor import Factor, LatticePoints, with_sines
from funboot.bases.product import ProductBasis
from funboot.bases.sums import SumBasis
from funboot.line.cache import line_table
from funboot.line.family import LineFamily
from funboot.line.table import LineTable
from funboot.multifloat import MultiFloat


class AnalyticFactor(Factor):
    """α_n and β_n of one family, such as "+F", without the vanishing β_0 of a B family."""

    growth = 4.0

    def __init__(self, p: Fraction, name: str, order: int) -> None:
        self._family = family = LineFamily(p, name[0], name[1], order)
        kept = [
            (kind, n)
            for n in range(order + 1)
            for kind in ("alpha", "beta")
            if family.fermionic or (kind, n) != ("beta", 0)
        ]
        self._columns = np.array([n + (order + 1) * (kind == "beta") for kind, n in kept])
        self.labels = tuple(f"{kind}{n}{name}" for kind, n in kept)
        self.degrees = tuple(n for _, n in kept)
        self.origin, self.knee, self.falloff = 2 * p, family.offset, family.falloff
        self.parity = int(family.fermionic)
        self.zeros_from = family.zeros_from + self.parity
        self._tables: dict[int, LineTable] = {}

    def dual_degree(self, points: LatticePoints) -> Floats:
        n = np.rint((points.steps - self.parity + points.offset.rounded()) / 2)
        return np.where((n > 0) & (n <= self._family.order), n, -np.inf)

    def values(self, points: LatticePoints) -> MultiFloat:
        precision = points.offset.precision
        if precision not in self._tables:
            self._tables[precision] = line_table(self._family, precision).only(self._columns)
        return self._tables[precision](points.steps - self.parity, points.offset)


def _bits_for(order: int) -> int:
    """The condition number grows about 15 times an order, and a solve needs 11 digits beyond."""
    return DOUBLE if order < 3 else 2 * DOUBLE if order < 13 else 3 * DOUBLE


class AnalyticProduct(ProductBasis):
    """Products of two analytic families at p = Δφ/2."""

    families: tuple[str, str]
    max_precision = inputs.MAX_PRECISION

    def __init__(
        self,
        delta_phi: inputs.Number,
        order: int | None = None,
        families: tuple[str, str] | None = None,
    ) -> None:
        Basis.__init__(self, delta_phi, order)
        self.families = families or self.families
        first, second = (AnalyticFactor(self.delta_phi / 2, f, self.order) for f in self.families)
        super().__init__(self.delta_phi, self.order, first, second)
        self.starting_precision = _bits_for(self.order)

    def for_symmetric_rows(self) -> Basis:
        pairs = (("-B", "-F"), ("+B", "+F"))
        return SumBasis([type(self)(self.delta_phi, self.order, pair) for pair in pairs])


class FF(AnalyticProduct):
    name, families = "FF", ("+F", "-F")
    summary = "products of fermionic + and fermionic - functionals"


class FB(AnalyticProduct):
    name, families = "FB", ("+F", "-B")
    summary = "products of fermionic + and bosonic - functionals"


class BB(AnalyticProduct):
    name, families = "BB", ("+B", "-B")
    summary = "products of bosonic + and bosonic - functionals"


class BF(AnalyticProduct):
    name, families = "BF", ("+B", "-F")
    summary = "products of bosonic + and fermionic - functionals"


class AnalyticLine(Basis):
    """One analytic family at p = Δφ, for d = 1."""

    family: str
    dim, growth, max_precision = 1, 4.0, inputs.MAX_PRECISION

    def __init__(
        self, delta_phi: inputs.Number, order: int | None = None, family: str | None = None
    ) -> None:
        super().__init__(delta_phi, order)
        self._factor = AnalyticFactor(self.delta_phi, family or self.family, self.order)
        self.labels = self._factor.labels
        origin = float(self._factor.origin)
        self.outline = Outline(origin, 1.0, origin + self._factor.zeros_from)
        self.starting_precision = _bits_for(self.order)

    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        return self._factor.values(LatticePoints.of(twist, self._factor.origin, precision))

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        points = LatticePoints.of(twist, self._factor.origin, precision)
        envelope = self._factor.log_envelope(points)
        return with_sines(envelope, points, self._factor.sine_powers(points))

    def for_symmetric_rows(self) -> Basis:
        return type(self)(self.delta_phi, self.order, "+" + self.family[1])


class LineF(AnalyticLine):
    name, family = "F", "-F"
    summary = "fermionic functionals, for d = 1"


class LineB(AnalyticLine):
    name, family = "B", "-B"
    summary = "bosonic functionals, for d = 1"
