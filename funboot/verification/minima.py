"""What the Chebyshev interpolant on a cell says about the sign of a matrix."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.polynomial import chebyshev

from funboot.numerics.arrays import TINY, Floats, Integers, Mask
from funboot.numerics.symmetric import determinants
from funboot.problem.cells import Resolution

RESOLUTION = Resolution(nodes=14, every_spin=2, spin_ratio=1.12, cell_ratio=3, cycle_ratio=1.3)
"""Finer than the solver's in every way, and with other nodes."""
FINE = np.linspace(-1, 1, 129)
_TO_SERIES = RESOLUTION.to_series()
# Next to the largest value on a cell: the rounding of its series, and a tail that is too large to
# be an estimate of the error.
_SERIES_ROUNDING, _NO_CONVERGENCE = 1e-15, 1e-2


@dataclass(frozen=True)
class Minima:
    """Local minima of the interpolants."""

    cell: Integers
    t: Floats
    value: Floats
    doubt: Floats
    """How far around t, at most, the interpolant cannot vouch for the sign. Zero if it can."""


def interpolate(matrices: Floats) -> tuple[Mask, Minima]:
    """Which cells their nodes do not resolve, and the local minima in all the others.

    The matrices, of shape (cells, nodes, n, n), are positive definite at the nodes. So they are on
    the whole cell if their determinant stays above zero there.
    """
    entries = np.moveaxis(matrices, 1, -1) @ _TO_SERIES
    sizes = np.abs(matrices).max(axis=1)
    errors = 2 * np.abs(entries[..., -2:]).sum(axis=-1) + _SERIES_ROUNDING * sizes
    if matrices.shape[-1] == 1:
        return _minima(entries[:, 0, 0], errors[:, 0, 0], sizes[:, 0, 0])
    return _minima(*_determinant(entries, errors))


def _determinant(entries: Floats, errors: Floats) -> tuple[Floats, Floats, Floats]:
    """Its series, its error wherever that can decide the sign, and its size."""
    n, degree = entries.shape[1], RESOLUTION.nodes - 1
    nodes = chebyshev.chebpts1(n * degree + 1)
    values = determinants(np.moveaxis(entries @ chebyshev.chebvander(nodes, degree).T, -1, 1))
    series = np.linalg.solve(chebyshev.chebvander(nodes, n * degree), values.T).T
    size = np.abs(values).max(axis=1)

    matrices = np.moveaxis(entries @ chebyshev.chebvander(FINE, degree).T, -1, 1)
    fine, bounds = determinants(matrices), np.abs(matrices) + errors[:, None]
    error = np.zeros(fine.shape)
    for order in permutations(range(n)):  # each term of the determinant, with each factor off
        for off in range(n):
            others = [bounds[..., i, j] for i, j in enumerate(order) if i != off]
            error += errors[:, None, off, order[off]] * np.prod(others, axis=0)
    matters = (fine < 4 * error) | _lowest_of_three(fine)
    matters[:, 1:-1] |= matters[:, 2:] | matters[:, :-2]
    return series, (error * matters).max(axis=1) + _SERIES_ROUNDING * size, size


def _lowest_of_three(fine: Floats) -> Mask:
    padded = np.pad(fine, ((0, 0), (1, 1)), constant_values=np.inf)
    return (fine <= padded[:, :-2]) & (fine < padded[:, 2:])


def _minima(series: Floats, error: Floats, size: Floats) -> tuple[Mask, Minima]:
    fine = series @ chebyshev.chebvander(FINE, series.shape[1] - 1).T
    unsure = (fine < 2 * error[:, None]).sum(axis=1)
    # A wide doubt is no single minimum.
    unresolved = (error > _NO_CONVERGENCE * size) | (unsure > len(FINE) // 8)

    cell, where = np.nonzero(_lowest_of_three(fine) & ~unresolved[:, None])
    own, spacing = series[cell].T, FINE[1] - FINE[0]
    first, second = chebyshev.chebder(own), chebyshev.chebder(own, 2)
    t = FINE[where]
    low, high = np.maximum(t - spacing, -1), np.minimum(t + spacing, 1)
    for _ in range(3):
        slope, bend = (chebyshev.chebval(t, c, tensor=False) for c in (first, second))
        t = np.clip(t - np.divide(slope, bend, out=np.zeros_like(t), where=bend > 0), low, high)
    value = chebyshev.chebval(t, own, tensor=False)

    # Where it is not convex, a second minimum may hide between the fine points.
    around = np.clip(t + spacing * np.arange(-2, 3)[:, None], -1, 1)
    bends = chebyshev.chebval(around, second, tensor=False)
    convex = bends.min(axis=0) > 0.25 * bends.max(axis=0)
    hidden = np.where(convex, 0.0, np.abs(bends).max(axis=0) * spacing**2)
    wide = (unsure[cell] + 2) * spacing
    narrow = np.sqrt(32 * error[cell] / np.maximum(bends.min(axis=0), error[cell] + TINY))
    doubt = np.where(convex, np.minimum(narrow, wide), wide) * (value < 2 * error[cell] + hidden)
    return unresolved, Minima(cell, t, value, doubt)
