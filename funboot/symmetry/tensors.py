"""What a group must supply: the vertices of two sectors, and the products of two vertices."""

import random
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from funboot.errors import InputError
from funboot.symmetry.precise import Array
from funboot.symmetry.structure import CHANNELS

MAX_TENSORS = 150
"""The most invariant tensors of one correlator. The time grows as their cube."""


class Vertices(NamedTuple):
    """An orthogonal basis C_α[a, b, r] of the invariant tensors of two sectors and a third one R.

    Each has Σ C² = dim R. Where R is the singlet and the two are equal, the first is +δ_ab.
    """

    dimension: Fraction
    """The dimension of R."""
    swap: Array
    """C_α[a, b, r] = Σ swap[α, β] C'_β[b, a, r], where C' is the basis of the reversed pair."""
    units: tuple[tuple[Array, ...], ...]
    """For each of the indices a, b and r: the imaginary units that commute with the group there,
    as matrices U C_α = Σ U[α, β] C_β. A real sector has none, a complex one has one, and a
    pseudoreal one has three."""

    @property
    def commutant(self) -> int:
        return 1 + len(self.units[2])


class Generators(NamedTuple):
    """The generators (T^r)_ab of one part of the Lie algebra, which is irreducible as a sector."""

    adjoint: str
    """The sector of the index r."""
    components: dict[str, Array]
    """For each sector that they act on, their components along its vertices with itself and the
    adjoint. These are doubles, with one arbitrary factor for all sectors."""


class Tensors(ABC):
    def __init__(self) -> None:
        self._vertices: dict[tuple[str, str], dict[str, Vertices]] = {}

    def vertices(self, first: str, second: str) -> dict[str, Vertices]:
        """The vertices of each sector in the product of two."""
        if (first, second) not in self._vertices:
            self._vertices[first, second] = self.decompose(first, second)
        return self._vertices[first, second]

    @abstractmethod
    def decompose(self, first: str, second: str) -> dict[str, Vertices]:
        """Compute what `vertices` returns."""

    @abstractmethod
    def products(self, sectors: tuple[str, ...], channel: tuple[int, ...]) -> dict[str, Array]:
        """For each R in the channel ijkl, the tensors Σ_r C_α[a_i, a_j, r] C_β[a_l, a_k, r].

        The indices of an array are α, β and a coordinate. Any linear coordinates that tell the
        invariant tensors of the four sectors apart will do, if all channels have the same.
        """

    def generators(self, sectors: tuple[str, ...]) -> list[Generators] | None:
        """The parts of the Lie algebra that act on these sectors, or None if they are not known."""
        return None

    def shared(self, sectors: tuple[str, ...], channel: tuple[int, ...]) -> list[str]:
        """The sectors that both pairs of a channel exchange."""
        i, j, k, m = (sectors[point] for point in channel)
        return [sector for sector in self.vertices(i, j) if sector in self.vertices(m, k)]

    def count(self, sectors: tuple[str, ...]) -> int:
        """The number of independent invariant tensors of four sectors."""
        left, right = self.vertices(sectors[0], sectors[1]), self.vertices(sectors[3], sectors[2])
        return sum(
            len(left[name].swap) * len(right[name].swap) // left[name].commutant
            for name in self.shared(sectors, CHANNELS[0])
        )


def require_few(count: int, first: str, second: str) -> None:
    if count > MAX_TENSORS:
        raise InputError(
            f"The correlator of two externals {first} and two {second} has more than {MAX_TENSORS} "
            "invariant tensors, which is too large. Take smaller sectors, or fewer factors."
        )


def sample_vectors(seed: int, count: int, size: int) -> Array:
    """Arbitrary vectors, on which to evaluate tensors. The product of two entries is exact."""
    draw = random.Random(seed).getrandbits
    return np.array([draw(24) / 2**23 - 1 for _ in range(count * size)]).reshape(count, size)
