"""`Model`: a function on [-1, 1], enclosed by a polynomial and a bound on its error."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from flint import arb, arb_mat, arb_poly, ctx, fmpq, fmpz_poly

from funboot.verification.proof.balls import Balls, array, each, largest, matrix

# Above the Lebesgue constant 1 + (2/π) log n of Chebyshev nodes, up to n = 500.
LEBESGUE = 5


@dataclass(frozen=True)
class Model:
    """f(t) = t^zeros (polynomial(t) + e), with |e| <= error. `zeros` is even."""

    polynomial: arb_poly
    error: arb
    zeros: int = 0

    @cached_property
    def size(self) -> arb:
        """At least that of the polynomial."""
        return sum(map(abs, self.polynomial.coeffs()), arb(0))

    def __mul__(self, other: "Model") -> "Model":
        product = self.polynomial * other.polynomial
        return Model(product, self.product_error(other), self.zeros + other.zeros)

    def product_error(self, other: "Model") -> arb:
        return self.size * other.error + self.error * (other.size + other.error)

    def with_zeros(self, zeros: int) -> "Model":
        """The same function, with fewer zeros taken out."""
        shifted = arb_poly([0] * (self.zeros - zeros) + self.polynomial.coeffs())
        return Model(shifted, self.error, zeros)


def combination(terms: Iterable[tuple[arb | int, Model]]) -> Model:
    """Σ coefficient × model. It keeps the zeros that all the terms have."""
    listed = list(terms)
    zeros, total, error = min(model.zeros for _, model in listed), arb_poly([]), arb(0)
    for coefficient, model in listed:
        total += model.with_zeros(zeros).polynomial * coefficient
        error += model.error * abs(coefficient)
    return Model(total, error, zeros)


def nodes(count: int) -> Balls:
    """The zeros of T_count. The count must be even, so that none is zero."""
    return np.array([arb.cos_pi_fmpq(fmpq(2 * j + 1, 2 * count)) for j in range(count)])


def interpolated(values: Balls, bounds: Balls, radius: arb, rough: Balls | int = 0) -> list[Model]:
    """A model for each column of values at the `nodes`.

    Each function must be within `rough` of one that is analytic, and at most its bound, on the disc
    |t| <= radius. That disc holds the ellipse of parameter ρ, so the interpolant of the analytic
    one errs by at most 4 bound ρ^(1-n)/(ρ - 1).
    """
    count, rho = len(values), radius + (radius**2 - 1).sqrt()
    errors = 4 * bounds * rho ** (1 - count) / (rho - 1) + (1 + LEBESGUE) * rough
    powers = array(_to_powers(count, ctx.prec) * matrix(each(arb.mid, values)))
    return [
        Model(arb_poly(list(own)), error + LEBESGUE * largest(map(_radius, column)))
        for own, column, error in zip(powers.T, values.T, errors, strict=True)
    ]


def _radius(value: arb) -> arb:
    return value.rad() if value.is_finite() else value


def chebyshev(degree: int) -> arb_poly:
    return arb_poly(fmpz_poly.chebyshev_t(degree))


def columns(polynomials: Iterable[arb_poly], rows: int) -> arb_mat:
    """Of their coefficients."""
    return arb_mat([[polynomial[i] for i in range(rows)] for polynomial in polynomials]).transpose()


@lru_cache(maxsize=8)
def _to_powers(count: int, precision: int) -> arb_mat:
    def cosine(k: int, j: int) -> arb:
        return arb.cos_pi_fmpq(fmpq(k * (2 * j + 1), 2 * count)) * (1 + (k > 0)) / count

    to_series = arb_mat([[cosine(k, j) for j in range(count)] for k in range(count)])
    return columns(map(chebyshev, range(count)), count) * to_series
