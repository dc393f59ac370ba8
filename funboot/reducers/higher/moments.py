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
from funboot.reducers.higher.quadrature import level_rule, spin_rule
from funboot.reducers.higher.weights import weights

FIRST_CELL = 4.0
"""Cells start this far above the last pole of the factors."""
LEAST_HEAD = 7
"""Terms to take one by one in any case, as the weights are singular at n = 0 and k = 0."""
MAX_BLOCKS = 3000
PLANES = 3
"""Of a block: for first(u) second(v), for second(u) first(v), and for both."""
_ONE = (0,)


class Layout(NamedTuple):
    """What all the operators of a call share."""

    nu: float
    pole: float
    cells_per_doubling: int
    series_cells: int
    size: int
    """Rows in a cell."""
    stride: int
    """That, rounded up to whole SIMD blocks."""
    density: float
    tolerance: float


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
    for i in range(2, size):
        for p in range(count):
            at = np.uint64(p * stride + i)
            out[0, at] = 2 * t[p] * out[0, at - np.uint64(1)] - out[0, at - np.uint64(2)]
    for p in range(count):
        if steps[p] < values:
            cells[p] = layout.series_cells + int(steps[p]) // size
            for i in range(size):
                out[0, p * stride + i] = i == int(steps[p]) % size
    return cells, out


@compiled(inner=True, _nrt=False)
def _slot(blocks: Floats, slots: Integers, pairs: Integers, u: int, v: int, area: int) -> int:
    """Where the block of the cells (u, v) starts. `pairs[-1, 0]` counts the blocks."""
    if slots[u, v] < 0:
        slot = slots[u, v] = min(pairs[-1, 0], MAX_BLOCKS - 1)
        pairs[slot, 0], pairs[slot, 1], pairs[-1, 0] = u, v, pairs[-1, 0] + 1
        for i in range(slot * PLANES * area, (slot + 1) * PLANES * area, WIDTH):
            store(blocks, i, zero(_ONE))
    return slots[u, v] * PLANES * area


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
    windows: Floats,
    gauss: Floats,
    x: float,
    spin: float,
    values: int,
    sines: Floats,
    blocks: Floats,
    slots: Integers,
    pairs: Integers,
) -> None:
    """Fill the blocks for one operator, which has `values` rows of values.

    `sines[plane, kind]` are the sines that the rows leave out, in a term at u = x + a with even
    and with odd a. Kind 0 has v among the values, kind 1 only u, kind 2 neither.
    """
    head, stride, area = max(values + 2, LEAST_HEAD), layout.stride, layout.size * layout.stride
    n, smooth_n, alternating_n = level_rule(x, spin, head, windows, layout.density, gauss)
    k, smooth_k, alternating_k = spin_rule(x, spin, head, windows, layout.density, gauss, True)
    whole_n, whole_k = len(alternating_n), len(alternating_k)
    mean = (sines[0, 2, 0] + sines[0, 2, 1]) / 2
    if mean == 0:
        n, k = n[:whole_n], k[:whole_k]
    w = weights(layout.nu, x, spin, n, k, layout.tolerance)

    # Where n and k are whole, many terms share their u and their v.
    steps = np.empty((2, whole_n + whole_k - 1))
    for a in range(steps.shape[1]):
        steps[0, a], steps[1, a] = a, spin + (a - (whole_k - 1))
    cell_u, at_u = _expand(layout, x, steps[0], values)
    cell_v, at_v = _expand(layout, x, steps[1], values)
    partial = np.zeros((1, 2 * stride))
    for a in range(steps.shape[1]):
        last = min(a, whole_k - 1)
        for b in range(max(0, a - whole_n + 1), last + 1):
            i, j = a - b, a - 2 * b + whole_k - 1
            kind = 0 if spin + i - b < values else 1 if a < values else 2
            smooth = w[i, b] * smooth_n[i] * smooth_k[b]
            excess = w[i, b] * alternating_n[i] * alternating_k[b] - smooth
            for plane in range(2):
                own, other = sines[plane, kind, a & 1], sines[plane, kind, 1 - (a & 1)]
                weight = smooth * own + excess * (own - other) / 2
                for lane in range(0, stride, WIDTH):
                    term, at = load(_ONE, at_v, j * stride + lane), plane * stride + lane
                    store(partial, at, scale_add(weight, term, load(_ONE, partial, at)))
            if b == last or cell_v[j - 2] != cell_v[j]:
                start = _slot(blocks, slots, pairs, cell_u[a], cell_v[j], area)
                for plane in range(2):
                    _add_outer(blocks, start + plane * area, 1.0, at_u, a, partial, plane, layout)
                for lane in range(0, 2 * stride, WIDTH):
                    store(partial, lane, zero(_ONE))

    # The nodes of the integrals share nothing.
    rest, p = np.empty((3, len(n) * len(k) - whole_n * whole_k)), 0
    for i in range(len(n)):
        for b in range(0 if i >= whole_n else whole_k, len(k)):
            rest[0, p], rest[1, p] = n[i] + k[b], spin + n[i] - k[b]
            rest[2, p] = w[i, b] * smooth_n[i] * smooth_k[b] * mean
            p += 1
    for first in range(0, p, 128):
        cell_u, at_u = _expand(layout, x, rest[0, first : first + 128], values)
        cell_v, at_v = _expand(layout, x, rest[1, first : first + 128], values)
        for q in range(len(cell_u)):
            start = _slot(blocks, slots, pairs, cell_u[q], cell_v[q], area)
            _add_outer(blocks, start + 2 * area, rest[2, first + q], at_u, q, at_v, q, layout)
