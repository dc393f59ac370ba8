"""The focused grids: finer columns around the operators of the present solution."""

import numpy as np

from funboot.numerics.arrays import TINY, Floats, Integers
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.symmetric import unit
from funboot.problem.contributions import Contributions
from funboot.problem.operators import CONTINUUM, Columns, QuantumNumbers, Solution

# Basic columns stand for one operator between them if they are closer than this share of the
# local scale in twist, and than this angle in their couplings.
_SAME_TWIST, _SAME_DIRECTION = 0.2, 0.4
# Relative to the twist: two columns this close are one, as far as doubles can price them.
_COINCIDENT = 1e-7
# The new columns are this share as far apart as the old.
_SHRINK = 1 / 4


def focused_columns(
    contributions: Contributions, solution: Solution, sketch: MultiFloat
) -> tuple[QuantumNumbers, Columns]:
    """The middle of each group of basic columns, and closer columns about its centre of weight."""
    solution = solution[solution.operators.order()]
    plain = contributions.sizes[solution.operators.sector] == 1
    found = [_pairs(contributions, solution[plain & (solution.columns.index == CONTINUUM)])]
    for size, own in contributions.batches(solution.operators):
        if size > 1:
            found.append(_simplices(contributions, solution[own], sketch))
    return QuantumNumbers.join([x for x, _ in found]), Columns.join([x for _, x in found])


def _pairs(contributions: Contributions, solution: Solution) -> tuple[QuantumNumbers, Columns]:
    """Two columns pin down an operator that has only a twist."""
    points, weights = solution.operators, solution.weights + TINY
    if len(points) == 0:
        return points, solution.columns
    gaps, scale = np.diff(points.twist), contributions.twist_scale(points[1:])
    joined = points.same_channel() & (gaps < _SAME_TWIST * scale)
    # In a longer chain, only the closest neighbours pair up.
    apart = np.pad(np.where(joined, gaps, np.inf), 1, constant_values=np.inf)
    joined &= (apart[1:-1] < apart[:-2]) & (apart[1:-1] <= apart[2:])
    first = np.flatnonzero(np.concatenate([[True], ~joined]))
    low, high = points.twist[first], np.maximum.reduceat(points.twist, first)
    centres = np.add.reduceat(weights * points.twist, first) / np.add.reduceat(weights, first)
    centres, widths = np.clip(centres, low, high), high - low
    shared = widths > _COINCIDENT * (1 + centres)
    twists = centres[shared, None] + widths[shared, None] * np.array([-0.5, 0.5]) * _SHRINK
    middles = solution.columns[first].at_twists((low + high) / 2).operators
    return middles, solution.columns[np.repeat(first[shared], 2)].at_twists(twists.ravel())


def _simplices(
    contributions: Contributions, solution: Solution, sketch: MultiFloat
) -> tuple[QuantumNumbers, Columns]:
    """An operator with n couplings takes n + 1 columns. The new ones are a smaller copy of them,
    and its mirror image."""
    columns, points = solution.columns, solution.operators
    matrices = contributions(points, sketch.precision)
    roots = np.sqrt(matrices.diagonal_lengths(sketch))
    couplings = columns.couplings[:, : matrices.size]
    directions = unit(couplings * roots)
    group = _groups(columns, directions, contributions.twist_scale(points))
    first, own = np.unique(group, return_inverse=True)

    # In the frame of its first column, a group's directions are close, and so can be averaged.
    directions = couplings * roots[group]
    weights = (solution.weights + TINY) * (directions**2).sum(axis=1)
    directions = unit(directions)
    directions *= np.where((directions * directions[group]).sum(axis=1) < 0, -1, 1)[:, None]
    places = np.column_stack([points.twist - points.twist[group], directions])
    shares = (own == np.arange(len(first))[:, None]) * (weights + TINY)
    centres = (shares / shares.sum(axis=1, keepdims=True)) @ places
    shared = np.flatnonzero(np.bincount(own)[own] > 1)
    at, side = np.tile(shared, 2), np.repeat([_SHRINK, -_SHRINK], len(shared))[:, None]
    moved = centres[own[at]] + side * (places[at] - centres[own[at]])
    operators = columns[at].at_twists(points.twist[group[at]] + moved[:, 0]).operators
    middles = columns[first].at_twists(points.twist[first] + centres[:, 0]).operators
    wide = contributions.widened(unit(moved[:, 1:] / roots[group[at]]))
    focus = Columns(operators, wide, columns.index[at])
    return middles[columns.index[first] == CONTINUUM], focus


def _groups(columns: Columns, directions: Floats, scales: Floats) -> Integers:
    """For each column, the first of its group. The closest join first, until a group is full."""
    points = columns.operators
    keys = np.column_stack([points.sector, points.spin, columns.index])
    alike = np.triu((keys[:, None] == keys).all(axis=2), 1)
    in_twist = (points.twist[:, None] - points.twist) / (_SAME_TWIST * scales)
    distance = in_twist**2 + (1 - (directions @ directions.T) ** 2) / _SAME_DIRECTION**2
    left, right = np.nonzero(alike & (distance < 1))
    group = np.arange(len(columns))
    for pair in np.argsort(distance[left, right]):
        members = (group == group[left[pair]]) | (group == group[right[pair]])
        if members.sum() <= directions.shape[1] + 1:
            group[members] = group[members].min()
    return group
