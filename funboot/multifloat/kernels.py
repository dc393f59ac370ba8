"""The compiled loops behind `MultiFloat`.

Arrays have shape (limbs, size) and hold matrices row by row. The axis along which a loop is
vectorised must have at least `WIDTH` entries: its last block overlaps the one before.
"""

import numpy as np

from funboot.arrays import Floats, Integers
from funboot.compiled import compiled
from funboot.multifloat.lanes import WIDTH, gather, load, multiply_add, splat, store, zero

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
        for block in range(0, width, WIDTH):
            column = min(block, width - WIDTH)
            total = zero(limbs)
            for row in range(last[point], first[point] - 1, -1):
                coefficient = load(limbs, coefficients, row * width + column)
                total = multiply_add(total, argument, coefficient)
            store(out, point * width + column, total)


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
def pair_products(
    limbs: Limbs, factors: Floats, rows: Integers, pairs: Integers, weights: Floats, out: Floats
) -> None:
    """out[p, c] = Σ_t weights[p, t] factors[rows[p, t, 0] + i] factors[rows[p, t, 1] + j].

    Here (i, j) = pairs[:, c], and t counts the terms of point p.
    """
    points, terms, width = rows.shape[0], rows.shape[1], pairs.shape[1]
    left, right = pairs[0], pairs[1]
    for point in range(points):
        for block in range(0, width, WIDTH):
            column = min(block, width - WIDTH)
            total = zero(limbs)
            for term in range(terms):
                a = gather(limbs, factors, rows[point, term, 0], left, column)
                b = gather(limbs, factors, rows[point, term, 1], right, column)
                weight = splat(limbs, weights, point * terms + term)
                total = multiply_add(multiply_add(a, weight, zero(limbs)), b, total)
            store(out, point * width + column, total)
