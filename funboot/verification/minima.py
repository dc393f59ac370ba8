"""What the Chebyshev interpolant on a cell says about the sign of a matrix.

If the entries of the interpolant P are within their errors of the matrix M, then M >= P - D for a
diagonal D. So M is positive definite wherever P - D is, and that is shown piece by piece.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from funboot.numerics.arrays import Floats, Integers, Mask
from funboot.numerics.bernstein import PIECES, cut, mapped, stays_definite
from funboot.numerics.symmetric import (
    diagonals,
    error_bounds,
    in_frames,
    is_definite,
    lowest_eigenvalues,
    unit_frames,
)
from funboot.problem.cells import Resolution
from funboot.problem.descent import vertex

RESOLUTION = Resolution(nodes=14, every_spin=2, spin_ratio=1.12, cell_ratio=3, cycle_ratio=1.3)
"""Finer than the solver's in every way, and with other nodes."""
_TO_SERIES = RESOLUTION.to_series()
# Next to the largest value on a cell: the rounding of its series, and a tail that is too large to
# be an estimate of the error.
_SERIES_ROUNDING, _NO_CONVERGENCE = 2e-15, 1e-2
# In errors: a piece above the first is positive, and one that is nowhere above the second is
# beyond the interpolant.
_SAFE, _LOW = 2.0, 8.0
# A piece is cut at most so many times, and only while its cell has no more such pieces than this.
_MOST_CUTS, _MOST_PIECES = 6, 32
# Minima are first looked for at these points. Each parabola then spans this share of the last.
_FINE, _CLOSER, _PARABOLAS = np.linspace(-1, 1, 129), 1 / 16, 3


@dataclass(frozen=True)
class Intervals:
    """Parts of cells, from t = low to t = high."""

    cell: Integers
    low: Floats
    high: Floats


class Interpolants:
    """Each is in the frame in which the mean of its cell is the unit matrix.

    An eigenvalue that is small on the whole cell is then compared with its own error.
    """

    def __init__(self, matrices: Floats) -> None:
        """They have the shape (cells, nodes, n, n), and are positive definite."""
        frames = unit_frames(matrices.mean(axis=1))
        rounding = _SERIES_ROUNDING * in_frames(np.abs(matrices).max(axis=1), np.abs(frames))
        values = in_frames(matrices, frames)
        self._series = mapped(_TO_SERIES.T, values)
        tails = 2 * np.abs(self._series[:, -2:]).sum(axis=1)
        self._errors = tails + rounding
        roots = np.sqrt(np.abs(diagonals(values)).max(axis=1))
        limits = _NO_CONVERGENCE * roots[:, :, None] * roots[:, None, :]
        self.converges: Mask = (tails <= limits).all(axis=(1, 2))

    def doubts(self) -> Intervals:
        """Return where they cannot vouch for the sign. No interval is longer than half a cell."""
        cell = np.flatnonzero(self.converges)
        pieces, low, width = self._series[cell], np.full(len(cell), -1.0), 2.0
        rough = np.flatnonzero(~self.converges)
        found = [(rough, np.full(len(rough), -1.0), np.ones(len(rough)))]
        for cuts in range(_MOST_CUTS):
            pieces, width = cut(pieces, is_chebyshev=cuts == 0), width / PIECES
            cell = np.repeat(cell, PIECES)
            low = (low[:, None] + width * np.arange(PIECES)).ravel()
            doubt = error_bounds(pieces[:, RESOLUTION.nodes // 2], self._errors[cell])[:, None]
            fails = ~stays_definite(pieces - _SAFE * doubt)
            pieces, cell, low, doubt = pieces[fails], cell[fails], low[fails], doubt[fails]
            goes_on = is_definite(pieces - _LOW * doubt).any(axis=1) & (cuts + 1 < _MOST_CUTS)
            goes_on &= np.bincount(cell, goes_on)[cell] <= _MOST_PIECES
            found.append((cell[~goes_on], low[~goes_on], low[~goes_on] + width))
            pieces, cell, low = pieces[goes_on], cell[goes_on], low[goes_on]
            if len(cell) == 0:
                break
        return _joined(*map(np.concatenate, zip(*found, strict=True)))

    def minima(self, wanted: Mask) -> tuple[Integers, Floats]:
        """Return (cell, t) of the local minima of the lowest eigenvalue in the wanted cells.

        An end is a minimum only if the next cell rises too. A low one counts, as it does no harm.
        """
        cells = np.flatnonzero(wanted & self.converges)
        basis = chebyshev.chebvander(_FINE, RESOLUTION.nodes - 1)
        fine = lowest_eigenvalues(mapped(basis, self._series[cells]))
        padded = np.pad(fine, ((0, 0), (1, 1)), constant_values=np.inf)
        row, where = np.nonzero((fine <= padded[:, :-2]) & (fine < padded[:, 2:]))
        series, t, step = self._series[cells[row]], _FINE[where], _FINE[1] - _FINE[0]
        for _ in range(_PARABOLAS):
            basis = chebyshev.chebvander(
                t[:, None] + step * np.array([-1, 0, 1]), len(_TO_SERIES) - 1
            )
            values = lowest_eigenvalues(mapped(basis, series))
            shift = vertex(values, -np.ones(len(t)), np.ones(len(t)))[0]
            t, step = np.clip(t + shift * step, -1, 1), step * _CLOSER
        kept = (np.abs(t) < 1) | (fine[row, where] < 0.5 * fine.max(axis=1)[row])
        return cells[row[kept]], t[kept]


def _joined(cell: Integers, low: Floats, high: Floats) -> Intervals:
    """Join the pieces that touch. What is then longer than half a cell is cut in two."""
    order = np.lexsort((low, cell))
    cell, low, high = cell[order], low[order], high[order]
    first = np.ones(len(cell), dtype=bool)
    first[1:] = (cell[1:] != cell[:-1]) | (low[1:] > high[:-1])
    cell, low, high = cell[first], low[first], high[np.roll(first, -1)]
    middle, long = (low + high) / 2, high - low > 1
    return Intervals(
        np.append(cell, cell[long]),
        np.append(low, middle[long]),
        np.append(np.where(long, middle, high), high[long]),
    )
