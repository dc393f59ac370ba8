"""Keep the pool well conditioned: fit its coordinates to the present solution."""

import logging

import numpy as np

from funboot.driver.pool import Pool
from funboot.numerics.arrays import DOUBLE, Floats, Integers, Mask
from funboot.numerics.multifloat import MultiFloat, concatenate
from funboot.numerics.symmetric import diagonals, unit
from funboot.numerics.whitening import inverse_root, lengths, sketched_lengths
from funboot.problem.contributions import Contributions
from funboot.problem.matrices import Matrices
from funboot.problem.operators import Columns, Solution

# The rounding of a whitened column, next to its length, at which columns get more bits.
_NOISY_COLUMNS = 1e-12
# One refit stretches no direction by more than this, which doubles can still follow.
_STRETCH = 1e4
# A column's neighbour is this share of the local scale away, in twist and in direction.
_NEIGHBOUR = 0.1
# Weights are only rounding if they are below the first share of the largest, and the others are
# the second factor above them.
_ROUNDING_WEIGHT, _CLEAR_JUMP = 1e-9, 1e3
# A pool is lopsided if a fifth of its weights are below this share of the largest. Its weights
# cancel if they add up to more than the second number.
_LOPSIDED, _CANCELLING = 1e-3, 500

_log = logging.getLogger(__name__)


def is_noisy(pool: Pool) -> bool:
    noise = pool.whitening.rounding(pool.raw) / pool.length
    return bool(noise.max(initial=0) > _NOISY_COLUMNS)


def is_lopsided(pool: Pool) -> bool:
    weights = _without_zeros(pool.unit_weights())
    return bool(len(weights) and np.quantile(weights, 0.2) < _LOPSIDED * weights.max())


def is_cancelling(pool: Pool) -> bool:
    return bool(_without_zeros(pool.unit_weights()).sum() > _CANCELLING)


def fitted_stretch(contributions: Contributions, pool: Pool) -> Floats | None:
    """The change to coordinates in which the solution's operators weigh about the same.

    That keeps the basis well conditioned, and gives the most margin to the operators whose weight
    is least, where margin is cheap.
    """
    solution = pool.solution()
    if not solution.weights.any():
        return None
    # With neighbours, a close pair of columns does not count as two directions.
    basic, bits = solution.columns, pool.raw.precision
    matrices = contributions(basic.operators, bits)
    reach = _NEIGHBOUR * contributions.twist_scale(basic.operators)
    beside = contributions.vectors(basic.at_twists(basic.operators.twist + reach), bits)
    turned, couplings = _turned(basic, matrices, pool.sketch)
    raw = concatenate(
        [matrices.columns(basic.couplings), beside, matrices.columns(couplings, turned)]
    )
    white = pool.whitening(raw).rounded()
    length, each = lengths(white), np.arange(len(basic))
    weight = _without_zeros(solution.weights * length[each])[np.concatenate([each, each, turned])]
    _log.debug("whitened again, for weights from %.0e to %.0e", weight.min(), weight.max())
    return inverse_root(white * (weight / length)[:, None], 1 / _STRETCH)


def _turned(basic: Columns, matrices: Matrices, sketch: MultiFloat) -> tuple[Integers, Floats]:
    """(which column, couplings) of neighbours in direction."""
    own = np.flatnonzero(matrices.sizes > 1)
    if len(own) == 0:
        return own, basic.couplings[own]
    roots = np.sqrt(diagonals(sketched_lengths(matrices @ sketch)))[own]
    along = unit(basic.couplings[own] * roots)
    drawn = np.random.default_rng(0).normal(size=along.shape)
    drawn *= np.arange(matrices.size) < matrices.sizes[own, None]
    across = unit(drawn - along * (drawn * along).sum(axis=1, keepdims=True))
    return own, unit((along + _NEIGHBOUR * across) / roots)


def significant(contributions: Contributions, pool: Pool, solution: Solution) -> Mask:
    """Return which columns have a weight that is more than rounding."""
    raw = contributions.vectors(solution.columns, pool.raw.precision)
    weights = solution.weights * lengths(pool.whitening(raw).rounded())
    return _without_zeros(weights) == weights


def _without_zeros(weights: Floats) -> Floats:
    """Raise weights that are only rounding, far below all the others, to a typical one.

    An exact solution, such as a free theory, uses few columns. Stretching the directions of the
    rest would only magnify its rounding until it is lost.
    """
    if len(weights) < 5:
        return weights
    shares = np.sort(weights / (weights.max() or 1.0)).clip(min=2.0**-DOUBLE)
    jumps = shares[1:] / shares[:-1] * (shares[:-1] < _ROUNDING_WEIGHT)
    last = int(jumps.argmax())
    if last + 1 < len(weights) / 5 or jumps[last] < _CLEAR_JUMP:
        return weights
    real = weights > (shares[last] * shares[last + 1]) ** 0.5 * weights.max()
    return np.where(real, weights, np.median(weights[real]))
