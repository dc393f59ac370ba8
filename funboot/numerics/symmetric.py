"""Many small symmetric matrices of one size at once, in an array of the shape (..., n, n)."""

import numpy as np

from funboot.numerics.arrays import TINY, Floats, Mask

# Next to a unit diagonal, a smaller eigenvalue is only rounding.
_LEAST_EIGENVALUE = 1e-15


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


def lowest_eigenvalues(matrices: Floats) -> Floats:
    """It is NaN for a matrix that is not finite."""
    if matrices.shape[-1] == 1:
        return matrices[..., 0, 0].copy()
    if matrices.shape[-1] > 2:
        finite = np.isfinite(matrices).all(axis=(-2, -1))
        lowest = np.full(finite.shape, np.nan)
        lowest[finite] = np.linalg.eigvalsh(matrices[finite])[:, 0]
        return lowest
    a, b, c = matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 1]
    # The smaller diagonal entry, less a correction that has no cancellation.
    half = np.abs(a - c) / 2
    return np.minimum(a, c) - b * (b / (np.hypot(half, b) + half + TINY))


def is_definite(matrices: Floats) -> Mask:
    """Return whether each is positive definite, which it is if Gauss's pivots are all positive.

    The rounding of that test does not depend on the scales of the diagonal.
    """
    rest = np.moveaxis(matrices, (-2, -1), (0, 1))
    definite = rest[0, 0] > 0
    with np.errstate(all="ignore"):
        while len(rest) > 1:
            rest = rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] / rest[0, 0])
            definite &= rest[0, 0] > 0
    return definite


def unit_frames(matrices: Floats) -> Floats:
    """Return F with Fᵀ M F = 1 for each positive M. For any other, F is still invertible."""
    matrices = np.nan_to_num(matrices)
    scales = np.maximum(np.abs(diagonals(matrices)), TINY)
    values, vectors = diagonalised(balanced(matrices, scales).clip(-1, 1))
    values = np.maximum(np.abs(values), _LEAST_EIGENVALUE)
    return vectors / np.sqrt(scales)[:, :, None] / np.sqrt(values)[:, None, :]


def in_frames(matrices: Floats, frames: Floats) -> Floats:
    """Return Fᵀ M F. The matrices may have further axes after the first."""
    frames = frames.reshape(len(frames), *[1] * (matrices.ndim - 3), *frames.shape[1:])
    if frames.shape[-1] == 1:
        return matrices * frames * frames
    return frames.swapaxes(-1, -2) @ matrices @ frames


def is_lower(matrices: Floats, others: Floats) -> Mask:
    """Return whether each positive matrix falls further below the other than it rises above it.

    That compares the extreme λ of M v = λ O v, so no frame and no multiplicity changes it.
    """
    if matrices.shape[-1] == 1:
        return matrices[:, 0, 0] < others[:, 0, 0]
    with np.errstate(over="ignore", invalid="ignore"):
        ratios = diagonalised(np.nan_to_num(in_frames(matrices, unit_frames(others))))[0]
        return ratios[:, 0] * ratios[:, -1] < 1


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
