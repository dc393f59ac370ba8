"""From a group's tensors to the exchanges, correlators and couplings of given externals."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from funboot.errors import InconsistentSymmetry
from funboot.symmetry import precise, recoupling
from funboot.symmetry.adjoint import ROUNDING
from funboot.symmetry.equations import crossing_equations
from funboot.symmetry.precise import Array, dot, on_index
from funboot.symmetry.structure import (
    CHANNELS,
    Correlator,
    Coupling,
    CurrentVertices,
    Exchange,
    Place,
    Structure,
    Vertex,
)
from funboot.symmetry.tensors import Generators, Tensors, require_few

Entry = tuple[str, int, Vertex, Vertex]
"""A sector, a parity, and the vertices of a row and a column."""


def assemble(tensors: Tensors, sectors: tuple[str, ...], singlet: str) -> Structure:
    with precise.precision():
        for first, second in combinations_with_replacement(sectors, 2):
            require_few(tensors.count((first, second, second, first)), first, second)
        return _Assembly(tensors, sectors, singlet).structure()


class _Assembly:
    def __init__(self, tensors: Tensors, sectors: tuple[str, ...], singlet: str) -> None:
        self.tensors, self.sectors, self.singlet = tensors, sectors, singlet
        self.overlaps = cache(lambda four: recoupling.overlaps(tensors, four))
        self.copies = cache(self._copies)
        self.entries = cache(self._entries)
        self.exchanges = tuple(self._exchanges())
        self.numbers = {(e.sector, e.parity): n for n, e in enumerate(self.exchanges)}

    def structure(self) -> Structure:
        found = (self._correlator(four) for four in self._sets(4))
        correlators = tuple(correlator for correlator in found if correlator.channels[0])
        generators = self.tensors.generators(self.sectors)
        return Structure(
            self.sectors,
            self.exchanges,
            tuple(map(self._identity, self.exchanges[0].vertices)),
            correlators,
            crossing_equations(self.exchanges, correlators),
            tuple(coupling for three in self._sets(3) for coupling in self._couplings(three)),
            None if generators is None else tuple(map(self._current, generators)),
        )

    def _sets(self, size: int) -> Iterator[tuple[int, ...]]:
        return combinations_with_replacement(range(len(self.sectors)), size)

    def _copies(
        self, first: str, second: str, order: int, sector: str, parity: int
    ) -> tuple[range, Array]:
        """The copies that a pair has at one parity, and their tensors in the group's basis.

        `order` is 1 if the pair is read in rising order, -1 if in falling order, and 0 if it is one
        external twice. The basis is that of the pair as it is read.
        """
        if order < 0:
            swap = self.tensors.vertices(second, first)[sector].swap
            return range(len(swap)), (-1) ** parity * swap
        swap = self.tensors.vertices(first, second)[sector].swap
        unit = precise.identity(len(swap))
        if order > 0:
            return range(len(swap)), unit
        rows = precise.orthonormal(unit + (-1) ** parity * swap)
        start = len(swap) - len(rows) if parity else 0
        return range(start, start + len(rows)), rows

    def _read(
        self, sectors: tuple[str, ...], i: int, j: int, sector: str, parity: int
    ) -> tuple[list[Vertex], Array]:
        """The vertices read from the external i to j, and their tensors."""
        copies, rows = self.copies(sectors[i], sectors[j], int(np.sign(j - i)), sector, parity)
        return [Vertex(min(i, j), max(i, j), copy) for copy in copies], rows

    def _exchanges(self) -> Iterator[Exchange]:
        pairs: dict[str, list[tuple[int, int]]] = {self.singlet: []}
        examples = {}
        for i, j in self._sets(2):
            for sector, found in self.tensors.vertices(self.sectors[i], self.sectors[j]).items():
                pairs.setdefault(sector, []).append((i, j))
                examples[sector] = found
        for sector, exchanging in pairs.items():
            example = examples[sector]
            for parity in (0, 1):
                read = (self._read(self.sectors, i, j, sector, parity) for i, j in exchanging)
                if vertices := tuple(vertex for each, _ in read for vertex in each):
                    units = self._units(exchanging, sector, parity) if example.units[2] else ()
                    size = example.dimension, example.commutant
                    yield Exchange(sector, parity, *size, vertices, units)

    def _units(
        self, pairs: list[tuple[int, int]], sector: str, parity: int
    ) -> tuple[tuple[tuple[float, ...], ...], ...]:
        """The sector's imaginary units, on the vertices of all these pairs."""
        from scipy.linalg import block_diag

        blocks = []
        for i, j in pairs:
            rows = self._read(self.sectors, i, j, sector, parity)[1].astype(float)
            units = self.tensors.vertices(self.sectors[i], self.sectors[j])[sector].units[2]
            if len(rows):
                blocks.append([rows @ unit.astype(float) @ rows.T for unit in units])
        whole = (block_diag(*own).round(15) for own in zip(*blocks, strict=True))
        return tuple(tuple(map(tuple, matrix.tolist())) for matrix in whole)

    def _dimension(self, external: int) -> Fraction:
        sector = self.sectors[external]
        return self.tensors.vertices(self.singlet, sector)[sector].dimension

    def _identity(self, vertex: Vertex) -> Fraction:
        if vertex.first != vertex.second:
            return Fraction(0)
        return precise.fraction(precise.root(self._dimension(vertex.first)))

    def _current(self, generators: Generators) -> CurrentVertices:
        number = self.numbers[generators.adjoint, 1]
        values: dict[Vertex, float] = {}
        scale = 0.0
        for i, sector in enumerate(self.sectors):
            if (components := generators.components.get(sector)) is None:
                continue
            vertices, rows = self._read(self.sectors, i, i, generators.adjoint, 1)
            own, size = rows.astype(float) @ components, np.linalg.norm(components)
            if not np.isclose(np.linalg.norm(own), size, rtol=1e-9, atol=0):
                raise InconsistentSymmetry(f"The generators in {sector} are not antisymmetric.")
            own[abs(own) < ROUNDING * size] = 0
            scale = scale or np.copysign(size, own[own != 0][0])
            values |= {v: float(x / scale) for v, x in zip(vertices, own, strict=True) if x}
        everything = self.exchanges[number].vertices
        return CurrentVertices(number, tuple(values.get(vertex, 0.0) for vertex in everything))

    def _correlator(self, four: tuple[int, ...]) -> Correlator:
        # Correlators with the same sectors and the same repeats have the same numbers.
        distinct = sorted(set(four))
        sectors = tuple(self.sectors[external] for external in distinct)

        def place(sector: str, parity: int, *vertices: Vertex) -> Place:
            number = self.numbers[sector, parity]
            renamed = (Vertex(distinct[i], distinct[j], copy) for i, j, copy in vertices)
            return Place(number, *map(self.exchanges[number].vertices.index, renamed))

        channels = tuple(
            dict(sorted((place(*entry), values) for entry, values in channel.items()))
            for channel in self.entries(sectors, tuple(map(distinct.index, four)))
        )
        return Correlator((four[0], four[1], four[2], four[3]), channels)

    def _entries(
        self, sectors: tuple[str, ...], four: tuple[int, ...]
    ) -> list[dict[Entry, tuple[Fraction, ...]]]:
        """The entries of K in each channel, on the tensors that some operator sees."""
        overlaps = self.overlaps(tuple(sectors[external] for external in four))
        channels = [
            self._symmetric(sectors, [four[point] for point in channel], each)
            for channel, each in zip(CHANNELS, overlaps, strict=True)
        ]
        if not channels[0]:
            return [{} for _ in CHANNELS]
        seen = precise.orthonormal(np.array(list(channels[0].values())))
        result = []
        for channel in channels:
            rows = map(precise.fractions, dot(np.array(list(channel.values())), seen.T))
            result.append({key: row for key, row in zip(channel, rows, strict=True) if any(row)})
        return result

    def _symmetric(
        self, sectors: tuple[str, ...], ordering: list[int], overlaps: dict[str, Array]
    ) -> dict[Entry, Array]:
        i, j, k, m = ordering
        entries: dict[Entry, Array] = {}
        for sector, products in overlaps.items():
            for parity in (0, 1):
                rows, left = self._read(sectors, i, j, sector, parity)
                columns, right = self._read(sectors, m, k, sector, parity)
                if not rows or not columns:
                    continue
                block = on_index(right, dot(left, products), 1)
                for row, line in zip(rows, block, strict=True):
                    for column, values in zip(columns, line, strict=True):
                        key = sector, parity, min(row, column), max(row, column)
                        entries[key] = entries.get(key, 0) + values / (1 if row == column else 2)
        return entries

    def _couplings(self, three: tuple[int, ...]) -> Iterator[Coupling]:
        """A tensor of three externals is one of four, with a singlet as the fourth.

        In the channel ijkl it is then a vertex of (i, j) times δ, the first vertex of (l, k).
        """
        overlaps = self.overlaps((*(self.sectors[external] for external in three), self.singlet))
        if not overlaps[0]:
            return
        # For each external k: the overlaps of the tensors with the unit vertices of the other two.
        on_pair = {}
        for channel, each in zip(CHANNELS, overlaps, strict=True):
            i, j, k = (three[point] for point in channel[:3])
            vertices, rows = self._read(self.sectors, i, j, self.sectors[k], 0)
            scale = precise.root(self._dimension(k))
            on_pair[k] = vertices, dot(rows, each[self.sectors[k]][:, 0]) / scale, scale
            if channel == CHANNELS[0]:
                swaps = [precise.identity(each[self.sectors[k]].shape[2])]
            if i == j:
                swaps.append(2 * dot(on_pair[k][1].T, on_pair[k][1]) - swaps[0])
        # With three equal externals, the even permutations are products of two swaps.
        turns = [dot(swaps[1], swaps[2]), dot(swaps[2], swaps[1])] if len(swaps) > 2 else []
        for copy, tensor in enumerate(precise.orthonormal(np.sum(swaps + turns, axis=0))):
            on_vertices = {}
            for k, (vertices, rows, scale) in sorted(on_pair.items()):
                values = dict(zip(vertices, dot(rows, tensor) / scale, strict=True))
                everything = self.exchanges[self.numbers[self.sectors[k], 0]].vertices
                on_vertices[k] = tuple(
                    precise.fraction(values[vertex]) if vertex in values else Fraction(0)
                    for vertex in everything
                )
            yield Coupling((three[0], three[1], three[2]), copy, on_vertices)
