"""`Operators`: many operators at once, as the solver sees them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from funboot.arrays import Floats, Integers

INFINITE_SPIN = 2.0**52
"""Stands for the limit: what distinguishes it from infinity is below the rounding of a double."""


@dataclass(frozen=True)
class Operators:
    """Parallel arrays: the index of the sector, the spin ℓ and the twist Δ - ℓ."""

    sector: Integers
    spin: Floats
    twist: Floats

    @classmethod
    def of(cls, sector: Any, spin: Any, twist: Any) -> "Operators":
        """Broadcast and flatten."""
        sectors, spins, twists = (a.ravel() for a in np.broadcast_arrays(sector, spin, twist))
        return cls(sectors.astype(np.int64), spins.astype(float), twists.astype(float))

    @classmethod
    def join(cls, parts: Sequence["Operators"]) -> "Operators":
        fields = zip(*((p.sector, p.spin, p.twist) for p in (NO_OPERATORS, *parts)), strict=True)
        return cls(*map(np.concatenate, fields))

    @property
    def delta(self) -> Floats:
        return self.twist + self.spin

    def __len__(self) -> int:
        return len(self.twist)

    def __getitem__(self, index: Any) -> "Operators":
        return Operators(self.sector[index], self.spin[index], self.twist[index])

    def order(self) -> Integers:
        """The indices that sort by sector, then spin, then twist."""
        return np.lexsort((self.twist, self.spin, self.sector))

    def same_channel(self) -> np.ndarray:
        """Whether each operator but the last has the sector and spin of the next."""
        return (np.diff(self.sector) == 0) & (np.diff(self.spin) == 0)


NO_OPERATORS = Operators.of(0, 0, np.zeros(0))
