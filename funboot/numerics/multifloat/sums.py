"""Sums of products with some structure, each in one compiled loop."""

import numpy as np

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat.array import MultiFloat
from funboot.numerics.multifloat.layout import cost, flat, kernels, padded
from funboot.numerics.threads import in_ranges


def run_products(
    left: MultiFloat, right: MultiFloat, rows: Integers, weights: MultiFloat, runs: Integers
) -> MultiFloat:
    """out[p, (i, j)] = Σ_t weights[p, t] left[rows[p, t, 0], i] right[rows[p, t, 1], j].

    Each (i, first, count) of `runs` gives the pairs with j from `first` to `first + count - 1`.
    """
    count, width, spare = len(left.limbs), int(runs[:, 2].sum()), kernels().WIDTH
    # Loads and stores are whole SIMD blocks, and may reach past the last entry.
    longer = np.zeros((count, right.limbs[0].size + spare))
    longer[:, :-spare] = right.limbs.reshape(count, -1)
    out = np.empty((count, len(rows), width + spare))
    starts = np.ascontiguousarray(rows * [left.shape[1], right.shape[1]])
    arguments = flat(left.limbs), longer, starts, flat(weights.limbs), runs, flat(out)
    in_ranges(kernels().run_products, len(rows), 4 * width * cost(count), (0,) * count, *arguments)
    return MultiFloat(out[:, :, :width])


def rows_times(table: MultiFloat, start: int, stop: int, functionals: MultiFloat) -> MultiFloat:
    """table[start:stop] @ functionals, for a few functionals, without a copy of the table."""
    count, width = len(table.limbs), kernels().WIDTH
    if count == 1 or functionals.shape[1] > width:
        return table[start:stop] @ functionals
    right = padded(MultiFloat.of(functionals, table.precision).limbs, axis=2)
    rows = np.arange(start, stop)
    return _few_dots(table, rows, MultiFloat(right[:, None]), 0 * rows)[:, : functionals.shape[1]]


def grouped_products(left: MultiFloat, right: MultiFloat, which: Integers) -> MultiFloat:
    """left[p] @ right[which[p]], where each matrix on the right has `WIDTH` columns."""
    return _few_dots(left, np.arange(len(left)), right, which)


def _few_dots(left: MultiFloat, rows: Integers, right: MultiFloat, which: Integers) -> MultiFloat:
    count, (_, inner, width) = len(left.limbs), right.shape
    out = np.empty((count, len(rows), width))
    arguments = flat(left.limbs), rows, flat(right.limbs), np.ascontiguousarray(which), inner
    each = inner * width * cost(count)
    in_ranges(kernels().few_dots, len(rows), each, (0,) * count, *arguments, flat(out))
    return MultiFloat(out)


def lorentzians(x: MultiFloat, centres: MultiFloat, squares: MultiFloat) -> MultiFloat:
    """1/((x - centres)² + squares), with a row for each x. It takes eight centres or more."""
    count = len(x.limbs)
    out = np.empty((count, len(x), len(centres)))
    arguments = flat(centres.limbs), flat(squares.limbs), flat(x.limbs), flat(out)
    in_ranges(
        kernels().lorentzians, len(x), 6 * len(centres) * cost(count), (0,) * count, *arguments
    )
    return MultiFloat(out)


def segment_sums(rows: MultiFloat, weights: Floats, counts: Integers) -> MultiFloat:
    """Σ weights × rows, over each of the consecutive segments of these lengths."""
    table = padded(rows.limbs, axis=2)
    out = np.empty((len(table), len(counts), table.shape[2]))
    weights = np.ascontiguousarray(weights)
    kernels().segment_sums((0,) * len(table), flat(table), weights, counts, flat(out))
    return MultiFloat(out[:, :, : rows.shape[1]])


def tensor_sums(rows: MultiFloat, shapes: Integers, t: Floats, mixture: Floats) -> MultiFloat:
    """Interpolate in two variables from Chebyshev nodes, and mix the parts, for each point.

    A point's row of `shapes` is (first row, parts, nodes, nodes), and the rows are in that order.
    """
    table = padded(rows.limbs, axis=2)
    out = np.empty((len(table), len(shapes), table.shape[2]))
    each = shapes[:, 1:].prod(axis=1).mean() * (table.shape[2] * len(table) ** 2 + 16)
    arguments = flat(table), shapes, np.ascontiguousarray(t), mixture, flat(out)
    in_ranges(kernels().tensor_sums, len(shapes), each, (0,) * len(table), *arguments)
    return MultiFloat(out[:, :, : rows.shape[1]])
