"""Build a `LineInterpolant` from the contour rule."""

import itertools
import math

import numpy as np
from flint import arb, ctx

from funboot.errors import PrecisionError
from funboot.line.contour import Arbs, ContourRule, accurate_rule, split_complex, to_arb
from funboot.line.family import LineFamily
from funboot.line.interpolant import LineInterpolant, cell_maps
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.multifloat import MultiFloat, PiecewisePolynomial
from funboot.numerics.multifloat.piecewise import chebyshev_nodes, fit_cell, is_noisy

_MAX_CELLS = 300
_MOST_VARIATION = 16
# Near edges are multiples of this, so that a whole number minus a cell's middle is exact.
_GRAIN = 2.0**-6


def fit_family(family: LineFamily, precision: int) -> LineInterpolant:
    """Fit cell after cell, and split any cell whose series has not converged."""
    sampler = _Sampler(accurate_rule(family, precision), precision)
    lowest = math.floor(-family.dual_dimension(0) / _GRAIN) * _GRAIN
    # A block has a pole at Δ = -1/2, so cells shrink towards Δ = 0.
    below = lowest + np.array([0.0, 0.5, *np.arange(1.5, 1 - lowest, 2)])
    edges = np.array([*below[below < 0.8], *range(1, family.zeros_from + 1, 2)], dtype=float)
    doublings = (8 * family.order + math.ceil(8 * family.p) + precision).bit_length()
    near_edges, near = sampler.fit(edges, far=False)
    far_edges, far = sampler.fit(np.array([*-(0.5 ** np.arange(doublings + 1)), 0.0]), far=True)
    for middle, cell in zip(cell_maps(near_edges)[0], near, strict=True):
        if middle > 0 and middle % 2 == 0:
            _impose_duality(cell, int(middle) // 2)
    polynomial = PiecewisePolynomial.of_cells(near + far)
    return LineInterpolant(float(family.zeros_from), near_edges, far_edges, polynomial)


def _is_steep(values: MultiFloat) -> bool:
    """A polynomial is precise only next to its largest value, so most functions must be level."""
    size = np.abs(values.rounded())
    return bool(np.mean(size.max(axis=0) > _MOST_VARIATION * size.min(axis=0)) > 0.5)


def _impose_duality(cell: MultiFloat, n: int) -> None:
    """At Δ_n, β_n has a simple zero, and all but α_n and β_n have a double zero."""
    count = cell.shape[1] // 2
    cell.limbs[:, :2, np.arange(2 * count) % count != n] = 0
    cell.limbs[:, 0, count + n] = 0


class _Sampler:
    """The smooth part at Chebyshev nodes: the line integral in multi-floats, the rest in arb."""

    def __init__(self, rule: ContourRule, precision: int) -> None:
        self._rule, self._precision = rule, precision
        self._work_at(precision + math.ceil(rule.bits - rule.correct_bits) + 12)

    def _work_at(self, bits: int) -> None:
        rule, precision, self._working = self._rule, self._precision, bits
        # A cell as wide as its distance to the nearest singularity gains 2.5 bits a term.
        # An even count keeps the nodes off the middle, where single terms are singular.
        self._nodes = chebyshev_nodes(8 + 2 * math.ceil(precision / 5), self._working)
        self._real, self._imaginary = (self._convert(x) for x in split_complex(rule.casimirs))
        # At large p the weights are huge and their factor tiny, beyond the range of a double.
        self._unit = max(abs(weight) for weight in rule.line_weights[0]).mid()
        with ctx.workprec(rule.pole_bits + 2 * rule.bits):
            weights = rule.line_weights / self._unit
        of_real, of_imaginary = (self._convert(x) for x in split_complex(weights))
        # Re(w/(c - C)) = (Re w (Re c - C) + Im w Im c)/|c - C|².
        self._of_distance = of_real
        self._of_one = of_imaginary * self._imaginary[:, None]

    def _convert(self, values: Arbs) -> MultiFloat:
        return MultiFloat.of(values, self._working)

    def fit(self, edges: Floats, far: bool) -> tuple[Floats, list[MultiFloat]]:
        pending = list(itertools.pairwise(edges))[::-1]
        starts: list[float] = []
        cells: list[MultiFloat] = []
        for _ in range(_MAX_CELLS):
            if not pending:
                return np.array([*starts, edges[-1]]), cells
            low, high = pending.pop()
            values = self._sample(low, high, far)
            steep = far and _is_steep(values)
            cell = None if steep else fit_cell(values, self._precision)
            if cell is None and not steep and is_noisy(values, self._precision):
                if self._working > self._rule.pole_bits + 2 * DOUBLE:
                    break
                self._work_at(self._working + DOUBLE)
                pending.append((low, high))
            elif cell is None:
                quarter = (high - low) / 4  # in three, so that the middle stays a middle
                cuts = (low, low + quarter, high - quarter, high)
                pending += list(itertools.pairwise(cuts))[::-1]
            else:
                starts.append(low)
                cells.append(cell)
        raise PrecisionError(
            f"The interpolant of {self._rule.family} did not converge. Try a lower order."
        )

    def _sample(self, low: float, high: float, far: bool) -> MultiFloat:
        rule, family = self._rule, self._rule.family
        middle, scale = cell_maps(np.array([low, high]))[:, 0].tolist()
        with ctx.workprec(max(rule.pole_bits, self._working + 32)):
            h = self._nodes / arb(scale) + arb(middle)
            if far:
                h = (family.zeros_from - 1) - 1 / h
            delta = h + rule.first_pole
            envelope = (1 + delta / to_arb(family.offset)) ** to_arb(family.falloff)
            if far:
                envelope /= np.array([(x / 2).sin_pi() ** 2 for x in h])
            factor, rest = rule.terms(delta, envelope)
            factor *= self._unit
            casimir = self._convert(delta * (delta - 1))
        distance = self._real[None, :] - casimir[:, None]
        inverse = distance.multiply_add(distance, self._imaginary * self._imaginary).reciprocal()
        line = (distance * inverse) @ self._of_distance + inverse @ self._of_one
        return line.multiply_add(self._convert(factor)[:, None], self._convert(rest))
