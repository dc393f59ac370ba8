"""Many small symmetric matrices at once.

An array has the shape (count, ..., n, n). Matrix i has the size `sizes[i]`, and is padded with the
unit matrix.
"""

import numpy as np

from funboot.numerics.arrays import TINY, Floats, Integers


def diagonals(matrices: Floats) -> Floats:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def from_diagonals(values: Floats) -> Floats:
    return values[..., None] * np.eye(values.shape[-1])


def balanced(matrices: Floats, scales: Floats) -> Floats:
    """The congruence that divides diagonal entry i by scales[..., i]."""
    if matrices.shape[-1] == 1:
        return matrices / np.maximum(scales, TINY)[..., None]
    roots = np.sqrt(np.maximum(scales, TINY))
    return matrices / roots[..., None] / roots[..., None, :]


def lowest_eigenvalues(matrices: Floats, sizes: Integers) -> Floats:
    lowest = matrices[..., 0, 0].copy()
    for size in range(2, matrices.shape[-1] + 1):
        own = matrices[sizes == size]
        if size > 2:
            lowest[sizes == size] = np.linalg.eigvalsh(own[..., :size, :size])[..., 0]
            continue
        a, b, c = own[..., 0, 0], own[..., 0, 1], own[..., 1, 1]
        # The smaller diagonal entry, less a correction that has no cancellation.
        half = np.abs(a - c) / 2
        lowest[sizes == 2] = np.minimum(a, c) - b * (b / (np.hypot(half, b) + half + TINY))
    return lowest


def eigensystems(matrices: Floats, sizes: Integers) -> tuple[Floats, Floats]:
    """Rising eigenvalues, padded with infinity, and eigenvectors as rows, padded with zero."""
    values, vectors = np.full(matrices.shape[:-1], np.inf), np.zeros(matrices.shape)
    values[:, 0], vectors[:, 0, 0] = matrices[:, 0, 0], 1.0
    for size in range(2, matrices.shape[-1] + 1):
        own = sizes == size
        values[own, :size], columns = np.linalg.eigh(matrices[own, :size, :size])
        vectors[own, :size, :size] = columns.swapaxes(1, 2)
    return values, vectors


def determinants(matrices: Floats) -> Floats:
    if matrices.shape[-1] == 1:
        return matrices[..., 0, 0]
    if matrices.shape[-1] == 2:
        return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] ** 2
    return np.linalg.det(matrices)


def quadratic_forms(matrices: Floats, vectors: Floats) -> Floats:
    """v·Mv for each matrix. Axes after those of the matrix are kept."""
    if vectors.shape[1] == 1:
        return matrices[:, 0, 0]
    return np.einsum("pi,pij...,pj->p...", vectors, matrices, vectors)


def error_bounds(matrices: Floats, errors: Floats) -> Floats:
    """Diagonal matrices D with -D <= E <= D for every E whose entries are within the errors.

    That is Gershgorin's bound, in the frame in which the matrix has a unit diagonal.
    """
    if matrices.shape[-1] == 1:
        return errors
    scales = np.abs(diagonals(matrices)) + diagonals(errors)
    return (balanced(errors, scales).sum(axis=-1) * scales)[..., None] * np.eye(errors.shape[-1])


def diagonalised(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the rising eigenvalues of matrices of one size, and their eigenvectors as columns."""
    if matrices.shape[1] == 1:
        return matrices[:, 0], np.ones(matrices.shape)
    if matrices.shape[1] > 2:
        return np.linalg.eigh(matrices)
    a, b, c = matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 1]
    angle = np.arctan2(-2 * b, c - a) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    half = np.abs(a - c) / 2
    shift = b * (b / (np.hypot(half, b) + half + TINY))
    values = np.column_stack([np.minimum(a, c) - shift, np.maximum(a, c) + shift])
    return values, np.column_stack([cos, -sin, sin, cos]).reshape(-1, 2, 2)


def congruent(matrices: Floats, frames: Floats) -> Floats:
    """Return Fᵀ M F. The matrices have one more axis at the end, which is kept."""
    turned = frames.swapaxes(1, 2)
    half = turned @ matrices.reshape(*frames.shape[:2], frames.shape[2] * matrices.shape[3])
    return turned[:, None] @ half.reshape(matrices.shape)


def unit(vectors: Floats) -> Floats:
    vectors = vectors / np.abs(vectors).max(axis=-1, keepdims=True, initial=TINY)
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1.0)
