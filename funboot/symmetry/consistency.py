"""The identities that the data of every group obey. No bound may rest on data that break one.

With c_R the commutant of R, and X = T · Σ_r C C' for two vertices:

- The sectors are complete: Σ dim R/c_R over the vertices of a pair is the dimension of its product.
- Crossing is orthogonal: in each channel Σ X_T X_T'/(c_R dim R) = δ_TT' and Σ_T X_T² = dim R.
- Generalized free fields solve crossing: the identity's δδ is Σ C C/c_R in the other two channels.
- A coupling is a unit tensor, and with a singlet as a fourth external the same in each channel.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np

from funboot.errors import InconsistentSymmetry
from funboot.symmetry import precise
from funboot.symmetry.equations import crossing_equations
from funboot.symmetry.precise import Array
from funboot.symmetry.structure import (
    BITS,
    CHANNELS,
    Correlator,
    Coupling,
    Place,
    Structure,
    Vertex,
)

_TOLERANCE = 2.0 ** (32 - BITS)


def require_consistent(structure: Structure) -> None:
    """Raise `InconsistentSymmetry` if the data cannot be those of a group."""
    with precise.precision():
        for fault in _faults(structure):
            raise InconsistentSymmetry(
                f"The group's data for the externals {', '.join(structure.externals)} could give "
                f"wrong bounds: {fault}."
            )


def _agree(first: Any, second: Any) -> bool:
    first, second = np.atleast_1d(first), np.atleast_1d(second)
    return precise.largest(first - second) <= _TOLERANCE * max(1.0, precise.largest(second))


def _faults(structure: Structure) -> Iterator[str]:
    for exchange in structure.exchanges:
        if exchange.dimension <= 0 or exchange.commutant not in (1, 2, 4):
            yield f"{exchange.sector} needs a positive dimension, and a commutant of 1, 2 or 4"
    roots = {}
    for vertex, value in zip(structure.exchanges[0].vertices, structure.identity, strict=True):
        if value < 0 or bool(value) != (vertex.first == vertex.second):
            yield "the identity must be positive on the vertices (i, i), and zero on the others"
        if value:
            roots[vertex.first] = precise.number(value)
    if len(roots) != len(structure.externals):
        yield "each external needs a vertex with the identity"
    yield from _dimension_faults(structure, roots)
    for correlator in structure.correlators:
        for number, name in enumerate("stu"):
            for fault in _channel_faults(structure, correlator, number):
                yield f"in the {name} channel of the correlator {correlator.externals}, {fault}"
    yield from _missing_correlators(structure)
    yield from _equation_faults(structure)
    yield from _coupling_faults(structure, roots)


def _dimension_faults(structure: Structure, roots: Mapping[int, Any]) -> Iterator[str]:
    totals: dict[tuple[int, int, int], Fraction] = {}
    for exchange in structure.exchanges:
        for i, j, _ in exchange.vertices:
            key = i, j, exchange.parity
            totals[key] = totals.get(key, 0) + Fraction(exchange.dimension) / exchange.commutant
    for i, j in combinations_with_replacement(roots, 2):
        for parity in (0, 1):
            expected = (roots[i] * roots[j]) ** 2
            if i == j:
                expected = (expected + (-1) ** parity * roots[i] ** 2) / 2
            if not _agree(precise.number(totals.get((i, j, parity), 0)), expected):
                yield f"the dimensions of the sectors of the pair {i, j} do not add up"


def _places(structure: Structure, ordering: list[int]) -> Iterator[tuple[Place, Vertex, Vertex]]:
    """All the entries that a channel may have."""
    left, right = sorted([sorted(ordering[:2]), sorted(ordering[2:])])
    for number, exchange in enumerate(structure.exchanges):
        numbered = list(enumerate(exchange.vertices))
        rows = [(row, vertex) for row, vertex in numbered if list(vertex[:2]) == left]
        columns = [(column, vertex) for column, vertex in numbered if list(vertex[:2]) == right]
        for row, first in rows:
            for column, second in columns:
                if row <= column:
                    yield Place(number, row, column), first, second


def _channel_faults(structure: Structure, correlator: Correlator, number: int) -> Iterator[str]:
    i, j, k, m = ordering = [correlator.externals[point] for point in CHANNELS[number]]
    channel = correlator.channels[number]
    places = list(_places(structure, ordering))
    if not channel or not set(channel) <= {place for place, _, _ in places}:
        yield "the entries are not those of its vertices"
    size = len(next(iter(correlator.channels[0].values())))
    by_parity: list[list[Array]] = [[], []]
    free_field = [precise.zeros(size), precise.zeros(size)]
    for place, first, second in places:
        exchange = structure.exchanges[place.exchange]
        values = precise.array(channel.get(place, [0] * size))
        if first == second:
            free_field[exchange.parity] += values / exchange.commutant
        # K halves X off the diagonal, and within one pair it adds X to its transpose.
        weight = 1 if first == second else 2 if first[:2] == second[:2] else 4
        values = values * precise.root(weight / Fraction(exchange.dimension))
        if (weight != 2 or exchange.commutant == 1) and not _agree(values @ values, 1):
            yield f"a tensor of the sector {exchange.sector} has the wrong norm"
        by_parity[exchange.parity].append(values / precise.root(exchange.commutant))
    even, odd = by_parity
    reversal = -1 if (i > j) != (m > k) else 1
    if i != j and k != m:
        if len(odd) != len(even) or not _agree(np.array(odd), reversal * np.array(even)):
            yield "the odd spins do not match the even ones"
        odd = []
    rows = np.array(even + odd)
    if not _agree(precise.dot(rows.T, rows), precise.identity(size)):
        yield "the crossing matrix is not orthogonal"
    a, b, c, d = correlator.externals
    if number and a == b and c == d:
        total = free_field[0] + (-1) ** number * free_field[1] if a == c else free_field[0]
        if not _agree(total, _identity(structure, correlator, size)):
            yield "generalized free fields do not solve crossing"


def _identity(structure: Structure, correlator: Correlator, size: int) -> Array:
    """λ·Kλ for the identity in the s channel."""
    total = precise.zeros(size)
    for (exchange, row, column), values in correlator.channels[0].items():
        if exchange == 0:
            weight = structure.identity[row] * structure.identity[column]
            total += precise.array(values) * precise.number(weight * (1 if row == column else 2))
    return total


def _missing_correlators(structure: Structure) -> Iterator[str]:
    present = {correlator.externals for correlator in structure.correlators}
    for exchange in structure.exchanges:
        pairs = sorted({vertex[:2] for vertex in exchange.vertices})
        for first, second in combinations_with_replacement(pairs, 2):
            if (four := tuple(sorted(first + second))) not in present:
                yield f"the correlator {four} is missing"


def _equation_faults(structure: Structure) -> Iterator[str]:
    """There are as many equations as there are independent entries of the matrices."""
    derived = crossing_equations(structure.exchanges, structure.correlators)
    if structure.equations != derived:
        yield "the equations are not those of the correlators"
    counts = Counter(equation.correlator for equation in derived)
    for number, correlator in enumerate(structure.correlators):
        orderings = ([correlator.externals[point] for point in channel] for channel in CHANNELS)
        pairings = {frozenset([frozenset(each[:2]), frozenset(each[2:])]) for each in orderings}
        parities = sum(min(map(len, pairing)) for pairing in pairings)
        if counts[number] != parities * len(next(iter(correlator.channels[0].values()))):
            yield f"the channels of the correlator {correlator.externals} differ under a swap"


def _coupling_faults(structure: Structure, roots: Mapping[int, Any]) -> Iterator[str]:
    rows: dict[tuple[tuple[int, ...], int], list[Array]] = {}
    for coupling in structure.couplings:
        for external, values in coupling.on_vertices.items():
            scaled = precise.array(values) * roots[external]
            rows.setdefault((coupling.externals, external), []).append(scaled)
    for (three, _), found in rows.items():
        if not _agree(precise.dot(np.array(found), np.array(found).T), np.eye(len(found))):
            yield f"the tensors of the couplings {three} are not orthonormal"
    correlators: dict[tuple[int, ...], Correlator] = {
        correlator.externals: correlator for correlator in structure.correlators
    }
    singlets = [n for n, s in enumerate(structure.externals) if s == structure.exchanges[0].sector]
    for coupling, singlet in product(structure.couplings, singlets[:1]):
        correlator = correlators[tuple(sorted((*coupling.externals, singlet)))]
        first, *others = _as_tensors(structure, coupling, singlet, correlator)
        if not all(_agree(other, first) for other in others):
            yield f"the coupling {coupling.externals} differs between channels"


def _as_tensors(
    structure: Structure, coupling: Coupling, singlet: int, correlator: Correlator
) -> Iterator[Array]:
    """The coupling in the basis T, from each channel's exchange of the singlet's partner."""
    numbers = {(each.sector, each.parity): n for n, each in enumerate(structure.exchanges)}
    for points, channel in zip(CHANNELS, correlator.channels, strict=True):
        ordering = [correlator.externals[point] for point in points]
        partner = ordering[ordering.index(singlet) ^ 1]
        number = numbers[structure.externals[partner], 0]
        column = structure.exchanges[number].vertices.index(Vertex(*sorted((partner, singlet))))
        terms = [
            precise.array(channel.get(Place(number, *sorted((row, column))), [0]))
            * precise.number(value * (1 if row == column else 2))
            for row, value in enumerate(coupling.on_vertices[partner])
        ]
        yield sum(terms[1:], terms[0])
