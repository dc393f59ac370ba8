"""A family of 1d functionals, interpolated on all of Δ >= 0."""

import math
from dataclasses import dataclass, replace

import numpy as np

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat, PiecewisePolynomial


@dataclass(frozen=True)
class LineInterpolant:
    """The smooth part of 4^-Δ ω(Δ) as a function of h = Δ - Δ_0, for α_0..α_n and then β_0..β_n.

    The smooth part is the function times (1 + Δ/offset)^falloff. For h above `zeros_from` it is
    also divided by sin²(πh/2), so that the double zeros stay exact. Below, each Δ_n with n > 0
    is the middle of a cell, whose polynomials have the zeros of the duality relations exactly.

    Cells are linear in a coordinate that rises with h: h itself up to `zeros_from`, then
    -1/(h - zeros_from + 1), which ends at 0 for infinite h.
    """

    zeros_from: float
    near_edges: Floats
    far_edges: Floats
    polynomial: PiecewisePolynomial
    tails: MultiFloat | None = None
    """The multiple of the first functional that each has lost, if any has."""

    def only(self, columns: Integers) -> "LineInterpolant":
        """The interpolant of these functionals, in this order."""
        limbs = np.ascontiguousarray(self.polynomial.coefficients.limbs[:, :, columns])
        return replace(self, polynomial=replace(self.polynomial, coefficients=MultiFloat(limbs)))

    def about_infinity(self) -> "LineInterpolant":
        """With the last cell expanded about infinity, where zeros can then be made exact."""
        rows, start = self.polynomial.coefficients.copy(), self.polynomial.starts[-2]
        powers = range(len(rows) - start)
        shift = np.array([[math.comb(j, i) * 2**i for j in powers] for i in powers], dtype=object)
        rows[start:] = MultiFloat.of(shift, rows.precision) @ rows[start:]
        far_edges = np.append(self.far_edges[:-1], -self.far_edges[-2])
        polynomial = replace(self.polynomial, coefficients=rows)
        return replace(self, far_edges=far_edges, polynomial=polynomial)

    def __call__(self, whole: Floats, offset: MultiFloat) -> MultiFloat:
        """The values at h = whole + offset. Kept apart, a tiny offset keeps all its digits."""
        position = whole + offset.rounded()
        far = position > self.zeros_from
        offset = offset.copy()
        offset[far] = -1 / (offset[far] + (whole[far] - (self.zeros_from - 1)))
        position[far] = offset.rounded()[far]
        near_cells, far_cells = len(self.near_edges) - 1, len(self.far_edges) - 1
        cell = np.where(
            far,
            np.clip(np.searchsorted(self.far_edges, position) - 1, 0, far_cells - 1) + near_cells,
            np.clip(np.searchsorted(self.near_edges, position) - 1, 0, near_cells - 1),
        )
        middle, scale = np.hstack([cell_maps(self.near_edges), cell_maps(self.far_edges)])
        shift = np.where(far, 0.0, whole) - middle[cell]
        return self.polynomial(cell, (offset + shift) * scale[cell])


def cell_maps(edges: Floats) -> Floats:
    """(middle, scale) of each cell. These doubles define t = (coordinate - middle) scale."""
    return np.array([(edges[1:] + edges[:-1]) / 2, 2 / np.diff(edges)])
