"""NumPy arrays of python-flint's arbs. Importing this module imports python-flint."""

from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq

Arbs = Any


def to_arb(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def product(left: Arbs, right: Arbs) -> Arbs:
    """A matrix product, by arb's routine."""
    a, b = (arb_mat(*matrix.shape, matrix.ravel().tolist()) for matrix in (left, right))
    return np.array((a * b).entries(), dtype=object).reshape(len(left), right.shape[1])


def each(function: Any, values: Arbs) -> Arbs:
    return np.frompyfunc(function, 1, 1)(values)


def split_complex(values: Arbs) -> tuple[Arbs, Arbs]:
    return each(lambda z: z.real, values), each(lambda z: z.imag, values)
