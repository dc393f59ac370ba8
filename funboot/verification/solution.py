"""Check that a set of operators solves the crossing equation."""

import numpy as np

from funboot.numerics.whitening import Whitening, lengths
from funboot.problem.domain import Domain
from funboot.problem.operators import Solution

MAX_RESIDUAL = 1e-8
"""Next to the identity, in whitened coordinates, where no functional is negligible."""


def residual(
    domain: Domain, solution: Solution, whitening: Whitening, is_ray: bool = False
) -> float:
    """|identity + Σ weight × column| / |identity| with its rounding error, from fresh columns.

    Infinite if a weight is negative, or an operator is not in the domain. A ray solves the
    equation without the identity, and its residual is next to its own columns.
    """
    precision, contributions = whitening.matrix.precision, domain.contributions
    allowed = domain.admits(solution.columns) | (solution.weights == 0)
    if not (allowed.all() and (solution.weights >= 0).all()):
        return np.inf
    columns = contributions.vectors(solution.columns, precision)
    identity = contributions.identity(precision)
    total = identity * float(not is_ray) + columns.T @ solution.weights
    error = float(np.linalg.norm(whitening(total[None, :]).rounded()))
    error += float(solution.weights @ whitening.rounding(columns))
    if is_ray:
        return float(error / (solution.weights @ lengths(whitening(columns).rounded())))
    return float(error / lengths(whitening(identity[None, :]).rounded())[0])
