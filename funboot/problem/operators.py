"""Many operators at once: their quantum numbers, as columns, and as a solution of crossing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from funboot.numerics.arrays import Floats, Integers

INFINITE_SPIN = 2.0**52
"""Stands for the limit: what distinguishes it from infinity is below the rounding of a double."""
CONTINUUM = -1
"""In place of an index into `Domain.isolated`."""


@dataclass(frozen=True)
class QuantumNumbers:
    """Parallel arrays: the index of the sector, the spin ℓ and the twist Δ - ℓ."""

    sector: Integers
    spin: Floats
    twist: Floats

    @classmethod
    def of(cls, sector: Any, spin: Any, twist: Any) -> "QuantumNumbers":
        """Broadcast and flatten."""
        sectors, spins, twists = (a.ravel() for a in np.broadcast_arrays(sector, spin, twist))
        return cls(sectors.astype(np.int64), spins.astype(float), twists.astype(float))

    @classmethod
    def join(cls, parts: Sequence["QuantumNumbers"]) -> "QuantumNumbers":
        fields = zip(*((p.sector, p.spin, p.twist) for p in (NO_OPERATORS, *parts)), strict=True)
        return cls(*map(np.concatenate, fields))

    @property
    def delta(self) -> Floats:
        return self.twist + self.spin

    def __len__(self) -> int:
        return len(self.twist)

    def __getitem__(self, index: Any) -> "QuantumNumbers":
        return QuantumNumbers(self.sector[index], self.spin[index], self.twist[index])

    def order(self) -> Integers:
        """The indices that sort by sector, then spin, then twist."""
        return np.lexsort((self.twist, self.spin, self.sector))

    def same_channel(self) -> np.ndarray:
        """Whether each operator but the last has the sector and spin of the next."""
        return (np.diff(self.sector) == 0) & (np.diff(self.spin) == 0)


NO_OPERATORS = QuantumNumbers.of(0, 0, np.zeros(0))


def twist_below(delta: float, spin: int) -> float:
    """Return a twist that is no higher than any that rounds to this dimension."""
    return float(delta - spin - np.spacing(delta))


@dataclass(frozen=True)
class Columns:
    """Operators, each with a direction v of its OPE coefficients. It contributes v·Mv."""

    operators: QuantumNumbers
    couplings: Floats
    """The unit vectors v, padded with zeros to the size of the largest sector."""
    index: Integers
    """Into `Domain.isolated`, or CONTINUUM."""

    @classmethod
    def of(cls, operators: QuantumNumbers, couplings: Floats, index: Any = CONTINUUM) -> "Columns":
        return cls(operators, couplings, np.zeros(len(operators), dtype=np.int64) + index)

    @classmethod
    def join(cls, parts: Sequence["Columns"]) -> "Columns":
        return cls(
            QuantumNumbers.join([part.operators for part in parts]),
            np.concatenate([part.couplings for part in parts]),
            np.concatenate([part.index for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, index: Any) -> "Columns":
        return Columns(self.operators[index], self.couplings[index], self.index[index])

    def at_twists(self, twist: Floats) -> "Columns":
        operators = QuantumNumbers(self.operators.sector, self.operators.spin, twist)
        return Columns(operators, self.couplings, self.index)


@dataclass(frozen=True)
class Solution:
    """identity + Σ weights × columns = 0."""

    columns: Columns
    weights: Floats

    @property
    def operators(self) -> QuantumNumbers:
        return self.columns.operators

    def __getitem__(self, index: Any) -> "Solution":
        return Solution(self.columns[index], self.weights[index])
