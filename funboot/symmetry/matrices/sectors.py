"""The sectors of a user's group: those that have matrices, and all in the products of two."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, count, product
from string import ascii_lowercase
from typing import NamedTuple

from funboot.errors import InputError
from funboot.symmetry import precise
from funboot.symmetry.matrices.entries import Given
from funboot.symmetry.matrices.given import exact_representations, orientation
from funboot.symmetry.matrices.irreducible import SAME_EIGENVALUE, Part, split, trivial
from funboot.symmetry.matrices.vertices import MatrixTensors


class Sector(NamedTuple):
    name: str
    eigenvalue: float
    commutant: int


class Sectors:
    def __init__(self, group: str, given: Sequence[Given], faithful: bool) -> None:
        with precise.precision():
            exact = exact_representations(group, given, faithful)
            singlet = trivial(exact.representations[given[0].name])
        self._orientations = exact.orientations
        self.representations = {"S": singlet}
        self.sectors: list[Sector] = []
        self.names: dict[str, str] = {}
        """The canonical name for each name in lower case."""
        self._add("S", split(singlet.rough(), singlet.rough()).parts[0])
        for name, matrices in exact.representations.items():
            part = split(matrices.rough(), singlet.rough()).parts[0]
            if (known := self._known(part)) is None and name.upper() != "S":
                self.representations[name] = matrices
                self._add(name, part)
            elif known == "S":
                self.names[name.lower()] = "S"
            elif known is None:
                raise InputError(f"In {group}, S is the name of the singlet. Choose another name.")
            else:
                raise InputError(
                    f"The representations {known} and {name} of {group} are equivalent or "
                    f"conjugate, so they are one sector. Leave {name} out."
                )
        vector = next((name for name in exact.faithful + list(self.representations)[1:]), "S")
        self.names.setdefault("v", self.names[vector.lower()])
        self.names.setdefault("singlet", "S")
        rough = [matrices.rough() for matrices in self.representations.values()][1:]
        for first, second in sorted(
            combinations_with_replacement(range(len(rough)), 2), key=lambda pair: pair[::-1]
        ):
            for part in split(rough[first], rough[second]).parts:
                if self._known(part) is None:
                    names = (f"{part.dimension}{letters}" for letters in _letters())
                    self._add(next(name for name in names if name not in self.names), part)

    def _add(self, name: str, part: Part) -> None:
        self.sectors.append(Sector(name, part.eigenvalue, part.commutant))
        self.names[name.lower()] = name

    def _known(self, part: Part) -> str | None:
        same = (s for s in self.sectors if abs(s.eigenvalue - part.eigenvalue) < SAME_EIGENVALUE)
        return next((sector.name for sector in same), None)

    def _naming(self, part: Part) -> tuple[str, int]:
        name = self._known(part)
        assert name is not None
        if part.unit is None:
            return name, 1
        return name, orientation(part.matrices, part.unit) * self._orientations.get(name, 1)

    def tensors(self, sectors: frozenset[str]) -> MatrixTensors:
        return MatrixTensors({name: self.representations[name] for name in sectors}, self._naming)


def _letters() -> Iterator[str]:
    for length in count(1):
        yield from map("".join, product(ascii_lowercase, repeat=length))
