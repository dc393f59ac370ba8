"""`Placement`: a sparse matrix A that fills one place of a sector's matrix from one source.

    entry[row] = Σ A[row, column] source[column]

A is applied in a few layers. No two terms of a layer add to the same number, so that each layer is
one operation on arrays.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.system import Coefficients

Index = slice | Integers

# A matrix of up to so many diagonal runs of one number has a layer for each, as slices are faster.
_MOST_RUNS = 6


@dataclass(frozen=True)
class _Layer:
    rows: Index
    slots: Index
    """Where the rows stand among those that the matrix names."""
    columns: Index
    numbers: Sequence[Fraction]
    which: Integers
    """The number of each term, or one for all."""
    _converted: dict[int, MultiFloat] = field(default_factory=dict)

    @cached_property
    def is_one(self) -> bool:
        return len(self.which) == 1 and self.numbers[self.which[0]] == 1

    def values(self, precision: int) -> MultiFloat:
        if precision not in self._converted:
            used, which = np.unique(self.which, return_inverse=True)
            numbers = np.array([self.numbers[i] for i in used], dtype=object)
            self._converted[precision] = MultiFloat.of(numbers, precision)[which]
        return self._converted[precision]


class Placement:
    def __init__(
        self, place: tuple[int, int], width: int, parts: Sequence[tuple[int, Coefficients]]
    ) -> None:
        """Each part is (the first row of a group, its coefficients). The source has this width."""
        self.place, self.width, self._parts = place, width, parts

    @cached_property
    def rows(self) -> Integers:
        """The rising rows of the system that have a coefficient."""
        return np.unique(self._terms[0])

    def is_unit_matrix(self, components: int) -> bool:
        if not (len(self._by_row) == 1 and len(self.rows) == self.width == components):
            return False
        return self._by_row[0].is_one and isinstance(self._by_row[0].columns, slice)

    def fold(self, functionals: MultiFloat) -> MultiFloat:
        """Return Aᵀ functionals: those on the system's rows, as combinations of the source's."""
        if self.is_unit_matrix(len(self.rows)):
            return functionals[self._by_row[0].rows]
        bits, more = functionals.precision, functionals.shape[1:]
        folded = MultiFloat.of(np.zeros((self.width, *more)), bits)
        for layer in self._by_column:
            values = layer.values(bits).reshape(-1, *[1] * len(more))
            own = functionals[layer.rows]
            folded[layer.columns] = own.multiply_add(values, folded[layer.columns])
        return folded

    def fold_sizes(self, sizes: Floats) -> Floats:
        """Return |A|ᵀ sizes."""
        rows, columns, which, numbers = self._terms
        values = np.abs(np.array(numbers, dtype=float))[which]
        return np.bincount(columns, values * sizes[rows], self.width).astype(float)

    def spread(self, source: MultiFloat) -> MultiFloat:
        """Return source Aᵀ, with a column for each of `rows`."""
        if self.is_unit_matrix(len(self.rows)):
            return source
        out = MultiFloat.of(np.zeros((len(source), len(self.rows))), source.precision)
        for layer in self._by_row:
            own, values = source[:, layer.columns], layer.values(source.precision)
            out[:, layer.slots] = own.multiply_add(values, out[:, layer.slots])
        return out

    def add_to(self, total: MultiFloat, source: MultiFloat, weights: Floats) -> None:
        """Add weights × source Aᵀ to a total that has a column for each row of the system."""
        column = MultiFloat.of(weights[:, None], total.precision)
        for layer in self._by_row:
            factor = column if layer.is_one else column * layer.values(total.precision)
            own = source[:, layer.columns]
            total[:, layer.rows] = own.multiply_add(factor, total[:, layer.rows])

    @cached_property
    def _terms(self) -> tuple[Integers, Integers, Integers, list[Fraction]]:
        """(row, column, index of the value) of each term, and the distinct values."""
        known: dict[tuple[int, int], int] = {}  # a pair hashes much faster than a long Fraction
        terms = sorted(
            (start + row, column, known.setdefault(value.as_integer_ratio(), len(known)))
            for start, coefficients in self._parts
            for (row, column), value in coefficients.items()
            if value
        )
        rows, columns, which = np.array(terms, dtype=np.int64).reshape(-1, 3).T.copy()
        return rows, columns, which, [Fraction(*ratio) for ratio in known]

    @cached_property
    def _by_row(self) -> list[_Layer]:
        return self._layers(self._terms[0])

    @cached_property
    def _by_column(self) -> list[_Layer]:
        return self._layers(self._terms[1])

    def _layers(self, targets: Integers) -> list[_Layer]:
        """Return layers in each of which no target comes twice."""
        rows, columns, which, numbers = self._terms
        breaks = (np.diff(rows) != 1) | (np.diff(columns) != 1) | (np.diff(which) != 0)
        if breaks.sum() < _MOST_RUNS:
            groups = np.split(np.arange(len(rows)), np.flatnonzero(breaks) + 1)
        else:
            order = np.argsort(targets, kind="stable")
            depth = np.arange(len(order)) - np.searchsorted(targets[order], targets[order])
            groups = [order[depth == level] for level in range(depth.max() + 1)]
        return [
            _Layer(
                _index(rows[own]),
                _index(np.searchsorted(self.rows, rows[own])),
                _index(columns[own]),
                numbers,
                which[own] if np.ptp(which[own]) else which[own[:1]],
            )
            for own in groups
            if len(own)
        ]


def _index(positions: Integers) -> Index:
    is_run = (np.diff(positions) == 1).all()
    return slice(int(positions[0]), int(positions[-1]) + 1) if is_run else positions
