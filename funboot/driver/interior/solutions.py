"""An interior point's weights as a crossing solution: with all its terms, or at a vertex."""

from collections.abc import Sequence

import numpy as np
import scipy

from funboot.driver.interior.sector import SectorMatrices
from funboot.engines.matrices import packed_weights
from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.symmetric import balanced, diagonalised, diagonals, unit
from funboot.numerics.vertex import vertex_weights
from funboot.numerics.whitening import Whitening
from funboot.problem.operators import Columns, Solution


def _terms(group: SectorMatrices) -> tuple[Floats, Floats]:
    """Return weights and unit couplings v, so that each matrix of weights is Σ weight × v vᵀ."""
    scales = diagonals(group.weights)
    values, vectors = diagonalised(balanced(group.weights, scales))
    couplings = (vectors * np.sqrt(scales)[:, :, None]).swapaxes(1, 2)
    return values.clip(0) * (couplings**2).sum(axis=2), unit(couplings)


def as_solution(groups: Sequence[SectorMatrices]) -> Solution:
    columns, every_weight, size = [], [], groups[0].contributions.size
    for group in groups:
        weights, couplings = _terms(group)
        owners = np.repeat(np.arange(len(group)), group.size)
        padded = np.pad(couplings.reshape(-1, group.size), ((0, 0), (0, size - group.size)))
        columns.append(Columns(group.operators[owners], padded, group.index[owners]))
        every_weight.append(weights.ravel())
    return Solution(Columns.join(columns), np.concatenate(every_weight))


def at_vertex(
    groups: Sequence[SectorMatrices],
    whitening: Whitening,
    identity: MultiFloat,
) -> Solution:
    """Return a solution of no higher cost, with no more terms than the equation has rows."""
    whole, white, slacks = as_solution(groups), [], []
    for group in groups:
        couplings = _terms(group)[1]
        squares = (couplings[..., None] * couplings[..., None, :]).reshape(
            -1, group.size, group.size
        )
        mixing = packed_weights(squares).reshape(len(group), group.size, -1)
        white.append((mixing @ group.white).reshape(len(squares), -1))
        slacks.append(np.einsum("cai,cij,caj->ca", couplings, group.slacks, couplings).ravel())
    used = np.flatnonzero(whole.weights > 0)
    weights = vertex_weights(
        np.vstack(white)[used], whole.weights[used], np.concatenate(slacks)[used]
    )
    columns, weights = whole.columns[used[weights > 0]], weights[weights > 0]

    # The exchanges were made in doubles, so the weights are corrected on exact columns.
    raw = groups[0].contributions.vectors(columns, whitening.matrix.precision)
    scaled = (whitening(raw).rounded() * weights[:, None]).T
    imbalance = whitening((identity + raw.T @ weights)[None, :]).rounded()[0]
    if scaled.shape[0] == scaled.shape[1]:
        shares = scipy.linalg.lu_solve(scipy.linalg.lu_factor(scaled), imbalance)
    else:
        shares = scipy.linalg.lstsq(scaled, imbalance, lapack_driver="gelsy")[0]
    return Solution(columns, weights * (1 - shares) if (shares < 1).all() else weights)
