"""Invariant tensors as products of Kronecker deltas, and their contractions for any N.

A representation is labelled by one partition for each *colour* of index. It is the part with that
symmetry of the tensors that are orthogonal to everything with fewer indices: the traceless part. A
*diagram* splits the indices of several representations into *blocks*, and stands for the tensor
that is 1 where all indices in each block are equal. A closed loop gives a factor N.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations, product
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from funboot.symmetry.partitions import Label, Partition

Leg = tuple[int, int, int]
"""An index: the point that it belongs to, its colour, and its number within that colour."""
Block = tuple[Leg, ...]
Diagram = tuple[Block, ...]


class Family(NamedTuple):
    """Which blocks are invariant.

    Without `branching` a block has two indices, whose colours add up to zero. With it, a block has
    any number of indices, whose colours add up to an even number.
    """

    colours: tuple[int, ...]
    branching: bool

    def opposite(self, colour: int) -> int:
        return colour if self.branching else -colour

    def conjugate(self, label: Label) -> Label:
        return label if self.branching else label[::-1]

    def legs(self, point: int, label: Label) -> list[Leg]:
        sizes = zip(self.colours, map(sum, label), strict=True)
        return [(point, colour, number) for colour, size in sizes for number in range(size)]

    def diagrams(self, legs: Sequence[Leg], traceless: bool = True) -> Iterator[Diagram]:
        """All diagrams, or only those that do not vanish on traceless tensors."""
        if not legs:
            yield ()
            return
        for size in range(len(legs)) if self.branching else [1]:
            for others in combinations(legs[1:], size):
                block = (legs[0], *others)
                total = sum(colour for _, colour, _ in block)
                if total % 2 if self.branching else total:
                    continue
                if traceless and (not others or len({leg[0] for leg in block}) <= size):
                    continue
                rest = [leg for leg in legs[1:] if leg not in others]
                yield from ((block, *diagram) for diagram in self.diagrams(rest, traceless))

    def ordered(self, diagram: Iterable[Block], labels: Sequence[Label]) -> tuple[Diagram, int]:
        """Renumber the indices of the first points in a standard way, and return the sign.

        Those points have the `labels`, and at most two indices each.
        """

        def shape(block: Block) -> list[Leg]:
            return sorted((p, c, 0 if p < len(labels) else number) for p, c, number in block)

        seen: Counter[tuple[int, int]] = Counter()
        sign, blocks = 1, []
        for block in sorted(diagram, key=shape):
            legs = []
            for point, colour, number in sorted(block):
                if point < len(labels):
                    if number > seen[point, colour] and (1, 1) in labels[point]:
                        sign = -sign
                    number = seen[point, colour]
                    seen[point, colour] += 1
                legs.append((point, colour, number))
            blocks.append(tuple(legs))
        return tuple(blocks), sign

    def symmetriser(self, label: Label) -> Iterator[tuple[dict[tuple[int, int], int], int]]:
        """The terms of Young's symmetriser: the new number of each (colour, number), a weight."""
        for terms in product(*(_young(partition).items() for partition in label)):
            moves: dict[tuple[int, int], int] = {}
            weight = 1
            for colour, (permutation, coefficient) in zip(self.colours, terms, strict=True):
                moves |= {(colour, old): new for old, new in enumerate(permutation)}
                weight *= coefficient
            yield moves, weight


@cache
def _young(partition: Partition) -> dict[tuple[int, ...], int]:
    """Rows × columns × rows: a positive multiple of an orthogonal projector on one copy."""
    cells = [(row, column) for row, length in enumerate(partition) for column in range(length)]
    rows, columns = (
        [
            permutation
            for permutation in permutations(range(len(cells)))
            if all(cells[new][axis] == cells[old][axis] for old, new in enumerate(permutation))
        ]
        for axis in (0, 1)
    )
    terms: Counter[tuple[int, ...]] = Counter()
    for column in columns:
        sign = (-1) ** sum(a > b for a, b in combinations(column, 2))
        for left, right in product(rows, rows):
            terms[tuple(left[column[index]] for index in right)] += sign
    return {permutation: weight for permutation, weight in terms.items() if weight}


