"""A crossing system as data: its sectors, and its groups of rows.

An operator of a sector of size n has n OPE coefficients λ. It contributes λ·Mλ to the equation,
where M is a symmetric n×n matrix of vectors, with a component for each row.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from funboot.bases.action import Action, Outline
from funboot.numerics.arrays import Floats

Sign = Callable[[Floats, Floats], Floats]
"""Plus or minus one, for each (twist, spin)."""
Coefficients = Mapping[tuple[int, int], Fraction]
"""A sparse matrix: {(row of a group, column of a source): value}."""


@dataclass(frozen=True)
class Sector:
    """A sector with spins of both parities is listed twice, under one name."""

    name: str
    parity: int | None
    """Of its spins. None if it has no continuum, and holds one isolated member."""
    size: int
    outline: Outline
    signs: tuple[Sign | None, ...] = ()
    """The sign of each coefficient's scale r_i. It is +1 where it is None or not listed."""
    pairs: tuple[tuple[int, int], ...] = ()
    """The two externals of each coefficient. Without them no face of the system is looked for."""
    has_root: bool = False
    """Whether some rescaled entries go as the root of the distance from the unitarity bound."""


@dataclass(frozen=True)
class Source:
    """Some functionals, on 2d terms and on blocks. The identity is a term, and no block."""

    on_terms: Action
    on_blocks: Action


@dataclass(frozen=True)
class Entry:
    """coefficients @ source stands at (i, j) and at (j, i) of a sector's matrix, with i <= j.

    Entries at one place add up. The first one that the system lists at (i, i) sets the scale r_i²,
    even if it has no coefficients.
    """

    sector: int
    place: tuple[int, int]
    source: Source
    coefficients: Coefficients


@dataclass(frozen=True)
class RowGroup:
    """Rows that belong to one correlator."""

    labels: tuple[str, ...]
    entries: tuple[Entry, ...]
    externals: frozenset[int] = frozenset()
    """Those of the correlator."""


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
            replace(group, entries=tuple(replace(e, source=new[e.source]) for e in group.entries))
            for group in self.groups
        )
        return replace(self, groups=tuple(groups))


def by_label(labels: Sequence[str], source: Source, value: Fraction) -> Coefficients:
    """Return the coefficients with which each row is a multiple of the column of its own label."""
    columns = {label: column for column, label in enumerate(source.on_blocks.labels)}
    return {(row, columns[label]): value for row, label in enumerate(labels)}
