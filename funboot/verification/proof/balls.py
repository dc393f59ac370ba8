"""Small helpers for python-flint's balls."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq

Balls = Any
"""A NumPy array of arbs or acbs."""


def ball(number: Fraction | int) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def within(radius: arb) -> arb:
    """The ball about zero."""
    return arb(0, radius.abs_upper())


def largest(values: Iterable[Any]) -> arb:
    """An exact upper bound on their sizes. It is not finite unless they all are."""
    bounds = [value.abs_upper() if value.is_finite() else arb.pos_inf() for value in values]
    return max(bounds, default=arb(0))


def matrix(rows: Balls) -> arb_mat:
    return arb_mat(*rows.shape, rows.ravel().tolist())


def array(entries: arb_mat) -> Balls:
    return np.array(entries.entries(), dtype=object).reshape(entries.nrows(), entries.ncols())


def each(function: Any, values: Balls) -> Balls:
    return np.frompyfunc(function, 1, 1)(values)
