"""`Sampler`: the smooth part of 1d functionals at many Δ, with the long sums in multi-floats."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, ctx

from funboot.errors import PrecisionError
from funboot.line.balls import Arbs, each, product, split_complex, to_arb
from funboot.line.contour import ContourRule
from funboot.line.fitting import Fitter
from funboot.line.interpolant import LineInterpolant
from funboot.numerics.arrays import DOUBLE, Floats, Mask
from funboot.numerics.multifloat import MultiFloat, PiecewisePolynomial, concatenate, limb_count
from funboot.numerics.multifloat.sums import lorentzians

# Next to the largest on a cell, a function this small need not have all its own digits. At special
# dimensions some vanish altogether.
VANISHING = 2.0**-24


@dataclass(frozen=True)
class Smoothing:
    """The smooth part is 4^-Δ ω (1 + Δ/knee)^falloff, and over the sine of each tower above its
    cut. With a pole, it is also times Δ/(1 + Δ). Cuts and nodes are in h = Δ - start."""

    start: Fraction
    knee: Fraction
    falloff: Fraction
    cuts: tuple[float, float]
    has_pole: bool = False


class Sampler:
    def __init__(self, rule: ContourRule, smoothing: Smoothing) -> None:
        self._rule, self._smoothing = rule, smoothing
        self._centres, self._starts, poles = rule.pole_weights()
        # At large p the weights are huge and their factor tiny, beyond the range of a double.
        self._unit = max(abs(weight) for weight in poles.ravel()).mid()
        with ctx.workprec(rule.bits + DOUBLE):
            self._weights = [*rule.line_weights(self._unit), poles / self._unit]
        self._converted: dict[int, list[MultiFloat]] = {}

    def __call__(self, h: Arbs, far: Mask, working: int) -> MultiFloat:
        rule, smoothing, shape, h = self._rule, self._smoothing, h.shape, h.ravel()
        with ctx.workprec(working + 32):
            delta = h + to_arb(smoothing.start)
            scale = (1 + delta / to_arb(smoothing.knee)) ** to_arb(smoothing.falloff)
            scale = scale * delta / (1 + delta) if smoothing.has_pole else scale
            left_out = h.astype(float)[:, None] > smoothing.cuts
            factor: Any = np.array(
                [rule.prefactor(*at) for at in zip(delta, left_out.tolist(), strict=True)]
            )
            factor, casimir = (
                MultiFloat.of(x, working)
                for x in (factor * scale * self._unit, delta * (delta - 1))
            )
            values = self._sums(casimir) * factor[:, None]
            if len(near := np.flatnonzero(delta.astype(float) < rule.last_pole)):
                values[near] = values[near] + self._residues(
                    delta[near], scale[near], left_out[near], working
                )
        return values.reshape(*shape, -1)

    def _residues(self, delta: Arbs, scale: Arbs, left_out: Mask, working: int) -> MultiFloat:
        """Of the pole at h = Δ."""
        rule = self._rule
        scale = scale * each(rule.residue_at, delta)
        for tower, out in zip(rule.integrand.towers, left_out.T, strict=True):
            scale[out] /= each(arb.sin_pi, (delta[out] - to_arb(tower)) / 2)
        return MultiFloat.of(product(rule.monomials(delta, scale), rule.coefficients), working)

    def _sums(self, casimir: MultiFloat) -> MultiFloat:
        """Over the line and the poles.

        Re(w/(c - C)) = (Re w Re c + Im w Im c - C Re w)/|c - C|².
        """
        real, imaginary_squared, on_line, centres, of_poles = self._at(casimir.precision)
        inverse = (centres[None, :] - casimir[:, None]).reciprocal()
        for j in np.flatnonzero(np.logical_not(self._starts)):
            inverse[:, j] = inverse[:, j] * inverse[:, j - 1]
        sums, count = lorentzians(casimir, real, imaginary_squared) @ on_line, of_poles.shape[1]
        return sums[:, count:].multiply_add(-casimir[:, None], sums[:, :count]) + inverse @ of_poles

    def _at(self, bits: int) -> list[MultiFloat]:
        if bits not in self._converted:
            numbers = (*split_complex(self._rule.casimirs), *self._weights, self._centres)
            real, imaginary, of_real, of_imaginary, of_poles, centres = (
                MultiFloat.of(x, bits) for x in numbers
            )
            of_one = of_real.multiply_add(real[:, None], of_imaginary * imaginary[:, None])
            on_line = concatenate([of_one, of_real], axis=1)
            self._converted[bits] = [real, imaginary * imaginary, on_line, centres, of_poles]
        return self._converted[bits]


def fit_rules(
    rules: Sequence[ContourRule],
    smoothing: Smoothing,
    precision: int,
    mix: Callable[[list[MultiFloat]], MultiFloat] = lambda values: values[0],
    has_tails: bool = False,
    cancelled_bits: int = 0,
) -> tuple[tuple[Floats, Floats], list[MultiFloat]]:
    """The edges and cells of an interpolant of `mix`, which takes the samples of each rule."""
    samplers = [Sampler(rule, smoothing) for rule in rules]
    lost = max(math.ceil(r.bits - r.correct_bits) for r in rules)
    # Where Δs - Δφ is odd, the line and the poles cancel by all the bits of the nudge.
    working = precision + max(min(lost + 12, DOUBLE), (lost - 20) * has_tails)
    working = max(working, precision + cancelled_bits)
    fitter = Fitter(
        lambda *nodes: mix([sampler(*nodes) for sampler in samplers]),
        precision,
        DOUBLE * limb_count(working),
        negligible=VANISHING * has_tails,
        spare=3 * DOUBLE,
        has_tails=has_tails,
    )
    far_from = max(smoothing.cuts)
    try:
        reach = 4 * (far_from + smoothing.start) + precision
        return fitter.cells(smoothing.start, far_from, reach, smoothing.cuts)
    except PrecisionError as error:
        raise PrecisionError(
            f"The 1d functionals did not converge {error} Try a lower order."
        ) from None


def with_exact_tails(
    edges: tuple[Floats, Floats], cells: list[MultiFloat], tails: MultiFloat | None = None
) -> LineInterpolant:
    """Tails are series in 1/c. One that vanishes at infinity has a double zero there."""
    polynomial = PiecewisePolynomial.of_cells(cells)
    interpolant = LineInterpolant(float(edges[0][-1]), *edges, polynomial, tails).about_infinity()
    last = interpolant.polynomial.coefficients[polynomial.starts[-2] :]
    sizes = np.abs(last.rounded())
    scales = np.maximum(sizes.max(axis=0), VANISHING * sizes.max())
    last.limbs[:, :2, sizes[0] < 2.0 ** (-last.precision / 2) * scales] = 0
    return interpolant
