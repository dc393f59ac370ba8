"""Products of the 1d functionals for two external dimensions. docs/mixed.md has the formulas."""

from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from funboot.bases.action import Outline
from funboot.bases.base import Basis
from funboot.bases.envelope import Envelope
from funboot.bases.factor import LatticePoints
from funboot.bases.mixed import MixedActions, MixedRows, OddAction
from funboot.bases.mixed_factors import EvenFactor, OddFactor, tails
from funboot.bases.product import Product, runs_of
from funboot.line.family import MixedFamily
from funboot.numerics import inputs
from funboot.numerics.arrays import DOUBLE, Floats, Integers
from funboot.numerics.multifloat import MultiFloat, concatenate
from funboot.numerics.multifloat.sums import run_products

Pairs = Sequence[tuple[int, int]]


def product_rows(
    first: Basis, second: Basis, names: tuple[str, str], order: int, dim: Fraction
) -> MixedRows:
    """The + family times the - family, with levels that add up to at most the order.

    V12 must fall as fast as √(V11 V22). At infinite twist only the product of the two leaders does
    not, so it is idle. In 2d, V11 or V22 loses its leading term at infinite spin wherever an E of
    the - family is dual. So the + leader times any such E is idle too.
    """
    p1, p2 = first.delta_phi / 2, second.delta_phi / 2
    plus, minus = families = [MixedFamily.of(p1, p2, name, order) for name in names]
    pairs = [
        (i, j)
        for i, one in enumerate(plus.members)
        for j, other in enumerate(minus.members)
        if one.level + other.level <= order
    ]
    kept = [
        index
        for index, (i, j) in enumerate(pairs)
        if i > 0 or not (j == 0 or (dim == 2 and minus.members[j].kind[0] == "E"))
    ]
    shown, usable = (
        MixedActions(EvenProduct(families, own, primed), OddProduct(families, own, primed))
        for own, primed in ((pairs, False), ([pairs[index] for index in kept], True))
    )
    change = partial(_change, families, pairs)
    return MixedRows(first, second, shown, usable, Fraction(-1, 2), kept, change)


def _change(families: Sequence[MixedFamily], pairs: Pairs, bits: int, inverse: bool) -> MultiFloat:
    product = MultiFloat.of(1.0, bits)
    for family, own in zip(families, np.transpose(pairs), strict=True):
        matrix = MultiFloat.of(np.eye(len(family.members)), bits)
        matrix[0] = matrix[0] + tails(family, bits) * (1.0 if inverse else -1.0)
        product = product * matrix[own][:, own]
    return product


class _MixedProduct(Product):
    """On a 2d term it is a sum of a few products, of a row at x and a row at y."""

    growth, max_precision = 4.0, inputs.MAX_PRECISION
    # Leading terms cancel between the two products of an odd operator.
    starting_precision = 2 * DOUBLE

    def __init__(self, pairs: Pairs, primed: bool, feet: Sequence[Fraction], pole: bool) -> None:
        """The zeros lie on the lattices of the two `feet`."""
        first, second = self.factors[:2]
        self.labels = tuple(f"{first.labels[i]} {second.labels[j]}" for i, j in pairs)
        self.runs = runs_of(pairs)
        zeros = tuple(foot + 2 * max(first.degrees) + 2 for foot in feet)
        powers = first.falloff + 2 * primed, first.falloff
        self.envelope = Envelope(first.origin, first.knee, powers, zeros, pole)
        anchor, other = (2 * float(foot) for foot in feet)
        onset = anchor + 2 * np.ceil(self.envelope.edge - anchor / 2)
        self.outline = Outline(anchor, 2.0, float(onset), has_zeros=True, other_anchors=(other,))

    @abstractmethod
    def _terms(
        self, points: LatticePoints, at_x: Integers, at_y: Integers, spin: Floats
    ) -> tuple[MultiFloat, MultiFloat, Integers, MultiFloat]:
        """The first four arguments of `run_products`."""

    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        envelope, (unique, at_x) = self.envelope, np.unique(twist / 2, return_inverse=True)
        x = envelope.points(unique, precision)
        at_y = len(unique) + np.arange(len(twist))
        left, right, rows, weights = self._terms(x.followed_by(x[at_x] + spin), at_x, at_y, spin)
        excess = float(envelope.powers[0] - envelope.powers[1])
        common = (1 + unique / float(envelope.knee)) ** excess / envelope.zeros(x)
        return run_products(left, right, rows, weights * common[at_x, None], self.runs)

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> Floats:
        envelope, x = self.envelope, twist / 2
        logs = envelope.log(0, x) + envelope.log(1, x + spin) + envelope.log_zeros(x)
        with np.errstate(divide="ignore"):
            return logs + np.log1p(1 / x) + np.log1p(1 / (x + spin)) if envelope.has_pole else logs

    def sign(self, twist: Floats, spin: Floats) -> Floats:
        return np.sign(self.envelope.zeros(self.envelope.points(twist / 2, DOUBLE)))


