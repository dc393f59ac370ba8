"""Vector-valued polynomials on a row of cells, fitted at Chebyshev nodes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from funboot.numerics.arrays import DOUBLE, TINY, Integers
from funboot.numerics.multifloat.array import MultiFloat, concatenate
from funboot.numerics.multifloat.layout import cost, flat, kernels, padded
from funboot.numerics.threads import in_ranges

# Of a term, beyond those that reach the last bit of its function.
_GUARD_BITS = 10


@cache
def chebyshev_nodes(count: int, precision: int) -> Any:
    """The zeros of T_count as arbs, in decreasing order."""
    from flint import arb, ctx, fmpq

    with ctx.workprec(precision + 30):
        return np.array([arb.cos_pi_fmpq(fmpq(2 * j + 1, 2 * count)).mid() for j in range(count)])


@cache
def _transforms(count: int, precision: int) -> tuple[MultiFloat, MultiFloat]:
    """The matrices from node values to Chebyshev coefficients, and from those to powers of t."""
    from flint import arb, ctx, fmpq, fmpz_poly

    with ctx.workprec(precision + 30):
        cosines = np.array(
            [2 * arb.cos_pi_fmpq(fmpq(j, 2 * count)) / count for j in range(4 * count)]
        )
        angles = np.outer(np.arange(count), 2 * np.arange(count) + 1) % (4 * count)
        to_series = MultiFloat.of(cosines, precision)[angles]
    to_series.limbs[:, 0] /= 2
    to_powers = np.zeros((count, count), dtype=object)
    for degree in range(count):
        to_powers[: degree + 1, degree] = [int(c) for c in fmpz_poly.chebyshev_t(degree).coeffs()]
    return to_series, MultiFloat.of(to_powers, precision)


def fit_cell(values: MultiFloat, precision: int, negligible: float = 0.0) -> MultiFloat | None:
    """Coefficients of t^0, t^1, ... from values of shape (nodes, functions) at the nodes.

    The series is cut where it has converged to `precision` bits of each function's size, or of the
    `negligible` share of the largest. None means that it has not, and that the cell must be split.
    """
    to_series, to_powers = _transforms(len(values), values.precision)
    series = to_series @ values
    size = np.abs(series.rounded())
    scales = np.maximum(size.max(axis=0), negligible * size.max())
    needed = np.flatnonzero((size > 2.0**-precision * scales).any(axis=1))
    terms = needed[-1] + 1 if needed.size else 1
    if terms > len(values) - 2 or not np.isfinite(size).all():
        return None
    return MultiFloat.of(to_powers[:terms, :terms] @ series[:terms], precision)


def is_noisy(values: MultiFloat, precision: int, negligible: float = 0.0) -> bool:
    """Whether a series has levelled off above the precision, so that a shorter cell won't help."""
    size = np.abs((_transforms(len(values), values.precision)[0] @ values).rounded())
    tail = (size[-8:] / np.maximum(size.max(axis=0), negligible * size.max() + TINY)).max(axis=1)
    return bool(tail.max() < 2.0 ** (-precision / 2) and tail[:4].max() < 8 * tail[4:].max())


@dataclass(frozen=True)
class PiecewisePolynomial:
    """In cell c, the functions are Σ_j coefficients[starts[c] + j] t^j for t in [-1, 1].

    Powers of t are as stable as Chebyshev polynomials here, since the series converge fast.
    """

    coefficients: MultiFloat
    starts: Integers

    @classmethod
    def of_cells(cls, cells: list[MultiFloat]) -> PiecewisePolynomial:
        return cls(concatenate(cells), np.cumsum([0, *map(len, cells)]))

    def __call__(self, cell: Integers, t: MultiFloat) -> MultiFloat:
        """The values, of shape (points, functions)."""
        count, functions = len(self.coefficients.limbs), self.coefficients.shape[1]
        table = padded(self.coefficients.limbs, axis=2)
        out = np.empty((count, len(cell), table.shape[2]))
        if len(cell):
            ends = np.array([self.starts[cell], self.starts[cell + 1]])
            argument = flat(MultiFloat.of(t, DOUBLE * count).limbs)
            arguments = (0,) * count, flat(table), self._depths, ends, argument, flat(out)
            each = table[0].size / (len(self.starts) - 1) * cost(count) / 2
            in_ranges(kernels().horner, len(cell), each, *arguments)
        return MultiFloat(out[:, :, :functions])

    @cached_property
    def _depths(self) -> Integers:
        """The limbs that the sum needs from each row on. High powers are small, and need few."""
        size, shares = np.abs(self.coefficients.rounded()), []
        for start, end in pairwise(self.starts):
            tails = np.cumsum(size[start:end][::-1], axis=0)[::-1]
            shares.append((tails / (tails[0] + TINY)).max(axis=1))
        count = len(self.coefficients.limbs)
        idle = (-np.log2(np.concatenate(shares) + TINY) - _GUARD_BITS) // DOUBLE
        return (count - idle).clip(1, count).astype(np.int64)
