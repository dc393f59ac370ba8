"""Polynomials on the unit square in Bernstein's form, where the least coefficient is a lower bound.

A patch is an `arb_mat`, whose rows go with α and whose columns go with β.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import arb, arb_mat, arb_poly, ctx

from funboot.verification.proof.balls import array, ball
from funboot.verification.proof.models import columns

HALVES = ((Fraction(0), Fraction(1, 2)), (Fraction(1, 2), Fraction(1)))


def is_positive(patch: arb_mat) -> bool:
    return all(entry > 0 for entry in patch.entries())


def from_powers(size: int, centred: bool = True) -> arb_mat:
    """The matrix from the coefficients of t^k, where t = 2α - 1 if `centred`, and else 1 - α."""
    return _from_powers(size, centred, ctx.prec)


@lru_cache(maxsize=256)
def _from_powers(size: int, centred: bool, precision: int) -> arb_mat:
    # Over (1-α)^n, with s = α/(1-α): t is (s - 1)/(s + 1), or 1/(s + 1).
    top, bottom = arb_poly([-1, 1] if centred else [1]), arb_poly([1, 1])
    scaled = columns((top**k * bottom ** (size - 1 - k) for k in range(size)), size)
    return arb_mat(
        [[scaled[i, k] / math.comb(size - 1, i) for k in range(size)] for i in range(size)]
    )


def restricted(patch: arb_mat, axis: int, start: Fraction, end: Fraction) -> arb_mat:
    """To a part of one axis, which may run backwards."""
    if axis == 0:
        return _restriction(patch.nrows(), start, end, ctx.prec).transpose() * patch
    return patch * _restriction(patch.ncols(), start, end, ctx.prec)


@lru_cache(maxsize=512)
def _restriction(size: int, start: Fraction, end: Fraction, precision: int) -> arb_mat:
    first, last = (arb_poly([ball(1 - share), ball(share)]) for share in (start, end))
    return columns((first ** (size - 1 - k) * last**k for k in range(size)), size)


def along_diagonal(patch: arb_mat, ratio: Fraction) -> arb_mat:
    """On the curve β/(1-β) = ratio α/(1-α), times a positive function. It has one column."""
    n, m, total = patch.nrows() - 1, patch.ncols() - 1, arb_poly([])
    weights = np.array([math.comb(m, j) * ball(ratio) ** j for j in range(m + 1)])
    for i, row in enumerate(array(patch) * weights):
        total += arb_poly([0] * i + list(row)) * arb(math.comb(n, i))
    return arb_mat([[total[k] / math.comb(n + m, k)] for k in range(n + m + 1)])
