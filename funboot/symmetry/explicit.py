"""Invariant tensors that are held as arrays of their components."""

from abc import abstractmethod
from fractions import Fraction
from functools import cache

import numpy as np

from funboot.symmetry import precise
from funboot.symmetry.adjoint import irreducible_parts
from funboot.symmetry.precise import Array, dot, on_index
from funboot.symmetry.tensors import Generators, Tensors, Vertices, sample_vectors


class ExplicitTensors(Tensors):
    """The coordinates of a tensor of four sectors are its values on a few sets of four vectors.

    Its components would be too many: 15⁴ for the adjoint of SU(4).
    """

    def __init__(self) -> None:
        super().__init__()
        self._components = cache(self.components)

    @abstractmethod
    def components(self, first: str, second: str) -> dict[str, Array]:
        """For each exchanged sector, the array C[α, a, b, r]. The names are in rising order."""

    @abstractmethod
    def units(self, sector: str) -> list[Array]:
        """The antisymmetric orthogonal matrices that commute with the group, as in `Vertices`.

        If the sector is not an external's, the first row of each is enough.
        """

    def algebra(self, sector: str) -> Array | None:
        """A basis X[g, a, b] of the Lie algebra in an external's sector, if it is known."""
        return None

    def generators(self, sectors: tuple[str, ...]) -> list[Generators] | None:
        known = {name: x for name in sectors if (x := self.algebra(name)) is not None}
        if set(known) != set(sectors):
            return None
        acting = {name: x for name, x in known.items() if precise.largest(x) > precise.NEGLIGIBLE}
        arrays = {name: self._arrays(name, name) for name in acting}
        return irreducible_parts(
            acting, arrays, {name: self.vertices(name, name) for name in acting}
        )

    def _arrays(self, first: str, second: str) -> dict[str, Array]:
        if first <= second:
            return self._components(first, second)
        reversed_pair = self._components(second, first)
        return {name: array.transpose(0, 2, 1, 3) for name, array in reversed_pair.items()}

    def decompose(self, first: str, second: str) -> dict[str, Vertices]:
        return {
            name: self._described(array, (first, second, name))
            for name, array in self._arrays(first, second).items()
        }

    def _described(self, array: Array, sectors: tuple[str, str, str]) -> Vertices:
        # Every value of r adds the same to an inner product, so r = 0 is enough.
        start = array[..., 0]

        def matrix(images: Array) -> Array:
            return dot(images.reshape(len(array), -1), start.reshape(len(array), -1).T)

        same = sectors[0] == sectors[1]
        units = (
            tuple(matrix(on_index(unit, start, 1)) for unit in self.units(sectors[0])),
            tuple(matrix(on_index(unit, start, 2)) for unit in self.units(sectors[1])),
            tuple(matrix(dot(array, unit[0])) for unit in self.units(sectors[2])),
        )
        swap = matrix(start.transpose(0, 2, 1)) if same else precise.identity(len(array))
        return Vertices(Fraction(array.shape[3]), swap, units)

    def products(self, sectors: tuple[str, ...], channel: tuple[int, ...]) -> dict[str, Array]:
        count = self.count(sectors) + 1

        def values(i: int, j: int, name: str) -> Array:
            """The array [set of vectors, α, r]."""
            array = self._arrays(sectors[i], sectors[j])[name]
            x, y = (sample_vectors(p, count, array.shape[n]) for n, p in ((1, i), (2, j)))
            pairs = precise.array((x[:, :, None] * y[:, None, :]).reshape(count, -1))
            return dot(pairs, array.transpose(1, 2, 0, 3).reshape(-1, len(array), array.shape[3]))

        i, j, k, m = channel
        return {
            name: np.moveaxis(values(i, j, name) @ values(m, k, name).transpose(0, 2, 1), 0, 2)
            for name in self.shared(sectors, channel)
        }
