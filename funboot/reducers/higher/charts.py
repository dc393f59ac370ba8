"""Cut the quadrant of x = twist/2 and spin into tiles on which a `BlockSum` is analytic.

A low spin has tiles of its own along x. High spins share tiles in two variables. Where both x and
the spin are large, those are the smaller of the two and their ratio, so that the last tiles reach
infinity in every direction.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from funboot.numerics.arrays import Floats, Integers
from funboot.reducers.higher.block_sum import BlockSum

# The regions: one spin or many, below or above the edge. Many spins above it make two.
SCALAR, NEAR, FAR, NEAR_HIGH, SPIN_LARGER, TWIST_LARGER = range(6)


class Tile(NamedTuple):
    region: int
    spin: int
    """Or its parity, if the tile has many."""
    cells: tuple[int, int]
    shape: tuple[int, int]

    @property
    def odd(self) -> bool:
        return self.spin % 2 == 1

    @property
    def far(self) -> bool:
        return self.region in (FAR, SPIN_LARGER, TWIST_LARGER)


class _Even:
    """Cells of x up to the edge. The first is short, as blocks have poles just below it."""

    def __init__(
        self, low: float, high: float, base: float, per_unit: float, kinks: Iterable[float]
    ) -> None:
        first = min(low + 1, high - 0.25) if high - low > 1 else low
        rest = np.linspace(first, high, math.ceil((high - first) / 2) + 1)
        self._edges = np.unique([low, *rest, *(kink for kink in kinks if low < kink < high)])
        self.counts = np.rint(base + per_unit * np.maximum(np.diff(self._edges), 1.5)).astype(int)

    def locate(self, value: Floats) -> tuple[Integers, Floats]:
        cell = np.searchsorted(self._edges[1:-1], value)
        return cell, self.coordinate(cell, value)

    def coordinate(self, cell: Integers | int, value: Floats) -> Floats:
        return 2 * (value - self._edges[cell]) / np.diff(self._edges)[cell] - 1

    def nodes(self, cell: int) -> Floats:
        low, high = self._edges[cell : cell + 2]
        return low + (high - low) * (chebyshev.chebpts1(self.counts[cell]) + 1) / 2


class _Growing:
    """Cells of [1, ∞): even in the logarithm up to `knee`, and then one in the inverse."""

    def __init__(self, knee: float, ratio: float, count: int) -> None:
        self._last = math.ceil(math.log(knee) / math.log(ratio))
        self._knee, self._width = knee, math.log(knee) / self._last
        self.counts = np.full(self._last + 1, count)

    def locate(self, value: Floats) -> tuple[Integers, Floats]:
        cell = (np.log(value) / self._width).astype(np.int64).clip(0, self._last)
        return cell, self.coordinate(cell, value)

    def coordinate(self, cell: Integers | int, value: Floats) -> Floats:
        within = 2 * (np.log(value) / self._width - cell) - 1
        return np.where(cell < self._last, within, 1 - 2 * self._knee / value)

    def nodes(self, cell: int) -> Floats:
        t = chebyshev.chebpts1(self.counts[cell])
        return (
            np.exp(self._width * (cell + (t + 1) / 2))
            if cell < self._last
            else 2 * self._knee / (1 - t)
        )


class Atlas:
    def __init__(self, source: BlockSum, precision: int) -> None:
        accuracy, nu, steep = source.accuracy(precision), source.nu, source.extra_nodes
        self._edge, self._high = source.edge, source.real_spin(precision)
        span = 2 * source.edge + 4 + 3 * steep

        def even(low: float, base: float) -> _Even:
            return _Even(
                low,
                source.edge,
                accuracy.density * base + steep / 2,
                source.nodes_per_unit,
                source.kinks,
            )

        def growing(knee: float, count: int) -> _Growing:
            return _Growing(knee, source.cell_ratio, accuracy.nodes(count) + steep)

        self._axes: dict[int, tuple[_Even | _Growing, ...]] = {
            SCALAR: (even(nu / 2, 13),),
            NEAR: (even(nu, 11),),
            FAR: (growing(2 * (span + self._high), 14),),
            NEAR_HIGH: (even(nu, 8), growing(5, 9)),
            SPIN_LARGER: (growing(2 * span, 9), growing(5, 9)),
            TWIST_LARGER: (growing(span, 9), growing(2 * self._high, 9)),
        }

    def locate(self, x: Floats, spin: Floats) -> tuple[list[Tile], Integers, Floats]:
        """The tiles that hold these operators, which one each is in, and its two coordinates."""
        far, high = x > self._edge, spin >= self._high
        twist_size, spin_size = np.maximum(x - self._edge, 0) + 1, np.maximum(spin / self._high, 1)
        region = np.where(far, FAR, np.where(spin == 0, SCALAR, NEAR))
        both = np.where(spin_size >= twist_size, SPIN_LARGER, TWIST_LARGER)
        region[high] = np.where(far, both, NEAR_HIGH)[high]
        coordinates = _coordinates(x, twist_size, spin_size)
        cells, t = np.zeros((2, len(x)), dtype=np.int64), np.zeros((2, len(x)))
        for kind in np.unique(region):
            own = region == kind
            for i, axis in enumerate(self._axes[kind]):
                cells[i, own], t[i, own] = axis.locate(coordinates[kind][i][own])
        label = np.where(high, spin % 2, spin).astype(np.int64)
        shape = (6, self._high, 1000, 1000)
        keys, which = np.unique(
            np.ravel_multi_index((region, label, *cells), shape), return_inverse=True
        )
        tiles = [self._tile(*key) for key in np.transpose(np.unravel_index(keys, shape)).tolist()]
        return tiles, which, t.T

    def _tile(self, region: int, spin: int, first: int, second: int) -> Tile:
        axes = self._axes[region]
        other = int(axes[1].counts[second]) if len(axes) > 1 else 1
        return Tile(region, spin, (first, second), (int(axes[0].counts[first]), other))

    def nodes(self, tile: Tile) -> Floats:
        """Rows of x and of the spin."""
        along = [
            axis.nodes(cell)
            for axis, cell in zip(self._axes[tile.region], tile.cells, strict=False)
        ]
        if len(along) == 1:
            x = along[0] + (self._edge - 1) * tile.far
            return np.array([x, np.full(len(x), tile.spin)])
        a, b = (grid.ravel() for grid in np.meshgrid(*along, indexing="ij"))
        if tile.region == NEAR_HIGH:
            return np.array([a, b * self._high])
        twist_size, spin_size = (a, a * b) if tile.region == SPIN_LARGER else (a * b, a)
        return np.array([twist_size + self._edge - 1, spin_size * self._high])

    def at_whole_spins(self, tile: Tile) -> tuple[Floats, Floats]:
        """The nodes moved to the nearest whole spins, and the matrix that takes values back."""
        x, spin = self.nodes(tile)
        # Close nodes would round to one spin, so each is at least a step above the one before.
        axis_of_spin = int(tile.region != TWIST_LARGER)
        steps, index = (
            np.rint((spin - tile.odd) / 2).reshape(tile.shape),
            np.indices(tile.shape)[axis_of_spin],
        )
        spin = tile.odd + 2 * (np.maximum.accumulate(steps - index, axis_of_spin) + index).ravel()
        values = _coordinates(x, np.maximum(x - self._edge, 0) + 1, spin / self._high)[tile.region]
        moved, regular = [], []
        for axis, cell, count, value in zip(
            self._axes[tile.region], tile.cells, tile.shape, values, strict=True
        ):
            moved.append(axis.coordinate(cell, value))
            regular.append(chebyshev.chebvander(chebyshev.chebpts1(count), count - 1))
        at_moved = chebyshev.chebvander2d(moved[0], moved[1], [count - 1 for count in tile.shape])
        return np.array([x, spin]), np.linalg.solve(at_moved.T, np.kron(*regular).T).T


def _coordinates(x: Floats, twist_size: Floats, spin_size: Floats) -> dict[int, tuple[Floats, ...]]:
    return {
        SCALAR: (x,),
        NEAR: (x,),
        FAR: (twist_size,),
        NEAR_HIGH: (x, spin_size),
        SPIN_LARGER: (twist_size, spin_size / twist_size),
        TWIST_LARGER: (spin_size, twist_size / spin_size),
    }
