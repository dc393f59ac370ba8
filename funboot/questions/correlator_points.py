"""Which correlator is asked for and at which point, and how crossing brings it to ⟨iijj⟩."""

import cmath
import re
from itertools import combinations_with_replacement
from typing import Any

from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.problem.theory import Theory
from funboot.reducers.blocks import CrossRatios, radius


def checked_externals(theory: Theory, given: Any) -> tuple[int, ...]:
    """Return the indices of the four externals, in the order in which they are named."""
    if given is None:
        return (0, 0, 0, 0)
    rising = theory.externals_named(given, 4, "A correlator")
    if rising[0] != rising[1] or rising[2] != rising[3]:
        pairs = combinations_with_replacement(range(len(theory.externals)), 2)
        choices = ", ".join(repr(theory.names_of((i, i, j, j))) for i, j in pairs)
        raise InputError(
            f"Only a correlator whose externals form two equal pairs can be bounded, and {given!r} "
            f"is none. Choose from {choices}, with the names in any order."
        )
    names = re.split(r"[\s,]+", given.strip()) if isinstance(given, str) else given
    return tuple(theory.externals_named(name, 1, "An external")[0] for name in names)


def in_paired_order(
    theory: Theory, externals: tuple[int, ...], point: CrossRatios
) -> tuple[CrossRatios, float]:
    """Return the point at which to take ⟨iijj⟩, and the factor that makes it this correlator.

    With p = (Δi + Δj)/2, crossing gives G_ijji(z) = u^p v^-Δj G_iijj(1 - z), and
    G_ijij(z) = u^p G_iijj(1/(1 - z)).
    """
    first, second, third, _ = externals
    delta_i, delta_j = (theory.externals[own].delta for own in (first, second))
    mirror = (1 - point[0], 1 - point[1])
    u, v = abs(point[0] * point[1]), abs(mirror[0] * mirror[1])
    if first == second == third:  # the sum may converge faster at 1 - z
        return (mirror, (u / v) ** delta_i) if radius(mirror) < radius(point) else (point, 1.0)
    if first == second:
        return point, 1.0
    power = u ** ((delta_i + delta_j) / 2)
    if second == third:
        return mirror, power / v**delta_j
    return (1 / mirror[0], 1 / mirror[1]), power


def centre(externals: tuple[int, ...]) -> str:
    """Return a point at which this ordering converges well."""
    return "z = -1" if externals[0] == externals[2] != externals[1] else "z = 1/2"


def _number(value: Any, name: str) -> complex:
    if isinstance(value, str) and value.strip()[-1:] in ("i", "j"):
        try:
            value = complex(value.replace(" ", "")[:-1] + "j")
        except ValueError:
            raise InputError(
                f"{name} must be a number such as 0.3 or 0.5+0.2j, not {value!r}."
            ) from None
    if not isinstance(value, complex):
        return complex(inputs.exact(value, name))
    if not cmath.isfinite(value):
        raise InputError(f"{name} must be finite, not {value}.")
    return value


def plain(z: complex) -> float | str:
    return z.real if z.imag == 0 else str(z).strip("()")


def checked_point(z: Any, zbar: Any, dim: float) -> CrossRatios:
    first = _number(z, "z")
    second = first.conjugate() if zbar is None else _number(zbar, "zbar")
    where = f"z = {plain(first)}, zbar = {plain(second)}"
    if any(x.imag == 0 and (x.real >= 1 or x.real == 0) for x in (first, second)):
        raise InputError(
            f"The sum over operators does not converge at {where}: z may not be 0, nor real "
            "and 1 or more. Try a point such as z = 0.3."
        )
    inside = all(x.imag == 0 and 0 < x.real < 1 for x in (first, second))
    if dim == 1 and not (inside and first == second):
        raise InputError(f"In d = 1 give one real z between 0 and 1, not {where}.")
    if not inside and second != first.conjugate():
        raise InputError(
            f"{where} is not a Euclidean point. Make zbar the conjugate of z, or both real and "
            "between 0 and 1."
        )
    return first, second
