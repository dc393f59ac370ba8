"""Intervals of twist, and the Chebyshev interpolant of a function on each."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from funboot.arrays import Floats, Integers, Mask
from funboot.operators import Operators
from funboot.solver.domain import Domain, thinning

NODES = -np.cos(np.linspace(0, np.pi, 15))
"""Chebyshev-Lobatto points. They hold the ends, where the double zeros of a basis sit."""
FINE = np.linspace(-1, 1, 129)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, len(NODES) - 1))
_TO_FINE = chebyshev.chebvander(FINE, len(NODES) - 1)

_SPIN_RATIO = 1.12
_CELL_RATIO = 3.0
_CYCLE_RATIO = 1.3


@dataclass(frozen=True)
class Cells:
    """The twists from `start.twist` to `end`, in the channels of `start`."""

    start: Operators
    end: Floats
    pivot: Floats
    """Nodes are spaced in log(twist - pivot), or evenly where the pivot is minus infinity."""

    def __len__(self) -> int:
        return len(self.end)

    def __getitem__(self, index: Integers | Mask | slice) -> "Cells":
        return Cells(self.start[index], self.end[index], self.pivot[index])

    def at(self, t: Floats) -> Operators:
        """The operators at t in [-1, 1], which has a row for each cell, or one for all."""
        low, high, share = self.start.twist[:, None], self.end[:, None], (t + 1) / 2
        curved = np.isfinite(self.pivot)[:, None]
        distance = np.where(curved, low - self.pivot[:, None], 1.0)
        grown = distance * np.expm1(share * np.log1p((high - low) / distance))
        twist = np.where(t >= 1, high, low + np.where(curved, grown, share * (high - low)))
        return Operators.of(self.start.sector[:, None], self.start.spin[:, None], twist)

    def between(self, low: Floats, high: Floats) -> "Cells":
        """The part of each cell from t = low to t = high."""
        return Cells(self.at(low[:, None]), self.at(high[:, None]).twist, self.pivot)


def all_until(domain: Domain) -> float:
    """Every spin below this one is checked. Beyond it spins are sampled, and minima followed."""
    outline = domain.columns.outline
    return 2 * np.ceil(outline.onset - outline.anchor + 4)


def cover(domain: Domain) -> Cells:
    """Cells from the lowest twist to infinity, for a sample of spins finer than the solver's."""
    outline = domain.columns.outline
    steps = (np.floor(-outline.anchor / outline.step), (outline.onset - outline.anchor) / outline.step)
    near = outline.anchor + outline.step * np.arange(steps[0], round(steps[1]) + 1)
    starts, ends = [], []
    for sector in domain.sectors:
        spins = domain.sample_spins(sector, all_until(domain), _SPIN_RATIO)
        for spin, lowest in zip(spins, domain.lowest_twist(sector, spins), strict=True):
            far_low, far_high = _far_cells(domain, spin, lowest)
            low, high = np.concatenate([near[:-1], far_low]), np.concatenate([near[1:], far_high])
            inside = high > lowest
            starts.append(Operators.of(sector, spin, np.maximum(low[inside], lowest)))
            ends.append(high[inside])
    start = Operators.join(starts)
    curved = (start.twist >= near[-1]) & (not outline.oscillates)
    pivot = np.where(curved, outline.onset - 2 * outline.step, -np.inf)
    return Cells(start, np.concatenate([np.zeros(0), *ends]), pivot)


def _far_cells(domain: Domain, spin: float, lowest: float) -> tuple[Floats, Floats]:
    """Growing cells, or where the action oscillates, a sample of its cycles."""
    outline = domain.columns.outline
    cycle, knee = 2 * outline.step, 10 * max(outline.onset, min(spin, 1e4))
    ratio = _CYCLE_RATIO if outline.oscillates else _CELL_RATIO
    beyond = thinning(cycle, domain.infinite_twist, ratio, knee) - cycle
    if not outline.oscillates:
        return outline.onset + beyond[:-1], outline.onset + beyond[1:]
    first = max(0, (lowest - outline.onset) // cycle)
    cycles = np.union1d(np.floor(beyond / cycle), first + np.arange(3))
    steps = round((outline.onset - outline.anchor) / outline.step) + (2 * cycles[:, None] + [0, 1])
    low, high = (outline.anchor + outline.step * (steps.ravel() + k) for k in (0, 1))
    return low, high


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
    series = values @ _TO_SERIES.T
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
    narrow = np.sqrt(32 * error[cell] / np.maximum(bends.min(axis=0), 1e-300))
    doubt = np.where(convex, np.minimum(narrow, wide), wide) * (value < 2 * error[cell] + hidden)
    return unresolved, Minima(cell, t, value, doubt)
