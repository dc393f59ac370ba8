"""Multiply the small matrix of `moments` with the rows of both factors, in multi-floats."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.compiled import compiled
from funboot.numerics.multifloat.lanes import (
    WIDTH,
    load,
    multiply_add,
    scale_add,
    splat,
    store,
    zero,
)
from funboot.reducers.higher.moments import MAX_BLOCKS, PLANES, Layout, accumulate
from funboot.reducers.higher.terms import TermBatch


class Rows(NamedTuple):
    """Both factors side by side, with their row factors and their envelopes.

    In the odd sector two such products follow each other. A term with odd v - u takes the row at v
    from the other product than the row at u.
    """

    limbs: Floats
    width: int
    second: int
    """Where the second factor starts in a row, and the width of each."""
    log_scales: Floats
    """The rows of each cell are divided by the exponential of this. The last is for the values."""
    runs: Integers


@compiled(inner=True, _nrt=False)
def _cell_rows(layout: Layout, cell: int, first_value: int, values: int) -> tuple[int, int]:
    """(first row, count)."""
    if cell < layout.series_cells:
        return cell * layout.size, layout.size
    before = (cell - layout.series_cells) * layout.size
    return first_value + before, min(layout.size, values - before)


@compiled(inner=True)
def _spare_rows(layout: Layout, blocks: Floats, pairs: Integers, scale: Floats) -> Integers:
    """How many coefficients each block can do without: one for each factor of 20 by which it is
    below the largest. The estimate has the g(u) g(v) that its rows hold."""
    area, sizes, largest = layout.size * layout.stride, np.zeros(len(pairs)), 0.0
    for slot in range(len(pairs)):
        if pairs[slot, 0] < layout.series_cells:
            for plane in range(PLANES):
                sizes[slot] += abs(blocks[0, (slot * PLANES + plane) * area]) * scale[slot]
            sizes[slot] *= 2.0 ** (
                (pairs[slot, 0] + pairs[slot, 1]) / layout.cells_per_doubling / 2
            )
            largest = max(largest, sizes[slot])
    spare = np.zeros(len(pairs), np.int64)
    for slot in range(len(pairs)):
        if sizes[slot] > 0:
            spare[slot] = min(int(math.log(largest / sizes[slot]) / 3), layout.size // 2)
    return spare


@compiled(inner=True)
def _sum_over_v(
    limbs: Any,
    layout: Layout,
    rows: Rows,
    blocks: Floats,
    pairs: Integers,
    first_value: int,
    values: int,
    log_norm: float,
    summed: Floats,
    partners: Integers,
) -> int:
    """Give `summed` a row for each row at u, whose index goes to `partners`. Returns the count."""
    factors, width, area = rows.limbs, rows.width, layout.size * layout.stride
    order, smooth, used, start = np.empty(len(pairs), np.int64), layout.series_cells, 0, 0
    for slot in range(len(pairs)):  # by the cell of u: they come nearly in order
        position = slot
        while position > 0 and pairs[order[position - 1], 0] > pairs[slot, 0]:
            order[position] = order[position - 1]
            position -= 1
        order[position] = slot
    scale, combined = np.empty(len(pairs)), np.empty((2, len(pairs) * layout.size))
    sources, half = np.empty((2, len(pairs) * layout.size), np.int64), 2 * rows.second
    for slot in range(len(pairs)):
        u, v = min(pairs[slot, 0], smooth), min(pairs[slot, 1], smooth)
        scale[slot] = math.exp(rows.log_scales[u] + rows.log_scales[v] - log_norm)
    spare = _spare_rows(layout, blocks, pairs, scale)
    while start < len(pairs):
        u, stop = pairs[order[start], 0], start
        while stop < len(pairs) and pairs[order[stop], 0] == u:
            stop += 1
        base, height = _cell_rows(layout, u, first_value, values)
        for i in range(height):
            count = 0
            for position in range(start, stop):
                slot = order[position]
                row, terms = _cell_rows(layout, pairs[slot, 1], first_value, values)
                if u < smooth:  # a product of two high coefficients is negligible
                    terms -= max(0, i - 2) + spare[slot]
                at = slot * PLANES * area + i * layout.stride
                for j in range(terms):
                    both = blocks[0, at + 2 * area + j]
                    combined[0, count] = (blocks[0, at + j] + both) * scale[slot]
                    combined[1, count] = (blocks[0, at + area + j] + both) * scale[slot]
                    sources[0, count] = (row + j) * width + half * pairs[slot, 2]
                    sources[1, count] = (row + j) * width + half * (1 - pairs[slot, 2])
                    count += 1
            if count == 0:
                continue
            for product in range(width // half):
                for lane in range(0, rows.second, WIDTH):
                    of_first, of_second, other = zero(limbs), zero(limbs), rows.second + lane
                    for j in range(count):
                        at = sources[product, j]
                        first, second = (
                            load(limbs, factors, at + lane),
                            load(limbs, factors, at + other),
                        )
                        of_first = scale_add(combined[1 - product, j], first, of_first)
                        of_second = scale_add(combined[product, j], second, of_second)
                    store(summed, used * width + product * half + lane, of_first)
                    store(summed, used * width + product * half + other, of_second)
            partners[used] = base + i
            used += 1
        start = stop
    return used


@compiled(inner=True)
def _sum_over_u(
    limbs: Any, rows: Rows, summed: Floats, partners: Integers, out: Floats, position: int
) -> None:
    factors, runs = rows.limbs, rows.runs
    for run in range(len(runs)):
        i, j = runs[run, 0], rows.second + runs[run, 1]
        for lane in range(0, runs[run, 2], WIDTH):
            total, mirror = zero(limbs), zero(limbs)
            for product in range(0, rows.width, 2 * rows.second):
                for r in range(len(partners)):
                    u, v = partners[r] * rows.width + product, r * rows.width + product
                    at_u, at_v = splat(limbs, factors, u + i), splat(limbs, summed, v + i)
                    total = multiply_add(at_u, load(limbs, summed, v + j + lane), total)
                    mirror = multiply_add(at_v, load(limbs, factors, u + j + lane), mirror)
            store(out, position + lane, scale_add(1.0, mirror, total))
        position += runs[run, 2]


class _Scratch(NamedTuple):
    slots: Integers
    pairs: Integers
    blocks: Floats
    summed: Floats
    partners: Integers


class Batch(NamedTuple):
    """QuantumNumbers. Each has `values` rows of values, which start at the row `first_value`."""

    x: Floats
    first_value: Integers
    values: Integers
    sines: Floats
    log_norms: Floats
    odd_spin: int
    """Only if the rows hold two products."""


def contract(layout: Layout, batches: Iterable[TermBatch], rows: Rows, batch: Batch) -> Floats:
    """Limbs of Σ weight × (first(u) second(v) + second(u) first(v)) / exp(log_norm)."""
    limbs, components = len(rows.limbs), int(rows.runs[:, 2].sum())
    cells = layout.series_cells + int(batch.values.max()) // layout.size + 1
    scratch = _Scratch(
        slots=np.full((2, cells, cells), -1, np.int64),
        pairs=np.zeros((MAX_BLOCKS + 1, 3), np.int64),
        blocks=np.empty((1, MAX_BLOCKS * PLANES * layout.size * layout.stride)),
        summed=np.empty((limbs, cells * layout.size * rows.width + WIDTH)),
        partners=np.empty(cells * layout.size, np.int64),
    )
    out = np.empty((limbs, len(batch.x) * components + WIDTH))
    for terms in batches:
        _contract((0,) * limbs, layout, terms, rows, batch, scratch, components, out)
    return out[:, :-WIDTH].reshape(limbs, len(batch.x), components)


@compiled()
def _contract(
    limbs: Any,
    layout: Layout,
    terms: TermBatch,
    rows: Rows,
    batch: Batch,
    scratch: _Scratch,
    components: int,
    out: Floats,
) -> None:
    slots, pairs, blocks, summed, partners = scratch
    x, first, values, sines, log_norms, odd_spin = batch
    for segment in range(1, len(terms.segments)):
        p, odd = terms.segments[segment, 0], terms.segments[segment, 1] ^ odd_spin
        accumulate(layout, terms, segment, odd, x[p], values[p], sines[p], blocks, slots, pairs)
        if segment + 1 < len(terms.segments) and terms.segments[segment + 1, 0] == p:
            continue
        if pairs[-1, 0] > MAX_BLOCKS:
            raise MemoryError("A block spans too many cells.")
        filled = pairs[: pairs[-1, 0]]
        used = _sum_over_v(
            limbs, layout, rows, blocks, filled, first[p], values[p], log_norms[p], summed, partners
        )
        _sum_over_u(limbs, rows, summed, partners[:used], out, p * components)
        for slot in range(len(filled)):
            slots[filled[slot, 2], filled[slot, 0], filled[slot, 1]] = -1
        pairs[-1, 0] = 0
