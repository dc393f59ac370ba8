"""SO(3) and SU(2), whose sectors are spins."""

import re
from typing import TYPE_CHECKING

from funboot.errors import InputError
from funboot.symmetry.group import Group

if TYPE_CHECKING:
    from funboot.symmetry.tensors import Tensors

MAX_SPIN = 4


class Spins(Group):
    """The sector [k] is that of k symmetric indices: the spin k of SO(3), or k/2 of SU(2)."""

    def __init__(self, halves: bool) -> None:
        self.name = "SU(2)" if halves else "SO(3)"
        self._step = 1 if halves else 2
        self._names = ["S", "V", "adjoint" if halves else "T"]
        example = "spin3/2" if halves else "spin3"
        self.known_sectors = f"{', '.join(self._names)}, and higher ones such as [3] or {example}"

    def name_of(self, doubled: int) -> str:
        """The name of a spin, from twice its value."""
        rank = doubled // self._step
        return self._names[rank] if rank < len(self._names) else f"[{rank}]"

    def doubled(self, sector: str) -> int:
        rank = self._names.index(sector) if sector in self._names else int(sector[1:-1])
        return rank * self._step

    def find(self, name: str) -> str | None:
        step = self._step
        doubled = {"s": 0, "singlet": 0, "[]": 0, "v": step, "vector": step, "t": 2 * step}
        doubled |= {"adjoint": 2, "a": 2 * step - 2, "[1,1]": 2 * step - 2}
        if step == 1:
            doubled["fundamental"] = 1
        if match := re.fullmatch(r"\[([0-9]{1,6})\]", name):
            doubled[name] = int(match[1]) * step
        elif match := re.fullmatch(r"(?:spin-?|j=|l=)([0-9]{1,6})(/2)?", name):
            doubled[name] = int(match[1]) * (1 if match[2] else 2)
        return self.name_of(doubled[name]) if name in doubled and not doubled[name] % step else None

    def commutant(self, sector: str) -> int:
        return 4 if self.doubled(sector) % 2 else 1

    def tensors(self, sectors: frozenset[str]) -> "Tensors":
        from funboot.symmetry.matrices.classical import spin_tensors

        if self.doubled(highest := max(sectors, key=self.doubled)) > 2 * MAX_SPIN:
            raise InputError(
                f"An external of {self.name} may have a spin of at most {MAX_SPIN}, "
                f"and that of {highest} is higher."
            )
        return spin_tensors(self, sectors)
