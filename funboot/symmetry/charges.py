"""The vertices of charges: Re and Im of z_1 z_2 z_3, with each z or its conjugate, if neutral."""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from funboot.symmetry import precise
from funboot.symmetry.explicit import ExplicitTensors
from funboot.symmetry.precise import Array

if TYPE_CHECKING:
    from funboot.symmetry.groups.planar import Planar


class ChargeTensors(ExplicitTensors):
    def __init__(self, group: "Planar") -> None:
        super().__init__()
        self.group = group

    def components(self, first: str, second: str) -> dict[str, Array]:
        p, q = self.group.charge(first), self.group.charge(second)
        names = [self.group.name_of(p - q), self.group.name_of(p + q)]
        if self.group.reflections:
            names.append("A")
        found = {name: self._neutral((first, second, name)) for name in dict.fromkeys(names)}
        return {name: array for name, array in found.items() if len(array)}

    def _neutral(self, sectors: tuple[str, ...]) -> Array:
        group = self.group
        shape = [group.dimension(sector) for sector in sectors]
        # A reflection keeps Re and reverses Im, and each A reverses the sign once more.
        parts = [sectors.count("A") % 2] if group.reflections else [0, 1]
        rows = []
        for signs in product((1, -1), repeat=3):
            total = sum(s * group.charge(name) for s, name in zip(signs, sectors, strict=True))
            if group.name_of(total) == group.name_of(0):
                z = (np.array([1, s * 1j])[:size] for s, size in zip(signs, shape, strict=True))
                tensor = np.einsum("a,b,c->abc", *z).ravel()
                rows += [(tensor.real, tensor.imag)[part] for part in parts]
        basis = precise.orthonormal(precise.array(np.reshape(rows, (-1, np.prod(shape)))))
        return basis.reshape(-1, *shape) * precise.root(shape[2])

    def units(self, sector: str) -> list[Array]:
        return [precise.array([[0, -1], [1, 0]])] if self.group.commutant(sector) == 2 else []

    def algebra(self, sector: str) -> Array:
        size = self.group.dimension(sector)
        if self.group.order or size == 1:
            return precise.zeros(0 if self.group.order else 1, size, size)
        return self.group.charge(sector) * precise.array([[[0, -1], [1, 0]]])
