"""The contour integral that defines the 1d functionals, as a quadrature rule in arb.

With c(h) = h(h-1), each functional is ω(Δ) = -(2Δ-1)/m(Δ) X[1/(c - c(Δ))], where

    X[φ] = (terms in φ(Δ_n) and φ'(Δ_n)) + 2σ ∫ dh/(2πi) μ(h) S(h) φ(h),

m is the spectral density, μ = m Γ(2h)/Γ(h)², and S is a polynomial in c plus ψ(h) times another.
docs/functionals.md has the definitions. The integral is the midpoint rule on Re h = LINE. A pole to
the right of the contour corrects it by the residue of the integrand times the Fermi function
1/(1 + exp(2π(h - LINE)/step)). The other poles have Re h <= 1, and set the error.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, arb, arb_mat, arb_poly, ctx, fmpq

from funboot.errors import PrecisionError
from funboot.line.family import LineFamily

LINE = 5
# Poles further right than the left ones are far left contribute less than the rule's error.
_LAST_POLE = 2 * LINE
_GUARD_BITS = 42
_ATTEMPTS = 6
_MAX_NODES = 200_000
# At these p two poles of μ collide. The sum of their residues is regular.
_SPECIAL_P = (Fraction(0), Fraction(1, 4), Fraction(1, 2))

Arbs = Any
"""A NumPy array of arbs."""


def to_arb(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def product(left: Arbs, right: Arbs) -> Arbs:
    """A matrix product, by arb's routine."""
    a, b = (arb_mat(*matrix.shape, matrix.ravel().tolist()) for matrix in (left, right))
    return np.array((a * b).entries(), dtype=object).reshape(len(left), right.shape[1])


def _each(function: Any, values: Arbs) -> Arbs:
    return np.frompyfunc(function, 1, 1)(values)


def accurate_rule(family: LineFamily, precision: int) -> "ContourRule":
    """A rule whose own error estimate is below 2^-precision."""
    bits = precision + _GUARD_BITS + 3 * family.order // 2
    for _ in range(_ATTEMPTS):
        rule = ContourRule(family, bits)
        if rule.correct_bits >= precision + 4:
            return rule
        bits += int(precision - rule.correct_bits) + _GUARD_BITS // 2
    raise PrecisionError(f"The integral for {family} did not converge. Try a lower order.")


