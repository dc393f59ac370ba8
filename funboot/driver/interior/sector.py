"""`SectorMatrices`: the operators of one sector that a `MatrixPool` holds.

An entry of a sector's matrix is zero in the rows of every correlator that it is not part of, and
only its other rows are kept. The arrays have spare room, as copies would cost more than a step.
"""

import numpy as np

from funboot.engines.matrices import packed_weights, unpacked
from funboot.numerics.arrays import Floats, Integers, Mask
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.multifloat.sums import rows_times, segment_sums
from funboot.numerics.products import times_vectors
from funboot.numerics.symmetric import balanced, diagonals, lowest_eigenvalues
from funboot.numerics.whitening import Whitening, lengths
from funboot.problem.contributions import Contributions
from funboot.problem.domain import Cost
from funboot.problem.operators import NO_OPERATORS, QuantumNumbers

_SPARE = 1.5


class SectorMatrices:
    def __init__(self, contributions: Contributions, sector: int) -> None:
        self.contributions, self.size = contributions, int(contributions.sizes[sector])
        self.operators, self.index = NO_OPERATORS, np.zeros(0, dtype=np.int64)
        self.weights: Floats = np.zeros((0, self.size, self.size))
        """A positive matrix for each operator, or zero for one that the engine has yet to see."""
        self.slacks: Floats = self.weights
        self.clearances: Floats = np.zeros(0)
        """See `pricing`. They are those of the last step, and zero for a new operator."""
        self._rows: list[Integers] = []
        self._raw: list[MultiFloat] = []
        self._white: Floats = np.zeros((0, 0, 0))

    def __len__(self) -> int:
        return len(self.index)

    @property
    def white(self) -> Floats:
        """The whitened entries of the upper triangle, of shape (operators, entries, rows)."""
        return self._white[: len(self)]

    def add(self, operators: QuantumNumbers, index: Integers, whitening: Whitening) -> None:
        entries = self.contributions(operators, whitening.matrix.precision).entries(self.size)
        start, stop = len(self), len(self) + len(operators)
        if stop > len(self._white):
            self._rows = [rows for rows, _ in entries]
            self._grow(int(_SPARE * stop) + 8, whitening)
        for raw, (_, values) in zip(self._raw, entries, strict=True):
            raw[start:stop] = values
        self.operators = QuantumNumbers.join([self.operators, operators])
        self.index, nothing = (
            np.append(self.index, index),
            np.zeros((len(index), self.size, self.size)),
        )
        self.weights, self.slacks = (
            np.vstack([self.weights, nothing]),
            np.vstack([self.slacks, nothing]),
        )
        self.clearances = np.append(self.clearances, np.zeros(len(index)))
        self.whiten(whitening, start)

    def keep(self, kept: Mask) -> None:
        """Delete the others. The last operators move into their places."""
        order = np.arange(count := int(kept.sum()))
        holes, movers = np.flatnonzero(~kept[:count]), count + np.flatnonzero(kept[count:])
        order[holes], self._white[holes] = movers, self._white[movers]
        for raw in self._raw:
            raw.limbs[:, holes] = raw.limbs[:, movers]
        self.operators, self.index = self.operators[order], self.index[order]
        self.weights, self.slacks = self.weights[order], self.slacks[order]
        self.clearances = self.clearances[order]

    def whiten(self, whitening: Whitening, start: int = 0) -> None:
        for i, (rows, raw) in enumerate(zip(self._rows, self._raw, strict=True)):
            is_whole = np.array_equal(rows, np.arange(len(whitening.matrix)))
            matrix = whitening.matrix if is_whole else whitening.matrix[rows]
            self._white[start : len(self), i] = (raw[start : len(self)] @ matrix).rounded()

    def stretch(self, factor: Floats, whitening: Whitening, probe: Floats, drift: float) -> None:
        """Change the coordinates by this factor, to those of the whitening.

        That is done in doubles, which is cheap. If a random component then shows more than this
        relative error, the raw values are whitened again.
        """
        self._white[: len(self)] = times_vectors([self.white], factor)[0]
        error = np.abs(self.applied(whitening.matrix @ probe) - unpacked(self.white @ probe))
        if (balanced(error, self.lengths()) > drift).any():
            self.whiten(whitening)

    def lengths(self) -> Floats:
        """Return the whitened length of each diagonal entry."""
        every = lengths(self.white.reshape(-1, self.white.shape[2])).reshape(len(self), -1)
        return diagonals(unpacked(every))

    def costs(self, cost: Cost) -> Floats:
        whole = cost.matrices(self.operators, self.contributions.size, self.index)
        return whole[:, : self.size, : self.size]

    def is_positive(self, matrices: Floats) -> bool:
        """Return whether these matrices, which are near to the slacks, are all positive."""
        rescaled = balanced(matrices, diagonals(self.slacks))
        return bool((lowest_eigenvalues(rescaled, np.full(len(self), self.size)) > 0).all())

    def padded(self, size: int) -> Floats:
        """Return the weights and the slacks, filled up with zeros to this size."""
        spare = (0, size - self.size)
        return np.pad([self.weights, self.slacks], ((0, 0), (0, 0), spare, spare))

    def applied(self, functional: MultiFloat) -> Floats:
        """Return the functional's matrices, from the raw values."""
        pairs = zip(self._rows, self._raw, strict=True)
        values = [rows_times(raw, 0, len(self), functional[rows][:, None]) for rows, raw in pairs]
        return unpacked(np.hstack([own.rounded() for own in values]))

    def sizes(self, functional: MultiFloat) -> Floats:
        """Return the sums of the sizes of the terms of `applied`."""
        sizes, pairs = np.abs(functional.rounded()), zip(self._rows, self._raw, strict=True)
        values = [np.abs(raw.rounded()[: len(self)]) @ sizes[rows] for rows, raw in pairs]
        return unpacked(np.column_stack(values))

    def add_weighted_to(self, total: MultiFloat) -> None:
        """Add Σ tr(weight × matrix), from the raw values."""
        weights = packed_weights(self.weights)
        for i, (rows, raw) in enumerate(zip(self._rows, self._raw, strict=True)):
            if len(rows):
                total[rows] = (
                    total[rows] + segment_sums(raw, weights[:, i], np.array([len(self)]))[0]
                )

    def _grow(self, capacity: int, whitening: Whitening) -> None:
        limbs, raw, white = len(whitening.matrix.limbs), self._raw, self.white
        self._raw = [MultiFloat(np.zeros((limbs, capacity, len(rows)))) for rows in self._rows]
        self._white = np.zeros((capacity, len(self._rows), whitening.matrix.shape[1]))
        if len(self):
            self._white[: len(self)] = white
            for new, old in zip(self._raw, raw, strict=True):
                new[: len(self)] = old[: len(self)]
