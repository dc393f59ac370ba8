"""The rows of a product's two factors, and their compiled sum over the terms of blocks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev

from funboot.bases.envelope import Envelope
from funboot.bases.factor import LatticePoints
from funboot.bases.product import Product
from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat, concatenate, power
from funboot.numerics.multifloat.array import flat
from funboot.reducers.higher.accuracy import Accuracy, gauss_rules, windows
from funboot.reducers.higher.weights import Weights

_DOUBLINGS = 60
_BLOCK = 8
# A point within this of the first cell counts as below it, whichever way it rounds.
_ON_EDGE = 1e-9


@dataclass(frozen=True)
class Geometry:
    """What all the parts of a sum of products must share, so that they share their errors too."""

    weights: Weights
    envelope: Envelope
    steepest: float

    @classmethod
    def of(cls, weights: Weights, products: Sequence[Product]) -> "Geometry":
        envelopes = [product.envelope for product in products]
        last = max(envelopes, key=lambda envelope: envelope.edge)
        powers = min(e.powers[0] for e in envelopes), min(e.powers[1] for e in envelopes)
        steepest = float(max(max(envelope.powers) for envelope in envelopes))
        return cls(weights, replace(last, powers=powers), steepest)

    @property
    def edge(self) -> float:
        return self.envelope.edge

    @property
    def cells_per_doubling(self) -> int:
        """A cell must be short enough for the envelope's power."""
        return math.ceil(self.steepest / 7)

    def value_count(self, x: Floats) -> Integers:
        """How many of u = x, x + 1, ... lie below the first cell."""
        from funboot.reducers.higher.moments import FIRST_CELL

        return np.ceil(self.edge - 1 + FIRST_CELL - x + _ON_EDGE).clip(min=0).astype(np.int64)


class ProductRows:
    """One product basis, on a geometry."""

    def __init__(self, basis: Product, geometry: Geometry) -> None:
        self.basis, self._geometry = basis, geometry
        self._width = _padded(max(len(factor.labels) for factor in basis.factors))
        self._series: dict[Accuracy, tuple[MultiFloat, Floats]] = {}

    def sums(
        self,
        x: Floats,
        spin: Floats,
        log_norms: Floats,
        odd: bool,
        accuracy: Accuracy,
        with_sines: bool,
        patterns: Sequence[Floats],
    ) -> list[MultiFloat]:
        """The sum over terms for each pattern, which is the `sines` of `moments.accumulate`.

        `with_sines` says whether the rows of values hold their own sines.
        """
        from funboot.reducers.higher.contraction import Batch, Rows, contract
        from funboot.reducers.higher.moments import LEAST_HEAD, Layout
        from funboot.reducers.higher.terms import Rule

        geometry, (series, log_scales) = self._geometry, self._series_rows(accuracy)
        unique, inverse = np.unique(x, return_inverse=True)
        points = geometry.envelope.points(unique, accuracy.precision)
        counts, unique = geometry.value_count(unique), geometry.weights.off_special_points(unique)
        owner, starts = np.repeat(np.arange(len(unique)), counts), np.cumsum(counts) - counts
        steps = (np.arange(len(owner)) - starts[owner]).astype(float)
        values = self._rows(
            points[owner] + steps, unique[owner] + steps, log_scales[-1], with_sines
        )
        rows = concatenate([series, values, MultiFloat.of(np.zeros((1, series.shape[1])))])
        factors = Rows(flat(rows.limbs), rows.shape[1], self._width, log_scales, self.basis.runs)
        layout = Layout(
            pole=geometry.edge - 1,
            cells_per_doubling=geometry.cells_per_doubling,
            series_cells=len(log_scales) - 1,
            size=accuracy.series,
            stride=_padded(accuracy.series),
        )
        weights, x, counts = geometry.weights, unique[inverse], counts[inverse]
        density = accuracy.density * math.sqrt(0.6 + geometry.steepest / 16 + weights.nu / 4)
        rule = Rule(
            windows(accuracy.window), gauss_rules(), density, accuracy.error / 100, math.inf, False
        )
        heads, results = np.maximum(counts + 2, LEAST_HEAD), []
        for pattern in patterns:
            sines = np.broadcast_to(pattern, (len(x), 2, 3, 2)).copy()
            own = rule._replace(whole_only=not sines[:, :, 2].sum(axis=-1).any())
            odd_spin = int(odd and weights.has_odd_levels)
            batch = Batch(x, len(series) + starts[inverse], counts, sines, log_norms, odd_spin)
            limbs = contract(layout, weights.batches(x, spin, heads, own), factors, batch)
            results.append(MultiFloat(limbs))
        return results

    def _rows(
        self, points: LatticePoints, u: Floats, log_scale: Floats | float, with_sines: bool
    ) -> MultiFloat:
        """The factors side by side. Doubles carry only what they all have in common."""
        factors, envelope = self.basis.factors, self._geometry.envelope
        rows = MultiFloat.of(
            np.zeros((len(u), len(factors) * self._width)), points.offset.precision
        )
        if len(u) == 0:
            return rows
        common = self._geometry.weights.row_factor(u) * np.exp(envelope.log(1, u) - log_scale)
        common *= (1 + 1 / u) ** envelope.has_pole
        sizes = points.plus(envelope.knee) * (1 / envelope.knee)
        for slot, factor in enumerate(factors):
            weight = power(sizes, envelope.powers[1] - factor.falloff) * common
            weight = weight * factor.left_out(points) if with_sines else weight
            start = slot * self._width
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
            log_scales = geometry.envelope.log(1, np.append(u[0], geometry.edge))
            points = geometry.envelope.points(u.ravel(), accuracy.precision)
            values = self._rows(points, u.ravel(), np.tile(log_scales[:-1], size), False)
            series = np.linalg.inv(chebyshev.chebvander(t, size - 1)) @ values.reshape(size, -1)
            by_cell = MultiFloat(series.reshape(*u.shape, -1).limbs.swapaxes(1, 2))
            self._series[accuracy] = by_cell.reshape(u.size, -1), log_scales
        return self._series[accuracy]


def _padded(count: int) -> int:
    return -(-count // _BLOCK) * _BLOCK
