"""Check that a set of operators solves the crossing equation."""

import numpy as np

from funboot.numerics.whitening import Whitening, inverse_root, lengths
from funboot.problem.cells import grid_points
from funboot.problem.domain import Domain
from funboot.problem.operators import Columns, Solution
from funboot.problem.sample import COMPREHENSIVE, even_coordinates, random_columns, sample

MAX_RESIDUAL = 1e-8
"""Next to the identity, in whitened coordinates, where no functional is negligible."""

# Fitting the coordinates to a solution stretches no direction by more than this.
_STRETCH = 1e4
# A column's neighbour is this share of the local scale away in twist.
_NEIGHBOUR = 0.1


def own_coordinates(domain: Domain, solution: Solution, precision: int) -> Whitening:
    """Return coordinates in which to judge a solution, which owe nothing to the solver.

    A fixed sample of operators is spread evenly in the first ones. They are then stretched where
    the solution has little weight, so that a residual counts next to the terms that can absorb it.
    """
    contributions, grid = domain.contributions, grid_points(domain, COMPREHENSIVE)[0]
    chosen, importance = sample(contributions, grid)
    columns = random_columns(contributions, grid[chosen], precision)[1]
    whitening = even_coordinates(contributions, columns, importance)
    return fitted_coordinates(domain, solution, whitening)


def fitted_coordinates(domain: Domain, solution: Solution, whitening: Whitening) -> Whitening:
    """Return the second step of `own_coordinates`, from the result of the first."""
    contributions, precision, at = (
        domain.contributions,
        whitening.matrix.precision,
        solution.operators,
    )
    beside = solution.columns.at_twists(at.twist + _NEIGHBOUR * contributions.twist_scale(at))
    raw = contributions.vectors(Columns.join([solution.columns, beside]), precision)
    white = whitening(raw).rounded()
    length = lengths(white)
    weights = np.tile(solution.weights * length[: len(at)], 2)
    stretch = inverse_root(white * (weights / length)[:, None], 1 / _STRETCH)
    return Whitening(whitening.matrix @ stretch)


def residual(
    domain: Domain, solution: Solution, whitening: Whitening, is_ray: bool = False
) -> float:
    """|identity + Σ weight × column| / |identity| with its rounding error, from fresh columns.

    Infinite if a weight is negative, or an operator is not in the domain. A ray solves the
    equation without the identity, and its residual is next to its own columns.
    """
    precision, contributions = whitening.matrix.precision, domain.contributions
    admitted = domain.admits(solution.columns) & ~domain.lacks_isolated(solution.columns)
    allowed = admitted | (solution.weights == 0)
    if not (allowed.all() and (solution.weights >= 0).all()):
        return np.inf
    columns = contributions.vectors(solution.columns, precision)
    identity = contributions.identity(precision)
    total = identity * float(not is_ray) + columns.T @ solution.weights
    error = float(np.linalg.norm(whitening(total[None, :]).rounded()))
    error += float(solution.weights @ whitening.rounding(columns))
    if is_ray:
        return float(error / (solution.weights @ lengths(whitening(columns).rounded())))
    size = lengths(whitening(contributions.crossing_part(identity)[None, :]).rounded())[0]
    # Each demanded OPE coefficient must hold on its own scale too.
    missed, demanded = (
        np.abs(x.rounded()[contributions.crossing_rows :]) for x in (total, identity)
    )
    return float(np.max(missed / np.where(demanded, demanded, 1.0), initial=error / size))
