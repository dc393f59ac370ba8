"""The basis `points`: the crossing equation itself, at a few values of (z, z̄)."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

import funboot as fb

Floats = NDArray[np.float64]
SPACING = 0.07


def rho(z: Floats) -> Floats:
    return z / (1 + np.sqrt(1 - z)) ** 2


def series(h: Floats, z: Floats) -> Floats:
    """k_h(z) / (4ρ)^h = 2F1(1/2, h; h + 1/2; ρ²), which converges at the same rate for all h."""
    term = total = np.ones(np.broadcast_shapes(h.shape, z.shape))
    for n in range(30):
        term = term * (n + 0.5) * (h + n) / ((n + 1) * (h + n + 0.5)) * rho(z) ** 2
        total = total + term
    return total


class Points(fb.Basis):
    name = "points"
    summary = "the crossing equation at points around z = z̄ = 1/2"
    default_order, min_order, max_order = 3, 1, 4

    def __init__(self, delta_phi: float | str | Fraction, order: int | None = None) -> None:
        super().__init__(delta_phi, order)
        # F is symmetric in z and z̄, and odd under crossing, so one quadrant is enough.
        steps = [(i, j) for i in range(1, self.order + 1) for j in range(2 - i, i + 1, 2)]
        self._z, self._zbar = 0.5 + SPACING * np.array(steps, dtype=float).T
        self.labels = tuple(
            f"F({z:.2f}, {w:.2f})" for z, w in zip(self._z, self._zbar, strict=True)
        )
        self._largest = self._z.max()
        self.growth = float(4 * rho(self._largest))
        self.outline = fb.Outline(anchor=0.0, step=2.0, onset=20.0)

    def direction(self, twist: Floats, spin: Floats, precision: int) -> Floats:
        x, y = twist[:, None] / 2, twist[:, None] / 2 + spin[:, None]
        z, w = self._z, self._zbar
        return self._term(x, y, z, w) - self._term(x, y, 1 - z, 1 - w)

    def _term(self, x: Floats, y: Floats, z: Floats, w: Floats) -> Floats:
        """(z w)^-Δφ times the 2d block, divided by growth^Δ."""

        def k(h: Floats, at: Floats) -> Floats:
            return (rho(at) / rho(self._largest)) ** h * series(h, at)

        return (z * w) ** -float(self.delta_phi) * (k(x, z) * k(y, w) + k(y, z) * k(x, w)) / 2
