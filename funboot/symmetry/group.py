"""A global symmetry group: the names of its sectors, and the structure of its correlators."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.symmetry.structure import Structure

if TYPE_CHECKING:
    from funboot.symmetry.tensors import Tensors

MAX_EXTERNALS = 8


def plain(name: str) -> str:
    """A name without its blanks and its letter case."""
    return re.sub(r"\s", "", name).lower()


def exact_text(number: Fraction) -> str:
    """Short text that gives the number back exactly."""
    return inputs.show(number) if Fraction(inputs.show(number)) == number else str(number)


class Group(ABC):
    """A compact group. Its *sectors* are its real irreducible representations.

    Two groups are equal if their descriptions are.
    """

    name: str
    known_sectors: str
    """The sectors' names, as a phrase for error messages."""

    @abstractmethod
    def find(self, name: str) -> str | None:
        """The canonical name of a sector, from any of its names in `plain` form."""

    @abstractmethod
    def commutant(self, sector: str) -> int:
        """This is 1 for a real sector, 2 for a complex one and 4 for a pseudoreal one."""

    @abstractmethod
    def tensors(self, sectors: frozenset[str]) -> "Tensors":
        """The invariant tensors of these externals, or an `InputError` if one is too large."""

    def conjugates(self, name: str) -> bool:
        """Tell whether a `plain` name means the conjugate of its canonical name, as [-1] does.

        Both are one sector. The difference shows only in a product with another complex sector.
        """
        return False

    def sector(self, name: str) -> str:
        """The canonical name of a sector. Blanks and letter case do not matter."""
        if not isinstance(name, str) or (found := self.find(plain(name))) is None:
            raise InputError(
                f"The symmetry {self.name} has no sector {name!r}. It has {self.known_sectors}."
            )
        return found

    def structure(self, sectors: Sequence[str]) -> Structure:
        """The vertices, correlators and crossing equations of externals in these sectors."""
        if isinstance(sectors, str) or not 1 <= len(sectors) <= MAX_EXTERNALS:
            raise InputError(f"A theory needs a list of 1 to {MAX_EXTERNALS} externals.")
        return _structure(self, tuple(map(self.sector, sectors)))

    def describe(self) -> dict[str, Any]:
        """Plain JSON data, from which `catalogue.group_from` makes the group again."""
        return {"name": self.name}

    @cached_property
    def _value(self) -> str:
        return json.dumps(self.describe())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Group) and self._value == other._value

    def __hash__(self) -> int:
        return hash(self._value)

    def __repr__(self) -> str:
        return f"<Group {self.name}>"


@lru_cache(maxsize=64)
def _structure(group: Group, sectors: tuple[str, ...]) -> Structure:
    from funboot.symmetry.assembly import assemble
    from funboot.symmetry.consistency import require_consistent
    from funboot.symmetry.precise import precision

    singlet = group.sector("S")
    with precision():
        tensors = group.tensors(frozenset((singlet, *sectors)))
    structure = assemble(tensors, sectors, singlet)
    require_consistent(structure)
    return structure
