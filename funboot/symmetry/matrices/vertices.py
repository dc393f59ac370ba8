"""The vertices of a group that is given by matrices, to the working precision.

Newton's method refines the eigenvectors that `irreducible.split` finds. Only their span is used.
Gram-Schmidt on their components, in a fixed order, then chooses the vertices and their signs.
"""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from funboot.symmetry import precise
from funboot.symmetry.explicit import ExplicitTensors
from funboot.symmetry.matrices.irreducible import (
    Part,
    Representation,
    Splitting,
    Words,
    arbitrary,
    split,
    trivial,
)
from funboot.symmetry.precise import Array, dot, on_index

MAX_DIMENSION = 30

Naming = Callable[[Part], tuple[str, int]]
"""It gives a sector's name, and the sign that turns its `unit` into the positive one."""

# A smaller component does not choose a vertex.
_SMALL = 1e-9


class _Product:
    """The product of two representations. A vector is a row, with the index ab."""

    def __init__(self, first: Representation, second: Representation) -> None:
        self.first, self.second = first.probes, second.probes
        self.splitting: Splitting = split(first.rough(), second.rough())

    def _applied(self, probe: int, rows: Array, transposed: bool = False) -> Array:
        a, b = self.first[probe], self.second[probe]
        a, b = (a.T, b.T) if transposed else (a, b)
        return on_index(a, dot(rows.reshape(-1, len(a), len(b)), b.T), 1).reshape(rows.shape)

    def highest(self, part: Part) -> Array:
        """Orthonormal eigenvectors of KᵀK, in a basis that depends only on their span."""
        values, vectors, _ = self.splitting
        others = np.delete(vectors, part.columns, axis=1)
        gaps = np.delete(values, part.columns) - part.eigenvalue

        def residual(rows: Array) -> Array:
            images = rows
            for transposed in (False, True):
                weights = enumerate(arbitrary(len(self.first), 0))
                images = sum((c * self._applied(n, images, transposed) for n, c in weights), images)
            return images - rows * ((images[0] @ rows[0]) / (rows[0] @ rows[0]))

        guess = precise.array(vectors[:, part.columns].T)
        rows = precise.refined(guess, residual, lambda errors: errors @ others / gaps @ others.T)
        rows = precise.orthonormal(rows)
        return dot(_choice(rows), rows)

    def spanned(self, rows: Array, words: Words) -> Array:
        """The array [word, row, ab]."""
        images = [rows]
        for parent, probe in words:
            images.append(self._applied(probe, images[parent]))
        return np.array(images)


def _choice(rows: Array) -> Array:
    """The rotation that brings orthonormal rows to echelon form, with positive pivots."""
    return precise.orthonormal(rows.T, _SMALL)


def _orthonormaliser(images: Array) -> Array:
    return precise.orthonormal_combinations(dot(images[:, 0], images[:, 0].T))


def standard_basis(representation: Representation) -> Array:
    """A basis of one irreducible part, whose matrices do not depend on the given basis."""
    product = _Product(representation, trivial(representation))
    part = product.splitting.parts[0]
    images = product.spanned(product.highest(part)[:1], part.words)
    return dot(_orthonormaliser(images), images[:, 0])


class MatrixTensors(ExplicitTensors):
    def __init__(self, externals: Mapping[str, Representation], naming: Naming) -> None:
        """The externals are irreducible, and the singlet "S" is among them."""
        super().__init__()
        self.externals, self.naming = dict(externals), naming
        self._copies = cache(self._find_copies)
        self._bases: dict[str, tuple[Words, Array]] = {}
        self._first_rows: dict[str, Array] = {}

    def _find_copies(self, first: str, second: str) -> dict[str, Array]:
        """For each sector, the array [α, r, ab], with r in the standard basis."""
        product = _Product(self.externals[first], self.externals[second])
        found = {}
        for part in sorted(product.splitting.parts, key=lambda part: part.dimension):
            name, sign = self.naming(part)
            highest = product.highest(part)
            words, combinations = self._bases.get(name, (part.words, None))
            images = product.spanned(highest, words)
            if combinations is None:
                combinations = _orthonormaliser(images)
                self._bases[name] = words, combinations
            found[name] = dot(combinations, images).swapaxes(0, 1)
            if name not in self._first_rows:
                self._first_rows[name] = _unit_rows(dot(highest, found[name][0].T), part, sign)
        return found

    def _own_copies(self, sector: str) -> Array:
        """An external within itself: the array [α, r, a] of orthogonal matrices."""
        return self._copies("S", sector)[sector]

    def components(self, first: str, second: str) -> dict[str, Array]:
        found = {}
        size = self.externals[first].probes.shape[1]
        # A factor of one dimension leaves the index ab as it is, on either side.
        pair = (second, first) if second == "S" else (first, second)
        for name, copies in self._copies(*pair).items():
            if name in self.externals:
                copies = on_index(self._own_copies(name)[0].T, copies, 1)
                copies = dot(_choice(copies[:, 0]), copies)
            found[name] = copies.swapaxes(1, 2).reshape(len(copies), size, -1, copies.shape[1])
        return found

    def algebra(self, sector: str) -> Array:
        return self.externals[sector].algebra

    def units(self, sector: str) -> list[Array]:
        if sector not in self.externals:
            return [row[None] for row in self._first_rows[sector]]
        copies = self._own_copies(sector)
        # Row 0 of a unit tells which combination of the copies it turns the first one into.
        weights = dot(self._first_rows[sector], dot(copies[0], copies[:, 0].T))
        return [dot(copies[0].T, turned) for turned in dot(weights, copies)]


def _unit_rows(highest: Array, part: Part, sign: int) -> Array:
    """Row 0 of each imaginary unit: the highest eigenvectors of R, other than its first vector."""
    span = precise.orthonormal(highest, _SMALL)
    rows = dot(_choice(span), span)[1:]
    if part.unit is not None and sign * (rows[0].astype(float) @ part.unit[0]) < 0:
        return -rows
    return rows
