"""A crossing system as data: its sectors, and its groups of rows.

An operator of a sector of size n has n OPE coefficients λ. It contributes λ·Mλ to the equation,
where M is a symmetric n×n matrix of vectors, with a component for each row.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from funboot.bases.action import Action, Outline
from funboot.numerics.arrays import Floats


@dataclass(frozen=True)
class Sector:
    """A sector with spins of both parities is listed twice, under one name."""

    name: str
    parity: int | None
    """Of its spins. None if it has no continuum, and holds one isolated member."""
    size: int
    outline: Outline


@dataclass(frozen=True)
class Source:
    """Some functionals, on 2d terms and on blocks. The identity is a term, and no block."""

    on_terms: Action
    on_blocks: Action


@dataclass(frozen=True)
class Entry:
    """coefficient × source stands at (i, j) and at (j, i) of a sector's matrix.

    All the entries at one place must have one source.
    """

    sector: int
    place: tuple[int, int]
    coefficient: Fraction
    source: Source


@dataclass(frozen=True)
class RowGroup:
    """One crossing equation, with a row for each of these labels of its sources."""

    labels: tuple[str, ...]
    entries: tuple[Entry, ...]


@dataclass(frozen=True)
class CrossingSystem:
    sectors: tuple[Sector, ...]
    groups: tuple[RowGroup, ...]
    identity: tuple[Fraction, ...]
    """The OPE coefficients of the identity, which is in the first sector."""
    unitarity_bound: Callable[[Floats], Floats]
    """The lowest twist at each spin."""
    has_spin: bool

    def with_blocks(self, change: Callable[[Action], Action]) -> "CrossingSystem":
        """The same system, with another evaluation of each action on blocks."""
        sources = {entry.source for group in self.groups for entry in group.entries}
        new = {old: Source(old.on_terms, change(old.on_blocks)) for old in sources}
        groups = (
            RowGroup(group.labels, tuple(replace(e, source=new[e.source]) for e in group.entries))
            for group in self.groups
        )
        return replace(self, groups=tuple(groups))
