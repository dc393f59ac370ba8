"""The basis `mixed-points`: the crossing equations of any four scalars, at a few (z, z̄)."""

from fractions import Fraction

import numpy as np

import funboot as fb
from funboot_points.basis import SPACING, Floats, rho

TERMS = 60


def series(h: Floats, a: float, b: float, z: Floats) -> Floats:
    """Return z^h (1 - z)^((a + b)/2) 2F1(h + a, h + b; 2h; z) / (4ρ)^h, as Σ c_n ρ^n.

    If neither a nor b is zero, it is also times h/(1 + h), which cancels its pole at h = 0.
    """
    zero = 0 * h
    c = [zero, zero, h / (1 + h), 2 * a * b / (1 + h)] if a * b else [zero, zero, zero + 1, zero]
    for n in range(2, TERMS):  # the Casimir equation
        total = 4 * a * b * (c[-1] + c[-3]) - (h * (2 * n - 6) + (n - 4) * (n - 3)) * c[-4]
        total += (h * (4 * n - 6) + 2 * (n - 2) ** 2 + 4 * (a * a + b * b)) * c[-2]
        c.append(total / (n * (2 * h + n - 1)))
    return np.transpose(c[2:]) @ rho(z) ** np.arange(TERMS)[:, None]


class AtPoints(fb.MixedAction):
    """F_- and F_+ at z = 1/2 + i SPACING and z̄ = 1/2 + j SPACING."""

    outline = fb.Outline(anchor=0.0, step=2.0, onset=20.0)

    def __init__(self, deltas: tuple[Fraction, ...], order: int) -> None:
        i, j, k, m = deltas
        self.q, self.a, self.b = float(sum(deltas) / 4), float((j - i) / 2), float((k - m) / 2)
        self._z = 0.5 + SPACING * np.arange(-order, order + 1)
        self.growth = float(4 * rho(self._z[-1]))
        # Both are symmetric in z and z̄, and odd or even under crossing, so a quadrant is enough.
        steps = [(i, j) for i in range(1, order + 1) for j in range(2 - i, i + 1, 2)]
        self._points = order + np.array(steps).T
        self.signs = ("-",) * len(steps) + ("+",) * len(steps)
        self.labels = tuple(f"F{sign}({i}, {j})" for sign in "-+" for i, j in steps)

    def direction(self, twist: Floats, spin: Floats, precision: int) -> Floats:
        x, y = self._k(twist / 2), self._k(twist / 2 + spin)
        direct, crossed = (
            (x[:, z] * y[:, zbar] + y[:, z] * x[:, zbar]) / 2
            for z, zbar in (self._points, -1 - self._points)
        )
        return np.hstack([direct - crossed, direct + crossed])

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> Floats:
        if self.a * self.b == 0:
            return np.zeros(len(twist))
        with np.errstate(divide="ignore"):
            return np.log1p(2 / twist) + np.log1p(1 / (twist / 2 + spin))

    def _k(self, h: Floats) -> Floats:
        """Return k_h(z) / growth^h without its pole, with a column for each z."""
        h, repeats = np.unique(h, return_inverse=True)  # in d > 2, many terms share an h
        powers = (rho(self._z) / rho(self._z[-1])) ** h[:, None]
        return (self._z**-self.q * powers * series(h, self.a, self.b, self._z))[repeats]


class MixedPoints(fb.MixedBasis):
    name = "mixed-points"
    summary = "the crossing equations of any theory, at points around z = z̄ = 1/2"
    default_order, min_order, max_order = 2, 1, 3

    def for_ordering(self, deltas: tuple[Fraction, ...], signs: str) -> fb.MixedAction:
        return AtPoints(deltas, self.order)
