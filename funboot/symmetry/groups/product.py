"""The product of two groups. That of more is formed from the left."""

import re
from typing import TYPE_CHECKING, Any

from funboot.symmetry.group import Group

if TYPE_CHECKING:
    from funboot.symmetry.tensors import Tensors

CONJUGATE = "*"


class Product(Group):
    """A sector is a pair, as in V,T. Two complex sectors form two: V,V and V,V*."""

    def __init__(self, left: Group, right: Group) -> None:
        self.left, self.right = left, right
        self.factors: list[Group] = [
            *(left.factors if isinstance(left, Product) else [left]),
            right,
        ]
        self.name = f"{left.name}x{right.name}"
        lists = "; ".join(f"{each.name} has {each.known_sectors}" for each in self.factors)
        example = ",".join(each.sector("V") for each in self.factors)
        self.known_sectors = f"one sector of each factor, as in {example} ({lists})"

    def parts(self, sector: str) -> tuple[str, str, bool]:
        """The sectors of the two groups, and whether the second is conjugated."""
        *first, second = _split(sector)
        return ",".join(first), second.removesuffix(CONJUGATE), second.endswith(CONJUGATE)

    def find(self, name: str) -> str | None:
        if name in ("s", "v", "singlet", "vector"):
            name = ",".join([name[0]] * len(self.factors))
        names = _split(name[1:-1] if re.fullmatch(r"\(.*\)", name) else name)
        if len(names) != len(self.factors):
            return None
        found, reference = [], None
        for factor, text in zip(self.factors, names, strict=True):
            if (sector := factor.find(text.removesuffix(CONJUGATE))) is None:
                return None
            if factor.commutant(sector) == 2:
                # A sector holds its own conjugate, so the first complex factor needs no mark.
                marked = text.endswith(CONJUGATE) != factor.conjugates(text.removesuffix(CONJUGATE))
                reference = marked if reference is None else reference
                sector += CONJUGATE if marked != reference else ""
            found.append(sector)
        return ",".join(found)

    def commutant(self, sector: str) -> int:
        first, second, _ = self.parts(sector)
        kinds = self.left.commutant(first), self.right.commutant(second)
        return 2 if 2 in kinds else 1 if kinds[0] == kinds[1] else 4

    def tensors(self, sectors: frozenset[str]) -> "Tensors":
        from funboot.symmetry.factors import ProductTensors

        first, second, _ = zip(*map(self.parts, sectors), strict=True)
        left, right = self.left.tensors(frozenset(first)), self.right.tensors(frozenset(second))
        return ProductTensors(self, left, right)

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, "factors": [factor.describe() for factor in self.factors]}


def _split(name: str) -> list[str]:
    """Split at the commas that are not within brackets."""
    return re.split(r",(?![^\[]*\])", name)
