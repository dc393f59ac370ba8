"""List a finite group from inexact generators, and make them exact.

If ρ is a representation up to errors ε, then g ↦ mean_h ρ(gh) ρ(h)⁻¹ is one up to ε² (D. Kazhdan).
"""

import math
from typing import NamedTuple

import numpy as np
from flint import arb_mat, ctx

from funboot.errors import InputError
from funboot.symmetry import precise
from funboot.symmetry.matrices.irreducible import arbitrary
from funboot.symmetry.precise import Array

MAX_ORDER = 20_000
TOLERANCE = 1e-12
"""This much may be wrong in an entry, for each factor of a product."""

_SAME = 1e-6
_LARGEST_ENTRY = 1e4


class Table(NamedTuple):
    """The elements of a group. Number 0 is the identity."""

    origins: list[tuple[int, int]]
    """For each further element: the generator and the earlier element whose product it is."""
    products: list[list[int]]
    """For each element h and each generator g, the number of gh."""


def multiplication_table(generators: Array, place: str) -> Table:
    size = generators.shape[1]
    weights = np.array(arbitrary(size * size, 0)) / size**2
    elements, lengths = [np.eye(size)], [0]
    table = Table([], [])
    buckets = {round(elements[0].ravel() @ weights / _SAME): [0]}
    for number, element in enumerate(elements):
        table.products.append([])
        for index, product in enumerate(generators @ element):
            key = round(product.ravel() @ weights / _SAME)
            nearby = (known for step in (0, -1, 1) for known in buckets.get(key + step, ()))
            errors = ((known, abs(elements[known] - product).max()) for known in nearby)
            known, error = next((each for each in errors if each[1] < _SAME), (len(elements), 0))
            scale = abs(product).max()
            if known == len(elements):
                if known == MAX_ORDER or scale > _LARGEST_ENTRY:
                    raise InputError(
                        f"The elements of {place} generate no finite group of up to {MAX_ORDER} "
                        "elements. Give each entry to 16 digits, and a continuous group by its "
                        "algebra."
                    )
                buckets.setdefault(key, []).append(known)
                elements.append(product)
                lengths.append(lengths[number] + 1)
                table.origins.append((index, number))
            elif error > TOLERANCE * (lengths[number] + 1) * max(1, scale) ** 2:
                raise InputError(
                    f"The elements of {place} form a group only to within {error:.0e}. "
                    "Give each entry as a fraction, or to 16 digits."
                )
            table.products[number].append(known)
    return table


def polished(generators: Array, table: Table) -> Array:
    """The exact representation next to the given one."""
    matrices = [precise.to_matrix(generator) for generator in generators]
    size, bits = generators.shape[1], 128
    for _ in range(12):
        with ctx.workprec(bits + 64):
            means = _averaged(matrices, table, size)
            changes = [precise.from_matrix(a - b) for a, b in zip(means, matrices, strict=True)]
        matrices, change = means, precise.largest(np.array(changes))
        correct = 2 * (min(bits, -math.log2(change)) if change else bits) - 32
        if min(bits, correct) >= precise.WORKING_BITS:
            break
        bits = min(precise.WORKING_BITS, int(2 * max(bits / 2, correct)))
    return np.array([precise.from_matrix(matrix) for matrix in matrices])


def _averaged(generators: list[arb_mat], table: Table, size: int) -> list[arb_mat]:
    unit = precise.to_matrix(precise.identity(size))
    reciprocals = [generator.solve(unit, algorithm="approx") for generator in generators]
    elements, inverses = [unit], [unit]
    for generator, earlier in table.origins:
        elements.append((generators[generator] * elements[earlier]).mid())
        inverses.append((inverses[earlier] * reciprocals[generator]).mid())
    totals = [0 * unit for _ in generators]
    for products, inverse in zip(table.products, inverses, strict=True):
        totals = [total + elements[n] * inverse for total, n in zip(totals, products, strict=True)]
    return [(total / len(elements)).mid() for total in totals]


def common_order(tables: list[Table]) -> int:
    """The order of the group that the generators of several representations form together.

    Any result above the order of each one may be too small.
    """
    seen = {(0,) * len(tables)}
    elements = list(seen)
    for element in elements:
        rows = (table.products[number] for table, number in zip(tables, element, strict=True))
        new = set(zip(*rows, strict=True)) - seen
        seen |= new
        elements += new
        if len(elements) > MAX_ORDER:
            break
    return len(elements)
