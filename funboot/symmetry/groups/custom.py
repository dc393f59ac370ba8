"""A group that the user gives by the matrices of its generators."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from funboot.errors import InputError
from funboot.symmetry.group import Group
from funboot.symmetry.matrices import entries

if TYPE_CHECKING:
    from funboot.symmetry.matrices.sectors import Sectors
    from funboot.symmetry.tensors import Tensors

MAX_REPRESENTATIONS = 16


class MatrixGroup(Group):
    """A finite or compact group, from the matrices of its generators in some representations.

    `elements` and `algebra` map the name of each irreducible representation to a list of matrices:
    the same generators, in the same order. The elements must generate a finite group. The algebra
    is a basis of the Lie algebra, either Hermitian or anti-Hermitian. An entry is a real or complex
    number or text, good to 12 digits or more. The matrices are then made exact.

    One representation, V if that name is given, must tell all the group's elements apart. That
    catches generators in the wrong order. Pass `faithful=False` for a group that has no such one.

    >>> square = MatrixGroup("D4", {"V": [[[0, -1], [1, 0]], [[1, 0], [0, -1]]]})
    >>> len(square.structure(["V"]).equations)
    4
    """

    def __init__(
        self,
        name: str,
        elements: Mapping[str, Sequence[Any]] | None = None,
        algebra: Mapping[str, Sequence[Any]] | None = None,
        *,
        faithful: bool = True,
    ) -> None:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError("The first argument of a group is its name, such as 'D4'.")
        self.name = name.strip()
        elements, algebra = ({} if each is None else each for each in (elements, algebra))
        given = [
            entries.read(sector, elements.get(sector, []), algebra.get(sector, []), self.name)
            for sector in _names(self.name, elements, algebra)
        ]
        for each in given[1:]:
            counts = [(len(one.elements), len(one.algebra)) for one in (each, given[0])]
            if counts[0] != counts[1]:
                has, other = (f"{a} elements and {b} generators of the algebra" for a, b in counts)
                raise InputError(
                    f"In {self.name}, {each.name} has {has}, but {given[0].name} has {other}. "
                    "Give each representation the same generators, in the same order."
                )
        self._description = {
            "name": self.name,
            "representations": [each.describe() for each in given],
            "faithful": bool(faithful),
        }
        self.known_sectors = ", ".join(sector.name for sector in self._sectors.sectors)

    @classmethod
    def described(cls, description: Mapping[str, Any]) -> "MatrixGroup":
        try:
            elements, algebra = (
                {each["name"]: each[kind] for each in description["representations"]}
                for kind in ("elements", "algebra")
            )
            return cls(description["name"], elements, algebra, faithful=description["faithful"])
        except (KeyError, TypeError) as error:
            raise InputError(f"The description of a group is damaged: {error!r}.") from None

    def describe(self) -> dict[str, Any]:
        return json.loads(json.dumps(self._description))

    @property
    def _sectors(self) -> "Sectors":
        return _sectors(self._value)

    def find(self, name: str) -> str | None:
        return self._sectors.names.get(name)

    def commutant(self, sector: str) -> int:
        return next(each.commutant for each in self._sectors.sectors if each.name == sector)

    def tensors(self, sectors: frozenset[str]) -> "Tensors":
        if missing := sorted(sectors - set(self._sectors.representations)):
            raise InputError(
                f"The sector {missing[0]} of {self.name} has no matrices, so it cannot be an "
                "external. Add it to the group's representations."
            )
        return self._sectors.tensors(sectors)


def _names(group: str, elements: Any, algebra: Any) -> list[str]:
    if not isinstance(elements, Mapping) or not isinstance(algebra, Mapping):
        raise InputError(
            f"The generators of {group} must be a dictionary from the names of representations to "
            "lists of matrices, such as {'V': [[[0, -1], [1, 0]]]}."
        )
    names = list({**elements, **algebra})
    if not 1 <= len(names) <= MAX_REPRESENTATIONS:
        raise InputError(f"Give the generators of 1 to {MAX_REPRESENTATIONS} sectors of {group}.")
    for name in names:
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z0-9_'+.-]{1,40}", name):
            raise InputError(
                f"A representation of {group} cannot be called {name!r}. "
                "Use ASCII letters, digits and the marks _ ' + - ."
            )
    if len({name.lower() for name in names}) < len(names):
        raise InputError(f"The representations of {group} must differ by more than letter case.")
    return names


@lru_cache(maxsize=16)
def _sectors(description: str) -> "Sectors":
    """These hold numbers that cannot be pickled, so a group keeps only its description."""
    from funboot.symmetry.matrices.sectors import Sectors

    data = json.loads(description)
    given = [entries.read(group=data["name"], **each) for each in data["representations"]]
    return Sectors(data["name"], given, data["faithful"])
