"""The action of any basis without double zeros, on blocks in d > 2."""

import numpy as np

from funboot.bases.action import directions, log_factors
from funboot.bases.base import Basis
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.multifloat.array import segment_sums
from funboot.reducers.higher.accuracy import Accuracy, gauss_rules, windows
from funboot.reducers.higher.block_sum import BlockSum

_HEAD = 6
_TERMS_PER_BATCH = 4096


class SmoothSum(BlockSum):
    """The basis is evaluated on the nodes of a quadrature, so at spins that are not whole too."""

    def __init__(self, nu: float, basis: Basis) -> None:
        super().__init__(nu, basis)
        self._basis, self.edge, self.extra_nodes = basis, nu + 3, basis.order // 3
        self.cell_ratio, self.nodes_per_unit = 3.0, 3.0

    def real_spin(self, precision: int) -> int:
        return 2 * (_HEAD + 2 * Accuracy.at(precision).window)

    def mixture(self, x: Floats, spin: Floats, odd: bool) -> Floats:
        return np.ones((len(x), 1))

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> Floats:
        with np.errstate(divide="ignore"):
            pole = np.log(self.pole_factor(twist / 2, spin))
        return log_factors(self._basis, twist, spin, DOUBLE).rounded() - pole

    def part(
        self, index: int, x: Floats, spin: Floats, odd: bool, accuracy: Accuracy
    ) -> MultiFloat:
        precision = accuracy.precision
        out = MultiFloat.of(np.zeros((len(x), len(self.labels))), precision)
        batch: list[Floats] = []
        for i in range(len(x)):
            batch.append(self._terms(x[i : i + 1], spin[i : i + 1], accuracy))
            counts = np.array([terms.shape[1] for terms in batch])
            if counts.sum() >= _TERMS_PER_BATCH or i == len(x) - 1:
                twists, spins, weights = np.hstack(batch)
                values = directions(self._basis, twists, spins, precision)
                out[i + 1 - len(batch) : i + 1] = segment_sums(values, weights, counts)
                batch = []
        return out

    def _terms(self, at: Floats, spins: Floats, accuracy: Accuracy) -> Floats:
        """Rows of twists, spins, and what multiplies the basis's direction there."""
        from funboot.reducers.higher import quadrature, weights

        at = weights.off_special_points(self.nu, at)
        x, spin = float(at[0]), float(spins[0])
        rule = (_HEAD, windows(accuracy.window), accuracy.density, gauss_rules())
        n, of_n, _ = quadrature.level_rule(x, spin, *rule)
        k, of_k, _ = quadrature.spin_rule(x, spin, *rule, False)
        decay = (self.growth / 4) ** (2 * n)
        needed = decay * (1 + n) ** (self._basis.order + 2 * self.nu) > accuracy.error * 1e-6
        n, of_n = n[needed], (of_n * decay)[needed]
        u, v = (x + n[:, None] + k).ravel(), (x + spin + n[:, None] - k).ravel()
        weight = weights.weights(self.nu, x, spin, n, k, accuracy.error * 1e-30)
        weight = (2 * weight * of_n[:, None] * of_k).ravel()
        weight *= weights.half_gamma_ratio(u) * weights.half_gamma_ratio(v)
        term_spins = np.tile(spin - 2 * k, len(n))
        logs = log_factors(self._basis, 2 * u, term_spins, DOUBLE).rounded()
        logs = logs - logs[0] + weights.log_leading_weight(self.nu, spins)
        weight *= np.exp(logs) * self.pole_factor(at, spins)
        kept = ~(np.abs(weight) < accuracy.error * 1e-6 * np.abs(weight).max())  # keeps any NaN
        return np.array([2 * u, term_spins, weight])[:, kept]
