"""Sum the weights of a block, in doubles, into a small matrix between the rows of a 1d factor.

The rows of a factor are its Chebyshev coefficients on cells that double in width, and below those
its values at u = x, x + 1, ... The values count as further cells. The matrix is sparse, and is
held as a list of blocks, one for each pair of cells that a term (u, v) touches.
"""

from typing import NamedTuple

import numpy as np

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.compiled import compiled
from funboot.numerics.multifloat.lanes import WIDTH, load, scale_add, store, zero
from funboot.reducers.higher.terms import TermBatch

FIRST_CELL = 4.0
"""Cells start this far above the last pole of the factors."""
LEAST_HEAD = 7
"""Terms to take one by one in any case, as the weights are singular at n = 0 and k = 0."""
MAX_BLOCKS = 3000
PLANES = 3
"""Of a block: for first(u) second(v), for second(u) first(v), and for both."""
_ONE = (0,)
_CACHED_NODES = 32


class Layout(NamedTuple):
    """What all the operators of a call share."""

    pole: float
    cells_per_doubling: int
    series_cells: int
    size: int
    """Rows in a cell."""
    stride: int
    """That, rounded up to whole SIMD blocks."""


@compiled(inner=True)
def _expand(layout: Layout, x: float, steps: Floats, values: int) -> tuple[Integers, Floats]:
    """The cell of each u = x + step, and what multiplies the cell's rows, `stride` numbers each."""
    count, size, stride = len(steps), layout.size, layout.stride
    cells, t, out = np.empty(count, np.int64), np.zeros(count), np.zeros((1, count * stride))
    bits = t.view(np.int64)
    for p in range(count):
        t[p] = max((x - layout.pole + steps[p]) / FIRST_CELL, 1.0)
        fraction = (bits[p] & (2**52 - 1)) * 2.0**-52 * layout.cells_per_doubling
        cells[p] = ((bits[p] >> 52) - 1023) * layout.cells_per_doubling + int(fraction)
        t[p] = 2 * (fraction - int(fraction)) - 1
        out[0, p * stride], out[0, p * stride + 1] = 1.0, t[p]
    for first in range(0, count, _CACHED_NODES):
        for i in range(2, size):
            for p in range(first, min(first + _CACHED_NODES, count)):
                at = np.uint64(p * stride + i)
                out[0, at] = 2 * t[p] * out[0, at - np.uint64(1)] - out[0, at - np.uint64(2)]
    for p in range(count):
        if steps[p] < values:
            cells[p] = layout.series_cells + int(steps[p]) // size
            for i in range(size):
                out[0, p * stride + i] = i == int(steps[p]) % size
    return cells, out


@compiled(inner=True, _nrt=False)
def _slot(
    blocks: Floats, slots: Integers, pairs: Integers, odd: int, u: int, v: int, area: int
) -> int:
    """Where the block of the cells (u, v) starts, for terms of this parity of v - u.

    `pairs[-1, 0]` counts the blocks.
    """
    if slots[odd, u, v] < 0:
        slot = slots[odd, u, v] = min(pairs[-1, 0], MAX_BLOCKS - 1)
        pairs[slot, 0], pairs[slot, 1], pairs[slot, 2] = u, v, odd
        pairs[-1, 0] += 1
        for i in range(slot * PLANES * area, (slot + 1) * PLANES * area, WIDTH):
            store(blocks, i, zero(_ONE))
    return slots[odd, u, v] * PLANES * area


@compiled(inner=True, _nrt=False, forceinline=True)
def _add_outer(
    blocks: Floats,
    start: int,
    weight: float,
    left: Floats,
    p: int,
    right: Floats,
    q: int,
    layout: Layout,
) -> None:
    """Add weight × (vector p of `left`) ⊗ (vector q of `right`)."""
    for lane in range(0, layout.stride, WIDTH):
        along = scale_add(weight, load(_ONE, right, q * layout.stride + lane), zero(_ONE))
        for i in range(layout.size):
            at = start + i * layout.stride + lane
            store(
                blocks,
                at,
                scale_add(left[0, np.uint64(p * layout.stride + i)], along, load(_ONE, blocks, at)),
            )


@compiled(inner=True)
def accumulate(
    layout: Layout,
    terms: TermBatch,
    segment: int,
    odd: int,
    x: float,
    values: int,
    sines: Floats,
    blocks: Floats,
    slots: Integers,
    pairs: Integers,
) -> None:
    """Add one segment to the blocks of its operator, which has `values` rows of values.

    `sines[plane, kind]` are the sines that the rows leave out, in a term at u = x + a with even
    and with odd a. Kind 0 has v among the values, kind 1 only u, kind 2 neither.
    """
    stride, area = layout.stride, layout.size * layout.stride
    steps = terms.steps[terms.segments[segment - 1, 2] : terms.segments[segment, 2]]
    cells, at = _expand(layout, x, steps, values)
    partial, run = np.zeros((1, 2 * stride)), 0
    end, nodes = terms.segments[segment, 3], terms.nodes
    for t in range(terms.segments[segment - 1, 3], end):
        u, v = nodes[t, 0], nodes[t, 1]
        kind, a = 0 if steps[v] < values else 1 if steps[u] < values else 2, int(steps[u]) & 1
        total = (terms.weights[t, 0] + terms.weights[t, 1]) / 2
        excess = (terms.weights[t, 0] - terms.weights[t, 1]) / 2
        first = total * sines[0, kind, a] + excess * sines[0, kind, 1 - a]
        second = total * sines[1, kind, a] + excess * sines[1, kind, 1 - a]
        last = t + 1 == end or nodes[t + 1, 0] != u or cells[nodes[t + 1, 1]] != cells[v]
        if last and run == 0 and first == second:
            start = _slot(blocks, slots, pairs, odd, cells[u], cells[v], area)
            _add_outer(blocks, start + 2 * area, first, at, u, at, v, layout)
            continue
        for lane in range(0, stride, WIDTH):
            term, other = load(_ONE, at, v * stride + lane), stride + lane
            store(partial, lane, scale_add(first, term, load(_ONE, partial, lane)))
            store(partial, other, scale_add(second, term, load(_ONE, partial, other)))
        run += 1
        if last:
            start, run = _slot(blocks, slots, pairs, odd, cells[u], cells[v], area), 0
            for plane in range(2):
                _add_outer(blocks, start + plane * area, 1.0, at, u, partial, plane, layout)
            for lane in range(0, 2 * stride, WIDTH):
                store(partial, lane, zero(_ONE))
