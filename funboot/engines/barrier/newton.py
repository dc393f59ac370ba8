"""The Newton equations of the central path X S = μ, with the scaling of Nesterov and Todd.

For each matrix there is a G for which Gᵀ S G = G⁻¹ X G⁻ᵀ = Λ is diagonal. With changes measured in
that frame, Ã = Gᵀ A G, and r_p and r_d the residuals of the primal and the dual, a step solves

    dX + dS = D,        Σ tr(Ã dX) = r_p,        dS = Gᵀ r_d G - dy · Ã,

where (ΛD + DΛ)/2 is the wanted change of X S. Eliminating dX and dS leaves H dy = (right side),
with H = Σ tr(Ã Ãᵀ). Forming H is the one large product of a step.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from funboot.engines.matrices import packed_weights, unpacked, upper_triangle
from funboot.numerics.arrays import Floats
from funboot.numerics.products import gram_matrix, times_vectors, weighted_sum
from funboot.numerics.symmetric import lowest_eigenvalues

# The diagonal of H is raised by these shares in turn, until rounding lets it be factorised.
_SHIFTS = (0.0, 1e-15, 1e-13, 1e-11, 1e-8)


def transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(1, 2)


def product(*matrices: Floats) -> Floats:
    """Return the product of several stacks of small matrices."""
    result = matrices[0]
    for factor in matrices[1:]:
        result = result * factor if result.shape[1] == 1 else result @ factor
    return result


def from_eigensystem(values: Floats, vectors: Floats) -> Floats:
    return product(vectors * values[:, None, :], transposed(vectors))


def _root(matrices: Floats) -> Floats:
    """Return L with L Lᵀ = M, by Cholesky's method. A pivot that is only rounding is raised."""
    root = np.zeros(matrices.shape)
    for j in range(matrices.shape[1]):
        column = matrices[:, j:, j] - np.einsum("cik,ck->ci", root[:, j:, :j], root[:, j, :j])
        column[:, 0] = np.maximum(column[:, 0], 1e-15 * matrices[:, j, j])
        root[:, j:, j] = column / np.sqrt(column[:, :1])
    return root


@dataclass(frozen=True)
class Scaling:
    """Of one group of matrices: G, the inverse of its transpose, and the diagonal of Λ."""

    frame: Floats
    dual_frame: Floats
    values: Floats

    @classmethod
    def of(cls, weights: Floats, slacks: Floats) -> "Scaling":
        if weights.shape[1] == 1:
            frame = np.sqrt(np.sqrt(weights) / np.sqrt(slacks))
            return cls(frame, 1 / frame, np.sqrt(weights * slacks)[:, 0])
        of_weights, of_slacks = _root(weights), _root(slacks)
        both = transposed(of_slacks) @ of_weights
        left, values, right = np.linalg.svd(both)
        roots = np.sqrt(values)[:, None, :]
        return cls(of_weights @ transposed(right) / roots, of_slacks @ left / roots, values)

    @property
    def diagonal(self) -> Floats:
        return self.values[:, :, None] * np.eye(self.values.shape[1])

    def mixing(self) -> Floats:
        """Return the matrices that take the entries of A to orthonormal entries of Ã."""
        i, j = upper_triangle(self.values.shape[1])
        first, second = self.frame[:, i], self.frame[:, j]
        terms = first[:, :, i] * second[:, :, j] + second[:, :, i] * first[:, :, j]
        terms *= np.where(i == j, 0.5, 1.0)[:, None] * np.where(i == j, 1.0, np.sqrt(2))
        return transposed(terms)

    def longest_step(self, change: Floats) -> float:
        """Return how far Λ + step × change stays positive."""
        roots = np.sqrt(self.values)
        relative = change / roots[:, :, None] / roots[:, None, :]
        lowest = float(lowest_eigenvalues(relative).min(initial=0))
        return -1 / lowest if lowest < 0 else np.inf


