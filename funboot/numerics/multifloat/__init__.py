"""Arrays of extended-precision numbers, each an unevaluated sum of doubles."""

from funboot.numerics.multifloat.array import MultiFloat, concatenate, limb_count, where
from funboot.numerics.multifloat.functions import (
    exp,
    half_sine,
    log,
    nearest_integer,
    power,
    sin_squared,
)
from funboot.numerics.multifloat.piecewise import PiecewisePolynomial

__all__ = [
    "MultiFloat",
    "PiecewisePolynomial",
    "concatenate",
    "exp",
    "half_sine",
    "limb_count",
    "log",
    "nearest_integer",
    "power",
    "sin_squared",
    "where",
]
