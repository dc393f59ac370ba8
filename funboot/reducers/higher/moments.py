"""Sum the weights of a block, in doubles, into a small matrix between the rows of a 1d factor.

The rows of a factor are its values at u = x, x + 1, ..., and above those its coefficients on cells
in 1/u. A few cells double in width, and the last reaches infinity. The power with which the factor
falls goes with the weights. The matrix is held as blocks, one for each pair of cells that a term
(u, v) touches. The values count as further cells.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.compiled import compiled
from funboot.numerics.multifloat.lanes import WIDTH, load, multiply_add, scale_add, store, zero
from funboot.reducers.higher.terms import TermBatch

FIRST_CELL = 4.0
"""Cells start this far above the last pole of the factors."""
LEAST_HEAD = 7
"""Terms to take one by one in any case, as the weights are singular at n = 0 and k = 0."""
PLANES = 3
"""Of a block: for first(u) second(v), for second(u) first(v), and for both."""
_ONE = (0,)
_WAITING = 32


class Layout(NamedTuple):
    """What all the operators of a call share."""

    pole: float
    power: float
    """The weights hold (u - 1/2)^-power, or below the first cell its value there."""
    finite_cells: int
    size: int
    """Rows in a cell."""
    stride: int
    """That, rounded up to whole SIMD blocks."""
    table: Floats
    """From `polynomial_table`."""


class Reach(NamedTuple):
    """Of one operator."""

    x: float
    values: int
    """How many rows of values it has."""
    starts: Floats
    """For u and for v: where the last cell starts, above the pole."""
    units: Floats
    """For u and for v: where the power is one."""


def polynomials(t: Floats, size: int) -> Floats:
    """The basis of a cell: T_b(t) T_8(t)^c at 8c + b. It is as good as Chebyshev's, and one SIMD
    block gives the next by a single product."""
    table, (c, b) = chebyshev.chebvander(t, WIDTH), np.divmod(np.arange(size), WIDTH)
    return table[:, b] * table[:, WIDTH:] ** c


@cache
def polynomial_table() -> Floats:
    """T_b = (Σ_k table[k, b] t^2k) (table[4, b] + table[5, b] t), flattened."""
    table = np.zeros((6, WIDTH))
    for b in range(WIDTH):
        powers = chebyshev.cheb2poly(np.eye(b + 1)[b])[b % 2 :: 2]
        table[: len(powers), b], table[4 + b % 2, b] = powers, 1
    return table.reshape(1, -1)


@compiled(inner=True, _nrt=False, forceinline=True)
def _height(layout: Layout, reach: Reach, step: float, role: int) -> float:
    """The base of the power."""
    return (max(reach.x + step, layout.pole + FIRST_CELL) - 0.5) * reach.units[role]


@compiled(inner=True, _nrt=False, forceinline=True)
def _expand(
    layout: Layout, reach: Reach, step: float, role: int, factor: float, out: Floats, at: int
) -> int:
    """Write factor × what multiplies the rows of the cell of x + step, and return that cell.

    The finite cells come first, then the last cells of u and of v, and then those of the values.
    """
    if step < reach.values:
        for lane in range(0, layout.stride, WIDTH):
            store(out, at + lane, zero(_ONE))
        out[0, at + int(step) % layout.size] = factor
        return layout.finite_cells + 2 + int(step) // layout.size
    above, cell, start = (reach.x - layout.pole) + step, 0, FIRST_CELL
    while cell < layout.finite_cells and above >= 2 * start:
        cell, start = cell + 1, 2 * start
    if cell == layout.finite_cells:
        cell, t = cell + role, 2 * reach.starts[role] / above - 1
    else:
        t = 4 * start / above - 3
    table, square = layout.table, t * t
    block = load(_ONE, table, 3 * WIDTH)
    for k in range(2, -1, -1):
        block = scale_add(square, block, load(_ONE, table, k * WIDTH))
    parity = scale_add(t, load(_ONE, table, 5 * WIDTH), load(_ONE, table, 4 * WIDTH))
    block = multiply_add(block, parity, zero(_ONE))
    eighth = 2 * (2 * (2 * square - 1) ** 2 - 1) ** 2 - 1
    for lane in range(0, layout.stride, WIDTH):
        store(out, at + lane, scale_add(factor, block, zero(_ONE)))
        factor *= eighth
    return cell


@compiled(inner=True, _nrt=False, forceinline=True)
def _slot(
    blocks: Floats, slots: Integers, pairs: Integers, odd: int, u: int, v: int, area: int
) -> int:
    """Where the block of the cells (u, v) starts, for terms of this parity of their level.

    `pairs[-1, 0]` counts the blocks.
    """
    if slots[odd, u, v] < 0:
        slot = slots[odd, u, v] = pairs[-1, 0]
        pairs[slot, 0], pairs[slot, 1], pairs[slot, 2] = u, v, odd
        pairs[-1, 0] += 1
        for i in range(slot * PLANES * area, (slot + 1) * PLANES * area, WIDTH):
            store(blocks, i, zero(_ONE))
    return slots[odd, u, v] * PLANES * area


@compiled(inner=True, _nrt=False, forceinline=True)
def _add_products(
    blocks: Floats, start: int, vectors: Floats, first: int, count: int, layout: Layout
) -> None:
    """Add the outer products of `count` pairs of vectors, in cells that hold coefficients.

    Two rows stay in registers. The product of two high coefficients is negligible.
    """
    stride = layout.stride
    for lane in range(0, stride, WIDTH):
        for i in range(0, layout.size - max(lane - 2, 0), 2):
            at = start + i * stride + lane
            upper, lower = load(_ONE, blocks, at), load(_ONE, blocks, at + stride)
            for pair in range(first, first + 2 * stride * count, 2 * stride):
                right = load(_ONE, vectors, pair + stride + lane)
                upper = scale_add(vectors[0, np.uint64(pair + i)], right, upper)
                lower = scale_add(vectors[0, np.uint64(pair + i + 1)], right, lower)
            store(blocks, at, upper)
            store(blocks, at + stride, lower)


@compiled(inner=True, _nrt=False, forceinline=True)
def _add_outer(
    blocks: Floats, start: int, vectors: Floats, left: int, right: int, layout: Layout
) -> None:
    """Add (the vector at `left`) ⊗ (the vector at `right`), in any cells."""
    for i in range(layout.size):
        factor = vectors[0, np.uint64(left + i)]
        for lane in range(0, layout.stride if factor else 0, WIDTH):
            at = start + i * layout.stride + lane
            store(
                blocks,
                at,
                scale_add(factor, load(_ONE, vectors, right + lane), load(_ONE, blocks, at)),
            )


@compiled(inner=True)
def accumulate(
    layout: Layout,
    terms: TermBatch,
    segment: int,
    reach: Reach,
    sines: Floats,
    blocks: Floats,
    slots: Integers,
    pairs: Integers,
) -> None:
    """Add one segment to the blocks of its operator.

    `sines[plane, kind]` are the sines that the rows leave out, in a term at u = x + a with even
    and with odd a. Kind 0 has v among the values, kind 1 only u, kind 2 neither.
    """
    stride, area, values = layout.stride, layout.size * layout.stride, reach.values
    steps = terms.steps[terms.segments[segment - 1, 2] : terms.segments[segment, 2]]
    odd, shared = terms.segments[segment, 1], terms.segments[segment, 4]
    # The shared nodes of u and of v, two partial sums, and pairs that wait for their product.
    cells = np.empty(2 * shared, np.int64)
    vectors = np.empty((1, (2 * shared + 2 + 2 * _WAITING) * stride))
    for node in range(2 * shared):
        role = int(node >= shared)
        factor = math.exp(-layout.power * math.log(_height(layout, reach, steps[node], role)))
        cells[node] = _expand(layout, reach, steps[node], role, factor, vectors, node * stride)
    one, other, queue = 2 * shared * stride, (2 * shared + 1) * stride, (2 * shared + 2) * stride
    run, waiting, target, alike = 0, 0, 0, True
    end, nodes = terms.segments[segment, 3], terms.nodes
    for t in range(terms.segments[segment - 1, 3], end):
        u, v = nodes[t, 0], nodes[t, 1]
        kind, a = 0 if steps[v] < values else 1 if steps[u] < values else 2, int(steps[u]) & 1
        total = (terms.weights[t, 0] + terms.weights[t, 1]) / 2
        excess = (terms.weights[t, 0] - terms.weights[t, 1]) / 2
        first = total * sines[0, kind, a] + excess * sines[0, kind, 1 - a]
        second = total * sines[1, kind, a] + excess * sines[1, kind, 1 - a]
        if u >= shared:
            height = _height(layout, reach, steps[u], 0) * _height(layout, reach, steps[v], 1)
            factor = math.exp(-layout.power * math.log(height))
            for plane in range(2 if first == second else 0, 3 if first == second else 2):
                at, weight = queue + 2 * stride * waiting, factor * (second if plane else first)
                at_u = _expand(layout, reach, steps[u], 0, weight, vectors, at)
                at_v = _expand(layout, reach, steps[v], 1, 1.0, vectors, at + stride)
                start = _slot(blocks, slots, pairs, odd, at_u, at_v, area) + plane * area
                if kind < 2:
                    _add_outer(blocks, start, vectors, at, at + stride, layout)
                    continue
                if waiting and start != target:
                    _add_products(blocks, target, vectors, queue, waiting, layout)
                    for lane in range(0, 2 * stride, WIDTH):
                        store(vectors, queue + lane, load(_ONE, vectors, at + lane))
                    waiting = 0
                target, waiting = start, waiting + 1
                if waiting == _WAITING:
                    _add_products(blocks, target, vectors, queue, waiting, layout)
                    waiting = 0
            continue
        # Terms of one u and one cell of v are summed before their outer product.
        for lane in range(0, stride, WIDTH):
            term = load(_ONE, vectors, v * stride + lane)
            sum_one = load(_ONE, vectors, one + lane) if run else zero(_ONE)
            sum_other = load(_ONE, vectors, other + lane) if run else zero(_ONE)
            store(vectors, one + lane, scale_add(first, term, sum_one))
            store(vectors, other + lane, scale_add(second, term, sum_other))
        run, alike = run + 1, alike and first == second
        if t + 1 == end or nodes[t + 1, 0] != u or cells[nodes[t + 1, 1]] != cells[v]:
            start = _slot(blocks, slots, pairs, odd, cells[u], cells[v], area)
            for plane in range(2 if alike else 0, 3 if alike else 2):
                right = other if plane else one
                _add_outer(blocks, start + plane * area, vectors, u * stride, right, layout)
            run, alike = 0, True
    if waiting:
        _add_products(blocks, target, vectors, queue, waiting, layout)
