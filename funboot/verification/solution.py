"""Check that some operators and weights solve the crossing equation,

    identity + Σ weight × column = 0,        with all weights >= 0.

A *column* is the vector that an operator contributes, with a row for each functional of the basis.
Its *weight* is a rescaled squared OPE coefficient. This check stands behind every value that a
result says is attained. It sums the left side again from fresh columns, and calls it the residual.

The functionals of a basis are nearly dependent, so a residual that is small in each of them can
still be large in some combination. It is therefore measured in *whitened* coordinates, in which a
sample of operators points evenly in all directions, so that no combination is negligible.
"""

import numpy as np

from funboot.numerics.whitening import Whitening, inverse_root, lengths
from funboot.problem.cells import grid_points
from funboot.problem.domain import Domain
from funboot.problem.operators import Columns, Solution
from funboot.problem.sample import COMPREHENSIVE, even_coordinates, random_columns, sample

MAX_RESIDUAL = 1e-8
"""A solution passes if its `residual` is at most this."""

# These are tuned, and set how strict the check is. One fit of the coordinates to a solution
# stretches no direction by more than this, next to that of its largest term.
_MOST_STRETCH = 1e4
# This many fits suffice for terms that are 1e100 times as long as the identity.
_MOST_FITS = 25
# After a fit the longest terms have lengths near one. An identity below this is short beside them.
_SHORT_IDENTITY = 0.1
# A column's neighbour is away from it by this share of the twist over which a column changes.
_NEIGHBOUR = 0.1


def standard_coordinates(domain: Domain, precision: int) -> Whitening:
    """Return coordinates that take nothing from any solve.

    They are whitened on a sample of operators, which is drawn at random from the standard grid
    `COMPREHENSIVE`, with a fixed seed (see `problem.sample`).
    """
    contributions = domain.contributions
    grid, _, _ = grid_points(domain, COMPREHENSIVE)
    chosen, guessed_weights = sample(contributions, grid)
    _, vectors = random_columns(contributions, grid[chosen], precision)
    return even_coordinates(contributions, vectors, guessed_weights)


def fitted_residual(
    domain: Domain, solution: Solution, whitening: Whitening, is_ray: bool
) -> float:
    """Return the `residual` of a solution, after fitting these coordinates to it.

    Where OPE coefficients have no upper bound, some terms may be far longer than the identity, and
    cancel each other. The mere rounding of their weights is then large next to the identity. Each
    further fit shortens those terms, until the solution passes or the identity is as long as they.
    """
    for _ in range(_MOST_FITS):
        whitening = _fitted_coordinates(domain, solution, whitening)
        error = residual(domain, solution, whitening, is_ray)
        if error <= MAX_RESIDUAL or is_ray or _identity_length(domain, whitening) > _SHORT_IDENTITY:
            break
    return error


def residual(
    domain: Domain, solution: Solution, whitening: Whitening, is_ray: bool = False
) -> float:
    """Return the relative error with which a solution solves the equation.

    With whitened lengths |...|, the error of crossing is

        (|identity + Σ weight × column| + its rounding error) / |identity|.

    A problem may have further rows, which state assumed values of OPE coefficients. Each has an
    error of its own, relative to its value unless that is zero. The largest error is returned.

    A *ray* solves the equation without the identity. Any multiple of it can be added to a solution,
    so it serves to show that a quantity has no bound. Its one error is that of the formula, with no
    identity in the sum, and with Σ weight × |column| as the denominator.

    The result is infinite if a weight is negative, or an operator with weight is not allowed.
    """
    precision, contributions = whitening.matrix.precision, domain.contributions
    # An operator of the continuum must respect the gaps. One that is marked as isolated is exempt
    # from them, so it must be on the domain's list of such operators.
    in_domain = domain.admits(solution.columns) & ~domain.lacks_isolated(solution.columns)
    is_allowed = in_domain | (solution.weights == 0)
    if not (is_allowed.all() and (solution.weights >= 0).all()):
        return np.inf
    columns = contributions.vectors(solution.columns, precision)
    identity = contributions.identity(precision)
    total = columns.T @ solution.weights
    if not is_ray:
        total = identity + total
    error = float(np.linalg.norm(whitening(total[None, :]).rounded()))
    error += float(solution.weights @ whitening.rounding(columns))
    if is_ray:
        return float(error / (solution.weights @ lengths(whitening(columns).rounded())))
    crossing_error = error / _identity_length(domain, whitening)
    # The rows after those of crossing hold the assumed values, as part of the identity's vector.
    missed = np.abs(total.rounded()[contributions.crossing_rows :])
    assumed = np.abs(identity.rounded()[contributions.crossing_rows :])
    assumption_errors = missed / np.where(assumed != 0, assumed, 1.0)
    return float(np.max(assumption_errors, initial=crossing_error))  # the largest of them all


def _fitted_coordinates(domain: Domain, solution: Solution, whitening: Whitening) -> Whitening:
    """Return these coordinates, stretched in the directions where the solution has little weight.

    Afterwards the terms weight × column point evenly in all directions. So the length of a residual
    is about the least relative change of the weights that would remove it. Moving an operator can
    remove a residual too, so each term is joined by one as long, at a slightly higher twist.
    """
    contributions, operators = domain.contributions, solution.operators
    shift = _NEIGHBOUR * contributions.twist_scale(operators)
    columns = Columns.join([solution.columns, solution.columns.at_twists(operators.twist + shift)])
    whitened = whitening(contributions.vectors(columns, whitening.matrix.precision)).rounded()
    length = lengths(whitened)
    weights = np.tile(solution.weights * length[: len(operators)], 2)
    stretch = inverse_root(whitened * (weights / length)[:, None], 1 / _MOST_STRETCH)
    return Whitening(whitening.matrix @ stretch)


def _identity_length(domain: Domain, whitening: Whitening) -> float:
    """Return the whitened length of the identity's term, in the rows that come from crossing."""
    contributions = domain.contributions
    identity = contributions.crossing_part(contributions.identity(whitening.matrix.precision))
    return float(lengths(whitening(identity[None, :]).rounded())[0])
