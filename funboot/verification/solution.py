"""Check that a set of operators solves the crossing equation."""

import numpy as np

from funboot.solver.domain import CONTINUUM, Domain
from funboot.solver.pool import Solution
from funboot.solver.whitening import Whitening, lengths

MAX_RESIDUAL = 1e-8
"""Next to the identity, in whitened coordinates, where no functional is negligible."""


def residual(domain: Domain, solution: Solution, whitening: Whitening) -> float:
    """|identity + Σ weight × column| / |identity| with its rounding error, from fresh columns.

    Infinite if a weight is negative, or an operator is not in the domain.
    """
    precision, operators = whitening.matrix.precision, solution.operators
    allowed = domain.holds(operators) | (solution.index != CONTINUUM) | (solution.weights == 0)
    if not (allowed.all() and (solution.weights >= 0).all()):
        return np.inf
    columns, identity = domain.columns(operators, precision), domain.columns.identity(precision)
    total = identity + columns.T @ solution.weights
    error = float(np.linalg.norm(whitening(total[None, :]).rounded()))
    error += float(solution.weights @ whitening.rounding(columns))
    return float(error / lengths(whitening(identity[None, :]).rounded())[0])