class Hessian:
    """H, and its Cholesky factor."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix, diagonal = matrix, np.diag(matrix)
        diagonal = np.where(diagonal > 0, diagonal, diagonal.max() or 1.0)
        for shift in _SHIFTS:
            shifted = matrix.copy()
            np.fill_diagonal(shifted, diagonal * (1 + shift))
            upper, failed = scipy.linalg.lapack.dpotrf(shifted.T, overwrite_a=True)
            if not failed:
                break
        else:
            raise np.linalg.LinAlgError("the Newton equations are singular")
        self.inverse_root: Floats = scipy.linalg.lapack.dtrtri(upper, overwrite_c=True)[0]
        """R⁻¹, where Rᵀ R = H."""

    def solve(self, vector: Floats) -> Floats:
        return self.inverse_root @ (vector @ self.inverse_root)


def hessian_matrix(blocks: Sequence[Floats], scalings: Sequence[Scaling]) -> Floats:
    return gram_matrix(blocks, [scaling.mixing() for scaling in scalings])


def on_dual(blocks: Sequence[Floats], dual: Floats) -> list[Floats]:
    """Return y · A for each matrix. Further axes of y come last."""
    return [unpacked(values) for values in times_vectors(blocks, dual)]


def on_weights(blocks: Sequence[Floats], weights: Sequence[Floats]) -> Floats:
    """Return Σ tr(A X)."""
    return weighted_sum(blocks, [packed_weights(own) for own in weights])


@dataclass(frozen=True)
class Direction:
    """dX and dS in the scaled frame, dy, and how far each side can go along them."""

    weights: list[Floats]
    slacks: list[Floats]
    dual: Floats
    primal_reach: float
    dual_reach: float


@dataclass(frozen=True)
class NewtonEquations:
    blocks: Sequence[Floats]
    scalings: Sequence[Scaling]
    hessian: Hessian
    primal_residual: Floats
    dual_residuals: Sequence[Floats]
    """In the scaled frame."""

    def direction(self, changes: Sequence[Floats]) -> Direction:
        """Return the step that removes both residuals, and changes each X S by this matrix."""
        sums, known = [], []
        for scaling, change, residual in zip(
            self.scalings, changes, self.dual_residuals, strict=True
        ):
            values = scaling.values
            sums.append(2 * change / (values[:, :, None] + values[:, None, :]))
            known.append(product(scaling.frame, sums[-1] - residual, transposed(scaling.frame)))
        dual = self.hessian.solve(self.primal_residual - on_weights(self.blocks, known))
        return self._completed(
            dual, list(map(np.subtract, self.dual_residuals, self._on(dual))), sums
        )

    def refined(self, rough: Direction) -> Direction:
        """Remove what the rounding of an ill-conditioned H has left of the primal residual."""
        pairs = zip(self.scalings, rough.weights, strict=True)
        changes = [product(own.frame, change, transposed(own.frame)) for own, change in pairs]
        more = self.hessian.solve(self.primal_residual - on_weights(self.blocks, changes))
        slacks = list(map(np.subtract, rough.slacks, self._on(more)))
        return self._completed(
            rough.dual + more, slacks, list(map(np.add, rough.weights, rough.slacks))
        )

    def _on(self, dual: Floats) -> list[Floats]:
        """Return dy · Ã."""
        pairs = zip(self.scalings, on_dual(self.blocks, dual), strict=True)
        return [product(transposed(own.frame), values, own.frame) for own, values in pairs]

    def _completed(self, dual: Floats, slacks: list[Floats], sums: Sequence[Floats]) -> Direction:
        weights: list[Floats] = list(map(np.subtract, sums, slacks))
        primal_reach, dual_reach = (
            min(map(Scaling.longest_step, self.scalings, side)) for side in (weights, slacks)
        )
        return Direction(weights, slacks, dual, primal_reach, dual_reach)
