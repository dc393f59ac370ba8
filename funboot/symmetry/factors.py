"""The invariant tensors of a product of two groups, from those of its factors.

The product of two real irreducible representations is reducible if both have imaginary units. With
the units I and I' of two complex ones, it splits into I I' = -1, where the charges add, and
I I' = +1. With a pseudoreal factor the parts are equivalent, and one is kept: I I' = -1, and if
both are pseudoreal also J J' = -1.
"""

from functools import cache
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from funboot.symmetry import precise
from funboot.symmetry.groups.product import CONJUGATE
from funboot.symmetry.precise import Array, dot
from funboot.symmetry.tensors import Tensors, Vertices

if TYPE_CHECKING:
    from funboot.symmetry.groups.product import Product


class ProductTensors(Tensors):
    def __init__(self, group: "Product", left: Tensors, right: Tensors) -> None:
        super().__init__()
        self.group, self.left, self.right = group, left, right
        self._bases = cache(self._find_bases)
        self._factor_products = cache(lambda factor, four, channel: factor.products(four, channel))

    def _find_bases(self, first: str, second: str) -> dict[str, tuple[Array, Vertices, Vertices]]:
        """For each sector, orthonormal combinations of the products of the factors' vertices."""
        (a, b, first_mark), (c, d, second_mark) = self.group.parts(first), self.group.parts(second)
        bases = {}
        pairs = product(self.left.vertices(a, c).items(), self.right.vertices(b, d).items())
        for (left_name, left), (right_name, right) in pairs:
            for mark in (False, True) if left.commutant == right.commutant == 2 else (False,):
                rows = precise.identity(len(left.swap) * len(right.swap))
                for index, conjugated in enumerate((first_mark, second_mark, mark)):
                    for units in list(zip(left.units[index], right.units[index], strict=False))[:2]:
                        rows = rows + (1 if conjugated else -1) * dot(rows, np.kron(*units))
                if len(rows := precise.orthonormal(rows)):
                    name = f"{left_name},{right_name}{CONJUGATE if mark else ''}"
                    bases[name] = rows, left, right
        return bases

    def decompose(self, first: str, second: str) -> dict[str, Vertices]:
        found = {}
        for name, (rows, left, right) in self._bases(first, second).items():
            swap = dot(rows, np.kron(left.swap, right.swap))
            units = tuple(
                tuple(dot(dot(rows, unit), rows.T) for unit in _remaining(left, right, index))
                for index in range(3)
            )
            found[name] = Vertices(
                left.dimension * right.dimension / min(left.commutant, right.commutant),
                dot(swap, self._bases(second, first)[name][0].T),
                units,
            )
        return found

    def products(self, sectors: tuple[str, ...], channel: tuple[int, ...]) -> dict[str, Array]:
        i, j, k, m = (sectors[point] for point in channel)
        lefts, rights, _ = zip(*map(self.group.parts, sectors), strict=True)
        found = {}
        for name in self.shared(sectors, channel):
            left_name, right_name, _ = self.group.parts(name)
            x = self._factor_products(self.left, lefts, channel)[left_name]
            y = self._factor_products(self.right, rights, channel)[right_name]
            (rows, left, right), columns = self._bases(i, j)[name], self._bases(m, k)[name][0]
            rows = rows.reshape(-1, len(x), len(y)) / min(left.commutant, right.commutant)
            columns = columns.reshape(-1, x.shape[1], y.shape[1])
            # Σ rows[α, p, q] columns[β, r, s] x[p, r, u] y[q, s, v], in three steps.
            first = dot(rows.transpose(0, 2, 1), x).transpose(0, 3, 1, 2)  # [α, u, q, r]
            second = dot(first, columns.transpose(1, 0, 2)).transpose(0, 3, 1, 2, 4)
            whole = dot(second.reshape(*second.shape[:3], -1), y.reshape(-1, y.shape[2]))
            found[name] = whole.reshape(len(rows), len(columns), -1)
        return found


def _remaining(left: Vertices, right: Vertices, index: int) -> list[Array]:
    """The imaginary units of one index that survive in the product."""
    ours = [np.kron(unit, precise.identity(len(right.swap))) for unit in left.units[index]]
    theirs = [np.kron(precise.identity(len(left.swap)), unit) for unit in right.units[index]]
    if len(ours) == len(theirs) == 3:
        return []
    return min(ours, theirs, key=len) if ours and theirs else ours or theirs
