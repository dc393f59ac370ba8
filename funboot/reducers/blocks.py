"""Conformal blocks at a point (z, z̄), from the terms of any reducer."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from funboot.numerics.arrays import Floats
from funboot.reducers.base import Reducer, terms_of

CrossRatios = tuple[complex, complex]
_NODES = chebyshev.chebpts1(24)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))


def rho(z: complex) -> complex:
    """The radial coordinate. The OPE converges for |ρ| < 1."""
    return complex(z / (1 + np.sqrt(complex(1 - z))) ** 2)


def radius(point: CrossRatios) -> float:
    return max(abs(rho(z)) for z in point)


def _series(h: Floats, r: complex) -> np.ndarray:
    """k_h(z) / (4ρ)^h = 2F1(1/2, h; h + 1/2; ρ²), which converges at one rate for all h."""
    n = np.arange(math.ceil(-20 / math.log(abs(r))))[:, None]
    return 1 + np.cumprod((n + 0.5) * (h + n) / ((n + 1) * (h + n + 0.5)) * r**2, axis=0).sum(
        axis=0
    )


def blocks(reducer: Reducer, twists: Floats, spin: int, points: list[CrossRatios]) -> Floats:
    """A row for each twist, and a column for each point: real, or with z̄ conjugate to z."""
    columns, decay = [], math.log(max(map(radius, points)))
    for index, twist in enumerate(twists):
        terms = terms_of(reducer, float(twist), spin)
        needed = ((terms.twist - twist) + (terms.spin - spin)) * decay > -45
        weight = terms.weight[needed] * math.exp(terms.log_factor) * 4 ** (twist + spin)
        x = terms.twist[needed] / reducer.basis_dim
        columns.append([np.full(len(x), index), x, terms.spin[needed], weight])
    owner, x, gap, weight = np.hstack(columns)
    h, where = np.unique(np.append(x, x + gap), return_inverse=True)
    out = []
    for point in points:
        (r, s), (at_x, at_y) = (_real_if_possible(rho(z)) for z in point), where.reshape(2, -1)
        first = _series(h, r)
        if reducer.basis_dim == 1:
            values = r**x * first[at_x]
        else:
            second = first if r == s else _series(h, s)
            values = s**gap * first[at_x] * second[at_y] + r**gap * first[at_y] * second[at_x]
            values = values * (r * s).real ** x / 2
        out.append(np.bincount(owner.astype(np.int64), weight * values.real))
    return np.transpose(out)


def _real_if_possible(number: complex) -> complex:
    return number.real if number.imag == 0 else number


class BlockInterpolant:
    """Σ coefficient × block over some points, as Chebyshev series in the twist, made on demand."""

    def __init__(
        self, reducer: Reducer, points: list[CrossRatios], coefficients: list[float]
    ) -> None:
        self._reducer, self._points, self._coefficients = reducer, points, np.array(coefficients)
        # Over one cell, the powers of 4ρ change by a modest factor.
        self._width = min(4.0, 5 / max(abs(math.log(4 * radius(point))) for point in points))
        self._cells: dict[tuple[int, int], Floats] = {}

    def __call__(self, twist: Floats, spin: Floats) -> Floats:
        """For twists above the unitarity bound, where a scalar's block may have a pole."""
        above = twist - self._reducer.lowest_twist(spin)
        # Cells start short, as blocks have poles just below the bound.
        edges = np.cumsum(
            [0, *np.minimum(2.0 ** np.arange(above.max(initial=0) / self._width + 4), self._width)]
        )
        cell = np.searchsorted(edges[1:], above)
        keys, which = np.unique(spin.astype(np.int64) * len(edges) + cell, return_inverse=True)
        series = np.array([self._cell(*divmod(int(key), len(edges)), edges) for key in keys])
        t = 2 * (above - edges[cell]) / np.diff(edges)[cell] - 1
        values = chebyshev.chebval(t, series[which].T, tensor=False)
        return values / self._pole(above, spin)

    def _pole(self, above: Floats, spin: Floats | int) -> Floats:
        return np.where((spin == 0) & (self._reducer.dim > 2), above, 1.0)

    def _cell(self, spin: int, cell: int, edges: Floats) -> Floats:
        if (spin, cell) not in self._cells:
            above = edges[cell] + (edges[cell + 1] - edges[cell]) * (_NODES + 1) / 2
            twists = above + self._reducer.lowest_twist(np.array([float(spin)]))
            values = blocks(self._reducer, twists, spin, self._points) @ self._coefficients
            self._cells[spin, cell] = _TO_SERIES @ (values * self._pole(above, spin))
        return self._cells[spin, cell]
