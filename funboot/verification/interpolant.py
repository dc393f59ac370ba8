"""What the Chebyshev interpolant on a cell says about the sign of a function."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from funboot.arrays import Floats, Integers, Mask
from funboot.solver.cells import Resolution

RESOLUTION = Resolution(nodes=14, every_spin=2, spin_ratio=1.12, cell_ratio=3, cycle_ratio=1.3)
"""Finer than the solver's in every way, and with other nodes."""
FINE = np.linspace(-1, 1, 129)
_TO_SERIES = RESOLUTION.to_series()
_TO_FINE = chebyshev.chebvander(FINE, RESOLUTION.nodes - 1)


@dataclass(frozen=True)
class Minima:
    """Local minima of the interpolants."""

    cell: Integers
    t: Floats
    value: Floats
    doubt: Floats
    """How far around t, at most, the interpolant cannot vouch for the sign. Zero if it can."""


def interpolate(values: Floats) -> tuple[Mask, Minima]:
    """Which cells their nodes do not resolve, and the local minima in all the others."""
    series = values @ _TO_SERIES
    size = np.abs(values).max(axis=1)
    error = 2 * np.abs(series[:, -2:]).sum(axis=1) + 1e-15 * size
    fine = series @ _TO_FINE.T
    unsure = (fine < 2 * error[:, None]).sum(axis=1)
    # A tail this large is no estimate of the error, and a wide doubt is no single minimum.
    unresolved = (error > 1e-2 * size) | (unsure > len(FINE) // 8)

    padded = np.pad(fine, ((0, 0), (1, 1)), constant_values=np.inf)
    lowest = (fine <= padded[:, :-2]) & (fine < padded[:, 2:]) & ~unresolved[:, None]
    cell, where = np.nonzero(lowest)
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
    narrow = np.sqrt(32 * error[cell] / np.maximum(bends.min(axis=0), error[cell] + 1e-300))
    doubt = np.where(convex, np.minimum(narrow, wide), wide) * (value < 2 * error[cell] + hidden)
    return unresolved, Minima(cell, t, value, doubt)
