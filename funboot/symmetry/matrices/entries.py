"""Read the matrices that a user typed into exact complex numbers, and write them as text."""

import re
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.symmetry.group import exact_text

MAX_GENERATORS = 36
_LARGEST_SIZE = 64
_LARGEST_ENTRY = 10**9

# The imaginary part starts at the last sign that is not that of an exponent.
_COMPLEX = re.compile(r"(.*?)([-+]?(?:[^-+]|(?<=e)[-+])*?)\*?[ij]")


class Given(NamedTuple):
    """A representation, as arrays of fractions [generator, row, column, real or imaginary]."""

    name: str
    elements: np.ndarray
    algebra: np.ndarray

    def describe(self) -> dict[str, Any]:
        def texts(matrices: np.ndarray) -> list[Any]:
            return [[[_text(*entry) for entry in row] for row in matrix] for matrix in matrices]

        return {"name": self.name, "elements": texts(self.elements), "algebra": texts(self.algebra)}


def read(name: str, elements: Any, algebra: Any, group: str) -> Given:
    place = f"{name} in {group}"
    first = _matrices(elements, f"the elements of {place}")
    second = _matrices(algebra, f"the algebra of {place}")
    sizes = sorted({len(matrix) for matrix in first + second})
    if len(sizes) != 1:
        fault = f"matrices of the sizes {sizes}" if sizes else "no matrices"
        raise InputError(f"The representation {place} has {fault}. Give some, all of one size.")
    shape = -1, sizes[0], sizes[0], 2
    return Given(name, *(np.array(each, dtype=object).reshape(shape) for each in (first, second)))


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _matrices(matrices: Any, place: str) -> list[Any]:
    if not _is_list(matrices) or len(matrices) > MAX_GENERATORS:
        raise InputError(f"Give {place} as a list of up to {MAX_GENERATORS} square matrices.")
    found = []
    for number, matrix in enumerate(matrices, 1):
        where = f"atrix {number} of {place}"
        rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
        rows = rows if _is_list(rows) else [[rows]]
        if not len(rows) or not all(_is_list(row) and len(row) == len(rows) for row in rows):
            raise InputError(
                f"M{where} is not square. Give a list of matrices, each a list of its rows."
            )
        if len(rows) > _LARGEST_SIZE:
            raise InputError(f"M{where} has {len(rows)} rows, which is too large. Leave it out.")
        found.append([[_number(entry, f"An entry of m{where}") for entry in row] for row in rows])
    return found


def _number(value: Any, place: str) -> tuple[Fraction, Fraction]:
    parts: tuple[Any, Any] = value, 0
    if isinstance(value, complex | np.complexfloating):
        parts = value.real, value.imag
    elif isinstance(value, str) and len(value) < 1000:
        text = re.sub(r"[\s()]", "", value).lower()
        if match := _COMPLEX.fullmatch(text):
            parts = match[1] or 0, match[2] + "1" if match[2] in ("", "+", "-") else match[2]
    real, imaginary = (inputs.exact(part, place) for part in parts)
    if max(abs(real), abs(imaginary)) > _LARGEST_ENTRY:
        raise InputError(
            f"{place} is above {_LARGEST_ENTRY}. Choose a basis nearer to orthonormal."
        )
    return real, imaginary


def _text(real: Fraction, imaginary: Fraction) -> str:
    if not imaginary:
        return exact_text(real)
    return f"{exact_text(real)}{'-' if imaginary < 0 else '+'}{exact_text(abs(imaginary))}i"
