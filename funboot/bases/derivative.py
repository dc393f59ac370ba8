"""The derivative basis: Taylor coefficients of the crossing equation at z = z̄ = 1/2."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from funboot.bases.action import Outline
from funboot.bases.base import SymmetricRows
from funboot.bases.mixed import MixedActions, MixedBasis, MixedRows, OddAction
from funboot.errors import InputError
from funboot.line.taylor import GROWTH, TaylorInterpolant, taylor_interpolant
from funboot.numerics import inputs
from funboot.numerics.arrays import DOUBLE, Floats, Mask
from funboot.numerics.multifloat import MultiFloat, concatenate, log
from funboot.numerics.multifloat.sums import run_products


class Derivative(MixedBasis):
    """Products of D_n(h) = 2 ∂^n (z^-Δφ k_h(z)) at z = 1/2, with m + n <= order.

    D_n is ∂^n F_h for odd n and ∂^n H_h for even n. It is k_h(1/2) times a function that grows as
    h^n, so at large spin or twist only the products of the highest degree are left.
    """

    name, summary = "derivative", "derivatives at z = z̄ = 1/2, up to an odd order"
    default_order, min_order, max_order = 11, 1, 51
    mixed_orders, default_mixed_order = range(1, 28, 2), 7
    growth, max_precision = GROWTH, inputs.MAX_PRECISION

    def __init__(
        self, delta_phi: inputs.Number, order: int | None = None, parities: tuple[int, int] = (0, 1)
    ) -> None:
        super().__init__(delta_phi, order)
        left, right = self._parities = parities
        runs = []
        for i, n in enumerate(range(left, self.order + 1, 2)):
            start = i if left == right else 0
            if (count := (self.order - n - right) // 2 + 1 - start) > 0:
                runs.append((i, start, count))
        self._runs = np.array(runs, dtype=np.int64).reshape(-1, 3)
        self.pairs = [
            (left + 2 * i, right + 2 * (j + k)) for i, j, count in runs for k in range(count)
        ]
        """(n, m) for each functional."""
        self.labels = tuple(f"d{n}{'+-'[n % 2]} d{m}{'+-'[m % 2]}" for n, m in self.pairs)
        self._spare = np.array([self.order - n - m for n, m in self.pairs], dtype=np.int64)
        self.outline = Outline(
            anchor=0.0, step=3.0, onset=3.0 * (self.order + 2 + math.ceil(self.delta_phi))
        )
        # The condition number costs about two bits an order.
        self.starting_precision = DOUBLE * (2 + (self.order + 2) // 26)

    @classmethod
    def orders(cls) -> range:
        return range(cls.min_order, cls.max_order + 1, 2)

    @classmethod
    def checked_order(cls, order: int) -> int:
        number = inputs.exact(order, "The order of derivative")
        if number not in cls.orders():
            nearest = sorted(cls.orders(), key=lambda valid: abs(valid - number))
            both = abs(nearest[0] - number) == abs(nearest[1] - number)
            advice = " or ".join(map(str, nearest[: 1 + both]))
            raise InputError(
                f"The order of derivative must be odd, from {cls.min_order} to {cls.max_order}, "
                f"not {order}. Try {advice}."
            )
        return int(number)

    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        return self.products(
            *_rows(self._interpolant(precision), self.order, twist, spin, precision, 1)
        )

    def products(self, rows: MultiFloat, inverse_y: MultiFloat) -> MultiFloat:
        """From D_0, ..., D_order at every x and then at every y, each over (y + knee)^n."""
        left, right = (rows[:, parity::2] for parity in self._parities)
        count, each = len(inverse_y), np.arange(len(inverse_y))
        terms = np.array([[each, each + count], [each + count, each]]).transpose(2, 0, 1)
        halves = MultiFloat.of(np.full((count, 2), 0.5), rows.precision)
        spare = _powers(inverse_y, self.order).limbs.take(self._spare, axis=2)
        return run_products(left, right, terms, halves, self._runs) * MultiFloat(spare)

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        interpolant, (x, y) = self._interpolant(precision), _weights(twist, spin, precision)
        return log(y + interpolant.knee) * self.order + log(
            interpolant(x)[:, 0] * interpolant(y)[:, 0]
        )

    def for_symmetric_rows(self, dim: Fraction) -> SymmetricRows:
        parts = (Derivative(self.delta_phi, self.order, (parity, parity)) for parity in (0, 1))
        return SymmetricRows([part for part in parts if part.labels])

    def for_mixed_rows(self, delta_s: Fraction, dim: Fraction) -> MixedRows:
        even = EveryDerivative((self.delta_phi + delta_s) / 2, self.order)
        both = MixedActions(even, OddDerivative(even.parts, (self.delta_phi - delta_s) / 2))
        every = list(range(len(both.odd.labels)))
        return MixedRows(self, Derivative(delta_s, self.order), both, both, Fraction(1), every)

    def _interpolant(self, precision: int) -> TaylorInterpolant:
        return taylor_interpolant(self.delta_phi, self.order, precision)


class EveryDerivative(Derivative):
    """The products of odd n + m, and then those of even n + m."""

    def __init__(self, delta_phi: Fraction, order: int) -> None:
        super().__init__(delta_phi, order)
        parts = (Derivative(delta_phi, order, own) for own in ((0, 1), (0, 0), (1, 1)))
        self.parts = [part for part in parts if part.labels]
        self.labels = tuple(label for part in self.parts for label in part.labels)
        self.pairs = [pair for part in self.parts for pair in part.pairs]

    def products(self, rows: MultiFloat, inverse_y: MultiFloat) -> MultiFloat:
        return concatenate([part.products(rows, inverse_y) for part in self.parts], axis=1)


class OddDerivative(OddAction):
    """-(-1)^(n+m) times the products for k^B, and then (-1)^ℓ times those of odd n + m for k^C."""

    def __init__(self, parts: Sequence[Derivative], delta: Fraction) -> None:
        """The first of the `parts` is that of odd n + m."""
        first, self.parts, self.delta = parts[0], parts, delta
        self.labels = (
            *(x for part in parts for x in part.labels),
            *(f"C {x}" for x in first.labels),
        )
        self.outline, self.growth, self.order = first.outline, first.growth, first.order
        self.starting_precision, self.max_precision = first.starting_precision, first.max_precision

    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        return self.with_parity(twist, spin, spin % 2 == 1, precision)

    def with_parity(self, twist: Floats, spin: Floats, odd: Mask, precision: int) -> MultiFloat:
        rows, inverse_y = _rows(self._interpolant(precision), self.order, twist, spin, precision, 0)
        of_b, of_c, (first, *others) = (
            rows[:, : self.order + 1],
            rows[:, self.order + 1 :],
            self.parts,
        )
        signed = MultiFloat(first.products(of_c, inverse_y).limbs * (1 - 2 * odd[:, None]))
        even = [-part.products(of_b, inverse_y) for part in others]
        return concatenate([first.products(of_b, inverse_y), *even, signed], axis=1)

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> Floats:
        x, y = twist / 2, twist / 2 + spin
        logs = self.order * np.log(y + self._interpolant(precision).knee)
        with np.errstate(divide="ignore"):
            return logs + np.log1p(1 / x) + np.log1p(1 / y) if self.delta else logs

    def _interpolant(self, precision: int) -> TaylorInterpolant:
        return taylor_interpolant(self.parts[0].delta_phi, self.order, precision, self.delta)


def _rows(
    table: TaylorInterpolant, order: int, twist: Floats, spin: Floats, precision: int, skip: int
) -> tuple[MultiFloat, MultiFloat]:
    """The arguments of `Derivative.products`, from the table's columns after the first `skip`."""
    x, y = _weights(twist, spin, precision)
    _, first, inverse = np.unique(twist, return_index=True, return_inverse=True)
    inverse_y, at_y = (y + table.knee).reciprocal(), table(y)[:, skip:]
    powers = _powers((x + table.knee) * inverse_y, order)
    powers = concatenate([powers] * (at_y.shape[1] // (order + 1)), axis=1)
    return concatenate([table(x[first])[inverse][:, skip:] * powers, at_y]), inverse_y


def _weights(twist: Floats, spin: Floats, precision: int) -> tuple[MultiFloat, MultiFloat]:
    x = MultiFloat.of(twist / 2, precision)
    return x, x + spin


def _powers(base: MultiFloat, highest: int) -> MultiFloat:
    """base^0, ..., base^highest, in columns."""
    powers = concatenate([MultiFloat.of(np.ones((len(base), 1))), base[:, None]], axis=1)
    while (known := powers.shape[1]) <= highest:
        more = powers[:, 1 : highest + 2 - known] * powers[:, -1:]
        powers = concatenate([powers, more], axis=1)
    return powers
