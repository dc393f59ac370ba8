"""Functionals on 2d terms that are products of two 1d functionals."""

import math
from collections.abc import Sequence

import numpy as np

from funboot.bases.action import Action, Outline, directions
from funboot.bases.base import Basis
from funboot.bases.envelope import Envelope
from funboot.bases.factor import Factor, LatticePoints, with_sines
from funboot.bases.factored import FactoredRows
from funboot.numerics import inputs
from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat, concatenate, log, power, sin_squared


class Product(Action):
    """What the fast sums for d > 2 need to know of a product."""

    factors: tuple[Factor, ...]
    runs: Integers
    """(i, j, count) for the products of first[i] with second[j], second[j + 1], ..."""
    envelope: Envelope
    has_parity: bool = False
    """Whether it has four factors, which are paired differently on terms of even and odd spin."""


def runs_of(pairs: Sequence[Sequence[int]]) -> Integers:
    runs: list[list[int]] = []
    for i, j in pairs:
        if runs and runs[-1][0] == i and sum(runs[-1][1:]) == j:
            runs[-1][2] += 1
        else:
            runs.append([i, j, 1])
    return np.array(runs, dtype=np.int64).reshape(-1, 3)


class FactorProduct(Product, Basis):
    """The functionals (ω(x) ω'(y) + ω(y) ω'(x))/2, for ω in `first` and ω' in `second`.

    It keeps the pairs whose degrees add up to at most the order. If both factors are one family,
    a pair and its mirror image count once. The factors share their origin, growth and knee.
    `triangular` keeps first[i] second[j] only for j <= i + 1, for a `first` that is made from all
    of `second` but its first functional.
    """

    def __init__(
        self,
        delta_phi: inputs.Number,
        order: int | None,
        first: Factor,
        second: Factor,
        triangular: bool = False,
    ) -> None:
        super().__init__(delta_phi, order)
        self.first, self.second, self.growth = first, second, first.growth
        pairs = [
            (i, j)
            for i, m in enumerate(first.degrees)
            for j, n in enumerate(second.degrees)
            if m + n <= self.order
            and (j >= i or first.labels != second.labels)
            and (j <= i + 1 or not triangular)
        ]
        self.factors, self.runs = (first, second), runs_of(pairs)
        self.envelope = Envelope.of(first, second, pairs)
        self.labels = tuple(f"{first.labels[i]} {second.labels[j]}" for i, j in pairs)
        last_zero = max(first.zeros_from, second.zeros_from)
        zeros = math.isfinite(last_zero)
        onset = last_zero if zeros else self.order + 2
        self.outline = Outline(
            2 * float(first.origin), 2.0, 2 * float(first.origin + onset), has_zeros=zeros
        )

    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        return self.factored(twist, spin, precision)[:]

    def factored(self, twist: Floats, spin: Floats, precision: int) -> FactoredRows:
        unique, inverse = np.unique(twist / 2, return_inverse=True)
        distinct = LatticePoints.of(unique, self.first.origin, precision)
        x = distinct[inverse]
        y = x + spin
        both, count = distinct.followed_by(y), len(unique)
        left, right = self.first.values(both), self.second.values(both)
        at_x, at_y = ((left[own].copy(), right[own].copy()) for own in np.s_[:count, count:])
        weights = self._term_weights(x, y, distinct, inverse)
        return FactoredRows(at_x, at_y, inverse, weights, self.runs)

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        x = LatticePoints.of(twist / 2, self.first.origin, precision)
        y = x + spin
        in_x, in_y = self.envelope.powers
        envelope = log(self._size(x)) * -in_x + log(self._size(y)) * -in_y
        return with_sines(envelope, x, np.add(*self._sine_powers(x, y)).min(axis=0))

    def uncertainty(self, twist: Floats, spin: Floats, functional: MultiFloat) -> Floats:
        if not (error := self.first.error + self.second.error):
            return np.zeros(len(twist))
        sizes = np.abs(directions(self, twist, spin, functional.precision).rounded())
        return error * (sizes @ np.abs(functional.rounded()))

    def _size(self, points: LatticePoints) -> MultiFloat:
        return points.plus(self.envelope.knee) * (1 / self.envelope.knee)

    def _sine_powers(self, x: LatticePoints, y: LatticePoints) -> tuple[Integers, Integers]:
        """The zeros of the terms ω(x) ω'(y) and ω(y) ω'(x), as arrays (terms, 2, points).

        The first array is for the zeros that the factors leave out of their values. The second
        is for those in the values: at (Δ_m, Δ_n) all products vanish if m + n exceeds the order.
        """
        first, second, left_out, inside = self.first, self.second, [], []
        for a, b in ((x, y), (y, x)):
            left_out.append(first.sine_powers(a) + second.sine_powers(b))
            dropped = first.dual_degree(a) + second.dual_degree(b) > self.order
            inside.append(first.sine_powers(a, dropped) * second.sine_powers(b, dropped))
        return np.array(left_out), np.array(inside)

    def _term_weights(
        self, x: LatticePoints, y: LatticePoints, distinct: LatticePoints, inverse: Integers
    ) -> MultiFloat:
        """What multiplies the values in each term, once `log_factor` has taken what they share."""
        weights = MultiFloat.of(np.full((len(inverse), 2), 0.5), x.offset.precision)
        if excess := self.first.falloff - self.second.falloff:
            knee = self.first.knee
            weights[:, 1] = power(distinct.plus(knee)[inverse] / y.plus(knee), excess).ldexp(-1)
        for points, own, factor in zip((x, y), self.envelope.powers, self.factors, strict=True):
            if own != factor.falloff:
                weights = weights * power(self._size(points), own - factor.falloff)[:, None]
        left_out, inside = self._sine_powers(x, y)
        powers = left_out - (left_out + inside).min(axis=0)
        if powers.any():
            # Each term keeps one power of one of the two sines at most.
            s = sin_squared(distinct.offset)
            bases = concatenate([s, 1 - s])
            exponents = powers.sum(axis=1).T
            table = np.zeros((len(s.limbs), 4, len(bases)))
            for exponent in np.unique(exponents):
                table[:, exponent] = power(bases, int(exponent)).limbs
            which = inverse[:, None] + len(s) * (powers[:, 1].T != 0)
            weights = weights * MultiFloat(table[:, exponents, which])
        return weights


def factored_rows(
    action: Action, twist: Floats, spin: Floats, precision: int
) -> FactoredRows | None:
    """None unless the action's `direction` is just that of a product, and finite."""
    if (
        not isinstance(action, FactorProduct)
        or type(action).direction is not FactorProduct.direction
    ):
        return None
    rows = action.factored(twist, spin, precision)
    return rows if rows.is_finite() else None
