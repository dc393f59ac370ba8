"""A 2d problem in the derivative basis, as matrices of polynomials in the twist.

k'/k is replaced by a ratio of polynomials. The Casimir equation, which gives the higher
derivatives, stays exact, and each component becomes a positive factor times a polynomial.
Importing this module imports python-flint, whose precision the caller sets.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, arb_poly

from funboot.bases.derivative import Derivative, EveryDerivative
from funboot.line.balls import to_arb
from funboot.line.taylor import derivatives, logarithmic_slope, odd_derivatives
from funboot.problem.bundles import Bundle


@dataclass(frozen=True)
class PolynomialMatrix:
    numerators: np.ndarray
    """Of shape (n, n, components)."""
    denominator: Any


class PolynomialForm:
    """Each component is divided by 2 n! m!. Sector 0 is even, and the others are odd."""

    def __init__(self, basis: Derivative, delta_s: Fraction | None) -> None:
        self._basis, self._delta_s, self._depth = basis, delta_s, 4 + basis.order // 2
        self._rho = 3 - arb(8).sqrt()
        self._every = EveryDerivative(basis.delta_phi, basis.order).pairs

    def channel(self, sector: int, spin: int, twist: Any) -> PolynomialMatrix:
        """Over k_x k_y, or if odd over (4ρ)^Δ. The twist is a polynomial."""
        weights = twist * 0.5, twist * 0.5 + spin
        return self._odd(weights, spin) if sector else self._even(weights)

    def true_values(self, sector: int, spin: int, twist: float) -> np.ndarray:
        """Of one operator, with nothing taken out."""
        matrix, factor = self.channel(sector, spin, arb_poly([twist])), arb(1)
        for h in (arb(twist) / 2, arb(twist) / 2 + spin):
            series = 1 if sector else (self._rho**2).hypgeom_2f1(0.5, h, h + 0.5)
            factor *= (4 * self._rho) ** h * series
        return matrix.numerators * (factor / matrix.denominator(arb(0)))

    def bundle(self, bundle: Bundle) -> PolynomialMatrix:
        members, total = bundle.members, 0
        for sector, spin, twist, own in zip(
            members.sector, members.spin, members.twist, bundle.couplings, strict=True
        ):
            values = self.true_values(sector, int(spin), float(twist))
            own = own[: len(values)].astype(object)
            total = total + np.tensordot(own.T, np.tensordot(own.T, values, (1, 1)), (1, 1))
        return PolynomialMatrix(np.asarray(total), arb_poly([1]))

    def _even(self, weights: Sequence[Any]) -> PolynomialMatrix:
        slopes = [logarithmic_slope(h, self._depth, self._rho) for h in weights]
        phi, pairs = self._basis.delta_phi, self._basis.pairs

        def rows(power: Fraction, pairs: Sequence[tuple[int, int]]) -> Any:
            both = zip(weights, slopes, strict=True)
            x, y = (
                derivatives(h * (h - 1), *own, to_arb(power), self._basis.order) for h, own in both
            )
            return _products(x, y, pairs)

        first, denominator = rows(phi, pairs), slopes[0][0] * slopes[1][0]
        if self._delta_s is None:
            return PolynomialMatrix(first[None, None], denominator)
        count, matrix = len(pairs), _zeros(2, 2, 5 * len(pairs))
        matrix[0, 0, :count], matrix[1, 1, count : 2 * count] = first, rows(self._delta_s, pairs)
        crossed = rows((phi + self._delta_s) / 2, self._every) * 0.5
        matrix[0, 1, 2 * count : 4 * count] = matrix[1, 0, 2 * count : 4 * count] = crossed
        return PolynomialMatrix(matrix, denominator)

    def _odd(self, weights: Sequence[Any], spin: int) -> PolynomialMatrix:
        assert self._delta_s is not None
        phi, order, pairs, terms = (
            self._basis.delta_phi,
            self._basis.order,
            self._basis.pairs,
            2 * self._depth,
        )
        q, delta, denominator, tables = (
            to_arb(phi + self._delta_s) / 2,
            to_arb(phi - self._delta_s) / 2,
            arb_poly([1]),
            [],
        )
        for h in weights:
            common = math.prod(h * 2 + n for n in range(terms - 1))

            def over(n: int, x: Any, h: Any = h, common: Any = common) -> Any:
                return divmod(x, h * 2 + (n - 1))[0] if n else common

            tables.append(odd_derivatives(h, q, delta, order, terms, over))
            denominator *= common
        (x, y), count = tables, len(pairs)
        signs = np.array([(-1) ** (n + m + 1) for n, m in self._every], dtype=object)
        matrix = _zeros(1, 1, 5 * count)
        matrix[0, 0, 2 * count : 4 * count] = _products(x, y, self._every) * signs
        matrix[0, 0, 4 * count :] = _products(x[order + 1 :], y[order + 1 :], pairs) * (-1) ** spin
        return PolynomialMatrix(matrix, denominator)


def _zeros(*shape: int) -> np.ndarray:
    zeros = np.empty(shape, dtype=object)
    zeros.fill(arb_poly([0]))
    return zeros


def _products(x: Sequence[Any], y: Sequence[Any], pairs: Sequence[tuple[int, int]]) -> np.ndarray:
    out = _zeros(len(pairs))
    for index, (n, m) in enumerate(pairs):
        out[index] = (x[n] * y[m] + y[n] * x[m]) * (
            1 / arb(2 * math.factorial(n) * math.factorial(m))
        )
    return out
