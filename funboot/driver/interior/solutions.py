"""Turn the weights of an interior point into a crossing solution.

An interior point has a positive matrix X of weights for every operator of the pool. Written as
X = Σ w v vᵀ with unit vectors v, which are directions of the OPE coefficients, it gives

    identity + Σ w (v · M v) = 0,

where M is the operator's contribution to the crossing equation. That solution has many more terms
than the equation has rows, and most are tiny. It can be traded for a *vertex*, in the sense of
linear programming: a solution with no more terms than rows. The trade uses each operator's *slack*
S = C + α · M, where C is its cost and α the functional.
"""

from collections.abc import Sequence

import numpy as np

from funboot.driver.final_solution import WeightCorrector
from funboot.driver.interior.sector import SectorMatrices
from funboot.numerics.arrays import Floats
from funboot.numerics.symmetric import balanced, diagonalised, diagonals, unit
from funboot.numerics.vertex import vertex_weights
from funboot.numerics.whitening import Whitening
from funboot.problem.contributions import Contributions
from funboot.problem.operators import Columns, Solution


def as_solution(groups: Sequence[SectorMatrices]) -> tuple[Solution, Floats]:
    """Return the solution with all its terms, and the slack v · S v of each term."""
    columns, weights, slacks = [], [], []
    for group in groups:
        # X is diagonalised with its diagonal scaled to one, as its entries differ widely in size.
        scales = diagonals(group.weights)
        values, vectors = diagonalised(balanced(group.weights, scales))
        couplings = (vectors * np.sqrt(scales)[:, :, None]).swapaxes(1, 2)
        weights.append((values.clip(0) * (couplings**2).sum(axis=2)).ravel())
        couplings = unit(couplings)
        slacks.append(np.einsum("cai,cij,caj->ca", couplings, group.slacks, couplings).ravel())
        owners = np.repeat(np.arange(len(group)), group.size)
        padded = group.contributions.widened(couplings.reshape(-1, group.size))
        columns.append(Columns(group.operators[owners], padded, group.index[owners]))
    return Solution(Columns.join(columns), np.concatenate(weights)), np.concatenate(slacks)


def at_vertex(
    contributions: Contributions, solution: Solution, slacks: Floats, whitening: Whitening
) -> Solution:
    """Return a solution of no higher cost, with no more terms than the equation has rows.

    The terms of any two solutions have the same sum, so α drops out of their difference, and the
    cost changes by Σ slack × (change of weight). The slacks therefore stand in for the costs. The
    columns v · M v are computed afresh, because that product cancels too much for the pool's
    matrices in doubles.
    """
    has_weight = solution.weights > 0
    solution, slacks = solution[has_weight], slacks[has_weight]
    corrector = WeightCorrector(contributions, solution.columns, whitening)
    traded = vertex_weights(corrector.whitened, corrector.corrected(solution.weights), slacks)
    weights = corrector.corrected(traded)
    return Solution(solution.columns[weights > 0], weights[weights > 0])
