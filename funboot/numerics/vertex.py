"""Move a solution of Σ w a = b, with w >= 0, to one that has no more terms than b has components.

This is Carathéodory's construction. Each column outside a basis is a combination of the basic ones,
so its weight can be traded for theirs until one weight vanishes. The trade goes the way in which
the cost does not rise.
"""

import numpy as np
import scipy

from funboot.numerics.arrays import TINY, Floats
from funboot.numerics.whitening import lengths

# A pivot below this share of the largest is only rounding.
_NO_PIVOT = 1e-13
_LEAST_BATCH = 64
# The error of one trade, next to the largest weighted column.
_SPOILT = 1e-12


def vertex_weights(columns: Floats, weights: Floats, costs: Floats) -> Floats:
    """Return the new weights. `columns` has a row for each weight."""
    scaled: Floats = columns * weights[:, None]
    costs = costs * weights
    sizes = np.einsum("ij,ij->i", scaled, scaled)
    order, _, upper = scipy.linalg.lu(scaled, p_indices=True, check_finite=False)
    basic = np.argsort(order)[: len(upper)].astype(np.int64)
    pivots = np.abs(np.diag(upper))
    if len(upper) < columns.shape[1] or pivots.min() <= _NO_PIVOT * pivots.max():
        scaled, basic = _within_their_span(scaled)
    shares, outside = np.ones(len(weights)), np.setdiff1d(np.arange(len(weights)), basic)
    outside = outside[np.argsort(sizes[outside], kind="stable")]
    if len(basic) == 0:
        return 0 * weights
    # One random component shows when the exchanges have spoilt the tableau.
    probe = scaled @ np.random.default_rng(0).normal(size=scaled.shape[1])
    typical = float(np.abs(probe).max())
    batch, done = max(len(basic) // 3, _LEAST_BATCH), 0
    while done < len(outside):  # each turn trades at least one column
        own = outside[done : done + batch]
        factors = scipy.linalg.lu_factor(scaled[basic].T, check_finite=False)
        tableau = scipy.linalg.lu_solve(factors, scaled[own].T, check_finite=False)
        for i, column in enumerate(own):
            along = tableau[:, i].copy()  # the column is Σ along × the basic ones
            sign = 1.0 if costs[column] < costs[basic] @ along and along.max() > 0 else -1.0
            rates = sign * along / (shares[basic] + TINY)
            row = int(rates.argmax())
            leaves = sign < 0 and rates[row] <= 1
            length = 1.0 if leaves else 1 / rates[row]
            if i and length * abs(probe[basic] @ along - probe[column]) > _SPOILT * typical:
                break
            shares[basic] = np.maximum(shares[basic] - sign * length * along, 0)
            shares[column], done = 0.0 if leaves else 1 + sign * length, done + 1
            if not leaves:
                shares[basic[row]], basic[row] = 0.0, column
                _exchange(tableau[:, i + 1 :], along, row)
    return shares * weights


def least_change(columns: Floats, target: Floats) -> Floats:
    """Return the shortest x with x @ columns = target, or the best x if there is none."""
    if len(columns) > len(target):  # the normal equations cost far less
        return columns @ least_change(columns.T @ columns, target)
    return scipy.linalg.lstsq(columns.T, target, lapack_driver="gelsy", check_finite=False)[0]


def _exchange(tableau: Floats, along: Floats, row: int) -> None:
    if tableau.size:
        multiples = tableau[row] / along[row]
        scipy.linalg.blas.dger(-1.0, along, multiples, a=tableau, overwrite_a=True)
        tableau[row] = multiples


def _within_their_span(scaled: Floats) -> tuple[Floats, np.ndarray]:
    """For columns that do not span all the components: their coordinates, and a basis."""
    units = scaled / lengths(scaled)[:, None]
    axes, upper, order = scipy.linalg.qr(units.T, mode="economic", pivoting=True)
    rank = int((np.abs(np.diag(upper)) > _NO_PIVOT).sum())
    return scaled @ axes[:, :rank], order[:rank].astype(np.int64)
