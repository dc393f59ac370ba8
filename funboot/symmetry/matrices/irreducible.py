"""Find the irreducible parts of a representation, in doubles.

A few arbitrary elements g of the group, its *probes*, generate it or a dense part of it. With
arbitrary numbers c, let K = 1 + Σ c g. In an irreducible representation R, the highest eigenvalue
of KᵀK is its own, and it is as degenerate as the commutant of R is large. So it plays the part of a
highest weight, for any compact group: in a product, its eigenvectors v stand for the vertices of R,
and products of probes turn each v into a basis of one copy of R.

Only counts and choices come from here. No stored number depends on the rounding of these doubles.
"""

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from funboot.errors import PrecisionError
from funboot.symmetry import precise
from funboot.symmetry.precise import Array, dot

SAME_EIGENVALUE = 1e-10

Words = tuple[tuple[int, int], ...]
"""For each vector of a basis after the first: an earlier vector, and the probe that acts on it."""


class Representation(NamedTuple):
    """Orthogonal matrices, as arrays [generator, row, column]."""

    probes: Array
    elements: Array
    algebra: Array

    def rough(self) -> "Representation":
        return Representation(*(matrices.astype(float) for matrices in self))

    def restricted(self, basis: Array) -> "Representation":
        """The same on the invariant subspace that has these orthonormal rows."""
        return Representation(*(restricted(matrices, basis) for matrices in self))


def restricted(matrices: Array, basis: Array) -> Array:
    return precise.on_index(basis, dot(matrices, basis.T), 1)


def arbitrary(count: int, seed: int) -> list[float]:
    """Numbers between -1 and 1. Stored results depend on them, and Python keeps them fixed."""
    draw = random.Random(seed).random
    return [2 * draw() - 1 for _ in range(count)]


def with_probes(elements: Array, algebra: Array) -> Representation:
    """The eigenvalues of `algebra` should not be far below 1."""
    probes = list(elements)
    for seed in range(1, 4) if len(algebra) else ():
        probes.append(
            precise.exponential(dot(precise.array(arbitrary(len(algebra), seed)), algebra))
        )
    if len(elements):
        # Multiplying one by another keeps a set of generators, and soon makes them typical.
        probes = [probes[n % len(probes)] for n in range(len(probes) + 6)]
        draw = random.Random(0).random
        for step in range(6 * len(probes)):
            this = step % len(probes)
            other = (this + 1 + int(draw() * (len(probes) - 1))) % len(probes)
            probes[this] = dot(probes[this], probes[other])
        probes += list(elements)
    return Representation(np.array(probes), elements, algebra)


def trivial(like: Representation) -> Representation:
    return Representation(
        *(precise.array(np.full((len(m), 1, 1), x)) for m, x in zip(like, (1, 1, 0), strict=True))
    )


def combination(probes: Sequence[Array] | Array) -> Array:
    """The matrix K."""
    weighted = (c * g for c, g in zip(arbitrary(len(probes), 0), probes, strict=True))
    return sum(weighted, np.eye(len(probes[0])))


class Part(NamedTuple):
    """An irreducible representation R within a product."""

    eigenvalue: float
    columns: Array
    """Which eigenvectors of the product have that eigenvalue."""
    words: Words
    matrices: Representation
    """In the basis that Gram-Schmidt makes from the words."""
    commutant: int
    unit: Array | None
    """If R is complex, one of its two imaginary units."""

    @property
    def dimension(self) -> int:
        return len(self.words) + 1


class Splitting(NamedTuple):
    eigenvalues: Array
    eigenvectors: Array
    parts: list[Part]
    """By falling eigenvalue."""


def split(first: Representation, second: Representation) -> Splitting:
    """Split the product of two representations in doubles."""
    probes = [np.kron(a, b) for a, b in zip(first.probes, second.probes, strict=True)]
    k = combination(probes)
    values, vectors = np.linalg.eigh(k.T @ k)
    unexplained, parts = np.ones(len(values)), []
    for index in reversed(range(len(values))):
        if unexplained[index] < 0.5:
            continue
        columns = np.flatnonzero(abs(values - values[index]) < SAME_EIGENVALUE)
        words, basis = _words(probes, vectors[:, index])
        part = _part(values[index], columns, words, _on_basis(first, second, basis))
        # The copies of R must account for whole eigenspaces.
        own = combination(part.matrices.probes)
        counts = abs(np.linalg.eigvalsh(own.T @ own)[:, None] - values) < SAME_EIGENVALUE
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        unexplained -= shares.sum(axis=0) * len(columns) / part.commutant
        parts.append(part)
    if abs(unexplained).max() > 0.01 or any(part.commutant not in (1, 2, 4) for part in parts):
        raise PrecisionError(
            "Two representations of the group could not be told apart. "
            "Give its generators in another order, or add the product of two."
        )
    return Splitting(values, vectors, parts)


def _words(probes: list[Array], start: Array) -> tuple[Words, Array]:
    """Span all that the probes make of a vector, each time with a vector that adds much."""
    vectors, basis, words = [start], start[None], []
    rests = np.zeros((0, len(start)))
    for _ in start:
        images = np.array([probe @ vectors[-1] for probe in probes])
        rests = np.vstack([rests, images - images @ basis.T @ basis])
        sizes = np.linalg.norm(rests, axis=1)
        if sizes.max() < 1e-6:
            break
        # An odd threshold, so that the equal sizes of a finite group never leave it to rounding.
        chosen = int(np.argmax(sizes > 0.7319 * sizes.max()))
        parent, probe = divmod(chosen, len(probes))
        words.append((parent, probe))
        vectors.append(probes[probe] @ vectors[parent])
        new = rests[chosen] - rests[chosen] @ basis.T @ basis
        basis = np.vstack([basis, new / np.linalg.norm(new)])
        rests -= np.outer(rests @ basis[-1], basis[-1])
    return tuple(words), basis


def _on_basis(first: Representation, second: Representation, basis: Array) -> Representation:
    tensors = basis.reshape(len(basis), first.probes.shape[1], -1)

    def matrices(images: list[Array]) -> Array:
        found = [basis @ image.reshape(basis.shape).T for image in images]
        return np.reshape(found, (-1, len(basis), len(basis)))

    probes, elements, algebra = (zip(a, b, strict=True) for a, b in zip(first, second, strict=True))
    return Representation(
        matrices([a @ tensors @ b.T for a, b in probes]),
        matrices([a @ tensors @ b.T for a, b in elements]),
        matrices([a @ tensors + tensors @ b.T for a, b in algebra]),
    )


def _part(eigenvalue: float, columns: Array, words: Words, matrices: Representation) -> Part:
    k = combination(matrices.probes)
    values, vectors = np.linalg.eigh(k.T @ k)
    highest = vectors[:, abs(values - eigenvalue) < SAME_EIGENVALUE]
    unit = None
    if highest.shape[1] == 2:
        # The unit turns the first vector of the basis into the other eigenvector.
        images = [np.array([np.eye(len(k))[0], highest @ [-highest[0, 1], highest[0, 0]]])]
        for parent, probe in words:
            images.append(images[parent] @ matrices.probes[probe].T)
        unit = np.linalg.solve(*np.swapaxes(images, 0, 1)).T
    return Part(float(eigenvalue), columns, words, matrices, highest.shape[1], unit)
