"""Cover a domain with intervals of twist, at a sample of spins."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from funboot.bases.action import Outline
from funboot.numerics.arrays import Floats, Integers, Mask
from funboot.problem.domain import Domain, thinning
from funboot.problem.operators import QuantumNumbers

# Where a direction jumps, it has all but arrived at this distance from the lattice.
_SLIVER = 1e-6
# In steps: the length of the first cell of a line, and how near to the lattice it may end.
_FIRST_CELL, _NEAR_LATTICE = 0.3, 0.15
# Two lattices closer than this, in steps, are one.
_SAME_LATTICE = 1e-13


@dataclass(frozen=True)
class Resolution:
    """How finely to cover a domain."""

    nodes: int
    """Chebyshev-Lobatto points in a cell. They hold its ends, where the zeros of a basis sit."""
    every_spin: float
    """All spins are taken up to this multiple of the outline's span of twists."""
    spin_ratio: float
    """Of one sampled spin to the last, beyond those."""
    cell_ratio: float
    """Of the ends of a cell, above the onset."""
    cycle_ratio: float
    """Of one sampled cycle to the last, if the action oscillates above the onset."""

    @property
    def points(self) -> Floats:
        return -np.cos(np.linspace(0, np.pi, self.nodes))

    def to_series(self) -> Floats:
        """values @ this gives Chebyshev coefficients."""
        return np.linalg.inv(chebyshev.chebvander(self.points, self.nodes - 1)).T

    def sparse_from(self, domain: Domain) -> Floats:
        """For each sector, the spin from which spins are only sampled."""
        onset, anchor = map(domain.contributions.outlines, ("onset", "anchor"))
        wanted = self.every_spin * (onset - anchor) + 8
        return 2 * np.ceil(np.maximum(wanted, domain.dense_spins) / 2)


@dataclass(frozen=True)
class Cells:
    """The twists from `start.twist` to `end`, in the channels of `start`."""

    start: QuantumNumbers
    end: Floats
    pivot: Floats
    """Nodes are spaced in log(twist - pivot), or evenly where the pivot is minus infinity."""

    def __len__(self) -> int:
        return len(self.end)

    def __getitem__(self, index: Integers | Mask | slice) -> "Cells":
        return Cells(self.start[index], self.end[index], self.pivot[index])

    def at(self, t: Floats) -> QuantumNumbers:
        """The operators at t in [-1, 1], which has a row for each cell, or one for all."""
        low, high, share = self.start.twist[:, None], self.end[:, None], (t + 1) / 2
        curved = np.isfinite(self.pivot)[:, None]
        distance = np.where(curved, low - self.pivot[:, None], 1.0)
        grown = distance * np.expm1(share * np.log1p((high - low) / distance))
        twist = np.where(t >= 1, high, low + np.where(curved, grown, share * (high - low)))
        return QuantumNumbers.of(self.start.sector[:, None], self.start.spin[:, None], twist)

    def between(self, low: Floats, high: Floats) -> "Cells":
        """The part of each cell from t = low to t = high."""
        return Cells(self.at(low[:, None]), self.at(high[:, None]).twist, self.pivot)


def cover(domain: Domain, resolution: Resolution) -> Cells:
    """Cells from the lowest twist to infinity, in rising order within each channel."""
    starts, ends, pivots = [], [np.zeros(0)], [np.zeros(0)]
    for sector in domain.sectors:
        outline, dense = domain.outline(sector), resolution.sparse_from(domain)[sector]
        last = round((outline.onset - outline.anchor) / outline.step)
        lattice, infinite = _lattice(outline, last), float(domain.infinite_twist(sector))
        spins = domain.sample_spins(sector, dense, resolution.spin_ratio)
        for spin, lowest in zip(spins, domain.lowest_twist(sector, spins), strict=True):
            # Blocks have poles just below the unitarity bound, so a short cell starts each line.
            short = (lowest - outline.anchor) / outline.step + _FIRST_CELL
            needless = short > last or np.abs(short - lattice).min() < _NEAR_LATTICE
            near = np.union1d(lattice, [] if needless else [short])
            far = last + _far_cells(outline, infinite, resolution, spin, lowest)
            low, high = outline.anchor + outline.step * np.hstack([[near[:-1], near[1:]], far])
            low, high = np.maximum(low[high > lowest], lowest), high[high > lowest]
            if domain.hole and domain.hole[:2] == (sector, spin):
                before, after = low <= domain.hole[2], high > domain.hole[3]
                low = np.append(low[before], np.maximum(low[after], domain.hole[3]))
                high = np.append(np.minimum(high[before], domain.hole[2]), high[after])
            if outline.jumps:
                low, high = _apart_from_ends(low, high)
            curved = (low >= outline.anchor + outline.step * last) & (not outline.oscillates)
            starts.append(QuantumNumbers.of(sector, spin, low))
            ends.append(high)
            pivots.append(np.where(curved, outline.onset - 2 * outline.step, -np.inf))
    return Cells(QuantumNumbers.join(starts), np.concatenate(ends), np.concatenate(pivots))


def _lattice(outline: Outline, last: int) -> Floats:
    """The ends of the cells up to the onset, in steps from the anchor."""
    whole = np.arange(np.floor(-outline.anchor / outline.step), last + 1)
    shifts = [(other - outline.anchor) / outline.step % 1 for other in outline.other_anchors]
    others = [whole[:-1] + shift for shift in shifts if _SAME_LATTICE < shift < 1 - _SAME_LATTICE]
    return np.unique(np.concatenate([whole, *others]))


def _apart_from_ends(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Each cell as its lower end and its inside. Across the sliver between, the direction is a
    positive combination of the two."""
    sliver = np.minimum(np.maximum(_SLIVER, 16 * np.spacing(high)), (high - low) / 2)
    return np.ravel([low, low + sliver], order="F"), np.ravel([low, high - sliver], order="F")


def _far_cells(
    outline: Outline, infinite: float, resolution: Resolution, spin: float, lowest: float
) -> Floats:
    """(lows, highs), in steps above the onset: growing cells, or a sample of the cycles."""
    knee = 10 * max(outline.onset, min(spin, 1e4)) / outline.step
    ratio = resolution.cycle_ratio if outline.oscillates else resolution.cell_ratio
    edges = thinning(2, infinite / outline.step, ratio, knee) - 2
    if not outline.oscillates:
        return np.array([edges[:-1], edges[1:]])
    first = max(0, (lowest - outline.onset) // (2 * outline.step))
    lows = (2 * np.union1d(edges // 2, first + np.arange(2))[:, None] + [0, 1]).ravel()
    return np.array([lows, lows + 1])
