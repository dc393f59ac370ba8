"""`Matrices`: the contributions of some operators, computed and ready to be combined."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from funboot.bases.action import LazyRows
from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.symmetric import diagonals
from funboot.numerics.whitening import lengths, sketched_lengths
from funboot.problem.placement import Placement

Rows = MultiFloat | LazyRows


@dataclass(frozen=True)
class Piece:
    """One source on the operators of one sector."""

    positions: Integers
    values: Rows
    placements: Sequence[tuple[Placement, Floats | None]]
    """Where the values stand, and with which factor for each operator. None stands for one."""


@dataclass(frozen=True)
class Matrices:
    """They have one size. Doubles come out in the layout of `numerics.symmetric`."""

    pieces: Sequence[Piece]
    count: int
    size: int
    components: int
    precision: int

    def __len__(self) -> int:
        return self.count

    def __matmul__(self, functionals: MultiFloat) -> Floats:
        """One functional's values. With a column for each of several, that axis comes last."""
        return self._assemble(self._applied(functionals), functionals.shape[1:])

    def shares(self, functional: MultiFloat) -> Floats:
        """Return `self @ functional`, with each source's share of an entry taken as positive."""
        return self._assemble(self._applied(functional), absolute=True)

    def norms(self) -> Floats:
        """Roughly, of each entry as a vector."""
        norms = [[lengths(p.values[:].rounded())] * len(p.placements) for p in self.pieces]
        return self._assemble(norms, absolute=True)

    def diagonal_lengths(self, sketch: MultiFloat) -> Floats:
        """Return the whitened length of each diagonal entry, from a `Whitening.sketch`."""
        return diagonals(sketched_lengths(self @ sketch))

    def columns(self, couplings: Floats, chosen: Integers | None = None) -> MultiFloat:
        """v·Mv for each coupling v, on the matrices `chosen`, or on all. v may end in zeros."""
        if self.size == 1 and len(self.pieces) == 1 and self._is_plain(self.pieces[0]):
            return self.pieces[0].values[slice(None) if chosen is None else chosen]
        own = couplings[:, : self.size]
        return self.combined(own[:, :, None] * own[:, None, :], chosen)

    def combined(self, weights: Floats, chosen: Integers | None = None) -> MultiFloat:
        """Σ weights[i, j] M[i, j]."""
        chosen = np.arange(len(self)) if chosen is None else chosen
        out = MultiFloat.of(np.zeros((len(chosen), self.components)), self.precision)
        for piece in self.pieces:
            at = np.searchsorted(piece.positions, chosen).clip(max=len(piece.positions) - 1)
            own = np.flatnonzero(piece.positions[at] == chosen)
            if len(own) == 0:
                continue
            values, rows = piece.values[at[own]], out[own]
            for where, factor in piece.placements:
                i, j = where.place
                weight = weights[own, i, j] + (i != j) * weights[own, j, i]
                where.add_to(rows, values, weight if factor is None else weight * factor[at[own]])
            out[own] = rows
        return out

    def entries(self) -> list[tuple[Integers, MultiFloat]]:
        """Return (rows, values) for each entry of the upper triangle. Other rows hold zeros.

        All the operators must be of one sector.
        """
        parts: dict[tuple[int, ...], list[tuple[Integers, MultiFloat]]] = {
            place: [] for place in combinations_with_replacement(range(self.size), 2)
        }
        for piece in self.pieces:
            source = piece.values[:]
            for where, factor in piece.placements:
                values = where.spread(source)
                values = values if factor is None else values * factor[:, None]
                parts[where.place].append((where.rows, values))
        return [own[0] if len(own) == 1 else self._sum(own) for own in parts.values()]

    def _applied(self, functionals: MultiFloat) -> list[list[Floats]]:
        return [
            [(piece.values @ where.fold(functionals)).rounded() for where, _ in piece.placements]
            for piece in self.pieces
        ]

    def _sum(self, parts: list[tuple[Integers, MultiFloat]]) -> tuple[Integers, MultiFloat]:
        rows = np.unique(np.concatenate([np.zeros(0, np.int64), *(own for own, _ in parts)]))
        total = MultiFloat.of(np.zeros((len(self), len(rows))), self.precision)
        for own, values in parts:
            slots = np.searchsorted(rows, own)
            total[:, slots] = total[:, slots] + values
        return rows, total

    def _is_plain(self, piece: Piece) -> bool:
        where, factor = piece.placements[0]
        return factor is None and where.is_unit_matrix(self.components)

    def _assemble(
        self, values: list[list[Floats]], more: tuple[int, ...] = (), absolute: bool = False
    ) -> Floats:
        out = np.zeros((len(self), self.size, self.size, *more))
        for piece, placed in zip(self.pieces, values, strict=True):
            for (where, factor), value in zip(piece.placements, placed, strict=True):
                i, j = where.place
                share = value if factor is None else (value.T * factor).T
                out[piece.positions, i, j] += np.abs(share) if absolute else share
        for i in range(1, self.size):
            out[:, i, :i] = out[:, :i, i]
        return out
