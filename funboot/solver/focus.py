"""The focused grids: finer columns around the operators of the present solution."""

import numpy as np

from funboot.arrays import Floats
from funboot.operators import Operators
from funboot.solver.descent import twist_scale
from funboot.solver.domain import CONTINUUM, Domain
from funboot.solver.pool import Solution

# Basic columns closer than this fraction of the local scale stand for one operator between them.
_SAME_OPERATOR = 0.2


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
