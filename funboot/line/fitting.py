"""Fit the smooth part of some 1d functionals on cells that reach from Δ = 0 to infinity."""

import itertools
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from funboot.errors import PrecisionError
from funboot.line.interpolant import cell_maps
from funboot.numerics.arrays import DOUBLE, Floats, Mask
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.multifloat.piecewise import chebyshev_nodes, fit_cell, is_noisy

_MAX_CELLS = 300
# A function that needs a shorter cell, in h or in 1/h, is singular there.
_SHORTEST = 1e-7
_MOST_VARIATION = 16
# Near edges are multiples of this, so that a whole number minus a cell's middle is exact.
GRAIN = 2.0**-6

Sample = Callable[[Any, Mask, int], MultiFloat]
"""From arbs h (cells, nodes), which cells are far, and bits, to (cells, nodes, functions)."""


class Fitter:
    """Fits all cells at once, and splits those whose series have not converged."""

    def __init__(
        self,
        sample: Sample,
        precision: int,
        working: int,
        negligible: float = 0.0,
        spare: int = 0,
        has_tails: bool = False,
    ) -> None:
        """The `working` bits rise by up to `spare` if the samples are noisy. With `has_tails`, most
        functions tend to zero at infinity."""
        self._has_tails = has_tails
        self._sample, self._precision, self._working = sample, precision, working
        self._negligible, self._most = negligible, working + spare

    def cells(
        self, start: Fraction, far_from: float, reach: float, cuts: Iterable[float] = ()
    ) -> tuple[tuple[Floats, Floats], list[MultiFloat]]:
        """The near and far edges of a `LineInterpolant` in h = Δ - start, and its cells. The last
        cell begins at h of about `reach`."""
        lowest = math.floor(-start / GRAIN) * GRAIN
        # A block has a pole at Δ = -1/2, so cells shrink towards Δ = 0.
        below = lowest + np.array([0.0, 0.5, *np.arange(1.5, 1 - lowest, 2)])
        near = np.array([*below[below < 0.8], *np.arange(1, far_from, 2), *cuts, far_from])
        near = np.unique(near[near <= far_from])
        # Far cells double in h, and the last ones, where little changes, take two such steps.
        octaves = np.arange(math.ceil(reach).bit_length() + 1)
        far = np.append(-(0.5 ** np.delete(octaves, octaves[-2:-5:-2])), 0.0)
        pending = [
            (kind, *ends)
            for kind, edges in enumerate((near, far))
            for ends in itertools.pairwise(edges)
        ]
        done: dict[tuple[int, float, float], MultiFloat] = {}
        while pending:  # each turn splits a cell, or takes more bits
            pending = self._fit(pending, done, far_from, start)
        keys = sorted(done)
        starts = [[low for own, low, _ in keys if own == kind] for kind in (0, 1)]
        return (np.array([*starts[0], far_from]), np.array([*starts[1], 0.0])), [
            done[key] for key in keys
        ]

    def _fit(
        self,
        pending: list[tuple[int, float, float]],
        done: dict[tuple[int, float, float], MultiFloat],
        far_from: float,
        start: Fraction,
    ) -> list[tuple[int, float, float]]:
        """Returns what is still pending."""
        from flint import arb, ctx

        # A cell as wide as its distance to the nearest singularity gains 2.5 bits a term.
        # An even count keeps the nodes off the middle, where single terms are singular.
        nodes, rows = chebyshev_nodes(8 + 2 * math.ceil(self._precision / 5), self._working), []
        with ctx.workprec(self._working + 32):
            for far, low, high in pending:
                middle, scale = cell_maps(np.array([low, high]))[:, 0].tolist()
                h = nodes / arb(scale) + arb(middle)
                rows.append((far_from - 1) - 1 / h if far else h)
        samples = self._sample(
            np.array(rows), np.array([key[0] == 1 for key in pending]), self._working
        )
        left: list[tuple[int, float, float]] = []
        noisy = False
        for index, (far, low, high) in enumerate(pending):
            values = samples[index]
            steep = far and not (self._has_tails and high == 0) and self._is_steep(values)
            accuracy = self._precision, self._negligible
            cell = None if steep else fit_cell(values, *accuracy)
            if cell is not None:
                done[far, low, high] = cell
            elif not steep and self._working < self._most and is_noisy(values, *accuracy):
                left, noisy = [*left, (far, low, high)], True
            else:
                quarter = (high - low) / 4  # in three, so that the middle stays a middle
                cuts = (low, low + quarter, high - quarter, high)
                left += [(far, *ends) for ends in itertools.pairwise(cuts)]
            if len(done) + len(left) > _MAX_CELLS or (left and np.ptp(left[-1][1:]) < _SHORTEST):
                raise PrecisionError(f"near Δ = {float(rows[index][0]) + float(start):.6g}.")
        self._working += DOUBLE * noisy
        return left

    def _is_steep(self, values: MultiFloat) -> bool:
        """A polynomial is precise only next to its largest value, so most must be level."""
        size = np.abs(values.rounded())
        size = np.maximum(size, self._negligible * size.max())
        return bool(np.mean(size.max(axis=0) > _MOST_VARIATION * size.min(axis=0)) > 0.5)
