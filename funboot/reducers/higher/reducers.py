"""The reducers for d = 3 and for any real d > 2."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from funboot.bases.action import Action
from funboot.bases.base import Basis
from funboot.bases.product import ProductBasis
from funboot.bases.sums import Stack, leaves
from funboot.numerics.arrays import Floats
from funboot.reducers.base import MAX_DIM, Reducer, TermByTerm, Terms
from funboot.reducers.higher.products import ProductSum
from funboot.reducers.higher.smooth import SmoothSum
from funboot.reducers.higher.tiles import Tiled

_WHOLE_TERMS = 96
_NODES_PER_INTERVAL = 14


class Casimir(Reducer):
    name, dims = "casimir", f"2 < d <= {MAX_DIM}"
    summary = "the solution of the Casimir recursion, for any real d > 2"

    @classmethod
    def supports(cls, dim: Fraction) -> bool:
        return 2 < dim <= MAX_DIM

    @property
    def nu(self) -> float:
        return float(self.dim - 2) / 2

    def terms(self, twist: float, spin: float) -> Terms:
        """Whole n and k only, so that this holds for any basis with zeros of period two."""
        from funboot.reducers.higher import weights

        x = float(weights.off_special_points(self.nu, np.array([twist / 2]))[0])
        n, of_n = _whole_rule(2 ** int(min(100 * (twist + spin + 50), 1e4 * (x + 50))).bit_length())
        k, of_k = _whole_rule(int(spin) // 2 + 1)
        of_k = of_k * np.where(2 * k == spin, 1, 2)
        u, v = (x + n[:, None] + k).ravel(), (x + spin + n[:, None] - k).ravel()
        weight = weights.weights(self.nu, x, float(spin), n, k, 1e-16) * of_n[:, None] * of_k
        weight = weight.ravel() * weights.half_gamma_ratio(u) * weights.half_gamma_ratio(v)
        leading = weights.log_leading_weight(self.nu, np.array([float(spin)]))[0]
        twists = twist + 2 * (n[:, None] + k).ravel()
        return Terms(twists, np.tile(spin - 2 * k, len(n)), weight, float(leading))

    def reduce(self, basis: Basis) -> Action:
        parts = leaves(basis)
        products = [p for p in parts if isinstance(p, ProductBasis) and p.outline.has_zeros]
        alike = len({(p.first.origin, p.first.knee, p.growth) for p in products}) == 1
        if alike and basis.growth == 4 and basis.labels == sum((p.labels for p in products), ()):
            return Tiled(ProductSum(self.nu, basis, products))
        if not (basis.outline.has_zeros or basis.outline.oscillates):
            return Tiled(SmoothSum(self.nu, basis))
        return Stack([self.reduce(p) for p in parts]) if len(parts) > 1 else TermByTerm(self, basis)


class ClosedForm3d(Casimir):
    name, dims, priority = "3d", "d = 3", 1
    summary = "the closed form, in which each weight is a product"

    @classmethod
    def supports(cls, dim: Fraction) -> bool:
        return dim == 3


@lru_cache(maxsize=256)
def _whole_rule(count: int) -> tuple[Floats, Floats]:
    """Whole nodes and weights for a sum over 0, ..., count - 1.

    After the first terms, those of each parity are interpolated on growing intervals. The
    last terms are taken one by one as well, as the very last may count differently.
    """
    nodes, weights, low, end = [np.arange(min(count, _WHOLE_TERMS))], [], _WHOLE_TERMS, count - 2
    while low < count:
        high = min(3 * low // 2, end) if low < end else count
        for first in (low, low + 1):
            terms = (high - first + 1) // 2
            index, weight = (
                _interpolatory(terms) if terms > 64 else (np.arange(terms), np.ones(terms))
            )
            nodes.append(first + 2 * index.astype(np.int64))
            weights.append(weight)
        low = high
    every, weight = np.concatenate(nodes), np.concatenate([np.ones(len(nodes[0])), *weights])
    order = np.argsort(every)
    return every[order].astype(float), weight[order]


def _interpolatory(terms: int) -> tuple[Floats, Floats]:
    """A rule for Σ over 0, ..., terms - 1 that is exact for polynomials."""
    degree = _NODES_PER_INTERVAL - 1
    index = np.rint((chebyshev.chebpts2(degree + 1) + 1) / 2 * (terms - 1))
    if terms <= 4096:
        sums = chebyshev.chebvander((2 * np.arange(terms) + 1) / terms - 1, degree).sum(axis=0)
    else:  # Euler-Maclaurin
        even = np.arange(0, degree + 1, 2)
        sums = np.zeros(degree + 1)
        sums[even] = terms / (1 - even**2) - even**2 / (6 * terms)
    return index, np.linalg.solve(chebyshev.chebvander((2 * index + 1) / terms - 1, degree).T, sums)
