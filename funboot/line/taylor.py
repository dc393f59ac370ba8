"""Derivatives of the 1d crossing vector at z = 1/2."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from funboot.errors import PrecisionError
from funboot.line.interpolant import cell_maps
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.multifloat import MultiFloat, PiecewisePolynomial, limb_count
from funboot.numerics.multifloat.piecewise import chebyshev_nodes, fit_cell

Differences = tuple[Fraction, Fraction]

GROWTH = 4 * (3 - 2 * math.sqrt(2))
"""k_h(1/2) grows as (4ρ)^h, with ρ = 3 - 2√2."""


def derivatives(
    casimir: Any, value: Any, slope: Any, delta_phi: Any, order: int, potential: Sequence[Any] = ()
) -> list[Any]:
    """2 ∂^n (z^-Δφ k) at z = 1/2 for n <= order, from k and k' there.

    The Casimir equation z²(1-z) k'' - z² k' = (c - v) k gives the other Taylor coefficients.
    `potential` has those of v. The first three arguments may be arbs, arrays of them, or
    polynomials. Δφ is an arb.
    """
    a = [value, slope]
    for n in range(order - 1):
        total = a[n] * (4 * n * (n + 1)) + casimir * a[n] * 8 - a[n + 1] * (2 * (n * n - 1))
        if n:
            total = total + a[n - 1] * (8 * (n - 1) ** 2)
        for j, v in enumerate(potential[: n + 1]):
            total = total - a[n - j] * (8 * v)
        a.append(total * (delta_phi**0 / ((n + 1) * (n + 2))))
    binomials = [2 * 2**delta_phi]
    for j in range(order):
        binomials.append(binomials[j] * -2 * (delta_phi + j) / (j + 1))
    terms = (
        [a[n - j] * (binomials[j] * math.factorial(n)) for j in range(n + 1)]
        for n in range(order + 1)
    )
    return [sum(parts[1:], parts[0]) for parts in terms]


def logarithmic_slope(h: Any, depth: int, rho: Any) -> tuple[Any, Any]:
    """(denominator, numerator) of k'/k at z = 1/2, as polynomials in h that are positive for h > 0.

    k'/k = h (3 - t_h), where t_h = h / (3(2h+1) - (h+1) t_{h+1}) is a ratio of Legendre functions
    Q. Cutting that continued fraction with t = ρ leaves an error of about ρ^(2 depth).
    """
    top, bottom = h * 0 + rho, h * 0 + 1
    for level in reversed(range(depth)):
        top, bottom = (h + level) * bottom, (h * 6 + 6 * level + 3) * bottom - (h + level + 1) * top
    return bottom, h * (bottom * 3 - top)


def mixed_derivatives(
    h: Any, q: Any, a: Any, b: Any, order: int, terms: int, over: Callable[[int, Any], Any]
) -> list[Any]:
    """`derivatives` of k = z^h (1-z)^((a+b)/2) 2F1(h+a, h+b; 2h; z), over (4ρ)^h.

    They come from this many terms of k = (4ρ)^h Σ c_n ρ^n. `over(n, x)` is x/(2h + n - 1), but for
    n = 0 it supplies c_0, which may hold a common denominator.
    """
    rho, zero = 3 - (8 * q**0).sqrt(), h * 0
    c = [zero, zero, zero, over(0, zero + 1)]
    for n in range(1, terms):
        total = (c[-1] + c[-3]) * (4 * a * b) - c[-4] * (h * (2 * n - 6) + (n - 4) * (n - 3))
        total = total + c[-2] * (h * (4 * n - 6) + (2 * (n - 2) ** 2 + 4 * (a * a + b * b)))
        c.append(over(n, total * (q**0 / n)))
    parts = [term * rho**n for n, term in enumerate(c[3:])]
    value = sum(parts[1:], parts[0])
    slope = sum((part * n for n, part in enumerate(parts)), value * h) * (3 - rho)
    # The potential is ((a+b)/2)² z/(z - 1) + ((a-b)/2)² z.
    of_pole, of_z = [-1, *(-(2**j) for j in range(2, order + 2))], [0.5, 1, *[0] * order]
    plus, minus = (a + b) * (a + b) / 4, (a - b) * (a - b) / 4
    potential = [plus * v + minus * w for v, w in zip(of_pole, of_z, strict=False)]
    return derivatives(h * (h - 1), value, slope, q, order, potential)


@dataclass(frozen=True)
class TaylorInterpolant:
    """Column 0 is k_h(1/2) / GROWTH^h. Column n + 1 is D_n(h) / (k_h(1/2) (h + knee)^n).

    For mixed correlators the columns are D_n(h) / (GROWTH^h (h + knee)^n). If neither a nor b is
    zero they are also times h/(1 + h), which cancels a pole.
    """

    knee: float
    edges: Floats
    """Of the cells, in -1/(h + knee)."""
    polynomial: PiecewisePolynomial

    def __call__(self, h: MultiFloat) -> MultiFloat:
        position = -1 / (h + self.knee)
        cell = np.searchsorted(self.edges[1:-1], position.rounded())
        middle, scale = cell_maps(self.edges)
        return self.polynomial(cell, (position - middle[cell]) * scale[cell])


def taylor_interpolant(
    delta_phi: Fraction, order: int, precision: int, differences: Differences | None = None
) -> TaylorInterpolant:
    """With the differences (a, b) it is for mixed correlators."""
    return _fit(delta_phi, order, DOUBLE * limb_count(precision), differences)


@lru_cache(maxsize=256)
def _fit(
    delta_phi: Fraction, order: int, precision: int, differences: Differences | None
) -> TaylorInterpolant:
    from flint import arb, ctx

    from funboot.line.balls import to_arb

    knee, working = 1.0 + order // 2, precision + DOUBLE
    # A block has a pole at h = -1/2, and the powers of h need short cells too.
    largest = max(abs(float(x)) for x in differences or [0])
    doublings = np.arange((8 * order + 60 + int(40 * largest**2)).bit_length() + 2)
    edges = np.append(-1 / (2.0**doublings / 2 - 0.5 + knee), 0.0)
    nodes, cells = chebyshev_nodes(12 + math.ceil(precision / 2.4) + order // 4, working), []
    with ctx.workprec(working + 4 * order + 20):
        for low, high in itertools.pairwise(edges):
            middle, scale = cell_maps(np.array([low, high]))[:, 0].tolist()
            h = np.frompyfunc(arb.mid, 1, 1)(-1 / (nodes / scale + middle) - knee)
            if differences is None:
                columns = _equal_columns(h, to_arb(delta_phi), order, knee, working)
            else:
                q, a, b = map(to_arb, (delta_phi, *differences))
                columns = _mixed_columns(h, q, a, b, order, knee, working)
            cell = fit_cell(MultiFloat.of(np.array(columns).T, working), precision)
            if cell is None:
                raise PrecisionError(f"The derivatives of order {order} did not converge.")
            cells.append(cell)
    return TaylorInterpolant(knee, edges, PiecewisePolynomial.of_cells(cells))


def _equal_columns(h: Any, delta_phi: Any, order: int, knee: float, bits: int) -> list[Any]:
    rho = 3 - (8 * delta_phi**0).sqrt()
    bottom, top = logarithmic_slope(h, bits // 5 + 2, rho)
    rows = derivatives(h * (h - 1), h * 0 + 1, top / bottom, delta_phi, order)
    block = term = h * 0 + 1  # 2F1(1/2, h; h + 1/2; ρ²)
    for n in range(bits // 5):
        term = term * (h + n) / (h + (n + 0.5)) * (rho**2 * (n + 0.5) / (n + 1))
        block = block + term
    return [block, *(row / (h + knee) ** n for n, row in enumerate(rows))]


def _mixed_columns(h: Any, q: Any, a: Any, b: Any, order: int, knee: float, bits: int) -> list[Any]:
    def over(n: int, x: Any) -> Any:
        if n == 0:
            return x if a * b == 0 else h / (1 + h)
        return x / (2 * h + (n - 1))

    terms = bits * 2 // 5 + 8 * int(max(abs(float(a)), abs(float(b))))
    rows = mixed_derivatives(h, q, a, b, order, terms, over)
    return [row / (h + knee) ** n for n, row in enumerate(rows)]
