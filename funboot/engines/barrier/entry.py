"""Give new matrices a weight and a slack that disturb an interior point as little as possible.

A matrix whose true slack is small or negative starts with a larger one, and the next steps remove
the difference. That slack is the *spread* there: how much one step may change it. So the matrix
adds a share below one to H, and a residual below one to the primal, both in the norm of H.
"""

from dataclasses import replace

import numpy as np

from funboot.engines.barrier.newton import (
    Hessian,
    Scaling,
    from_eigensystem,
    hessian_matrix,
    on_dual,
)
from funboot.engines.matrices import MatrixProgram, MatrixSolution
from funboot.numerics.arrays import TINY, Floats
from funboot.numerics.symmetric import balanced, congruent, diagonalised, diagonals

# Of the weight that the central path would give it.
_ENTRY_WEIGHT = 0.3
# Random changes of the dual, from which the spread is estimated.
_SAMPLES = 32


def with_new_matrices(
    program: MatrixProgram, point: MatrixSolution
) -> tuple[MatrixSolution, list[Scaling], Hessian]:
    """Return the point with a weight for every matrix, its scalings, and its H."""
    assert point.dual is not None
    is_new = [weights[:, 0, 0] == 0 for weights in point.weights]
    weights, slacks, scalings = [], [], []
    for own, slack, new in zip(point.weights, point.slacks, is_new, strict=True):
        filler = new[:, None, None] * np.eye(own.shape[1])
        weights.append(own + filler)
        slacks.append(np.where(new[:, None, None], filler, slack))
        scalings.append(Scaling.of(weights[-1], slacks[-1]))
        scalings[-1].frame[new] = 0
    hessian = Hessian(hessian_matrix(program.blocks, scalings))
    if not any(new.any() for new in is_new):
        return point, scalings, hessian

    old = [scaling.values[~new].ravel() for scaling, new in zip(scalings, is_new, strict=True)]
    mu = float(np.mean(np.concatenate(old) ** 2))
    normal = np.random.default_rng(0).normal(size=(len(point.dual), _SAMPLES))
    samples = np.column_stack([point.dual, hessian.inverse_root @ normal * np.sqrt(mu / _SAMPLES)])
    blocks, added = [group[new] for group, new in zip(program.blocks, is_new, strict=True)], []
    for i, (new, values) in enumerate(zip(is_new, on_dual(blocks, samples), strict=True)):
        true_slacks = program.costs[i][new] - values[..., 0]
        weights[i][new], slacks[i][new] = _entering(true_slacks, values[..., 1:], mu)
        added.append(Scaling.of(weights[i][new], slacks[i][new]))
        for name, field in vars(added[-1]).items():
            getattr(scalings[i], name)[new] = field
    hessian = Hessian(hessian.matrix + hessian_matrix(blocks, added))
    return replace(point, weights=weights, slacks=slacks), scalings, hessian


def _entering(slacks: Floats, changes: Floats, mu: float) -> tuple[Floats, Floats]:
    """Return the weights and slacks, which share the eigenvectors of the true slacks."""
    scales = np.abs(diagonals(slacks)) + diagonals(np.linalg.norm(changes, axis=3))
    roots = np.sqrt(np.where(scales > 0, scales, 1.0))[:, :, None]
    values, vectors = diagonalised(balanced(slacks, roots[:, :, 0] ** 2))
    spreads = np.linalg.norm(congruent(changes, vectors / roots), axis=3)
    values = np.maximum(np.abs(values), diagonals(spreads)) + np.sqrt(TINY)
    for a in range(values.shape[1] - 1):  # the entries off the diagonal change too
        needed = spreads[:, a, a + 1 :] ** 2 / values[:, a + 1 :]
        values[:, a] = np.maximum(values[:, a], needed.max(axis=1))
    weights = from_eigensystem(_ENTRY_WEIGHT * mu / values, vectors / roots)
    return weights, from_eigensystem(values, vectors * roots)
