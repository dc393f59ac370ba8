"""Interpolate a `BlockSum` on Chebyshev tiles, each computed when it is first needed."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from funboot.bases.action import Action, LazyRows, Tabulated, directions
from funboot.numerics.arrays import TINY, Floats, Integers
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.multifloat.sums import rows_times, tensor_sums
from funboot.reducers.higher.accuracy import Accuracy
from funboot.reducers.higher.block_sum import BlockSum
from funboot.reducers.higher.charts import Atlas, Tile

# Where a column is this small next to its tile, interpolation has lost too many of its digits.
_SMALL = 1e-5
# That happens only above this spin, and within this many steps of the lattice.
_DOMINATED, _NEAR_LATTICE = 100, 0.02
# The error at the checked nodes may be this much below the worst on their tiles.
_SAFETY, _SPINS_PER_CHECK = 50, 12
# A finer sum is made to be a thousand times better, and is trusted to be this much better.
_FINER = 100
_MOST_PARTS = 3
# Of a row that the compiled loops take without a copy.
_WIDTH = 8
_REMEMBERED_FUNCTIONALS = 16


@dataclass
class _Store:
    """The tiles of one precision. `values` has a row for each node of each part."""

    atlas: Atlas
    values: MultiFloat
    used: int = 0
    starts: dict[Tile, int] = field(default_factory=dict)
    sizes: dict[Tile, Floats] = field(default_factory=dict)
    checks: dict[Tile, tuple[Tile, MultiFloat]] = field(default_factory=dict)
    at_nodes: dict[bytes, Floats] = field(default_factory=dict)

    def applied(self, functionals: MultiFloat) -> Floats:
        """Return the values of a few functionals at every node. The last ones are remembered."""
        key = functionals.limbs.tobytes()
        known = self.at_nodes.pop(key, np.zeros((0, functionals.shape[1])))
        if len(known) < self.used:
            more = rows_times(self.values, len(known), self.used, functionals)
            known = np.concatenate([known, more.rounded()])
        self.at_nodes = {**dict([*self.at_nodes.items()][-_REMEMBERED_FUNCTIONALS:]), key: known}
        self.at_nodes[functionals[:, :1].limbs.tobytes()] = known[:, :1]  # it is asked for next
        return known


@dataclass(frozen=True)
class _InterpolatedRows:
    """Functionals are applied to the nodes, and their values there are interpolated."""

    action: Action
    store: _Store
    twist: Floats
    spin: Floats
    places: tuple[Integers, Floats, Floats]
    """The arguments of `tensor_sums`."""
    small: Integers
    """The operators that may be far smaller than their tiles, and so keep their own rows."""
    small_rows: MultiFloat

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self.action.labels)

    def __len__(self) -> int:
        return len(self.twist)

    def __getitem__(self, index: Integers | slice) -> MultiFloat:
        precision = self.store.values.precision
        return directions(self.action, self.twist[index], self.spin[index], precision)

    def __matmul__(self, functionals: MultiFloat) -> MultiFloat:
        several = functionals.reshape(len(functionals), -1)
        values = tensor_sums(MultiFloat.of(self.store.applied(several)), *self.places)
        values[self.small] = self.small_rows @ several
        return values.reshape(len(self), *functionals.shape[1:])


class Tiled(Tabulated):
    """The same action, interpolated. It tells the verifier how far off it may be."""

    def __init__(self, source: BlockSum) -> None:
        self._source, self.labels, self.growth = source, source.labels, source.growth
        self.starting_precision, self.max_precision = (
            source.starting_precision,
            source.max_precision,
        )
        self.outline = source.outline
        self._far_parts = {odd: source.part_count(odd) for odd in (False, True)}
        self._stores: dict[int, _Store] = {}
        self._folded: dict[bytes, tuple[MultiFloat, Floats]] = {}
        self._errors: dict[bytes, dict[Tile, Floats]] = {}

    def exact(self) -> Action:
        return self._source

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat | Floats:
        return self._source.log_factor(twist, spin, precision)

    def sign(self, twist: Floats, spin: Floats) -> Floats:
        return self._source.sign(twist, spin)

    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        store, tiles, which, t = self._locate(twist, spin, precision)
        out = self._interpolated(store.values, store, tiles, which, t, twist, spin)
        # At large spin one of a product's two terms dominates, and may vanish on the lattice.
        suspect = np.flatnonzero(spin > _DOMINATED)
        sizes = np.array([store.sizes[tile] for tile in tiles])[which[suspect]]
        small = suspect[(np.abs(out.rounded()[suspect]) <= _SMALL * sizes).all(axis=1)]
        if len(small):
            out[small] = self._source.direction(twist[small], spin[small], precision)
        return out

    def applied(
        self, twist: Floats, spin: Floats, functional: MultiFloat, sizes: Floats
    ) -> tuple[Floats, Floats]:
        """The functional is applied to the nodes, and its values there are interpolated."""
        store, tiles, which, t = self._locate(twist, spin, functional.precision)
        key = functional.limbs.tobytes() + store.used.to_bytes(8)
        if key not in self._folded:
            rows = store.values[: store.used]
            table = MultiFloat.of(store.applied(functional[:, None]) * np.eye(1, _WIDTH))
            self._folded = dict([*self._folded.items()][-_REMEMBERED_FUNCTIONALS:])
            self._folded[key] = table, np.abs(rows.rounded()) @ sizes
        table, at_nodes = self._folded[key]
        values = self._interpolated(table, store, tiles, which, t, twist, spin).rounded()[:, 0]
        spans = ((store.starts[tile], self._parts(tile) * math.prod(tile.shape)) for tile in tiles)
        largest = np.array([at_nodes[start : start + count].max() for start, count in spans])[which]
        if len(small := np.flatnonzero((spin > _DOMINATED) & self._may_be_small(twist))):
            columns = self.direction(twist[small], spin[small], functional.precision)
            values[small] = (columns @ functional).rounded()
            largest[small] = np.abs(columns.rounded()) @ sizes
        return values, largest

    def lazy_rows(self, twist: Floats, spin: Floats, precision: int) -> LazyRows:
        _, tiles, which, t = self._locate(twist, spin, precision)
        store = self._store(precision)
        shapes = np.array([(store.starts[tile], self._parts(tile), *tile.shape) for tile in tiles])
        small = np.flatnonzero((spin > _DOMINATED) & self._may_be_small(twist))
        return _InterpolatedRows(
            self,
            store,
            twist,
            spin,
            (shapes[which], t, self._mixture(tiles, which, twist, spin)),
            small,
            directions(self, twist[small], spin[small], precision),
        )

    def _locate(
        self, twist: Floats, spin: Floats, precision: int
    ) -> tuple[_Store, list[Tile], Integers, Floats]:
        store = self._store(precision)
        tiles, which, t = store.atlas.locate(twist / 2, spin)
        self._compute(store, [tile for tile in tiles if tile not in store.starts])
        return store, tiles, which, t

    def _interpolated(
        self,
        rows: MultiFloat,
        store: _Store,
        tiles: list[Tile],
        which: Integers,
        t: Floats,
        twist: Floats,
        spin: Floats,
    ) -> MultiFloat:
        shapes = np.array([(store.starts[tile], self._parts(tile), *tile.shape) for tile in tiles])
        return tensor_sums(rows, shapes[which], t, self._mixture(tiles, which, twist, spin))

    def uncertainty(self, twist: Floats, spin: Floats, functional: MultiFloat) -> Floats:
        return self._uncertainties(twist, spin, functional).sum(axis=0)

    def close_uncertainty(self, twist: Floats, spin: Floats, functional: MultiFloat) -> Floats:
        """Twice the distance to a finer sum, and the error of that."""
        truncation, shared = self._uncertainties(twist, spin, functional)
        accuracy = self._source.accuracy(functional.precision).finer()
        finer = (self._source.summed(twist, spin, accuracy) @ functional).rounded()
        values = self.applied(twist, spin, functional, np.zeros(len(functional)))[0]
        return shared + np.minimum(truncation, 2 * np.abs(values - finer) + truncation / _FINER)

    def _uncertainties(self, twist: Floats, spin: Floats, functional: MultiFloat) -> Floats:
        """Those that finer sums would lower, and those that they would share."""
        if len(twist) == 0:
            return np.zeros((2, 0))
        store, tiles, which, _ = self._locate(twist, spin, functional.precision)
        self._check(store, tiles)
        key = functional.limbs.tobytes()
        known = self._errors[key] = self._errors.pop(key, {})
        if len(self._errors) > _REMEMBERED_FUNCTIONALS:
            del self._errors[next(iter(self._errors))]
        for tile in tiles:
            if tile not in known:
                known[tile] = self._error(store, tile, functional)
        errors = np.array([known[tile] for tile in tiles])[which]
        errors = np.einsum("okp,op->ko", errors, np.abs(self._mixture(tiles, which, twist, spin)))
        suspect = np.flatnonzero((spin > _DOMINATED) & self._may_be_small(twist))
        if len(suspect):  # those that `direction` sums term by term
            columns = np.abs(
                self.direction(twist[suspect], spin[suspect], functional.precision).rounded()
            )
            share = (columns / np.array([store.sizes[tile] for tile in tiles])[which[suspect]]).max(
                axis=1
            )
            errors[:, suspect] *= np.where(share <= _SMALL, share, 1.0)
        return errors

    def _may_be_small(self, twist: Floats) -> np.ndarray:
        steps = (twist - self.outline.anchor) / self.outline.step
        return (np.abs(steps - np.rint(steps)) < _NEAR_LATTICE) & (twist <= 2 * self._source.edge)

    def _error(self, store: _Store, tile: Tile, functional: MultiFloat) -> Floats:
        """For each part: the last Chebyshev coefficients, and the error of the sums themselves."""
        start, parts = store.starts[tile], self._parts(tile)
        rows = store.values[start : start + parts * tile.shape[0] * tile.shape[1]]
        values = (rows @ functional).rounded().reshape(parts, *tile.shape)
        errors, largest = np.zeros((2, _MOST_PARTS)), np.abs(values).max(axis=(1, 2))
        truncation, shared = errors[:, :parts]
        truncation += self._error_of_sums(store, tile, functional) * largest
        if self._source.error:
            sizes = np.abs(rows.rounded()) @ np.abs(functional.rounded())
            shared += self._source.error * sizes.reshape(parts, -1).max(axis=1)
        if mismatch := self._source.mismatch(self._source.accuracy(functional.precision)):
            firsts = np.cumsum([0, *self._source.segments[:-1]])
            apart = np.add.reduceat(rows.rounded() * functional.rounded(), firsts, axis=1)
            shared += mismatch * np.abs(apart).sum(axis=1).reshape(parts, -1).max(axis=1)
        for axis, count in enumerate(tile.shape, start=1):
            if count > 1:
                tails = np.abs(np.tensordot(values, _last_two(count), (axis, 0))) @ [0.5, 1.0]
                truncation += tails.max(axis=1)
        return errors

    def _error_of_sums(self, store: _Store, tile: Tile, functional: MultiFloat) -> float:
        """Relative to the largest value on the tile."""
        checked, differences = store.checks[_alike(tile)]
        rows = store.values[store.starts[checked] :][: checked.shape[0] * checked.shape[1]]
        size = np.abs((rows @ functional).rounded()).max() + TINY
        # Above the edge only the first part is checked.
        least = self._source.accuracy(functional.precision).error * (_SAFETY if tile.far else 1)
        return least + _SAFETY * np.abs((differences @ functional).rounded()).max() / size

    def _check(self, store: _Store, tiles: list[Tile]) -> None:
        """Sum three nodes of these tiles again, more finely. Tiles that are alike share that."""
        accuracy = self._source.accuracy(store.values.precision)
        chosen = {_alike(tile): tile for tile in tiles if _alike(tile) not in store.checks}
        for far, odd in {(tile.far, tile.odd) for tile in chosen.values()}:
            own = [tile for tile in chosen.values() if (tile.far, tile.odd) == (far, odd)]
            picks = []
            for tile in own:
                (x, spin), (count, width) = store.atlas.nodes(tile), tile.shape
                if self._moves_nodes(tile):
                    x, spin = store.atlas.at_whole_spins(tile)[0]
                # The finer rule takes real spins only from a higher one on, so use the highest.
                nodes = np.array([1, count // 2, count - 1]) * width + width - 1
                usable = (spin[nodes] % 1 == 0) | (spin[nodes] >= self._finer_from(accuracy))
                nodes = np.where(usable, nodes, nodes[-1])
                picks.append([x[nodes], spin[nodes], store.starts[tile] + nodes])
            x, spin, rows = np.hstack(picks)
            finer = self._source.part(int(far), x, spin, odd, accuracy.finer())
            if self._source.weights.whole_spins:
                differences = finer - self._source.part(int(far), x, spin, odd, accuracy)
            else:
                differences = finer - store.values[rows.astype(np.int64)]
            for i, tile in enumerate(own):
                store.checks[_alike(tile)] = tile, differences[3 * i : 3 * i + 3]

    def _finer_from(self, accuracy: Accuracy) -> int:
        return self._source.real_spin(accuracy.precision) + 4 * (
            accuracy.finer().window - accuracy.window
        )

    def _store(self, precision: int) -> _Store:
        if precision not in self._stores:
            empty = MultiFloat.of(np.zeros((0, len(self.labels))), precision)
            self._folded = {}
            self._stores = {precision: _Store(Atlas(self._source, precision), empty)}
        return self._stores[precision]

    def _parts(self, tile: Tile) -> int:
        return self._far_parts[tile.odd] if tile.far else 1

    def _mixture(self, tiles: list[Tile], which: Integers, twist: Floats, spin: Floats) -> Floats:
        mixture = np.zeros((len(twist), _MOST_PARTS))
        mixture[:, 0] = 1
        for odd in (False, True):
            far = np.array([tile.far and tile.odd == odd for tile in tiles])[which]
            if far.any():
                factors = self._source.mixture(twist[far] / 2, spin[far], odd)
                mixture[far, : factors.shape[1]] = factors
        return mixture

    def _compute(self, store: _Store, tiles: list[Tile]) -> None:
        """Evaluate these tiles, in as few calls as their kinds allow."""
        if not tiles:
            return
        paired = [tile for tile in tiles if tile.shape[1] > 1 and self._source.pairs_parities]
        tiles = list(dict.fromkeys([*tiles, *map(_twin, paired)]))
        for tile in tiles:
            store.starts[tile] = store.used
            store.used += self._parts(tile) * tile.shape[0] * tile.shape[1]
        if store.used > len(store.values):
            old, shape = store.values, (store.used * 3 // 2, len(self.labels))
            store.values = MultiFloat(np.zeros((len(old.limbs), *shape)))
            store.values[: len(old)] = old
        accuracy = self._source.accuracy(store.values.precision)
        try:
            kinds: dict[tuple[bool, bool, bool], list[Tile]] = defaultdict(list)
            for tile in tiles:
                kinds[tile.far, tile.odd, tile in paired or _twin(tile) in paired].append(tile)
            for (_, odd, with_twins), own in kinds.items():
                if not (odd and with_twins):
                    self._fill(store, own, accuracy, with_twins)
        except BaseException:  # after Ctrl-C, no tile may pass for finished
            self._stores, self._folded = {}, {}
            raise
        for tile in tiles:
            rows = store.values.rounded()[store.starts[tile] :][: tile.shape[0] * tile.shape[1]]
            store.sizes[tile] = np.abs(rows).max(axis=0) * (not tile.far) + TINY

    def _fill(self, store: _Store, tiles: list[Tile], accuracy: Accuracy, with_twins: bool) -> None:
        """They must be on one side of the edge, and of one parity."""
        moved = {
            tile: store.atlas.at_whole_spins(tile) for tile in tiles if self._moves_nodes(tile)
        }
        x, spin = np.hstack([moved[t][0] if t in moved else store.atlas.nodes(t) for t in tiles])
        for part in range(self._parts(tiles[0])):

            def rows(own: Iterable[Tile], part: int = part) -> Integers:
                counts = {tile: math.prod(tile.shape) for tile in own}
                return np.concatenate(
                    [store.starts[t] + part * n + np.arange(n) for t, n in counts.items()]
                )

            index = part + tiles[0].far
            if with_twins:
                even, odd = self._source.both_parities(index, x, spin, accuracy)
                store.values[rows(tiles)], store.values[rows(map(_twin, tiles))] = even, odd
            else:
                store.values[rows(tiles)] = self._source.part(
                    index, x, spin, tiles[0].odd, accuracy
                )
            for tile, (_, back) in moved.items():
                store.values[rows([tile])] = back @ store.values[rows([tile])]

    def _moves_nodes(self, tile: Tile) -> bool:
        return self._source.weights.whole_spins and tile.shape[1] > 1


def _twin(tile: Tile) -> Tile:
    """Of the other parity."""
    return tile._replace(spin=tile.spin ^ 1)


def _alike(tile: Tile) -> Tile:
    return tile._replace(spin=tile.spin // _SPINS_PER_CHECK * 2 + tile.odd)


@cache
def _last_two(count: int) -> Floats:
    """Values at the nodes times this are the last two Chebyshev coefficients."""
    return 2 / count * chebyshev.chebvander(chebyshev.chebpts1(count), count - 1)[:, -2:]
