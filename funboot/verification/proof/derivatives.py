"""The charts of a functional in the derivative basis, in d = 2.

Over k_h(1/2), each derivative of z^-Δφ k_h is A(h) + B(h) k'/k with polynomials A and B. Two
continued fractions enclose k'/k for all h >= 0. The functional is linear in it at x and at y, so it
is positive if it is for all four choices of those two.
"""

import math
import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np
from flint import arb, arb_mat, arb_poly

from funboot.verification.proof.balls import array, ball, matrix
from funboot.verification.proof.bernstein import from_powers
from funboot.verification.proof.models import columns
from funboot.verification.proof.regions import Chart, Patches, Quadrant

_H = arb_poly([-1, 1])
"""h, as a polynomial in 1 + h."""


class Derivatives:
    def __init__(self, delta_phi: Fraction, order: int, effort: int) -> None:
        self._order, self._depth = order, 10 + order // 2 + 8 * effort
        self._tables = [self._table(ball(delta_phi), tail) for tail in (arb(0), arb(1) / 3)]

    def charts(self, coefficients: Mapping[str, Fraction]) -> Iterator[Chart]:
        """By the labels, such as "d2+ d1-"."""
        square = np.full((self._order + 1,) * 2, arb(0))
        for label, c in coefficients.items():
            n, m = map(int, re.findall(r"\d+", label))
            square[n, m] = square[m, n] = ball(c)
        for at_x, at_y in product(self._tables, repeat=2):
            yield Quadrant(partial(self._patch, at_x * matrix(square) * at_y.transpose()))

    def _patch(self, powers: arb_mat) -> Patches:
        """With w = 1/(1+x) and λ = (1+x)/(1+y), the term (1+x)^i (1+y)^j is w^-(i+j) λ^-j."""
        most, terms = self._order + self._depth, array(powers)
        chart = np.full((most + self._depth + 1, most + 1), arb(0))
        for i, j in np.ndindex(terms.shape):
            if i + j <= most + self._depth:  # the others are exactly zero
                chart[most + self._depth - i - j, most - j] = terms[i, j]
        left, right = (from_powers(size, centred=False) for size in chart.shape)
        return [left * matrix(chart) * right.transpose()]

    def _table(self, delta_phi: arb, tail: arb) -> arb_mat:
        """A column for each derivative, times a positive polynomial of the degree `depth`.

        k'/k = h (3 - t_h), where t_h = h/(6h + 3 - (h+1) t_{h+1}) rises with t_{h+1}, and lies in
        [0, 1/3]. z²(1-z) k'' - z² k' = h(h-1) k gives the other Taylor coefficients.
        """
        top, bottom = arb_poly([tail]), arb_poly([1])
        for h in (_H + level for level in reversed(range(self._depth))):
            top, bottom = h * bottom, (6 * h + 3) * bottom - (h + 1) * top
        taylor = [arb_poly([]), bottom, _H * (3 * bottom - top)]  # from the index -1
        for n in range(self._order - 1):
            before, here, after = taylor[-3:]
            total = (8 * _H * (_H - 1) + 4 * n * (n + 1)) * here + 8 * (n - 1) ** 2 * before
            taylor.append((total - 2 * (n * n - 1) * after) * (arb(1) / ((n + 1) * (n + 2))))
        binomials = [
            (-2) ** j * delta_phi.rising(j) / arb.fac_ui(j) for j in range(self._order + 1)
        ]
        rows = (
            sum((taylor[1 + n - j] * binomials[j] for j in range(n + 1)), arb_poly([]))
            * math.factorial(n)
            for n in range(self._order + 1)
        )
        return columns(rows, self._order + self._depth + 1)
