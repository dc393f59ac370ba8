"""What an engine that takes whole matrices is asked, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from funboot.engines.status import LpStatus
from funboot.numerics.arrays import Floats, Integers

# The Newton equations have about the square of this as their condition number.
_LOPSIDED = 1e4


@dataclass(frozen=True)
class MatrixProgram:
    """Minimise Σ tr(C_j X_j) over positive semidefinite X_j, with Σ tr(A_j X_j) = target.

    The dual is to maximise y · target, with every slack S_j = C_j - y · A_j positive semidefinite.
    Each entry of A_j is a vector, with a component for each constraint.

    The matrices come in groups of one size n. A group of `blocks` has the shape
    (matrices, n(n+1)/2, constraints), and holds the entries of `numpy.triu_indices(n)`. A group of
    `costs` has the shape (matrices, n, n). With n = 1 this is a linear program.
    """

    blocks: Sequence[Floats]
    costs: Sequence[Floats]
    target: Floats


@dataclass(frozen=True)
class MatrixSolution:
    """What an engine found. `weights` are the X_j, in the shape of the costs, and `dual` is y."""

    status: LpStatus
    weights: Sequence[Floats] = ()
    dual: Floats | None = None
    slacks: Sequence[Floats] = ()
    """The S_j of an interior point. They equal C_j - y · A_j only once the point is feasible."""
    spread: Floats | None = None
    """Of an interior point: a square matrix that takes a vector of unit normal numbers to a change
    of y by which the slacks change by at most about their own size."""
    lengths: tuple[float, float] = (1.0, 1.0)
    """The shares of the primal and of the dual residual that the last step removed."""


def is_lopsided(spread: Floats) -> bool:
    """Return whether the next steps need coordinates in which this spread is even."""
    sizes = np.linalg.norm(spread, axis=0)
    return bool(sizes.max() > _LOPSIDED * sizes.min())


@cache
def upper_triangle(size: int) -> tuple[Integers, Integers]:
    rows, columns = np.triu_indices(size)
    return rows.astype(np.int64), columns.astype(np.int64)


def unpacked(entries: Floats) -> Floats:
    """Return symmetric matrices from their upper triangles, which are on axis 1."""
    size = int(np.sqrt(2 * entries.shape[1]))
    positions = np.empty((size, size), dtype=np.int64)
    rows, columns = upper_triangle(size)
    positions[rows, columns] = positions[columns, rows] = np.arange(len(rows))
    return entries[:, positions]


def packed_weights(weights: Floats) -> Floats:
    """Return what multiplies each entry of the upper triangle of A in tr(A X)."""
    rows, columns = upper_triangle(weights.shape[1])
    return weights[:, rows, columns] * np.where(rows == columns, 1.0, 2.0)
