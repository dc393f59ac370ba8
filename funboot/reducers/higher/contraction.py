"""Multiply the small matrix of `moments` with the rows of both factors, in multi-floats."""

from collections.abc import Iterable
from contextlib import nullcontext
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
from funboot.numerics.threads import for_each, one_thread
from funboot.reducers.higher.moments import PLANES, Layout, Reach, accumulate
from funboot.reducers.higher.terms import Rule, TermBatch
from funboot.reducers.higher.weights import Weights

# Operators that a thread takes at a time.
_PIECE = 40


class Rows(NamedTuple):
    """Both factors side by side, with their row factors.

    In the odd sector two such products follow each other. A term with odd v - u takes the row at v
    from the other product than the row at u.
    """

    limbs: Floats
    width: int
    second: int
    """Where the second factor starts in a row, and the width of each."""
    runs: Integers


@compiled(inner=True)
def _sum_over_v(
    limbs: Any,
    layout: Layout,
    rows: Rows,
    blocks: Floats,
    pairs: Integers,
    spans: Integers,
    odd_spin: int,
    summed: Floats,
    partners: Integers,
) -> int:
    """Give `summed` a row for each row at u, whose index goes to `partners`. Returns the count.

    `spans` has the first row of each cell, and how many it has.
    """
    factors, width, area = rows.limbs, rows.width, layout.size * layout.stride
    combined, used, half = np.empty((2, len(pairs) * layout.size)), 0, 2 * rows.second
    sources = np.empty((2, len(pairs) * layout.size), np.int64)
    for u in range(len(spans)):
        for i in range(spans[u, 1]):
            count = 0
            for slot in range(len(pairs)):
                v, odd = pairs[slot, 1], pairs[slot, 2] ^ odd_spin
                terms = spans[v, 1] * (pairs[slot, 0] == u)
                if u < layout.finite_cells + 2:  # a product of two high coefficients is negligible
                    terms -= max(0, i - 2)
                at = slot * PLANES * area + i * layout.stride
                for j in range(terms):
                    both, row = blocks[0, at + 2 * area + j], (spans[v, 0] + j) * width
                    combined[0, count] = blocks[0, at + j] + both
                    combined[1, count] = blocks[0, at + area + j] + both
                    sources[0, count], sources[1, count] = row + half * odd, row + half * (1 - odd)
                    count += combined[0, count] != 0 or combined[1, count] != 0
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
            partners[used] = spans[u, 0] + i
            used += 1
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
    """Some operators, with the fields of a `Reach` for each."""

    x: Floats
    spin: Floats
    heads: Integers
    values: Integers
    starts: Floats
    units: Floats
    first_rows: Integers
    """Of the last cell of u, of that of v, and of the values."""
    sines: Floats
    odd_spins: Integers
    """The parities to take. One is odd only if the rows hold two products."""


def contract(layout: Layout, weights: Weights, rule: Rule, rows: Rows, batch: Batch) -> Floats:
    """Σ weight × (first(u) second(v) + second(u) first(v)), by limb, operator and parity."""
    out = np.empty((len(rows.limbs), len(batch.x), len(batch.odd_spins), rows.runs[:, 2].sum()))

    def fill(own: slice) -> None:
        part = Batch._make([*(field[own] for field in batch[:-1]), batch.odd_spins])
        terms = weights.batches(part.x, part.spin, part.heads, rule)
        out[:, own] = _contracted(layout, terms, rows, part)

    with one_thread() if weights.calls_plugin else nullcontext():
        for_each(fill, [slice(i, i + _PIECE) for i in range(0, len(batch.x), _PIECE)])
    return out


def _contracted(layout: Layout, batches: Iterable[TermBatch], rows: Rows, batch: Batch) -> Floats:
    limbs, components = len(rows.limbs), int(rows.runs[:, 2].sum())
    cells = layout.finite_cells + 2 + int(batch.values.max()) // layout.size + 1
    scratch = _Scratch(
        slots=np.full((2, cells, cells), -1, np.int64),
        pairs=np.zeros((2 * cells**2 + 1, 3), np.int64),
        blocks=np.empty((1, 2 * cells**2 * PLANES * layout.size * layout.stride)),
        summed=np.empty((limbs, cells * layout.size * rows.width + WIDTH)),
        partners=np.empty(cells * layout.size, np.int64),
    )
    out = np.empty((limbs, len(batch.x) * len(batch.odd_spins) * components + WIDTH))
    for terms in batches:
        _contract((0,) * limbs, layout, terms, rows, batch, scratch, components, out)
    return out[:, :-WIDTH].reshape(limbs, len(batch.x), -1, components)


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
    spans, size = np.empty((slots.shape[1], 2), np.int64), layout.size
    for segment in range(1, len(terms.segments)):
        p = terms.segments[segment, 0]
        reach = Reach(batch.x[p], batch.values[p], batch.starts[p], batch.units[p])
        accumulate(layout, terms, segment, reach, batch.sines[p], blocks, slots, pairs)
        if segment + 1 < len(terms.segments) and terms.segments[segment + 1, 0] == p:
            continue
        for cell in range(len(spans)):
            spans[cell, 0], spans[cell, 1], beyond = cell * size, size, cell - layout.finite_cells
            if beyond >= 0:
                before = max(beyond - 2, 0) * size
                spans[cell, 0] = batch.first_rows[p, min(beyond, 2)] + before
                spans[cell, 1] = size if beyond < 2 else min(size, reach.values - before)
        filled = pairs[: pairs[-1, 0]]
        for side in range(len(batch.odd_spins)):
            odd = batch.odd_spins[side]
            used = _sum_over_v(limbs, layout, rows, blocks, filled, spans, odd, summed, partners)
            position = (p * len(batch.odd_spins) + side) * components
            _sum_over_u(limbs, rows, summed, partners[:used], out, position)
        for slot in range(len(filled)):
            slots[filled[slot, 2], filled[slot, 0], filled[slot, 1]] = -1
        pairs[-1, 0] = 0
