"""Large products of doubles, shared among the cores.

The operands are groups of rows, each of the shape (count, entries, width). Work is cut into pieces
by its size alone, and the pieces are added in a fixed order, so the threads change no bit.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from funboot.numerics.arrays import Floats
from funboot.numerics.threads import for_each

# Doubles in one piece of a product with vectors. Below this, waking a thread does not pay.
_PIECE = 2**19
# The most partial sums of a Gram matrix.
_GRAM_PARTS = 4


def _pieces(groups: Sequence[Floats], rows: int) -> list[tuple[int, slice]]:
    """Return (group, range of its first axis), for about this many rows at a time."""
    pieces = []
    for number, group in enumerate(groups):
        count = -(-len(group) * group.shape[1] // rows)
        ends = np.linspace(0, len(group), count + 1).astype(int).tolist()
        pieces += [(number, slice(ends[i], ends[i + 1])) for i in range(count)]
    return pieces


def times_vectors(groups: Sequence[Floats], vectors: Floats) -> list[Floats]:
    """Return `group @ vectors` for each group."""
    out: list[Floats] = [np.empty(group.shape[:2] + vectors.shape[1:]) for group in groups]

    def fill(piece: tuple[int, slice]) -> None:
        number, own = piece
        values = groups[number][own].reshape(-1, len(vectors)) @ vectors
        out[number][own] = values.reshape(out[number][own].shape)

    _run(fill, groups, _pieces(groups, max(_PIECE // len(vectors), 64)))
    return out


def weighted_sum(groups: Sequence[Floats], weights: Sequence[Floats]) -> Floats:
    """Return the sum of all rows, each times its weight."""
    width = groups[0].shape[2]
    pieces = _pieces(groups, max(_PIECE // width, 64))
    sums = np.empty((len(pieces), width))

    def fill(index: int) -> None:
        number, own = pieces[index]
        sums[index] = weights[number][own].ravel() @ groups[number][own].reshape(-1, width)

    _run(fill, groups, range(len(pieces)))
    return sums.sum(axis=0)


def gram_matrix(groups: Sequence[Floats], mixings: Sequence[Floats]) -> Floats:
    """Return Σ Bᵀ B, where B = mixing @ group[i] for each i of each group."""
    width, total = groups[0].shape[2], sum(len(group) * group.shape[1] for group in groups)
    parts = _GRAM_PARTS if total * width > 4 * _PIECE else 2 if total * width > _PIECE / 4 else 1
    sums: list[Floats] = [np.zeros(0)] * parts

    def fill(part: int) -> None:
        # Each part takes the same share of every group.
        shares = [slice(len(g) * part // parts, len(g) * (part + 1) // parts) for g in groups]
        count = sum((s.stop - s.start) * g.shape[1] for s, g in zip(shares, groups, strict=True))
        rows, start = np.empty((count, width)), 0
        for group, mixing, own in zip(groups, mixings, shares, strict=True):
            given = group[own]
            out = rows[start : (start := start + len(given) * given.shape[1])].reshape(given.shape)
            (np.multiply if given.shape[1] == 1 else np.matmul)(mixing[own], given, out=out)
        sums[part] = rows.T @ rows

    for_each(fill, range(parts))
    for other in sums[1:]:
        sums[0] += other
    return sums[0]


def _run(function: Callable[[Any], None], groups: Sequence[Floats], pieces: Sequence[Any]) -> None:
    if sum(group.size for group in groups) > _PIECE:
        for_each(function, pieces)
    else:
        for piece in pieces:
            function(piece)
