"""Check a reducer's blocks against the Casimir equation, and its action against another's."""

import numpy as np
from numpy.polynomial import chebyshev

from funboot.bases.action import Action, directions, log_factors
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.reducers.base import Reducer
from funboot.reducers.blocks import blocks

BLOCK_TOLERANCE = 1e-9
"""Of a block's norm, and of its Casimir over 1 + Δ. The derivatives are good to about 1e-11."""
ACTION_TOLERANCE = 1e-8
"""Of a functional, next to its largest value. Sums over terms are good to about 1e-10."""
_Z, _ZBAR, _REACH, _NEAR_ZERO = 0.2, 0.45, 0.05, 1e-12
_NODES = chebyshev.chebpts1(17)


def low_operators(reducer: Reducer) -> list[tuple[float, int]]:
    """(twist, spin): generic ones, round ones, and the stress tensor."""
    low = max(float(reducer.dim) - 2, 0)
    scalars = [(low + twist, 0) for twist in (0.37, 1, 2, 3)]
    spinning = [(low, 2), (low, 4), (low + 1.21, 2), (low + 0.5, 4), (low + 1, 4), (low + 2, 3)]
    return scalars + spinning * (reducer.basis_dim > 1)


def wrong_unitarity_bound(reducer: Reducer) -> str | None:
    """One that is too high would leave real operators out."""
    spins, low = np.array([0.0, 1, 2, 4, 100, 2.0**52]), max(float(reducer.dim) - 2, 0)
    spins = spins if reducer.basis_dim > 1 else spins[:1]
    true = np.where(spins == 0, low / 2, low)
    for spin, given, bound in zip(spins, reducer.lowest_twist(spins), true, strict=True):
        if not given <= bound + 4 * np.spacing(bound):
            return f"its lowest twist at spin {spin:g} is {given}, and unitarity allows {bound}"
    return None


def wrong_norm(reducer: Reducer, twist: float, spin: int) -> str | None:
    value = blocks(reducer, np.array([twist]), spin, [(_NEAR_ZERO, _NEAR_ZERO)])[0, 0]
    ratio = value / _NEAR_ZERO ** (twist + spin)
    if abs(ratio - 1) <= BLOCK_TOLERANCE:
        return None
    return f"its block of twist {twist:g} and spin {spin} starts as {ratio:.10g} z^Δ, not as z^Δ"


def wrong_casimir(reducer: Reducer, twist: float, spin: int) -> str | None:
    """D G = c G, with D = z²((1-z)∂² - ∂) + (z -> z̄) + (d-2) z z̄ ((1-z)∂ - (1-z̄)∂̄)/(z - z̄)."""
    z, zbar, delta, d = _Z, _ZBAR, twist + spin, float(reducer.dim)
    shifts = _REACH * _NODES
    points = [*((z + e, zbar) for e in shifts), *((z, zbar + e) for e in shifts)]
    with np.errstate(all="ignore"):
        logs = np.log(np.abs(blocks(reducer, np.array([twist]), spin, points))).reshape(2, -1)
        series = np.linalg.solve(chebyshev.chebvander(_NODES, len(_NODES) - 1), logs.T)
    slope, bend = np.array(
        [chebyshev.chebval(0, chebyshev.chebder(series, k, 1 / _REACH)) for k in (1, 2)]
    )
    at = np.array([z, zbar])
    each = at**2 * ((1 - at) * (bend + slope**2) - slope)
    if reducer.basis_dim == 1:
        error = each[0] - delta * (delta - 1)
    else:
        flow = (d - 2) * z * zbar / (z - zbar) * ((1 - z) * slope[0] - (1 - zbar) * slope[1])
        error = each.sum() + flow - (delta * (delta - d) + spin * (spin + d - 2)) / 2
    if abs(error) <= BLOCK_TOLERANCE * (1 + delta):
        return None
    return (
        f"its block of twist {twist:g} and spin {spin} misses the Casimir equation "
        f"by {abs(error):.1e}"
    )


def wrong_action(
    action: Action, reference: Action, operators: list[tuple[float, int]]
) -> str | None:
    """Whether two actions differ on these operators by more than the first owns up to."""
    twist, spin = np.array(operators, dtype=float).T
    precision = min(2 * DOUBLE, action.max_precision)
    (given, factor), (expected, _) = (
        _values(a, twist, spin, precision) for a in (action, reference)
    )
    lengths = np.abs(expected).max(axis=1, keepdims=True)
    seen = lengths[:, 0] > 0  # the others sit on a zero of every functional
    scale = lengths * np.abs(expected[seen] / lengths[seen]).max(axis=0)
    with np.errstate(all="ignore"):
        excess = np.nan_to_num(np.abs(given - expected) / scale, nan=np.inf)
    excess[~seen] = 0
    for index in np.flatnonzero((excess > ACTION_TOLERANCE).any(axis=0)):
        functional = MultiFloat.of(np.eye(len(action.labels))[index], precision)
        declared = action.uncertainty(twist, spin, functional) * factor
        for at in np.flatnonzero(excess[:, index] > ACTION_TOLERANCE):
            if not excess[at, index] <= ACTION_TOLERANCE + declared[at] / scale[at, index]:
                return (
                    f"the functional '{action.labels[index]}' on its block of twist "
                    f"{twist[at]:g} and spin {spin[at]:g} is off by {excess[at, index]:.1e}, "
                    f"where {ACTION_TOLERANCE:g} is allowed"
                )
    return None


def _values(action: Action, twist: Floats, spin: Floats, precision: int) -> tuple[Floats, Floats]:
    """The action over 4^Δ, and what multiplies the directions in it."""
    logs = log_factors(action, twist, spin, precision).rounded()
    factor = np.exp(logs + (twist + spin) * np.log(action.growth / 4))
    return directions(action, twist, spin, precision).rounded() * factor[:, None], factor
