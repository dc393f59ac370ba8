"""NumPy arrays of python-flint's arbs. Importing this module imports python-flint."""

from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

Arbs = Any

_MOST_REMEMBERED = 100_000
_SPECIAL: dict[tuple[Any, ...], Any] = {}


def to_arb(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def to_matrix(values: Arbs) -> arb_mat:
    return (
        values if isinstance(values, arb_mat) else arb_mat(*values.shape, values.ravel().tolist())
    )


def product(left: Arbs, right: Arbs) -> Arbs:
    """A matrix product, by arb's routine. Either factor may be an `arb_mat` already."""
    found = to_matrix(left) * to_matrix(right)
    return np.array(found.entries(), dtype=object).reshape(found.nrows(), found.ncols())


def each(function: Any, values: Arbs) -> Arbs:
    return np.frompyfunc(function, 1, 1)(values)


def split_complex(values: Arbs) -> tuple[Arbs, Arbs]:
    return each(lambda z: z.real, values), each(lambda z: z.imag, values)


def special(name: str, z: Any) -> Any:
    """`z.gamma()` or the like. Complex values are slow, and many families need the same ones."""
    if isinstance(z, arb):
        return getattr(z, name)()
    key = name, ctx.prec, z.real.mid().man_exp(), z.imag.mid().man_exp()
    if (value := _SPECIAL.get(key)) is None:
        if len(_SPECIAL) > _MOST_REMEMBERED:
            _SPECIAL.clear()
        value = _SPECIAL[key] = getattr(z, name)()
    return value
