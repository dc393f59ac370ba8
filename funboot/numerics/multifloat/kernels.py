"""The compiled loops behind `MultiFloat`.

Arrays have shape (limbs, size) and hold matrices row by row. The axis along which a loop is
vectorised must have at least `WIDTH` entries: its last block overlaps the one before.
"""

import math

import numpy as np

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.compiled import compiled
from funboot.numerics.multifloat.lanes import (
    WIDTH,
    gather,
    load,
    multiply_add,
    scale_add,
    splat,
    store,
    zero,
)

Limbs = tuple[int, ...]


@compiled()
def fused(limbs: Limbs, a: Floats, b: Floats, c: Floats, out: Floats) -> None:
    """out = a b + c, entry by entry."""
    size = out.shape[1]
    for block in range(0, size, WIDTH):
        i = min(block, size - WIDTH)
        store(out, i, multiply_add(load(limbs, a, i), load(limbs, b, i), load(limbs, c, i)))


@compiled()
def matrix_product(limbs: Limbs, a: Floats, b: Floats, inner: int, out: Floats) -> None:
    """out = a @ b, where b has `inner` rows."""
    width = b.shape[1] // inner
    for row in range(a.shape[1] // inner):
        for block in range(0, width, WIDTH):
            column = min(block, width - WIDTH)
            total = zero(limbs)
            for i in range(inner):
                factor = splat(limbs, a, row * inner + i)
                total = multiply_add(factor, load(limbs, b, i * width + column), total)
            store(out, row * width + column, total)


@compiled()
def matrix_vector(limbs: Limbs, matrix: Floats, vector: Floats, out: Floats) -> None:
    """out = matrix @ vector."""
    rows, inner = out.shape[1], vector.shape[1]
    offsets = np.empty(WIDTH, np.int64)
    for lane in range(WIDTH):
        offsets[lane] = lane * inner
    for block in range(0, rows, WIDTH):
        row = min(block, rows - WIDTH)
        total = zero(limbs)
        for i in range(inner):
            entries = gather(limbs, matrix, row * inner + i, offsets, 0)
            total = multiply_add(entries, splat(limbs, vector, i), total)
        store(out, row, total)


@compiled()
def horner(
    limbs: Limbs, coefficients: Floats, first: Integers, last: Integers, t: Floats, out: Floats
) -> None:
    """out[p] = Σ_j t[p]^j coefficients[first[p] + j], over the rows first[p] to last[p]."""
    width = out.shape[1] // len(first)
    for point in range(len(first)):
        argument = splat(limbs, t, point)
        square = multiply_add(argument, argument, zero(limbs))
        top = last[point] - (last[point] - first[point]) % 2
        for block in range(0, width, WIDTH):
            column = min(block, width - WIDTH)
            # The even and the odd powers are two chains that the processor runs side by side.
            even, odd = load(limbs, coefficients, top * width + column), zero(limbs)
            if top < last[point]:
                odd = load(limbs, coefficients, (top + 1) * width + column)
            for row in range(top - 2, first[point] - 1, -2):
                even = multiply_add(even, square, load(limbs, coefficients, row * width + column))
                odd = multiply_add(
                    odd, square, load(limbs, coefficients, (row + 1) * width + column)
                )
            store(out, point * width + column, multiply_add(odd, argument, even))


@compiled()
def series(limbs: Limbs, coefficients: Floats, t: Floats, out: Floats) -> None:
    """out = Σ_j t^j coefficients[j], entry by entry."""
    size = out.shape[1]
    for block in range(0, size, WIDTH):
        i = min(block, size - WIDTH)
        argument, total = load(limbs, t, i), zero(limbs)
        for j in range(coefficients.shape[1] - 1, -1, -1):
            total = multiply_add(total, argument, splat(limbs, coefficients, j))
        store(out, i, total)


@compiled()
def run_products(
    limbs: Limbs,
    left: Floats,
    right: Floats,
    starts: Integers,
    weights: Floats,
    runs: Integers,
    out: Floats,
) -> None:
    """See `array.run_products`. A block that overshoots its run is overwritten by the next."""
    points, terms, position = starts.shape[0], starts.shape[1], 0
    for point in range(points):
        for run in range(len(runs)):
            i, first, count = runs[run, 0], runs[run, 1], runs[run, 2]
            for block in range(0, count, WIDTH):
                total = zero(limbs)
                for term in range(terms):
                    weight = splat(limbs, weights, point * terms + term)
                    a = splat(limbs, left, starts[point, term, 0] + i)
                    b = load(limbs, right, starts[point, term, 1] + first + block)
                    total = multiply_add(multiply_add(a, weight, zero(limbs)), b, total)
                store(out, position + block, total)
            position += count


@compiled(inner=True)
def _weighted_rows(
    limbs: Limbs, rows: Floats, width: int, first: int, weights: Floats, out: Floats, point: int
) -> None:
    for block in range(0, width, WIDTH):
        column, total, other = min(block, width - WIDTH), zero(limbs), zero(limbs)
        start = first * width + column
        for i in range(0, len(weights) - 1, 2):  # two chains, to run side by side
            total = scale_add(weights[i], load(limbs, rows, start + i * width), total)
            other = scale_add(weights[i + 1], load(limbs, rows, start + (i + 1) * width), other)
        if len(weights) % 2:
            total = scale_add(
                weights[-1], load(limbs, rows, start + (len(weights) - 1) * width), total
            )
        store(out, point * width + column, scale_add(1.0, other, total))


@compiled()
def segment_sums(
    limbs: Limbs, rows: Floats, weights: Floats, counts: Integers, out: Floats
) -> None:
    """See `array.segment_sums`."""
    width, first = out.shape[1] // len(counts), 0
    for point in range(len(counts)):
        _weighted_rows(
            limbs, rows, width, first, weights[first : first + counts[point]], out, point
        )
        first += counts[point]


@compiled()
def tensor_sums(
    limbs: Limbs, rows: Floats, shapes: Integers, t: Floats, mixture: Floats, out: Floats
) -> None:
    """See `array.tensor_sums`. This is the barycentric formula."""
    width, most = out.shape[1] // len(shapes), shapes[:, 2:].max()
    nodes, signs = np.full((most + 1, most), np.nan), np.empty((most + 1, most))
    cardinal, weights = np.empty((2, most)), np.empty(mixture.shape[1] * most * most)
    for point in range(len(shapes)):
        for axis in range(2):
            count, total = shapes[point, 2 + axis], 0.0
            if np.isnan(nodes[count, 0]):
                for i in range(count):
                    nodes[count, i] = -math.cos(math.pi * (i + 0.5) / count)
                    signs[count, i] = (1 - 2 * (i % 2)) * math.sin(math.pi * (i + 0.5) / count)
            for i in range(count):
                cardinal[axis, i] = signs[count, i] / (t[point, axis] - nodes[count, i] + 1e-100)
                total += cardinal[axis, i]
            for i in range(count):
                cardinal[axis, i] /= total
        size = 0
        for part in range(shapes[point, 1]):
            for i in range(shapes[point, 2]):
                for j in range(shapes[point, 3]):
                    weights[size] = mixture[point, part] * cardinal[0, i] * cardinal[1, j]
                    size += 1
        _weighted_rows(limbs, rows, width, shapes[point, 0], weights[:size], out, point)
