"""The contour integral of an `Integrand`, as a quadrature rule in arb.

It is the midpoint rule on a line Re h = L. A pole to the right of the contour corrects it by the
residue of the integrand times the Fermi function 1/(1 + exp(2π(h - L)/step)). The other poles are
at least a clearance to the left of the line, and set the error.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from flint import acb, arb, arb_mat, ctx
from scipy.special import loggamma

from funboot.errors import PrecisionError
from funboot.line.balls import Arbs, each, product, split_complex, to_arb, to_matrix
from funboot.line.integrand import Feature, Integrand, feature_values

# A wider clearance takes fewer nodes on the line, and cancels more. That pays at many bits.
_CLEARANCE, _MANY_BITS = 4, 400
# Nodes come in multiples of this, so that more rules share theirs.
_NODE_GRAIN = 16
GUARD_BITS = 42
NUDGE_BITS = 20
"""A special external dimension moves by this many bits less than the precision can see."""
_ATTEMPTS = 6
_MAX_NODES = 200_000
# Poles whose Casimirs are this close are summed as one rational function, as their weights cancel.
_CLUSTER = 0.05


def pole_precision(bits: int, closeness: Fraction) -> int:
    """Enough for residues by differences, where two poles are this close."""
    return 3 * bits + 10 * closeness_bits(closeness)


def closeness_bits(closeness: Fraction) -> int:
    return math.ceil(1 / closeness).bit_length()


def accurate_rules(
    build: Callable[[int], list["ContourRule"]], bits: int, precision: int
) -> list["ContourRule"]:
    """Rules of at least these bits, whose own error estimates are below 2^-precision."""
    for _ in range(_ATTEMPTS):
        rules = build(bits)
        if (correct := min(rule.correct_bits for rule in rules)) >= precision + 4:
            return rules
        bits += int(precision - correct) + GUARD_BITS // 2
    raise PrecisionError("The integral for the 1d functionals did not converge. Try a lower order.")


def subtraction(moments: Arbs) -> Arbs:
    """Return the matrix that subtracts the first k functionals from the others, so that k moments
    of those vanish. `moments` has a row for each moment, and a column for each functional."""
    count = len(moments)
    first, others = to_matrix(moments[:, :count]), to_matrix(moments[:, count:])
    matrix = np.eye(moments.shape[1], dtype=int) * arb(1)
    matrix[:count, count:] = (-first.solve(others, algorithm="approx")).mid().tolist()
    return matrix


class ContourRule:
    """X[f] for each functional, as weights on the line and beside the poles.

    As X annihilates low polynomials, f may be multiplied by ((c + shift)/(c(Δ) + shift))^r, with
    r the integrand's `subtractions`. That removes all cancellation at large Δ.
    """

    _pole_weights: Arbs

    def __init__(
        self, integrand: Integrand, bits: int, closeness: Fraction, left_edge: int
    ) -> None:
        """`left_edge` is at least the highest pole on the left of the contour."""
        self.integrand, self.bits, self.pole_bits = integrand, bits, pole_precision(bits, closeness)
        clearance = _CLEARANCE * (1 + 2 * (bits >= _MANY_BITS))
        self._line = left_edge + clearance
        self.last_pole = self._line + clearance + clearance // _CLEARANCE
        """Poles further right contribute less than the rule's error."""
        self._step = 2 * math.pi * clearance / (bits * math.log(2))
        self._terms = max(len(p.coeffs()) for own in integrand.polynomials for p in own)
        self.shift = 1 + math.ceil(self._terms + max(integrand.towers) / 2) ** 2
        rows = [[p[k] for p in own for k in range(self._terms)] for own in integrand.polynomials]
        self.coefficients = np.array(rows, dtype=object).T
        with ctx.workprec(self.pole_bits):
            self._residues(arb(2) ** -(bits + 3 * closeness_bits(closeness)))
        with ctx.workprec(bits):
            self._densities = self._densities_on_line()
        sizes = integrand.features, self._terms, len(self._densities), bits
        self.casimirs, self._monomials = _on_line(self._line, self._step, *sizes)

    def combine(self, matrix: Arbs) -> None:
        """Replace the functionals by the combinations in the columns of the matrix."""
        with ctx.workprec(self.pole_bits):
            self.coefficients = product(self.coefficients, matrix)
            self._pole_weights = product(self._pole_weights, matrix)

    def moment(self, degree: int) -> Arbs:
        """X[(c + shift)^degree]."""
        with ctx.workprec(self.pole_bits):
            real, imaginary = split_complex(
                self._densities * (self.casimirs + self.shift) ** degree
            )
            line = product(np.append(real, -imaginary)[None, :], self._monomials)
            at_poles = (self._pole_casimirs + self.shift) ** degree
            total = product(at_poles[None, :], self._pole_weights) + product(
                line, self.coefficients
            )
            return each(arb.mid, total[0])

    @cached_property
    def correct_bits(self) -> float:
        """Those to which the last vanishing moment does vanish, next to the one after it."""
        if (r := self.integrand.subtractions) == 0:
            return self.bits
        error, size = np.abs(self.moment(r - 1)), np.abs(self.moment(r))
        size = size + np.abs(self.moment(r + 1)) / self.shift
        size = size + self.integrand.negligible * max(size)
        worst = max(e * self.shift / s for e, s in zip(error, size, strict=True) if s > 0)
        return min(self.bits, -float(worst.log()) / math.log(2)) if worst > 0 else self.bits

    def monomials(self, h: Arbs, factor: Arbs) -> Arbs:
        """factor times each feature times c^k, a row for each h."""
        return _monomials(h, factor, self.integrand.features, self._terms)

    def line_weights(self, unit: Any = 1) -> tuple[Arbs, Arbs]:
        """The real and imaginary parts of W/unit, for a sum Re Σ_j W_j / (c_j - c(Δ))."""
        with ctx.workprec(self.bits):
            real, imaginary = np.split(product(self._monomials, self.coefficients), 2)
            subtracted = (self.casimirs + self.shift) ** self.integrand.subtractions
            a, b = split_complex((self._densities * subtracted / unit)[:, None])
            return real * a - imaginary * b, real * b + imaginary * a

    def pole_weights(self) -> tuple[Arbs, list[bool], Arbs]:
        """(c_j, whether it starts a cluster, D_j), for a sum Σ_j D_j / Π (c_i - c(Δ)), with i from
        the start of the cluster to j. That is Newton's form of the residues."""
        with ctx.workprec(self.pole_bits):
            centres = self._centres * (self._centres - 1)
            order = np.argsort(centres.astype(float), kind="stable")
            centres, points = centres[order], self._pole_casimirs[order]
            starts = [True, *(np.diff(centres.astype(float)) > _CLUSTER)]
            cluster = np.cumsum(starts)
            newton = np.full((len(order), len(order)), arb(0))
            for j, start in enumerate(starts):
                own = (cluster == cluster[j]) & (np.arange(len(order)) >= j)
                first = (points + self.shift) ** self.integrand.subtractions
                newton[j, own] = (first if start else newton[j - 1] * (points[j - 1] - points))[own]
            return centres, starts, product(newton, self._pole_weights[order])

    def prefactor(self, delta: arb, left_out: Sequence[bool] = (False, False)) -> arb:
        """4^-Δ (2Δ-1)/m(Δ) over (c(Δ) + shift)^r."""
        top = 4 * arb.pi().sqrt() * (2 * delta).gamma() / arb(16) ** delta
        subtracted = (delta * (delta - 1) + self.shift) ** self.integrand.subtractions
        return top / (self.integrand.gammas(delta, left_out) * subtracted)

    def residue_at(self, delta: arb) -> arb:
        """What multiplies the features and polynomials of T(Δ), in 4^-Δ ω(Δ)."""
        return -(2 * delta).gamma() / arb(4) ** delta * self._fermi(delta)

    def evaluate(self, deltas: list[Fraction]) -> Arbs:
        """4^-Δ ω(Δ). A nudge far below the accuracy avoids the removable singularities."""
        centres, starts, weights = self.pole_weights()
        with ctx.workprec(self.pole_bits + 2 * math.ceil(max(deltas, default=0)).bit_length()):
            delta = np.array([to_arb(value) + arb(2) ** -self.bits / 7 for value in deltas])
            casimir = (delta * (delta - 1))[:, None]
            inverse = 1 / (centres - casimir)
            for j in np.flatnonzero(np.logical_not(starts)):
                inverse[:, j] *= inverse[:, j - 1]
            real, imaginary = split_complex(1 / (self.casimirs - casimir))
            total = product(
                np.hstack([inverse, real, -imaginary]), np.vstack([weights, *self.line_weights()])
            )
            total *= each(self.prefactor, delta)[:, None]
            if (near := delta.astype(float) < self.last_pole).any():
                rows = self.monomials(delta[near], each(self.residue_at, delta[near]))
                total[near] += product(rows, self.coefficients)
        return total

    def _fermi(self, h: arb) -> arb:
        return 1 / (1 + (2 * arb.pi() * (h - self._line) / self._step).exp())

    def _density(self, h: Any) -> Any:
        """m(h) Γ(2h)."""
        return (
            self.integrand.gammas(h)
            * (h * arb(4).log()).exp()
            * (2 * h - 1)
            / (4 * arb.pi().sqrt())
        )

    def _residues(self, apart: arb) -> None:
        """The residue of F at a simple or double pole is (F(h + e) - F(h - e)) e/2, for tiny e."""
        integrand = self.integrand
        poles = {(dual.tower, dual.pole) for dual in integrand.duals}
        poles |= {
            (x, k) for x in integrand.towers for k in range(math.ceil((self.last_pole - x) / 2))
        }
        listed = sorted(poles)
        self._centres = np.repeat([to_arb(x + 2 * k) for x, k in listed], 2)
        sides = np.tile([apart, -apart], len(listed))
        h = self._centres + sides
        density = each(self._density, h) * sides / 2
        rows = self.monomials(h, -density * each(self._fermi, h))
        self._pole_casimirs, self._pole_weights = h * (h - 1), product(rows, self.coefficients)
        for dual in integrand.duals:
            for row in 2 * listed.index((dual.tower, dual.pole)) + np.arange(2):
                residue = density[row] * (2 * h[row]).rgamma() * (sides[row] if dual.slope else 1)
                self._pole_weights[row, dual.functional] -= residue

    def _densities_on_line(self) -> Arbs:
        """The weighted density at each node, out to where the integrand is negligible."""
        excess = max(math.ceil(-(own.first + own.second) / 2) for own in self.integrand.features)
        growth = 2 * (self._terms + self.integrand.subtractions + 1 + max(excess, 0))
        densities: list[acb] = []
        peak, weight = -math.inf, self._step / arb.pi()
        for j in range(_MAX_NODES):
            h = _node(self._line, self._step, j)
            density, at = self._density(h), complex(h)
            size = float(abs(density).log()) - 2 * loggamma(at).real + growth * math.log(abs(at))
            # The weights of the lowest functionals peak first, so the last sets the range.
            if size < peak - self.bits * math.log(2):
                return np.array(densities + [acb(0)] * (-j % _NODE_GRAIN))
            peak = max(peak, size)
            densities.append((density * weight).mid())
        raise PrecisionError("The integral for the 1d functionals needs too many nodes.")


def _node(line: int, step: float, j: int) -> acb:
    return acb(line, arb(step) * (j + 0.5))


def _monomials(h: Arbs, factor: Arbs, features: tuple[Feature, ...], terms: int) -> Arbs:
    casimir, columns = h * (h - 1), [feature_values(h, features) * factor[:, None]]
    for _ in range(terms - 1):
        columns.append(columns[-1] * casimir[:, None])
    return np.stack(columns, axis=2).reshape(len(h), -1)


@lru_cache(maxsize=6)
def _on_line(
    line: int, step: float, features: tuple[Feature, ...], terms: int, count: int, bits: int
) -> tuple[Arbs, arb_mat]:
    """c(h_j), and the real and then the imaginary parts of the monomials there. With equal
    external dimensions, the families of a problem and the points of a scan share them."""
    with ctx.workprec(bits):
        h = np.array([_node(line, step, j) for j in range(count)])
        rows = _monomials(h, np.ones(count, dtype=object), features, terms)
        return each(acb.mid, h * (h - 1)), to_matrix(np.vstack(split_complex(rows))).mid()
