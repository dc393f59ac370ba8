"""An interior point's weights as a crossing solution: with all its terms, or at a vertex."""

from collections.abc import Sequence

import numpy as np

from funboot.driver.interior.sector import SectorMatrices
from funboot.numerics.arrays import Floats
from funboot.numerics.symmetric import balanced, diagonalised, diagonals, unit
from funboot.numerics.vertex import least_change, vertex_weights
from funboot.numerics.whitening import Whitening
from funboot.problem.contributions import Contributions
from funboot.problem.operators import Columns, Solution


def as_solution(groups: Sequence[SectorMatrices]) -> tuple[Solution, Floats]:
    """Write each matrix of weights as Σ weight × v vᵀ. Return those terms, and their slacks."""
    columns, weights, slacks = [], [], []
    for group in groups:
        scales = diagonals(group.weights)
        values, vectors = diagonalised(balanced(group.weights, scales))
        couplings = (vectors * np.sqrt(scales)[:, :, None]).swapaxes(1, 2)
        weights.append((values.clip(0) * (couplings**2).sum(axis=2)).ravel())
        couplings, owners = unit(couplings), np.repeat(np.arange(len(group)), group.size)
        slacks.append(np.einsum("cai,cij,caj->ca", couplings, group.slacks, couplings).ravel())
        wide = group.contributions.widened(couplings.reshape(-1, group.size))
        columns.append(Columns(group.operators[owners], wide, group.index[owners]))
    return Solution(Columns.join(columns), np.concatenate(weights)), np.concatenate(slacks)


def at_vertex(
    contributions: Contributions, whole: Solution, slacks: Floats, whitening: Whitening
) -> Solution:
    """Return a solution of no higher cost, with no more terms than the equation has rows.

    The columns are made afresh. Those of the pool cancel too much along an operator's couplings.
    """
    whole, slacks = whole[whole.weights > 0], slacks[whole.weights > 0]
    bits = whitening.matrix.precision
    raw, identity = contributions.vectors(whole.columns, bits), contributions.identity(bits)
    white = whitening(raw).rounded()

    def corrected(weights: Floats) -> Floats:
        """Remove the imbalance by the least relative change, if that leaves them positive."""
        used = np.flatnonzero(weights)
        imbalance = whitening((identity + raw[used].T @ weights[used])[None, :]).rounded()[0]
        shares = np.zeros(len(weights))
        shares[used] = least_change(white[used] * weights[used, None], imbalance)
        return weights * (1 - shares) if (shares < 1).all() else weights

    weights = corrected(vertex_weights(white, corrected(whole.weights), slacks))
    return Solution(whole.columns[weights > 0], weights[weights > 0])
