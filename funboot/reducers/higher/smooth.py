"""The action of any basis without double zeros, on blocks in d > 2."""

import numpy as np

from funboot.bases.action import Action, directions, log_factors
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.multifloat.sums import segment_sums
from funboot.reducers.higher.accuracy import Accuracy, gauss_rules, windows
from funboot.reducers.higher.block_sum import BlockSum
from funboot.reducers.higher.weights import Weights

_HEAD = 6
# Terms below this share of the error that a sum may have are left out.
_NEGLIGIBLE = 1e-6
# If the terms have not become negligible by this level, they fall as a power.
_MOST_LEVELS = 2000


class SmoothSum(BlockSum):
    """The basis is evaluated on the nodes of a quadrature, so at spins that are not whole too."""

    def __init__(self, weights: Weights, basis: Action, order: int) -> None:
        super().__init__(weights, basis)
        self._basis, self._order, self.edge, self.extra_nodes = (
            basis,
            order,
            self.nu + 3,
            order // 3,
        )
        self.cell_ratio, self.nodes_per_unit = 3.0, 3.0

    def real_spin(self, precision: int) -> int:
        return 2 * (_HEAD + 2 * self.accuracy(precision).window + self.weights.has_odd_levels)

    def mixture(self, x: Floats, spin: Floats, odd: bool) -> Floats:
        return np.ones((len(x), 1))

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> Floats:
        with np.errstate(divide="ignore"):
            pole = np.log(self.weights.pole_factor(twist / 2, spin))
        return log_factors(self._basis, twist, spin, DOUBLE).rounded() - pole

    def part(
        self, index: int, x: Floats, spin: Floats, odd: bool, accuracy: Accuracy
    ) -> MultiFloat:
        from funboot.reducers.higher.terms import Rule

        precision, weights = accuracy.precision, self.weights
        out = MultiFloat.of(np.zeros((len(x), len(self.labels))), precision)
        x, negligible = weights.off_special_points(x), accuracy.error * _NEGLIGIBLE
        levels = np.arange(_MOST_LEVELS + 1.0)
        sizes = 2 * levels * np.log(self.growth / 4) + (self._order + 2 * self.nu) * np.log1p(
            levels
        )
        last = levels[sizes > np.log(negligible)].max()
        last = np.inf if last == _MOST_LEVELS else last
        rule = Rule(windows(accuracy.window), gauss_rules(), accuracy.density, 0.0, last, False)
        norms = weights.log_leading(spin) - log_factors(self._basis, 2 * x, spin, DOUBLE).rounded()
        poles = weights.pole_factor(x, spin)
        for batch in weights.batches(x, spin, np.full(len(x), _HEAD), rule):
            counts, ends = np.diff(batch.segments[:, 3]), batch.segments[-1, 3]
            owner = np.repeat(batch.segments[1:, 0], counts)
            nodes = batch.nodes[:ends] + np.repeat(batch.segments[:-1, 2], counts)[:, None]
            low, high = batch.steps[nodes].T
            u, gap = x[owner] + low, high - low
            logs = log_factors(self._basis, 2 * u, gap, DOUBLE).rounded() + norms[owner]
            logs += (low + (high - spin[owner])) * np.log(self.growth / 4)
            weight = 2 * batch.weights[:ends, 0] * np.exp(logs) * poles[owner]
            weight *= weights.row_factor(u) * weights.row_factor(u + gap)
            operators, first, own = np.unique(owner, return_index=True, return_inverse=True)
            largest = np.maximum.reduceat(np.abs(weight), first)[own]
            kept = ~(np.abs(weight) < negligible * largest)  # keeps any NaN
            values = directions(self._basis, 2 * u[kept], gap[kept], precision)
            out[operators] = segment_sums(values, weight[kept], np.bincount(own[kept]))
        return out
