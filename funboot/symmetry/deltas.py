"""The vertices of O(N), U(N), S(Q) and the cubic groups, from diagrams of Kronecker deltas.

A vertex of a sector with k indices is a diagram, followed by the sector's projector. In the product
of two vertices, that projector is Young's symmetriser, less whatever passes fewer than k indices
from one pair to the other. So the product is the two diagrams joined by the symmetriser, and made
orthogonal to all diagrams with fewer than k blocks across. It is a multiple x of a projector if the
vertices are equal, with the trace x dim R and the norm x² dim R.

Conjugation reverses the colours of U(N). The real tensors are d + conj d and i (d - conj d).
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from funboot.symmetry import partitions, precise
from funboot.symmetry.diagrams import Contractions, Diagram, Family, crossing_blocks
from funboot.symmetry.partitions import Label
from funboot.symmetry.precise import Array, dot, on_index
from funboot.symmetry.structure import CHANNELS
from funboot.symmetry.tensors import Generators, Tensors, Vertices

if TYPE_CHECKING:
    from funboot.symmetry.groups.labelled import Labelled

Labels = tuple[Label, ...]


class _Tensor(NamedTuple):
    """A sum of diagrams of three points, times i if it is imaginary."""

    terms: tuple[tuple[int, Labels, Diagram], ...]
    imaginary: bool


class _Basis(NamedTuple):
    """The orthonormal vertices of one sector, as combinations of some tensors."""

    tensors: list[_Tensor]
    combinations: Array
    dimension: Array


class DeltaTensors(Tensors):
    def __init__(self, group: "Labelled") -> None:
        super().__init__()
        self.group, self.family = group, Family(group.colours, group.branching)
        self._contractions = Contractions(self.family, group.n)
        self._bases = cache(self._find_bases)
        self._space = cache(self._find_space)
        self._across = cache(self._find_across)
        self._symmetriser = cache(lambda label: list(self.family.symmetriser(label)))

    def _orientations(self, sectors: tuple[str, ...]) -> list[Labels]:
        """A complex sector is the sum of a label and its conjugate."""
        labels = map(self.group.label, sectors)
        return list(product(*(dict.fromkeys([a, self.family.conjugate(a)]) for a in labels)))

    def _diagrams(self, labels: Labels, ordered: int) -> list[Diagram]:
        """The diagrams that differ by more than the order of indices at the first points."""
        legs = [leg for point, label in enumerate(labels) for leg in self.family.legs(point, label)]
        found = (self.family.ordered(d, labels[:ordered])[0] for d in self.family.diagrams(legs))
        return list(dict.fromkeys(found))

    def _find_space(self, labels: Labels) -> tuple[dict[Diagram, int], Array]:
        """Number the diagrams of four points, and give each its orthonormal coordinates."""
        diagrams = self._diagrams(labels, 4)
        gram = precise.array(self._contractions.gram(diagrams, labels)).reshape(2 * [len(diagrams)])
        coordinates = dot(gram, precise.orthonormal_combinations(gram).T)
        return {diagram: number for number, diagram in enumerate(diagrams)}, coordinates

    def _find_across(self, labels: Labels, side: tuple[int, ...], blocks: int) -> Array:
        """The coordinates of the diagrams, made orthogonal to those with fewer blocks across."""
        diagrams, coordinates = self._space(labels)
        lower = [number for d, number in diagrams.items() if crossing_blocks(d, side) < blocks]
        basis = precise.orthonormal(coordinates[lower])
        return coordinates - dot(dot(coordinates, basis.T), basis)

    def _joined(
        self, left: _Tensor, right: _Tensor, channel: tuple[int, ...]
    ) -> Iterator[tuple[int, Labels, Diagram]]:
        i, j, k, m = channel
        phase = -1 if left.imaginary and right.imaginary else 1
        for (x, ours, first), (y, theirs, second) in product(left.terms, right.terms):
            if theirs[2] != self.family.conjugate(ours[2]):
                continue
            placed = dict(zip((i, j, m, k), ours[:2] + theirs[:2], strict=True))
            labels = tuple(placed[point] for point in range(4))
            closed, ends = _opened(first, (i, j))
            more, other_ends = _opened(second, (m, k))
            for moves, weight in self._symmetriser(ours[2]):
                across = [
                    block + other_ends[self.family.opposite(colour), moves[colour, number]]
                    for (colour, number), block in ends.items()
                ]
                diagram, sign = self.family.ordered(closed + more + across, labels)
                yield phase * x * y * weight * sign, labels, diagram

    def _products(
        self,
        pairs: list[tuple[_Tensor, _Tensor]],
        sectors: tuple[str, ...],
        channel: tuple[int, ...],
    ) -> Array:
        """The coordinates of the product of each pair of tensors."""
        blocks = partitions.boxes(pairs[0][0].terms[0][1][2])
        weights = {
            labels: np.zeros((len(pairs), len(self._space(labels)[0])))
            for labels in self._orientations(sectors)
        }
        for row, pair in enumerate(pairs):
            for weight, labels, diagram in self._joined(*pair, channel):
                weights[labels][row, self._space(labels)[0][diagram]] += weight
        return np.hstack(
            [
                dot(precise.array(rows), self._across(labels, channel[:2], blocks))
                for labels, rows in weights.items()
            ]
        )

    def _traces(self, left: list[_Tensor], right: list[_Tensor], pair: tuple[str, str]) -> Array:
        """The traces of the products, which are proportional to the vertices' inner products."""
        sectors, family = (*pair, *pair[::-1]), self.family
        unit = []
        for labels in self._orientations(sectors):
            diagrams, coordinates = self._space(labels)
            if labels[::-1] != tuple(map(family.conjugate, labels)):
                unit.append(precise.zeros(coordinates.shape[1]))
                continue
            legs = family.legs(0, labels[0]) + family.legs(1, labels[1])
            lines = [((p, c, n), (3 - p, family.opposite(c), n)) for p, c, n in legs]
            diagram, sign = family.ordered(lines, labels)
            unit.append(sign * coordinates[diagrams[diagram]])
        products = self._products(list(product(left, right)), sectors, CHANNELS[0])
        return dot(products, np.hstack(unit)).reshape(len(left), len(right))

    def _real_tensors(self, pair: tuple[str, str], exchanged: Label) -> Iterator[_Tensor]:
        family = self.family
        for externals in self._orientations(pair):
            labels = (*externals, exchanged)
            conjugates = tuple(map(family.conjugate, labels))
            for diagram in self._diagrams(labels, 2):
                if -1 not in family.colours:
                    yield _Tensor(((1, labels, diagram),), False)
                    continue
                mirror = tuple(tuple((p, -c, n) for p, c, n in block) for block in diagram)
                for sign in (1, -1):
                    yield _Tensor(((1, labels, diagram), (sign, conjugates, mirror)), sign < 0)

    def _find_bases(self, pair: tuple[str, str]) -> dict[str, _Basis]:
        bases = {}
        for size in range(1 + sum(partitions.boxes(self.group.label(name)) for name in pair)):
            for label in partitions.labels(size, len(self.family.colours)):
                if not self.group.exists(label) or not self.group.is_positive(label):
                    continue
                if not (tensors := list(self._real_tensors(pair, label))):
                    continue
                traces = self._traces(tensors, tensors, pair)
                if not len(combinations := precise.orthonormal_combinations(traces)):
                    continue
                used = [n for n, column in enumerate(combinations.T) if precise.largest(column)]
                first = tensors[used[0]]
                square = self._products([(first, first)], (*pair, *pair[::-1]), CHANNELS[0])[0]
                dimension = traces[used[0], used[0]] ** 2 / (square @ square)
                bases[self.group.name_of(label)] = _Basis(
                    [tensors[n] for n in used], combinations[:, used] * dimension.sqrt(), dimension
                )
        return bases

    def decompose(self, first: str, second: str) -> dict[str, Vertices]:
        return {name: self._described(first, second, name) for name in self._bases((first, second))}

    def _described(self, first: str, second: str, name: str) -> Vertices:
        basis = self._bases((first, second))[name]

        def matrix(images: list[_Tensor], pair: tuple[str, str]) -> Array:
            target = self._bases(pair)[name]
            traces = self._traces(images, target.tensors, pair) / basis.dimension
            return dot(dot(basis.combinations, traces), target.combinations.T)

        units = tuple(
            (matrix([self._turned(each, point) for each in basis.tensors], (first, second)),)
            if self.group.commutant(sector) == 2
            else ()
            for point, sector in enumerate((first, second, name))
        )
        swap = matrix(list(map(_swapped, basis.tensors)), (second, first))
        return Vertices(precise.fraction(basis.dimension), swap, units)

    def _turned(self, tensor: _Tensor, point: int) -> _Tensor:
        """The imaginary unit is i on a positive label, and -i on its conjugate."""
        phase = -1 if tensor.imaginary else 1
        terms = tuple(
            (weight * (phase if self.group.is_positive(labels[point]) else -phase), labels, diagram)
            for weight, labels, diagram in tensor.terms
        )
        return _Tensor(terms, not tensor.imaginary)

    def products(self, sectors: tuple[str, ...], channel: tuple[int, ...]) -> dict[str, Array]:
        i, j, k, m = (sectors[point] for point in channel)
        found = {}
        for name in self.shared(sectors, channel):
            left, right = self._bases((i, j))[name], self._bases((m, k))[name]
            rows = self._products(list(product(left.tensors, right.tensors)), sectors, channel)
            rows = rows.reshape(len(left.tensors), len(right.tensors), -1)
            found[name] = on_index(right.combinations, dot(left.combinations, rows), 1)
        return found

    def generators(self, sectors: tuple[str, ...]) -> list[Generators]:
        if self.family.branching:  # These groups are finite.
            return []
        adjoint, components = self.group.sector("adjoint"), {}
        for name in sectors:
            if (basis := self._bases((name, name)).get(adjoint)) is None:
                continue
            tensor = self._generator(name, self.group.label(adjoint))
            traces = self._traces([tensor], basis.tensors, (name, name))[0] / basis.dimension
            components[name] = dot(basis.combinations, traces).astype(float)
        return [Generators(adjoint, components)] if components else []

    def _generator(self, sector: str, adjoint: Label) -> _Tensor:
        """It acts on each index in turn. In U(N) it has the factor i, or -i on a lower index."""
        family, terms = self.family, []
        for (label,) in self._orientations((sector,)):
            labels = label, family.conjugate(label), adjoint
            lines = [((0, c, n), (1, family.opposite(c), n)) for _, c, n in family.legs(0, label)]
            for start, end in lines:
                colour = start[1]
                ends = ((2, -colour, 0), (2, colour, 0)) if colour else ((2, 0, 0), (2, 0, 1))
                others = (line for line in lines if line[0] != start)
                terms.append((colour or 1, labels, ((start, ends[0]), (end, ends[1]), *others)))
        return _Tensor(tuple(terms), imaginary=-1 in family.colours)


def _opened(diagram: Diagram, points: tuple[int, int]) -> tuple[list, dict]:
    """Move the first two points. Return the closed blocks, and those that end on the third."""
    closed, ends = [], {}
    for block in diagram:
        legs = tuple((points[p], colour, number) for p, colour, number in block if p < 2)
        if len(legs) == len(block):
            closed.append(legs)
        else:
            ends[max(block)[1:]] = legs
    return closed, ends


def _swapped(tensor: _Tensor) -> _Tensor:
    def moved(diagram: Diagram) -> Diagram:
        return tuple(tuple(((1, 0, 2)[p], c, n) for p, c, n in block) for block in diagram)

    terms = tuple((weight, (b, a, r), moved(d)) for weight, (a, b, r), d in tensor.terms)
    return _Tensor(terms, tensor.imaginary)
