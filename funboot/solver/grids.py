"""The comprehensive grid, which covers the whole domain coarsely, and the focused grids."""

import numpy as np

from funboot.arrays import Floats
from funboot.operators import Operators
from funboot.solver.descent import twist_scale
from funboot.solver.domain import CONTINUUM, Domain, thinning
from funboot.solver.pool import Solution

_POINTS_PER_STEP = 6
_RATIO = 1.25
_PHASES = 8
# Basic columns closer than this fraction of the local scale stand for one operator between them.
_SAME_OPERATOR = 0.2


def dense_spins(domain: Domain) -> float:
    """The grid has every spin below this one."""
    outline = domain.columns.outline
    return 2 * np.ceil((outline.onset - outline.anchor) / 2 + 4)


def comprehensive_grid(domain: Domain) -> Operators:
    """Lines of rising twist, from the lowest to infinity, at a sample of spins."""
    outline, lines = domain.columns.outline, []
    spacing = outline.step / _POINTS_PER_STEP
    first, last = (round((t - outline.anchor) / spacing) for t in (-spacing, outline.onset))
    near = outline.anchor + np.arange(first, last) / _POINTS_PER_STEP * outline.step
    for sector in domain.sectors:
        spins = domain.sample_spins(sector, dense_spins(domain), _RATIO)
        for spin, lowest in zip(spins, domain.lowest_twist(sector, spins), strict=True):
            edge = lowest + spacing * np.array([0, 0.03, 0.15, 0.4])
            twists = np.concatenate([near, _far_twists(domain, spin, lowest)])
            twists = np.concatenate([edge, twists[twists > edge[-1] + 0.1 * spacing]])
            lines.append(Operators.of(sector, spin, twists))
    return Operators.join(lines)


def _far_twists(domain: Domain, spin: float, lowest: float) -> Floats:
    outline = domain.columns.outline
    knee = 10 * max(outline.onset, min(spin, 1e4))
    ratio = _RATIO**2 if outline.oscillates else _RATIO
    beyond = thinning(2 * outline.step, domain.infinite_twist, ratio, knee) - 2 * outline.step
    if not outline.oscillates:
        return outline.onset + beyond
    cycle = 2 * outline.step
    cycles = np.union1d(np.floor(beyond / cycle), [max(0, (lowest - outline.onset) // cycle)])
    return (outline.onset + cycle * (cycles[:, None] + np.arange(_PHASES) / _PHASES)).ravel()


def clusters(domain: Domain, solution: Solution) -> tuple[Operators, Floats, Floats]:
    """Group the basic columns into operators: their middles, centres of weight, and widths."""
    order = solution.operators.order()
    order = order[solution.index[order] == CONTINUUM]
    columns, weights = solution.operators[order], solution.weights[order] + 1e-300
    if len(columns) == 0:
        return columns, columns.twist, columns.twist
    scale = twist_scale(domain.columns.outline, columns.twist[1:])
    joined = columns.same_channel() & (np.diff(columns.twist) < _SAME_OPERATOR * scale)
    # In a longer chain, only the closest neighbours pair up.
    apart = np.pad(np.where(joined, np.diff(columns.twist), np.inf), 1, constant_values=np.inf)
    joined &= (apart[1:-1] < apart[:-2]) & (apart[1:-1] <= apart[2:])
    first = np.flatnonzero(np.concatenate([[True], ~joined]))
    low, high = columns.twist[first], np.maximum.reduceat(columns.twist, first)
    centre = np.add.reduceat(weights * columns.twist, first) / np.add.reduceat(weights, first)
    middles = Operators(columns.sector[first], columns.spin[first], (low + high) / 2)
    return middles, np.clip(centre, low, high), high - low


def focused_grid(middles: Operators, centres: Floats, widths: Floats) -> Operators:
    """A closer pair of columns around each operator that two columns now share."""
    shared = widths > 1e-7 * (1 + centres)
    twists = centres[shared, None] + widths[shared, None] * np.array([-1, 1]) / 8
    return Operators.of(middles.sector[shared, None], middles.spin[shared, None], twists)
