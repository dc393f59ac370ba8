"""`Matrices`: the contributions of some operators, computed and ready to be combined."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np

from funboot.bases.action import LazyRows
from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat, concatenate
from funboot.numerics.symmetric import diagonals
from funboot.numerics.whitening import lengths, sketched_lengths

Rows = MultiFloat | LazyRows


@dataclass(frozen=True)
class Spread:
    """The rows of one group take these of a source's functionals, times a coefficient."""

    rows: slice
    taken: slice | Integers
    coefficient: Fraction


@dataclass(frozen=True)
class Placement:
    """How the functionals of a source fill one place of one sector's matrix."""

    place: tuple[int, int]
    width: int
    spreads: tuple[Spread, ...]

    def fold(self, functionals: MultiFloat, absolute: bool = False) -> MultiFloat:
        """Functionals on the system's rows, as combinations of the source's own."""
        shape = (self.width, *functionals.shape[1:])
        first, *others = self.spreads
        if not others and first.coefficient == 1 and functionals[first.rows].shape == shape:
            return functionals[first.rows]
        folded = MultiFloat.of(np.zeros(shape), functionals.precision)
        for spread in self.spreads:
            coefficient = abs(spread.coefficient) if absolute else spread.coefficient
            own = functionals[spread.rows]
            folded[spread.taken] = own.multiply_add(coefficient, folded[spread.taken])
        return folded


@dataclass(frozen=True)
class Piece:
    """One source on the operators of one sector: factor × values stands at each placement."""

    positions: Integers
    values: Rows
    factor: Floats | None
    placements: tuple[Placement, ...]


@dataclass(frozen=True)
class Matrices:
    """Doubles come out in the layout of `numerics.symmetric`."""

    pieces: Sequence[Piece]
    sizes: Integers
    size: int
    """The largest in the system."""
    components: int
    precision: int

    def __len__(self) -> int:
        return len(self.sizes)

    def __matmul__(self, functionals: MultiFloat) -> Floats:
        """One functional's values. With a column for each of several, that axis comes last."""
        return self._assemble(
            [
                [(piece.values @ where.fold(functionals)).rounded() for where in piece.placements]
                for piece in self.pieces
            ],
            functionals.shape[1:],
            padding=1.0,
        )

    def norms(self) -> Floats:
        """Roughly, of each entry as a vector."""
        norms = [[lengths(p.values[:].rounded())] * len(p.placements) for p in self.pieces]
        return self._assemble(norms, padding=1.0)

    def diagonal_lengths(self, sketch: MultiFloat) -> Floats:
        """Return the whitened length of each diagonal entry, from a `Whitening.sketch`."""
        return diagonals(sketched_lengths(self @ sketch))

    def columns(self, couplings: Floats, chosen: Integers | None = None) -> MultiFloat:
        """v·Mv for each coupling v, on the matrices `chosen`, or on all."""
        if self.size == 1 and len(self.pieces) == 1 and self._is_plain(self.pieces[0]):
            return self.pieces[0].values[slice(None) if chosen is None else chosen]
        return self.combined(couplings[:, :, None] * couplings[:, None, :], chosen)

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
            for where in piece.placements:
                i, j = where.place
                weight = weights[own, i, j] + (i != j) * weights[own, j, i]
                weight = weight if piece.factor is None else weight * piece.factor[at[own]]
                for spread in where.spreads:
                    factor = MultiFloat.of(weight[:, None], self.precision) * spread.coefficient
                    terms = values[:, spread.taken]
                    rows[:, spread.rows] = terms.multiply_add(factor, rows[:, spread.rows])
            out[own] = rows
        return out

    def entries(self, size: int) -> list[tuple[Integers, MultiFloat]]:
        """Return (rows, values) for each entry of the upper triangle. Other rows hold zeros.

        All the operators must be of one sector, whose matrices have this size.
        """
        found = {where.place: (piece, where) for piece in self.pieces for where in piece.placements}
        out = []
        for place in combinations_with_replacement(range(size), 2):
            rows, parts = (
                [np.zeros(0, dtype=np.int64)],
                [MultiFloat.of(np.zeros((len(self), 0)), self.precision)],
            )
            if place in found:
                piece, where = found[place]
                values = (
                    piece.values[:]
                    if piece.factor is None
                    else piece.values[:] * piece.factor[:, None]
                )
                for spread in where.spreads:
                    rows.append(np.arange(spread.rows.start, spread.rows.stop))
                    own = values[:, spread.taken]
                    parts.append(own if spread.coefficient == 1 else own * spread.coefficient)
            out.append((np.concatenate(rows), concatenate(parts, axis=1)))
        return out

    def _is_plain(self, piece: Piece) -> bool:
        first, *others = piece.placements[0].spreads
        return not others and first.coefficient == 1 and piece.values.shape[1] == self.components

    def _assemble(
        self, values: list[list[Floats]], more: tuple[int, ...] = (), padding: float = 0.0
    ) -> Floats:
        out = np.zeros((len(self), self.size, self.size, *more))
        for i in range(1, self.size):
            out[self.sizes <= i, i, i] = padding
        for piece, placed in zip(self.pieces, values, strict=True):
            for where, value in zip(piece.placements, placed, strict=True):
                i, j = where.place
                value = value if piece.factor is None else (value.T * piece.factor).T
                out[piece.positions, i, j] = out[piece.positions, j, i] = value
        return out
