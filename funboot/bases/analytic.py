"""The bases of Ghosh and Zheng: the analytic 1d functionals, and products of them."""

import math
from bisect import bisect_right
from fractions import Fraction

from funboot.bases.action import Action, Outline
from funboot.bases.base import Basis, SymmetricRows
from funboot.bases.factor import Factor, LatticePoints, with_sines
from funboot.bases.families import AnalyticFactor, FastFalling, Leader
from funboot.bases.mixed import ChannelBasis, ChannelFunctionals, FourPoints
from funboot.bases.mixed_products import product_functionals
from funboot.bases.product import FactorProduct
from funboot.numerics import inputs
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.multifloat import MultiFloat

# This close to a blind spot, the bounds of the default order are a tenth weaker or missing.
_BLIND_WITHIN = Fraction(1, 200)
_MIXED_ORDER_FOR_THREE_LIMBS = 6


def _bits_for(order: int) -> int:
    """The condition number grows about 15 times an order, and a solve needs 11 digits beyond."""
    return DOUBLE * (1 + bisect_right((3, 12), order))


class AnalyticProduct(FactorProduct):
    """Products of two analytic families at p = Δφ/2."""

    families: tuple[str, str]
    max_precision, max_order = inputs.MAX_PRECISION, 24

    def __init__(
        self,
        delta_phi: inputs.Number,
        order: int | None = None,
        factors: tuple[Factor, Factor] | None = None,
        triangular: bool = False,
    ) -> None:
        Basis.__init__(self, delta_phi, order)
        first, second = factors or (self._factor(AnalyticFactor, name) for name in self.families)
        super().__init__(self.delta_phi, self.order, first, second, triangular)
        self.starting_precision = _bits_for(self.order)

    def for_symmetric_rows(self, dim: Fraction) -> SymmetricRows:
        """- ⊗ - and + ⊗ +: of B with F if this basis mixes the two, and else of its own kind.

        At infinite twist - ⊗ - outgrows all other rows, with a sign that differs between sectors.
        So its leading term must vanish, which makes the product of the leaders idle. In 2d a
        mixed basis has the same trouble at infinite spin, for each double-twist x.
        """
        plus, minus = (name[1] for name in self.families)
        falling, leader = (self._factor(kind, "-" + plus) for kind in (FastFalling, Leader))
        whole = AnalyticFactor(self.delta_phi / 2, "-" + minus, self.order, leader_first=True)
        first, second = (self._factor(AnalyticFactor, "+" + s) for s in sorted((plus, minus)))
        pluses = self._product(first, second)
        usable = [pluses, self._product(falling, whole, triangular=plus == minus)]
        if plus != minus and dim == 2:
            idle = self._product(leader, whole)
        else:
            idle = self._product(leader, self._factor(Leader, "-" + minus))
            if plus != minus:
                usable.append(self._product(self._factor(FastFalling, "-" + minus), leader))
        return SymmetricRows([basis for basis in usable if basis.labels], [idle])

    def blind_spot(self, dim: Fraction) -> str:
        """A mixed basis has one in 2d where its - family is dual to even dimensions.

        The currents (0, y) then sit on that family's zeros, and give ω+(y) ω-(0) alone. The
        operators (Δ_n, y), with free coefficients, give minus that. With both signs at every even
        y they cancel the identity, and need no low scalar.
        """
        plus, minus = (name[1] for name in self.families)
        spot = 2 * round((self.delta_phi + (minus == "F")) / 2) - (minus == "F")
        if dim != 2 or plus == minus or spot <= 0 or abs(self.delta_phi - spot) > _BLIND_WITHIN:
            return ""
        return (
            f"In 2d, no order of {self.name} has a bound at delta_phi = {spot}, and its bounds "
            f"nearby are weak. Use the basis FF, at order {max(2, math.ceil(spot))} or more."
        )

    def _factor(self, kind: type[AnalyticFactor], name: str) -> Factor:
        return kind(self.delta_phi / 2, name, self.order)

    def _product(self, first: Factor, second: Factor, triangular: bool = False) -> Basis:
        product = type(self)(self.delta_phi, self.order, (first, second), triangular)
        product.starting_precision = self.starting_precision
        return product


class SharedZeros(AnalyticProduct, ChannelBasis):
    """One family of each statistics. Their zeros alternate, which mixed correlators need."""

    mixed_orders, default_mixed_order = range(9), 1

    def for_identical(self, delta: Fraction) -> Basis:
        basis = type(self)(delta, self.order + 1)
        self._give_enough_bits(basis)
        return basis

    def acts_on_channels(self, externals: tuple[int, ...]) -> bool:
        return len(set(externals)) > 1

    def for_channels(
        self, points: FourPoints, tensors: int, dim: Fraction
    ) -> ChannelFunctionals | None:
        """It has functionals for ⟨φφss⟩ alone."""
        i, j, k, m = points.externals
        if i != j or k != m or tensors > 1:
            return None
        deltas = points.deltas[0], points.deltas[2]
        found = product_functionals(deltas, self.families, self.order, dim)
        for channel in filter(None, (*found.shown, *found.usable)):
            self._give_enough_bits(channel.action)
        return found

    def _give_enough_bits(self, action: Action) -> None:
        if self.order >= _MIXED_ORDER_FOR_THREE_LIMBS:
            action.starting_precision = 3 * DOUBLE


class FF(AnalyticProduct):
    name, families = "FF", ("+F", "-F")
    summary = "products of fermionic + and fermionic - functionals"


class FB(SharedZeros):
    name, families = "FB", ("+F", "-B")
    summary = "products of fermionic + and bosonic - functionals"


class BB(AnalyticProduct):
    name, families = "BB", ("+B", "-B")
    summary = "products of bosonic + and bosonic - functionals"


class BF(SharedZeros):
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
        self.outline = Outline(origin, 1.0, origin + self._factor.zeros_from, has_zeros=True)
        self.starting_precision = _bits_for(self.order)

    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        return self._factor.values(LatticePoints.of(twist, self._factor.origin, precision))

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        points = LatticePoints.of(twist, self._factor.origin, precision)
        envelope = self._factor.log_envelope(points)
        return with_sines(envelope, points, self._factor.sine_powers(points))

    def for_symmetric_rows(self, dim: Fraction) -> SymmetricRows:
        return SymmetricRows([type(self)(self.delta_phi, self.order, "+" + self.family[1])])


class LineF(AnalyticLine):
    name, family = "F", "-F"
    summary = "fermionic functionals, for d = 1"


class LineB(AnalyticLine):
    name, family = "B", "-B"
    summary = "bosonic functionals, for d = 1"
