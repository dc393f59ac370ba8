"""`ProductBasis`: functionals on 2d terms that are products of two 1d functionals."""

import math

import numpy as np

from funboot import inputs
from funboot.action import Outline
from funboot.arrays import Floats, Integers
from funboot.bases.base import Basis
from funboot.bases.factor import Factor, LatticePoints, with_sines
from funboot.errors import PluginError
from funboot.multifloat import MultiFloat, power, sin_squared
from funboot.multifloat.array import pair_products


class ProductBasis(Basis):
    """The functionals (ω(x) ω'(y) + ω(y) ω'(x))/2, for ω in `first` and ω' in `second`.

    It keeps the pairs whose degrees add up to at most the order. If both factors are one family,
    a pair and its mirror image count once. The factors share their origin, growth and knee, and
    `first` falls off at least as fast as `second`.
    """

    def __init__(self, delta_phi: inputs.Number, order: int, first: Factor, second: Factor) -> None:
        super().__init__(delta_phi, order)
        shared = [(factor.origin, factor.growth, factor.knee) for factor in (first, second)]
        if shared[0] != shared[1] or first.falloff < second.falloff:
            raise PluginError(
                f"The factors of {self.name} must share their origin, growth and knee, "
                "and the first must fall off at least as fast as the second."
            )
        self.first, self.second, self.growth = first, second, first.growth
        pairs = [
            (i, j)
            for i, m in enumerate(first.degrees)
            for j, n in enumerate(second.degrees)
            if m + n <= self.order and (first.labels != second.labels or i <= j)
        ]
        pairs.sort(key=lambda pair: (first.degrees[pair[0]], second.degrees[pair[1]], pair[::-1]))
        self.pairs: Integers = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        self.labels = tuple(f"{first.labels[i]} {second.labels[j]}" for i, j in pairs)
        last_zero = max(first.zeros_from, second.zeros_from)
        onset = last_zero if math.isfinite(last_zero) else self.order + 2
        self.outline = Outline(2 * float(first.origin), 2.0, 2 * float(first.origin + onset))

    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        unique, inverse = np.unique(twist / 2, return_inverse=True)
        distinct = LatticePoints.of(unique, self.first.origin, precision)
        x = distinct[inverse]
        y = x + spin
        tables = [f.values(p) for f in (self.first, self.second) for p in (distinct, y)]
        starts = np.cumsum([0, *map(len, tables)])
        width = max(table.shape[1] for table in tables)
        factors = MultiFloat(np.empty((len(x.offset.limbs), starts[-1], width)))
        for table, start in zip(tables, starts, strict=False):
            factors.limbs[:, start : start + len(table), : table.shape[1]] = table.limbs
        each = np.arange(len(twist))
        rows = np.array([[inverse, each + starts[3]], [each + starts[1], inverse + starts[2]]])
        weights = self._term_weights(x, y, distinct, inverse)
        return pair_products(factors, rows.transpose(2, 0, 1), self.pairs, weights)

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        x = LatticePoints.of(twist / 2, self.first.origin, precision)
        y = x + spin
        envelope = self.first.log_envelope(x) + self.second.log_envelope(y)
        return with_sines(envelope, x, self._sine_powers(x, y).min(axis=0))

    def _sine_powers(self, x: LatticePoints, y: LatticePoints) -> Integers:
        """Those of the terms ω(x) ω'(y) and ω(y) ω'(x), of shape (terms, 2, points)."""
        first, second = self.first.sine_powers, self.second.sine_powers
        return np.array([first(x) + second(y), first(y) + second(x)])

    def _term_weights(
        self, x: LatticePoints, y: LatticePoints, distinct: LatticePoints, inverse: Integers
    ) -> MultiFloat:
        """What multiplies the values in each term, once `log_factor` has taken what they share."""
        weights = MultiFloat.of(np.full((len(inverse), 2), 0.5), x.offset.precision)
        if excess := self.first.falloff - self.second.falloff:
            knee = self.first.knee
            weights[:, 1] = power(distinct.plus(knee)[inverse] / y.plus(knee), excess).ldexp(-1)
        powers = self._sine_powers(x, y)
        powers -= powers.min(axis=0)
        if powers.any():
            s = sin_squared(distinct.offset)
            for base, exponents in zip((s, 1 - s), powers.swapaxes(0, 1), strict=True):
                table = np.stack([power(base, k).limbs for k in range(3)], axis=2)
                weights = weights * MultiFloat(table[:, inverse[:, None], exponents.T])
        return weights