class ContourRule:
    """X[φ] for α_0..α_n, β_0..β_n, as weights on the line and at the poles Δ_k.

    X annihilates polynomials in c of degree below `subtractions`, so φ may be multiplied by
    ((c + shift)/(c(Δ) + shift))^subtractions. That removes all cancellation at large Δ.
    """

    def __init__(self, family: LineFamily, bits: int) -> None:
        self.family, self.bits = family, bits
        self.subtractions = 1 + (family.sign == "+") + (not family.fermionic)
        self.shift = 1 + (2 * family.order + math.ceil(family.p)) ** 2
        self._sigma = 1 if family.sign == "-" else -1
        self._step = arb(2 * math.pi * (LINE - 1) / (bits * math.log(2)))

        closeness = min(abs(family.p - special) for special in _SPECIAL_P)
        nudge = Fraction(1, 2**bits) if closeness == 0 else 0
        self.pole_bits = bits + 4 * max(math.ceil(1 / (closeness or nudge)).bit_length(), 8)
        with ctx.workprec(self.pole_bits + 2 * bits):
            self.p = to_arb(family.p + nudge)
            self.first_pole = 2 * self.p + int(family.fermionic)
            self._coefficients = self._polynomials()
            self._poles, self._pole_weights = self._residues()
            with ctx.workprec(bits):
                self.casimirs, self.line_weights = self._line()
            if not family.fermionic:
                self._subtract_contact_term()
            self.correct_bits = self._estimate_accuracy()
        with ctx.workprec(bits):
            self.line_weights *= ((self.casimirs + self.shift) ** self.subtractions)[:, None]

    def _smooth_density(self, h: Any) -> Any:
        """μ(h) without its factor Γ((Δ_0-h)/2)², which holds the poles at Δ_n."""
        ratio = ((h / 2).gamma() * ((h + 1) / 2).rgamma()) ** 2
        kernel = ratio if self._sigma == 1 else 1 / (ratio * h * (h - 1))
        return arb.pi().sqrt() * (2 * h - 1) * kernel * ((self.first_pole + h - 1) / 2).gamma() ** 2

    def _polynomials(self) -> Arbs:
        """The coefficients of c^k, then of ψ(h) c^k, in the S of each functional.

        β takes S_ν(h, 0) and α its ε-derivative, where S_ν = Σ_j R_j T_j with
        R_j = Γ(h+j+ε)/Γ(h-j-ε) and T_j = t_{ν-j}(2p+j+ε)/Γ(1+j+ε)².
        """
        count = self.family.order + 1
        terms = 2 * count - 1 + self.family.fermionic
        ratios, slopes = [arb_poly([1])], [arb_poly([0])]
        for j in range(terms - 1):
            step = arb_poly([-j * (j + 1), 1])
            slopes.append(slopes[j] * step - (2 * j + 1) * ratios[j])
            ratios.append(ratios[j] * step)
        table = np.full((2, terms, 2, count), arb(0))
        for n in range(count):
            nu = 2 * n + self.family.fermionic
            value, slope = arb_poly([0]), arb_poly([0])
            for j in range(nu + 1):
                i, q = nu - j, 2 * self.p + j
                t = q.rising(i) ** 2 / (
                    arb.fac_ui(i) * (2 * q + i - 1).rising(i) * arb.fac_ui(j) ** 2
                )
                harmonic = sum(1 / (q + k) - 1 / (2 * q + i - 1 + k) for k in range(i))
                value += ratios[j] * t
                slope += (slopes[j] + ratios[j] * (2 * (harmonic - arb(1 + j).digamma()))) * t
            for k in range(nu + 1):
                table[0, k, :, n] = slope[k], value[k]
                table[1, k, 0, n] = 2 * value[k]
        return table.reshape(2 * terms, 2 * count)

    def _monomials(self, h: Arbs, factor: Arbs) -> Arbs:
        """factor times c^k and ψ(h) c^k, a row for each h."""
        casimir, columns = h * (h - 1), [factor]
        for _ in range(len(self._coefficients) // 2 - 1):
            columns.append(columns[-1] * casimir)
        powers = np.array(columns).T
        return np.hstack([powers, powers * _each(lambda x: x.digamma(), h)[:, None]])

    def _fermi(self, h: arb) -> arb:
        return 1 / (1 + (2 * arb.pi() * (h - LINE) / self._step).exp())

    def _residues(self) -> tuple[Arbs, Arbs]:
        """The points Δ_k, and the weights of φ(Δ_k) and φ'(Δ_k), of shape (2, k, functionals)."""
        count = self.family.order + 1
        corrected = max(0, math.ceil((_LAST_POLE - self.family.dual_dimension(0)) / 2))
        poles = np.array([self.first_pole + 2 * k for k in range(max(count, corrected))])
        weights = np.full((2, len(poles), 2 * count), arb(0))
        for k, h in enumerate(poles):
            # μ = double (1 + slope e + ...)/e² at h = Δ_k + e.
            double = 4 * self._smooth_density(h) / arb.fac_ui(k) ** 2
            slope = 2 / (2 * h - 1) + ((self.first_pole + h - 1) / 2).digamma()
            slope += self._sigma * ((h / 2).digamma() - ((h + 1) / 2).digamma())
            slope -= arb(k + 1).digamma() + (0 if self._sigma == 1 else 1 / h + 1 / (h - 1))
            if k < corrected:
                value, derivative = self._polynomial_and_derivative(h)
                fermi = self._fermi(h)
                log_slope = slope - (1 - fermi) * 2 * arb.pi() / self._step
                scale = -2 * self._sigma * double * fermi
                weights[:, k] = (value * log_slope + derivative) * scale, value * scale
            if k < count:
                r = double * h.gamma() ** 2 * (2 * h).rgamma()
                weights[0, k, k] += r * (slope - 2 * (2 * h).digamma() + 2 * h.digamma())
                weights[1, k, k] += r
                weights[0, k, count + k] += r
        return poles, weights

    def _polynomial_and_derivative(self, h: arb) -> Arbs:
        """S(h) and S'(h)."""
        values = self._monomials(np.array([h]), np.array([arb(1)])).reshape(2, -1)
        slopes = values * (np.arange(values.shape[1], dtype=object) * (1 / h + 1 / (h - 1)))
        with ctx.workprec(self.pole_bits):
            trigamma = arb(2).zeta(h)
        slopes[1] += values[0] * trigamma
        return product(np.array([values.ravel(), slopes.ravel()]), self._coefficients)

    def _line(self) -> tuple[Arbs, Arbs]:
        """c(h_j) and the complex weights, out to where the integrand is negligible."""
        growth = len(self._coefficients) // 2 + self.subtractions
        nodes, densities, peak = [], [], arb(0)
        for j in range(_MAX_NODES):
            h = acb(LINE, self._step * (j + 0.5))
            density = self._smooth_density(h) * ((self.first_pole - h) / 2).gamma() ** 2
            size = (abs(density) * abs(h) ** (2 * growth)).mid()
            # The weights of the lowest functionals peak first, so the last sets the range.
            if size < peak * arb(2) ** -self.bits:
                break
            peak = max(peak, size)
            nodes.append(h)
            densities.append(density * (2 * self._sigma * self._step / arb.pi()))
        else:
            raise PrecisionError(f"The integral for {self.family} needs too many nodes.")
        h = np.array(nodes)
        rows = self._monomials(h, np.array(densities))
        real, imaginary = (product(part, self._coefficients) for part in split_complex(rows))
        return h * (h - 1), np.frompyfunc(lambda x, y: acb(x.mid(), y.mid()), 2, 1)(real, imaginary)

    def _moment(self, degree: int) -> Arbs:
        """X[(c + shift)^degree]."""
        shifted = self._poles * (self._poles - 1) + self.shift
        slopes = degree * shifted ** (degree - 1) * (2 * self._poles - 1)
        at_poles = shifted**degree @ self._pole_weights[0] + slopes @ self._pole_weights[1]
        powers = _each(lambda c: (c.mid() + self.shift) ** degree, self.casimirs)
        return at_poles + split_complex(powers @ self.line_weights)[0]

    def _subtract_contact_term(self) -> None:
        """X[φ] -> X[φ] - X[1] B_0[φ]/B_0[1], after which β_0 vanishes."""
        beta_0, on_one = self.family.order + 1, self._moment(0)
        ratio = _each(lambda x: x.mid(), on_one / on_one[beta_0])
        ratio[beta_0] = arb(1)
        for weights in (self._coefficients, self._pole_weights, self.line_weights):
            weights -= weights[..., beta_0, None] * ratio
            weights[..., beta_0] *= 0

    def _estimate_accuracy(self) -> float:
        """Bits to which the last vanishing moment does vanish, next to the one after it."""
        error, size = (
            np.abs(self._moment(degree)).reshape(2, -1).sum(axis=0)
            for degree in (self.subtractions - 1, self.subtractions)
        )
        worst = max(ratio.upper() for ratio in error * self.shift / size)
        return min(self.bits, -float(worst.log()) / math.log(2)) if worst > 0 else self.bits

    def line_sum(self, delta: Arbs) -> Arbs:
        """Re Σ_j weight_j / (c_j - c(Δ)), a row for each Δ."""
        real, imaginary = split_complex(1 / (self.casimirs - (delta * (delta - 1))[:, None]))
        weights = np.vstack(split_complex(self.line_weights))
        return product(np.hstack([real, -imaginary]), weights)

    def terms(self, delta: Arbs, scale: Arbs) -> tuple[Arbs, Arbs]:
        """(factor, rest), with scale 4^-Δ ω(Δ) = factor × line_sum + rest."""
        casimir, r = delta * (delta - 1), self.subtractions
        factor = _each(self._prefactor, delta) * scale / (casimir + self.shift) ** r
        pole_casimir = self._poles * (self._poles - 1)
        shifted, speed = pole_casimir + self.shift, 2 * self._poles - 1
        # The test function is shifted^r/(c - c(Δ)): weights of its simple and double pole.
        of_slope = self._pole_weights[1] * (speed * shifted**r)[:, None]
        simple = self._pole_weights[0] * (shifted**r)[:, None] + of_slope * (r / shifted)[:, None]
        inverse = 1 / (pole_casimir - casimir[:, None])
        scaled = inverse * factor[:, None]
        rest = product(np.hstack([scaled, scaled * inverse]), np.vstack([simple, -of_slope]))
        near = np.flatnonzero(delta.astype(float) < _LAST_POLE)
        if near.size:
            residue = _each(self._residue_at_delta, delta[near]) * scale[near]
            rest[near] += product(self._monomials(delta[near], residue), self._coefficients)
        return factor, rest

    def _prefactor(self, delta: arb) -> arb:
        """-4^-Δ (2Δ-1)/m(Δ), written without poles."""
        ratio = (delta / 2).rgamma() * ((delta + 1) / 2).gamma()
        kernel = ratio**2 if self._sigma == 1 else delta * (delta - 1) / ratio**2
        zeros = ((self.first_pole - delta) / 2).rgamma()
        zeros *= ((self.first_pole + delta - 1) / 2).rgamma()
        return -kernel * zeros**2 * (delta + 0.5).gamma() * delta.rgamma() / (2 * arb.pi())

    def _residue_at_delta(self, delta: arb) -> arb:
        """What multiplies S(Δ): 2σ 4^-Δ Γ(2Δ)/Γ(Δ)² times the Fermi function."""
        gammas = (delta + 0.5).gamma() * delta.rgamma() / arb.pi().sqrt()
        return self._sigma * gammas * self._fermi(delta)

    def evaluate(self, deltas: list[Fraction]) -> Arbs:
        """4^-Δ ω(Δ). A nudge far below the accuracy avoids the removable singularities."""
        largest = max(deltas, default=0)
        with ctx.workprec(self.pole_bits + 2 * self.bits + 2 * math.ceil(largest).bit_length()):
            nudge = arb(2) ** -self.bits / 7
            delta = np.array([to_arb(value) + nudge for value in deltas], dtype=object)
            factor, rest = self.terms(delta, np.full(len(delta), arb(1)))
        with ctx.workprec(self.bits):
            return self.line_sum(delta) * factor[:, None] + rest


def split_complex(values: Arbs) -> tuple[Arbs, Arbs]:
    return _each(lambda z: z.real, values), _each(lambda z: z.imag, values)
