"""The rows of a product's two factors, and their compiled sum over the terms of blocks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.polynomial import chebyshev

from funboot.bases.factor import Factor, LatticePoints
from funboot.bases.product import ProductBasis
from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat, concatenate, power, sin_squared, where
from funboot.numerics.multifloat.array import flat
from funboot.reducers.higher.accuracy import Accuracy, gauss_rules, windows

_DOUBLINGS = 60
_BLOCK = 8


@dataclass(frozen=True)
class Geometry:
    """What all the parts of a sum of products must share, so that they share their errors too."""

    nu: float
    origin: Fraction
    knee: Fraction
    last_zero: float
    """Above this many steps from the origin, every factor has its sine taken out."""
    slowest: tuple[Fraction, Fraction]
    """The least falloff of a first factor, and of a second."""
    steepest: float

    @classmethod
    def of(cls, nu: float, bases: Sequence[ProductBasis]) -> "Geometry":
        first, second = [b.first for b in bases], [b.second for b in bases]
        slowest = min(f.falloff for f in first), min(f.falloff for f in second)
        last_zero = max(f.zeros_from for f in first + second)
        steepest = float(max(f.falloff for f in first))
        return cls(nu, first[0].origin, first[0].knee, last_zero, slowest, steepest)

    @property
    def edge(self) -> float:
        return float(self.origin) + self.last_zero

    @property
    def cells_per_doubling(self) -> int:
        """A cell must be short enough for the envelope's power."""
        return math.ceil(self.steepest / 7)

    def log_envelope(self, which: int, u: Floats) -> Floats:
        return -float(self.slowest[which]) * np.log1p(u / float(self.knee))

    def value_count(self, x: Floats) -> Integers:
        """How many of u = x, x + 1, ... lie below the first cell."""
        from funboot.reducers.higher.moments import FIRST_CELL

        return np.ceil(self.edge - 1 + FIRST_CELL - x + 1e-9).clip(min=0).astype(np.int64)


class ProductRows:
    """One product basis, on a geometry."""

    def __init__(self, basis: ProductBasis, geometry: Geometry) -> None:
        self.basis, self._geometry = basis, geometry
        self._width = _padded(max(len(basis.first.labels), len(basis.second.labels)))
        self._series: dict[Accuracy, tuple[MultiFloat, Floats]] = {}

    def sums(
        self,
        x: Floats,
        spin: Floats,
        log_norms: Floats,
        accuracy: Accuracy,
        with_sines: bool,
        patterns: Sequence[Floats],
    ) -> list[MultiFloat]:
        """The sum over terms for each pattern, which is the `sines` of `moments.accumulate`.

        `with_sines` says whether the rows of values hold their own sines.
        """
        from funboot.reducers.higher.contraction import Batch, Rows, contract
        from funboot.reducers.higher.moments import Layout
        from funboot.reducers.higher.weights import off_special_points

        geometry, (series, log_scales) = self._geometry, self._series_rows(accuracy)
        unique, inverse = np.unique(x, return_inverse=True)
        points = LatticePoints.of(unique, geometry.origin, accuracy.precision)
        counts, unique = geometry.value_count(unique), off_special_points(geometry.nu, unique)
        owner, starts = np.repeat(np.arange(len(unique)), counts), np.cumsum(counts) - counts
        steps = (np.arange(len(owner)) - starts[owner]).astype(float)
        values = self._rows(
            points[owner] + steps, unique[owner] + steps, log_scales[-1], with_sines
        )
        rows = concatenate([series, values, MultiFloat.of(np.zeros((1, series.shape[1])))])
        table = Rows(flat(rows.limbs), 2 * self._width, self._width, log_scales, self.basis.runs)
        layout = Layout(
            nu=geometry.nu,
            pole=geometry.edge - 1,
            cells_per_doubling=geometry.cells_per_doubling,
            series_cells=len(log_scales) - 1,
            size=accuracy.series,
            stride=_padded(accuracy.series),
            density=accuracy.density * math.sqrt(0.6 + geometry.steepest / 16 + geometry.nu / 4),
            tolerance=accuracy.error / 100,
        )
        shared = (layout, windows(accuracy.window), gauss_rules(), table)
        each = (unique[inverse], spin, len(series) + starts[inverse], counts[inverse])
        results = []
        for pattern in patterns:
            sines = np.broadcast_to(pattern, (len(x), 2, 3, 2)).copy()
            results.append(MultiFloat(contract(*shared, Batch(*each, sines, log_norms))))
        return results

    def _rows(
        self, points: LatticePoints, u: Floats, log_scale: Floats | float, with_sines: bool
    ) -> MultiFloat:
        """Both factors side by side. Doubles carry only what all factors have in common."""
        from funboot.reducers.higher.weights import half_gamma_ratio

        rows = MultiFloat.of(np.zeros((len(u), 2 * self._width)), points.offset.precision)
        if len(u) == 0:
            return rows
        common = half_gamma_ratio(u) * np.exp(self._geometry.log_envelope(1, u) - log_scale)
        for start, factor in ((0, self.basis.first), (self._width, self.basis.second)):
            envelope = points.plus(factor.knee) * (1 / factor.knee)
            weight = power(envelope, self._geometry.slowest[1] - factor.falloff) * common
            if with_sines:
                weight = where(
                    factor.sine_powers(points).sum(axis=0) > 0,
                    weight * sine(factor, points),
                    weight,
                )
            rows[:, start : start + len(factor.labels)] = factor.values(points) * weight[:, None]
        return rows

    def _series_rows(self, accuracy: Accuracy) -> tuple[MultiFloat, Floats]:
        """The Chebyshev coefficients of `_rows` in every cell, and the logs of their scales."""
        from funboot.reducers.higher.moments import FIRST_CELL

        if accuracy not in self._series:
            geometry, size = self._geometry, accuracy.series
            per, t = geometry.cells_per_doubling, chebyshev.chebpts1(size)
            doubling, within = np.divmod(np.arange(_DOUBLINGS * per), per)
            u = FIRST_CELL * 2.0**doubling * (1 + (within + (t[:, None] + 1) / 2) / per)
            u += geometry.edge - 1
            log_scales = geometry.log_envelope(1, np.append(u[0], geometry.edge))
            points = LatticePoints.of(u.ravel(), geometry.origin, accuracy.precision)
            values = self._rows(points, u.ravel(), np.tile(log_scales[:-1], size), False)
            series = np.linalg.inv(chebyshev.chebvander(t, size - 1)) @ values.reshape(size, -1)
            by_cell = MultiFloat(series.reshape(*u.shape, -1).limbs.swapaxes(1, 2))
            self._series[accuracy] = by_cell.reshape(u.size, -1), log_scales
        return self._series[accuracy]


def sine(factor: Factor, points: LatticePoints) -> MultiFloat:
    """The sin² that holds the factor's double zeros."""
    return sin_squared(points.offset + (points.steps - factor.parity) % 2)


def _padded(count: int) -> int:
    return -(-count // _BLOCK) * _BLOCK
