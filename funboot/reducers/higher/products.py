"""The action of product bases with double zeros, on blocks in d > 2."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from funboot.bases.base import Basis
from funboot.bases.factor import LatticePoints
from funboot.bases.product import ProductBasis
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.multifloat import MultiFloat, concatenate
from funboot.reducers.higher.accuracy import Accuracy
from funboot.reducers.higher.block_sum import BlockSum
from funboot.reducers.higher.rows import Geometry, ProductRows, sine

_CHUNK = 1024


def _shares_zeros(basis: ProductBasis, odd: bool) -> bool:
    """Whether the two sines alternate in opposite ways, so that every term has s (1 - s)."""
    return (basis.first.parity + basis.second.parity + odd) % 2 == 1


class ProductSum(BlockSum):
    """One product basis, or a sum of them. With s = sin²(π(x - origin)/2), above the edge:

    - where the zeros are shared, the action is s (1 - s) times the sum without sines;
    - else it is (s² + (1-s)²)/2 times that sum, and (s - 1/2) times the alternating sum.
    """

    def __init__(self, nu: float, basis: Basis, products: Sequence[ProductBasis]) -> None:
        super().__init__(nu, basis)
        self._geometry = geometry = Geometry.of(nu, products)
        self._products = [ProductRows(product, geometry) for product in products]
        self.segments = tuple(len(product.labels) for product in products)
        self.edge, self.extra_nodes = geometry.edge, round(geometry.steepest / 3 + nu) - 2
        self.outline = replace(basis.outline, oscillates=not all(self._sharing(odd=False)))

    def _sharing(self, odd: bool) -> list[bool]:
        return [_shares_zeros(product.basis, odd) for product in self._products]

    def _far_parts(self, odd: bool) -> list[str]:
        sharing = self._sharing(odd)
        return ["shared"] * any(sharing) + ["mean", "alternating"] * (not all(sharing))

    def part_count(self, odd: bool) -> int:
        return len(self._far_parts(odd))

    def real_spin(self, precision: int) -> int:
        from funboot.reducers.higher.moments import LEAST_HEAD

        head = max(self._geometry.value_count(np.array([self.nu]))[0] + 2, LEAST_HEAD)
        return 2 * (int(head) + 2 * Accuracy.at(precision).window)

    def mixture(self, x: Floats, spin: Floats, odd: bool) -> Floats:
        points = LatticePoints.of(x, self._geometry.origin, DOUBLE)
        angle = np.pi / 2 * points.offset.rounded()
        small, large = np.sin(angle) ** 2, np.cos(angle) ** 2
        factors = {
            "shared": np.full(len(x), np.pi**2 / 4) if all(self._sharing(odd)) else small * large,
            "mean": (small**2 + large**2) / 2,
            "alternating": (small - large)
            * (0.5 - points.steps % 2)
            / np.exp(self._log_bulk(x, spin)),
        }
        return np.column_stack([factors[name] for name in self._far_parts(odd)])

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> Floats:
        x = twist / 2
        logs = self._log_envelopes(x, spin) + self._log_bulk(x, spin) + self.log_common(x, spin)
        shared = np.where(spin % 2 == 1, all(self._sharing(True)), all(self._sharing(False)))
        points = LatticePoints.of(x, self._geometry.origin, DOUBLE)
        logs[shared] += np.log(self._shared_zeros(points)[shared])
        logs[shared & points.on_lattice & (points.steps >= self._geometry.last_zero)] = -np.inf
        return logs

    def part(
        self, index: int, x: Floats, spin: Floats, odd: bool, accuracy: Accuracy
    ) -> MultiFloat:
        kind, chunks = ["near", *self._far_parts(odd)][index], []
        log_norms = self._log_envelopes(x, spin) - np.log(self.pole_factor(x, spin))
        log_norms += self._log_bulk(x, spin) * (kind != "alternating")
        for start in range(0, len(x), _CHUNK):
            at = [array[start : start + _CHUNK] for array in (x, spin, log_norms)]
            if kind == "near":
                blocks = [self._near(product, at, odd, accuracy) for product in self._products]
            else:
                blocks = [self._far(product, at, odd, accuracy, kind) for product in self._products]
            chunks.append(concatenate(blocks, axis=1))
        return concatenate(chunks)

    def mismatch(self, accuracy: Accuracy) -> float:
        return 2.0**-49 * (len(self._products) > 1 and accuracy.precision <= 2 * DOUBLE)

    def _far(
        self, product: ProductRows, at: list[Floats], odd: bool, accuracy: Accuracy, kind: str
    ) -> MultiFloat:
        x, spin, log_norms = at
        if _shares_zeros(product.basis, odd) != (kind == "shared"):
            return MultiFloat.of(np.zeros((len(x), len(product.basis.labels))), accuracy.precision)
        if kind != "alternating":
            return product.sums(x, spin, log_norms, accuracy, False, [np.ones(1)])[0]
        pattern = np.array([[[1.0, -1.0]], [[-1.0, 1.0] if odd else [1.0, -1.0]]])
        alternating = product.sums(x, spin, log_norms, accuracy, False, [pattern])[0]
        return -alternating if product.basis.first.parity else alternating

    def _near(
        self, product: ProductRows, at: list[Floats], odd: bool, accuracy: Accuracy
    ) -> MultiFloat:
        x, spin, log_norms = at
        points = LatticePoints.of(x, self._geometry.origin, accuracy.precision)
        scale = 1 / self._shared_zeros(points) if all(self._sharing(odd)) else np.ones(len(x))
        # Each entry is (where in the pattern, the sines there).
        entries = [(np.array([[1.0], [0], [0]]) * np.ones((2, 3, 2)), MultiFloat.of(scale))]
        first, second = (
            [sine(f, points + a) for a in (0, 1)]
            for f in (product.basis.first, product.basis.second)
        )
        for a in (0, 1):
            b, patterns = (a + odd) % 2, np.zeros((3, 2, 3, 2))
            patterns[0, 0, 1, a] = patterns[1, 1, 1, a] = patterns[2, 0, 2, a] = patterns[
                2, 1, 2, b
            ] = 1
            sines = (second[b], first[b], first[a] * second[b])
            entries += [(pattern, s * scale) for pattern, s in zip(patterns, sines, strict=True)]
        if len(self._products) == 1 or self.mismatch(accuracy):
            folded = sum(s.rounded()[:, None, None, None] * pattern for pattern, s in entries)
            return product.sums(x, spin, log_norms, accuracy, True, [np.asarray(folded)])[0]
        # The parts of a sum cancel heavily. With the sines kept apart, they round alike.
        sums = product.sums(x, spin, log_norms, accuracy, True, [pattern for pattern, _ in entries])
        terms = (total * s[:, None] for total, (_, s) in zip(sums, entries, strict=True))
        return reduce(MultiFloat.__add__, terms)

    def _log_envelopes(self, x: Floats, spin: Floats) -> Floats:
        return self._geometry.log_envelope(0, x) + self._geometry.log_envelope(1, x + spin)

    def _log_bulk(self, x: Floats, spin: Floats) -> Floats:
        """How the sum without signs grows with the number of terms that matter."""
        return self.nu * np.log((x + 1) ** 2 * (spin + 1) / (x + spin + 1))

    def _shared_zeros(self, points: LatticePoints) -> Floats:
        """Double zeros on the lattice from the edge up, and none below."""
        offset = points.offset.rounded()
        above = (points.steps - self._geometry.last_zero) + offset
        below = above / (1 - above.clip(max=0) / 4)
        return np.where(above > 0, np.sin(np.pi * offset) / np.pi, below) ** 2
