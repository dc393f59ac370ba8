"""The action of a product basis with double zeros, on blocks in d > 2."""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from funboot.arrays import DOUBLE, Floats
from funboot.bases.factor import Factor, LatticePoints
from funboot.bases.product import ProductBasis
from funboot.multifloat import MultiFloat, concatenate
from funboot.multifloat.array import flat
from funboot.reducers.higher.accuracy import Accuracy, gauss_rules, windows
from funboot.reducers.higher.blocks import BlockSum

_DOUBLINGS = 62
_BLOCK = 8
_CHUNK = 1024


class ProductSum(BlockSum):
    """Above the edge, the sines in the term at u = x + a are mean + swing × (-1)^a.

    Part 1 is the sum without them, and part 2 the alternating sum. Where the sines of the two
    factors alternate in opposite ways, their product is the same in every term, and is taken out.
    """

    def __init__(self, nu: float, basis: ProductBasis) -> None:
        super().__init__(nu, basis)
        self._first, self._second, self._runs = basis.first, basis.second, basis.runs
        self._origin, self._last_zero = basis.first.origin, max(f.zeros_from for f in self._factors)
        self.edge = float(self._origin) + self._last_zero
        self.outline = replace(basis.outline, oscillates=not self._shares_zeros(odd=False))
        self._width = _padded(max(len(factor.labels) for factor in self._factors))
        # A cell must be short enough for the envelope's power.
        self._per_doubling = math.ceil(basis.first.falloff / 7)
        self._sharpness = math.sqrt(0.6 + float(basis.first.falloff) / 16 + nu / 4)
        self.extra_nodes = round(float(basis.first.falloff) / 3 + nu) - 2
        self._series: dict[Accuracy, tuple[MultiFloat, Floats]] = {}

    @property
    def _factors(self) -> tuple[Factor, Factor]:
        return self._first, self._second

    def _shares_zeros(self, odd: bool) -> bool:
        return (self._first.parity + self._second.parity + odd) % 2 == 1

    def real_spin(self, precision: int) -> int:
        from funboot.reducers.higher.moments import LEAST_HEAD

        head = max(self._value_count(np.array([self.nu]))[0] + 2, LEAST_HEAD)
        return 2 * (int(head) + 2 * Accuracy.at(precision).window)

    def mixture(self, x: Floats, spin: Floats, odd: bool) -> Floats:
        if self._shares_zeros(odd):
            return np.full((len(x), 1), np.pi**2 / 4)  # s (1 - s) over the zeros taken out
        s = self._even_sine(x)
        return np.column_stack(
            [(s * s + (1 - s) ** 2) / 2, (s - 0.5) * np.exp(-self._log_bulk(x, spin))]
        )

    def part(
        self, index: int, x: Floats, spin: Floats, odd: bool, accuracy: Accuracy
    ) -> MultiFloat:
        starts = range(0, len(x), _CHUNK)
        chunks = [slice(start, start + _CHUNK) for start in starts]
        return concatenate([self._part(index, x[c], spin[c], odd, accuracy) for c in chunks])

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> Floats:
        x = twist / 2
        logs = self._log_envelope(self._first, x) + self._log_envelope(self._second, x + spin)
        logs += self._log_bulk(x, spin) + self.log_common(x, spin)
        shared = np.where(spin % 2 == 1, self._shares_zeros(True), self._shares_zeros(False))
        points = LatticePoints.of(x, self._origin, DOUBLE)
        logs[shared] += np.log(self._shared_zeros(points)[shared])
        logs[shared & points.on_lattice & (points.steps >= self._last_zero)] = -np.inf
        return logs

    def _log_bulk(self, x: Floats, spin: Floats) -> Floats:
        """How the smooth sum grows with the number of terms that matter."""
        return self.nu * np.log((x + 1) ** 2 * (spin + 1) / (x + spin + 1))

    def _shared_zeros(self, points: LatticePoints) -> Floats:
        """Double zeros on the lattice from the edge up, and none below."""
        offset = points.offset.rounded()
        above = (points.steps - self._last_zero) + offset
        return (
            np.where(above > 0, np.sin(np.pi * offset) / np.pi, above / (1 - above.clip(max=0) / 4))
            ** 2
        )

    def _even_sine(self, x: Floats) -> Floats:
        """sin²(π(x - origin)/2)."""
        return np.sin(np.pi / 2 * (np.fmod(x, 2) - float(self._origin % 2))) ** 2

    def _log_envelope(self, factor: Factor, u: Floats) -> Floats:
        return -float(factor.falloff) * np.log1p(u / float(factor.knee))

    def _value_count(self, x: Floats) -> np.ndarray:
        """How many of u = x, x + 1, ... lie below the first cell."""
        from funboot.reducers.higher.moments import FIRST_CELL

        return np.ceil(self.edge - 1 + FIRST_CELL - x + 1e-9).clip(min=0).astype(np.int64)

    def _part(
        self, index: int, x: Floats, spin: Floats, odd: bool, accuracy: Accuracy
    ) -> MultiFloat:
        from funboot.reducers.higher.contraction import Rows, contract
        from funboot.reducers.higher.moments import Layout
        from funboot.reducers.higher.weights import off_special_points

        precision, (series, log_scales) = accuracy.precision, self._series_rows(accuracy)
        unique, inverse = np.unique(x, return_inverse=True)
        points, counts = (
            LatticePoints.of(unique, self._origin, precision),
            self._value_count(unique),
        )
        unique = off_special_points(self.nu, unique)
        owner, starts = np.repeat(np.arange(len(unique)), counts), np.cumsum(counts) - counts
        steps = (np.arange(len(owner)) - starts[owner]).astype(float)
        values = self._rows(
            points[owner] + steps, unique[owner] + steps, log_scales[-1], index == 0
        )
        rows = concatenate([series, values, MultiFloat.of(np.zeros((1, series.shape[1])))])

        x = unique[inverse]
        log_norms = self._log_envelope(self._first, x) + self._log_envelope(self._second, x + spin)
        log_norms += self._log_bulk(x, spin) * (index != 2) - np.log(self.pole_factor(x, spin))
        layout = Layout(
            nu=self.nu,
            pole=self.edge - 1,
            cells_per_doubling=self._per_doubling,
            series_cells=len(log_scales) - 1,
            size=accuracy.series,
            stride=_padded(accuracy.series),
            density=accuracy.density * self._sharpness,
            tolerance=accuracy.error / 100,
        )
        table = Rows(flat(rows.limbs), 2 * self._width, self._width, log_scales, self._runs)
        out = np.empty((len(rows.limbs), len(x) * len(self.labels) + _BLOCK))
        contract(
            *((0,) * len(out), layout, windows(accuracy.window), gauss_rules(), table, x, spin),
            *(len(series) + starts[inverse], counts[inverse]),
            *(self._sines(index, points, odd)[inverse], log_norms, out),
        )
        return MultiFloat(out[:, :-_BLOCK].reshape(len(out), len(x), -1))

    def _sines(self, index: int, points: LatticePoints, odd: bool) -> Floats:
        """The array that `moments.accumulate` describes, for each point."""
        sines = np.zeros((len(points.steps), 2, 3, 2))
        half = np.pi / 2 * points.offset.rounded()
        pair = np.array([np.sin(half) ** 2, np.cos(half) ** 2])
        each = np.arange(len(half))
        for plane, (at_u, at_v) in enumerate((self._factors, self._factors[::-1])):
            if index > 0:
                sines[:, plane, :] = (1, 0) if index == 1 else (0, 1 - 2 * at_u.parity)
                continue
            # [a, point], for a = 0 and 1.
            steps = (points.steps % 2).astype(int) + np.arange(2)[:, None]
            of_u, of_v = (
                pair[(steps - at_u.parity) % 2, each],
                pair[(steps + odd - at_v.parity) % 2, each],
            )
            for kind, product in enumerate((np.ones_like(of_u), of_v, of_u * of_v)):
                sines[:, plane, kind, 0] = (product[0] + product[1]) / 2
                sines[:, plane, kind, 1] = (product[0] - product[1]) / 2
        if index == 0 and self._shares_zeros(odd):
            sines /= self._shared_zeros(points)[:, None, None, None]
        return sines

    def _rows(
        self, points: LatticePoints, u: Floats, log_scale: Floats | float, sines: bool
    ) -> MultiFloat:
        """Both factors side by side, with g(u) and the envelope, and with or without the sines."""
        from funboot.reducers.higher.weights import half_gamma_ratio

        precision, parts, g = points.offset.precision, [], half_gamma_ratio(u)
        half = np.pi / 2 * points.offset.rounded()
        for factor in self._factors:
            block = MultiFloat.of(np.zeros((len(u), self._width)), precision)
            if len(u):
                weight = g * np.exp(self._log_envelope(factor, u) - log_scale)
                if sines:
                    powers = factor.sine_powers(points)
                    weight *= np.sin(half) ** (2 * powers[0]) * np.cos(half) ** (2 * powers[1])
                block[:, : len(factor.labels)] = factor.values(points) * weight[:, None]
            parts.append(block)
        return concatenate(parts, axis=1)

    def _series_rows(self, accuracy: Accuracy) -> tuple[MultiFloat, Floats]:
        """The Chebyshev coefficients of `_rows` in every cell, and the logarithm of their scales."""
        from funboot.reducers.higher.moments import FIRST_CELL

        if accuracy not in self._series:
            size, per = accuracy.series, self._per_doubling
            t = chebyshev.chebpts1(size)
            doubling, within = np.divmod(np.arange(_DOUBLINGS * per), per)
            share = (within[:, None] + (t + 1) / 2) / per
            u = self.edge - 1 + FIRST_CELL * 2.0 ** doubling[:, None] * (1 + share)
            log_scales = self._log_envelope(self._second, np.append(u[:, 0], self.edge))
            points = LatticePoints.of(u.ravel(), self._origin, accuracy.precision)
            values = self._rows(points, u.ravel(), np.repeat(log_scales[:-1], size), False)
            by_node = MultiFloat(values.reshape(len(u), size, -1).limbs.swapaxes(1, 2)).reshape(
                size, -1
            )
            series = (np.linalg.inv(chebyshev.chebvander(t, size - 1)) @ by_node).reshape(
                size, len(u), -1
            )
            self._series[accuracy] = (
                MultiFloat(series.limbs.swapaxes(1, 2)).reshape(u.size, -1),
                log_scales,
            )
        return self._series[accuracy]


def _padded(count: int) -> int:
    return -(-count // _BLOCK) * _BLOCK
