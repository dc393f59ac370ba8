"""Elementary functions of a `MultiFloat`, to its full precision."""

from fractions import Fraction
from functools import cache

import numpy as np

from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.multifloat.array import MultiFloat, where

# exp underflows long before this, and clipping keeps the power of two a small integer.
_LOWEST_EXPONENT = -1e4


@cache
def _series(name: str, precision: int) -> MultiFloat:
    """Taylor coefficients of exp(t log 2) for |t| <= 1/2, or of sin(πt/2)/t in t² for |t| <= 1."""
    from flint import arb, ctx

    with ctx.workprec(precision + 30):
        if name == "exp2":
            terms = [arb(2).log() ** j / arb.fac_ui(j) for j in range(precision)]
        else:
            odd = range(1, precision, 2)
            terms = [(-1) ** (j // 2) * (arb.pi() / 2) ** j / arb.fac_ui(j) for j in odd]
        needed = [term for term in terms if abs(term) > arb(2) ** (-precision - 4)]
        return MultiFloat.of(np.array(needed, dtype=object), precision)


def exp(x: MultiFloat) -> MultiFloat:
    if x.precision == DOUBLE:
        return MultiFloat.of(np.exp(x.rounded()))
    coefficients = _series("exp2", x.precision)
    doublings = where(x.rounded() > _LOWEST_EXPONENT, x, _LOWEST_EXPONENT) / coefficients[1]
    whole = np.rint(doublings.rounded())
    return (doublings - whole).polynomial(coefficients).ldexp(whole)


def log(x: MultiFloat) -> MultiFloat:
    """The natural logarithm of positive numbers, by Newton steps on exp."""
    result = MultiFloat.of(np.log(x.rounded()), x.precision)
    for _ in range(len(x.limbs).bit_length() if x.precision > DOUBLE else 0):
        result = result + x.multiply_add(exp(-result), -1.0)
    return result


def power(x: MultiFloat, exponent: Fraction | int) -> MultiFloat:
    """x^exponent for positive x."""
    if x.precision == DOUBLE:
        return MultiFloat.of(x.rounded() ** float(exponent))
    if exponent.denominator != 1:
        return exp(log(x) * exponent)
    base = x if exponent >= 0 else x.reciprocal()
    result = MultiFloat.of(np.ones(x.shape), x.precision) if exponent == 0 else base
    for bit in bin(abs(int(exponent)))[3:]:
        result = result * result * base if bit == "1" else result * result
    return result


def nearest_integer(x: MultiFloat) -> tuple[Floats, MultiFloat]:
    """(n, x - n), with n whole."""
    whole = np.rint(x.rounded())
    return whole, x - whole


def half_sine(x: MultiFloat) -> MultiFloat:
    """sin(πx/2), with full relative accuracy next to its zeros."""
    turns = np.rint(x.rounded() / 2)
    t = x - 2 * turns
    t = MultiFloat(t.limbs * (1 - 2 * (turns % 2)))
    if x.precision == DOUBLE:
        return MultiFloat.of(np.sin(np.pi / 2 * t.rounded()))
    return t * (t * t).polynomial(_series("sin", x.precision))


def sin_squared(x: MultiFloat) -> MultiFloat:
    """sin²(πx/2)."""
    sine = half_sine(x)
    return sine * sine