class EvenProduct(_MixedProduct, Basis):
    """(ω1(x) ω2(y) + ω1(y) ω2(x))/2."""

    name = "mixed"

    def __init__(self, families: Sequence[MixedFamily], pairs: Pairs, primed: bool) -> None:
        family, self.factors = families[0], tuple(EvenFactor(own, primed) for own in families)
        Basis.__init__(self, family.p1 + family.p2, family.order)
        super().__init__(pairs, primed, (2 * family.p1, 2 * family.p2), pole=False)

    def _terms(
        self, points: LatticePoints, at_x: Integers, at_y: Integers, spin: Floats
    ) -> tuple[MultiFloat, MultiFloat, Integers, MultiFloat]:
        first, second = self.factors
        rows = np.array([[at_x, at_y], [at_y, at_x]]).transpose(2, 0, 1)
        weights = first.left_out(points)[rows[..., 0]] * second.left_out(points)[rows[..., 1]]
        return first.values(points), second.values(points), rows, weights.ldexp(-1)


class OddProduct(_MixedProduct, OddAction):
    """ω1+ ω2- + ω1- ω2+ at even spin, and ω1+ ω2+ + ω1- ω2- at odd spin, each symmetrised."""

    def __init__(self, families: Sequence[MixedFamily], pairs: Pairs, primed: bool) -> None:
        kinds = zip([*families, *families], (1, -1, -1, 1), strict=True)
        self.factors = tuple(OddFactor(family, primed, 1, sign) for family, sign in kinds)
        self._halves = [
            [OddFactor(f, primed, *half) for half in ((1, 0), (0, 1))] for f in families
        ]
        family = families[0]
        super().__init__(pairs, primed, (family.p1 + family.p2,) * 2, family.p1 != family.p2)

    def _terms(
        self, points: LatticePoints, at_x: Integers, at_y: Integers, spin: Floats
    ) -> tuple[MultiFloat, MultiFloat, Integers, MultiFloat]:
        """Where all terms have the same sines, it is 2(A1 A2 ∓ B1 B2), in which nothing cancels."""
        count, odd = len(points.steps), (spin % 2).astype(np.int64)[:, None]
        tables = []
        for halves in self._halves:
            a, b = (half.values(points) for half in halves)
            tables.append(concatenate([a + b, a - b, a, b]))
        sines = concatenate([factor.left_out(points) for factor in self.factors[:2]])
        at = np.array([[at_x, at_y], [at_y, at_x]] * 2).transpose(2, 0, 1)
        kind = np.array([0, 0, 1, 1]) + 0 * odd
        rows = at + count * np.stack([kind, kind ^ (1 - odd)], axis=2)
        weights = (sines[rows[..., 0]] * sines[rows[..., 1]]).ldexp(-1)

        far = np.flatnonzero(points[at_x].above(self.factors[0].zeros_from + 0.25))
        rows[far] = at[far] + count * (2 + kind[far, :, None])
        weights[far] = weights[far] * np.where(kind > odd, -2.0, 2.0)[far]
        return tables[0], tables[1], rows, weights