def crossing_blocks(diagram: Diagram, side: Sequence[int]) -> int:
    """The number of blocks that join the points of `side` to the others."""
    return sum(len({leg[0] in side for leg in block}) == 2 for block in diagram)


def _numbered(values: Iterable[Hashable]) -> tuple[int, ...]:
    numbers: dict[Hashable, int] = {}
    return tuple([numbers.setdefault(value, len(numbers)) for value in values])


def _pattern(diagram: Diagram, legs: Sequence[Leg]) -> tuple[int, ...]:
    """For each index, the number of its block."""
    blocks = {leg: number for number, block in enumerate(diagram) for leg in block}
    return _numbered(blocks[leg] for leg in legs)


def _contracted(pattern: tuple[int, ...], first: tuple[int, ...]) -> tuple[tuple[int, ...], int]:
    """Sum over the first indices with a second diagram. Return the rest, and the closed loops."""
    merged = list(pattern)
    for index, block in enumerate(first):
        old, new = merged[index], merged[first.index(block)]
        if old != new:
            merged = [new if value == old else value for value in merged]
    rest = merged[len(first) :]
    return _numbered(rest), len(set(merged)) - len(set(rest))


class Contractions:
    """Exact inner products of diagrams, with each point projected on its representation."""

    def __init__(self, family: Family, n: Fraction) -> None:
        self.family, self.n = family, fmpq(n.numerator, n.denominator)
        self._projector = cache(self._traceless)
        self._value = cache(self._closed)

    def gram(self, diagrams: Sequence[Diagram], labels: tuple[Label, ...]) -> list[list[fmpq]]:
        points = [self.family.legs(point, label) for point, label in enumerate(labels)]
        order = [(copy, leg) for legs in points for copy in (0, 1) for leg in legs]
        blocks = [{leg: n for n, block in enumerate(each) for leg in block} for each in diagrams]

        def inner(*pair: int) -> fmpq:
            pattern = _numbered((copy, blocks[pair[copy]][leg]) for copy, leg in order)
            return self._value(labels, pattern)

        numbers = range(len(diagrams))
        return [[inner(min(a, b), max(a, b)) for a in numbers] for b in numbers]

    def _closed(self, labels: tuple[Label, ...], pattern: tuple[int, ...]) -> fmpq:
        if not labels:
            return fmpq(1)
        total = fmpq(0)
        for term, weight in self._projector(labels[0]).items():
            rest, loops = _contracted(pattern, term)
            total += weight * self.n**loops * self._value(labels[1:], rest)
        return total

    def _traceless(self, label: Label) -> dict[tuple[int, ...], fmpq]:
        """The symmetriser, less its projection on the diagrams that pass fewer indices."""
        family = self.family
        above = family.legs(0, label)
        legs = above + [(1, family.opposite(colour), number) for _, colour, number in above]
        terms = list(family.symmetriser(label))
        norm = sum(abs(weight) for _, weight in terms)
        projector = {}
        for moves, weight in terms:
            lines = (((0, c, n), (1, family.opposite(c), moves[c, n])) for _, c, n in above)
            projector[_pattern(tuple(lines), legs)] = fmpq(weight, norm)
        lower = [
            _pattern(diagram, legs)
            for diagram in family.diagrams(legs, traceless=False)
            if crossing_blocks(diagram, [0]) < len(above)
        ]
        if not lower:
            return projector

        def inner(first: tuple[int, ...], second: tuple[int, ...]) -> fmpq:
            return self.n ** _contracted(first, second)[1]

        # At small whole N the diagrams are dependent, and the echelon form picks one solution.
        system = [
            [*(inner(a, b) for b in lower), sum(w * inner(a, b) for b, w in projector.items())]
            for a in lower
        ]
        reduced, rank = fmpq_mat(system).rref()
        for row in reduced.tolist()[:rank]:
            if row[-1]:
                projector[lower[row.index(1)]] = -row[-1]
        return projector
