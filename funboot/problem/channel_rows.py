"""Rows from functionals that act on all three channels of a correlator.

A row is an invariant tensor T with a functional. It adds K_c[T] × W_c to each matrix entry, summed
over the channels c, where K is the group's coefficient and W the functional's action.

Permutations of equal externals make some of these rows repeat or vanish. That is decided on the
coefficients K and the signs alone, and never on the values of functionals.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from funboot.bases.mixed import ChannelAction, ChannelFunctionals
from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.rows import CorrelatorRows, source_of
from funboot.problem.system import Entry, RowGroup
from funboot.problem.theory import Theory
from funboot.reducers.base import MixedReducer
from funboot.symmetry.structure import BITS, Place

Channels = Sequence[ChannelAction | None]
Pattern = tuple[tuple[int, tuple[Fraction, ...]] | None, ...]
"""For each channel of a functional: the first channel that takes the same column of the same
action, and the factors at even and odd spin."""
Row = dict[tuple[Place, int], Fraction]
"""The coefficient at each place, of the column that each channel takes."""

# What a row must add to earlier ones. Clear cases come first. The values are no round numbers, so
# that no coefficient of a group lies on them.
_NEW_SHARES = (0.0173, 1.73e-9)
# Next to its terms, a sum of irrational coefficients that is this small is zero.
_CANCELLED = Fraction(1, 2 ** (BITS - 64))


class ChannelRows(CorrelatorRows):
    def __init__(
        self,
        theory: Theory,
        correlator: int,
        functionals: ChannelFunctionals,
        reducer: MixedReducer,
        prefix: str,
    ) -> None:
        self._functionals, self._reducer = functionals, reducer
        self._correlator, self._exchanges = (
            theory.structure.correlators[correlator],
            theory.structure.exchanges,
        )
        self._known: dict[Pattern, dict[int, Row]] = {}
        count = len(functionals.labels)
        self._rows = [self._independent(_pattern(functionals.shown, i)) for i in range(count)]
        has_several, kept = tensor_count(self._correlator.channels) > 1, set(functionals.kept)
        self.labels, self.active = [], []
        for index, (label, rows) in enumerate(zip(functionals.labels, self._rows, strict=True)):
            if index in kept:
                self.active += range(len(self.labels), len(self.labels) + len(rows))
            self.labels += [prefix + (f"T{t + 1} {label}" if has_several else label) for t in rows]

    def change(self, precision: int, inverse: bool) -> MultiFloat | None:
        change = self._functionals.change
        return None if change is None else change(precision, inverse)

    def groups(self, exact: bool) -> list[RowGroup]:
        functionals = self._functionals
        channels = functionals.shown if exact else functionals.usable
        taken = range(len(functionals.labels)) if exact else functionals.kept
        sources = {
            own.action: source_of(
                own.action, self._reducer.reduce_mixed(own.action, *own.differences), exact
            )
            for own in channels
            if own is not None
        }
        # A place has one action in all the channels that reach it.
        actions = {
            place: own.action
            for own, places in zip(channels, self._correlator.channels, strict=True)
            if own is not None
            for place in places
        }
        matrices: dict[Place, dict[tuple[int, int], Fraction]] = {place: {} for place in actions}
        rows = ((at, row) for at, index in enumerate(taken) for row in self._rows[index].values())
        for number, (at, row) in enumerate(rows):
            for (place, channel), value in row.items():
                own = channels[channel]
                assert own is not None
                matrices[place][number, own.columns[at]] = value
        entries = tuple(
            Entry(place.exchange, (place.row, place.column), sources[actions[place]], matrix)
            for place, matrix in matrices.items()
        )
        labels = self.labels if exact else [self.labels[index] for index in self.active]
        return [RowGroup(tuple(labels), entries, frozenset(self._correlator.externals))]

    def _independent(self, pattern: Pattern) -> dict[int, Row]:
        """Return the rows of a functional that are independent, by the number of their tensor."""
        if pattern not in self._known:
            terms: dict[tuple[Place, int], list[np.ndarray]] = defaultdict(list)
            for own, places in zip(pattern, self._correlator.channels, strict=True):
                if own is None:
                    continue
                first, factors = own
                for place, values in places.items():
                    factor = factors[self._exchanges[place.exchange].parity]
                    terms[place, first].append(np.array(values) * factor)
            sums = {key: _sum(parts) for key, parts in terms.items()}
            of_tensors, of_places = self._scales
            table = np.array([own.astype(float) / of_places[key[0]] for key, own in sums.items()])
            self._known[pattern] = {
                tensor: {key: own[tensor] for key, own in sums.items() if own[tensor]}
                for tensor in _independent_rows(table.T / of_tensors[:, None])
            }
        return self._known[pattern]

    @cached_property
    def _scales(self) -> tuple[Floats, dict[Place, float]]:
        """Dividing by these makes the largest coefficient of each tensor and each place one."""
        sizes: dict[Place, Floats] = {}
        for places in self._correlator.channels:
            for place, values in places.items():
                sizes[place] = np.maximum(np.abs(np.array(values, float)), sizes.get(place, 0.0))
        of_places = {place: float(own.max()) for place, own in sizes.items()}
        return np.max([own / own.max() for own in sizes.values()], axis=0), of_places


def tensor_count(channels: Sequence[Mapping[Place, tuple[Fraction, ...]]]) -> int:
    return max(len(values) for places in channels for values in places.values())


def _pattern(channels: Channels, index: int) -> Pattern:
    columns = [None if own is None else (own.action, own.columns[index]) for own in channels]
    return tuple(
        None if own is None else (columns.index(column), tuple(x[index] for x in own.factors))
        for own, column in zip(channels, columns, strict=True)
    )


def _sum(parts: list[np.ndarray]) -> np.ndarray:
    total = np.sum(parts, axis=0)
    if len(parts) > 1:
        total[abs(total) <= _CANCELLED * np.sum(np.abs(parts), axis=0)] = Fraction(0)
    return np.asarray(total)


def _independent_rows(rows: Floats) -> list[int]:
    """Return the rising indices of the first rows that span them all, by Gram and Schmidt."""
    chosen = []
    for least in _NEW_SHARES:
        for index in range(len(rows)):
            if (length := np.linalg.norm(rows[index])) > least:
                direction = rows[index] / length
                rows = rows - np.outer(rows @ direction, direction)
                chosen.append(index)
    return sorted(chosen)
