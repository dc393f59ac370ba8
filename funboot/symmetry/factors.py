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
from funboot.symmetry.tensors import Generators, Tensors, Vertices, require_few, sample_vectors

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
        lefts, rights = self.left.vertices(a, c), self.right.vertices(b, d)
        require_few(len(lefts) * len(rights), first, second)
        for (left_name, left), (right_name, right) in product(lefts.items(), rights.items()):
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
        """A coordinate is the product of two arbitrary combinations of the factors' coordinates."""
        i, j, k, m = (sectors[point] for point in channel)
        count = self.count(sectors) + 1

        def sampled(side: int, name: str) -> Array:
            """The array [coordinate, α, β] of one factor."""
            four = tuple(self.group.parts(sector)[side] for sector in sectors)
            factor = (self.left, self.right)[side]
            array = self._factor_products(factor, four, channel)[self.group.parts(name)[side]]
            return dot(precise.array(sample_vectors(side, count, array.shape[2])), array.T).mT

        found = {}
        for name in self.shared(sectors, channel):
            (rows, left, right), columns = self._bases(i, j)[name], self._bases(m, k)[name][0]
            rows = rows / min(left.commutant, right.commutant)
            pairs = zip(sampled(0, name), sampled(1, name), strict=True)
            found[name] = np.dstack([dot(dot(rows, np.kron(x, y)), columns.T) for x, y in pairs])
        return found

    def generators(self, sectors: tuple[str, ...]) -> list[Generators] | None:
        found = []
        for side, factor in enumerate((self.left, self.right)):
            parts = factor.generators(tuple(self.group.parts(name)[:2][side] for name in sectors))
            if parts is None:
                return None
            found += [self._extended(part, side, sectors) for part in parts]
        return found

    def _extended(self, part: Generators, side: int, sectors: tuple[str, ...]) -> Generators:
        """One factor's generators times δ of the other, which is √dim times its first vertex."""
        other = (self.right, self.left)[side]
        singlet = (self.group.right, self.group.left)[side].sector("S")
        adjoint = f"{singlet},{part.adjoint}" if side else f"{part.adjoint},{singlet}"
        components = {}
        for name in sectors:
            pair = self.group.parts(name)[:2]
            own, spectator = pair[side], pair[1 - side]
            if own not in part.components:
                continue
            delta = np.zeros(len(other.vertices(spectator, spectator)[singlet].swap))
            delta[0] = float(other.vertices(singlet, spectator)[spectator].dimension) ** 0.5
            factors = (delta, part.components[own]) if side else (part.components[own], delta)
            components[name] = self._bases(name, name)[adjoint][0].astype(float) @ np.kron(*factors)
        return Generators(adjoint, components)


def _remaining(left: Vertices, right: Vertices, index: int) -> list[Array]:
    """The imaginary units of one index that survive in the product."""
    ours = [np.kron(unit, precise.identity(len(right.swap))) for unit in left.units[index]]
    theirs = [np.kron(precise.identity(len(left.swap)), unit) for unit in right.units[index]]
    if len(ours) == len(theirs) == 3:
        return []
    return min(ours, theirs, key=len) if ours and theirs else ours or theirs
