"""How finely the sums and tables for d > 2 are taken. It rises with the precision."""

from dataclasses import dataclass
from functools import cache
from math import comb

import numpy as np

from funboot.numerics.arrays import DOUBLE, Floats

MAX_GAUSS_NODES = 160


@dataclass(frozen=True)
class Accuracy:
    """These errors multiply each 2d term as a whole, so they are relative to the value of any
    functional, however much its components cancel. That is why doubles can carry the weights."""

    precision: int
    window: int
    """Half the width over which a sum hands over to its integral."""
    density: float
    """Scales the number of nodes in every integral and table."""
    series: int
    """Chebyshev coefficients of a 1d factor in each cell."""
    error: float
    """The least error that a sum is taken to have, next to the largest value on its tile."""

    @classmethod
    def at(cls, precision: int, starting: int) -> "Accuracy":
        """Bits beyond those that a basis starts with are there for finer sums."""
        standard = cls(precision, window=6, density=1.0, series=16, error=1e-10)
        return standard if precision <= max(2 * DOUBLE, starting) else standard.finer()

    def finer(self) -> "Accuracy":
        error = max(self.error / 1000, 1e-14)
        return Accuracy(self.precision, self.window + 3, self.density + 0.4, self.series + 6, error)

    def nodes(self, count: float) -> int:
        return round(count * self.density)


@cache
def windows(half_width: int) -> Floats:
    """Weights of the terms n0 - w, ..., n0 + w - 1, in a smooth and in an alternating sum.

    The first row goes with the integral from n0 - 1/2: it is the Euler-Maclaurin formula with
    central differences. The second is Euler's transformation, and leaves no remainder.
    """
    import mpmath

    offsets = range(-half_width, half_width)
    with mpmath.workdps(60):
        powers = range(2 * half_width)
        matrix = mpmath.matrix([[mpmath.mpf(j + 0.5) ** m for j in offsets] for m in powers])
        moments = [-mpmath.bernpoly(m + 1, 0.5) / (m + 1) for m in powers]
        corrections = mpmath.lu_solve(matrix, moments)
    smooth = [float(c) + (j < 0) for j, c in zip(offsets, corrections, strict=True)]
    binomial = np.array([comb(2 * half_width, i) for i in range(2 * half_width + 1)])
    return np.array([smooth, 1 - np.cumsum(binomial)[:-1] / 4**half_width])


@cache
def gauss_rules() -> Floats:
    """[count, 0 or 1, :count] are the nodes and weights of the Gauss rule on [0, 1]."""
    from scipy.special import roots_legendre

    table = np.zeros((MAX_GAUSS_NODES + 1, 2, MAX_GAUSS_NODES))
    for count in [*range(2, 32, 2), *range(32, MAX_GAUSS_NODES + 1, 8)]:
        nodes, weights = roots_legendre(count)
        table[count, :, :count] = (nodes + 1) / 2, weights / 2
    return table
