"""The reducers for d = 3 and for any real d > 2."""

import math
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np

from funboot.bases.action import Action
from funboot.bases.base import Basis
from funboot.bases.mixed import MixedAction
from funboot.numerics.arrays import Floats
from funboot.numerics.summation import whole_gauss_rule
from funboot.reducers.base import MAX_DIM, MixedReducer, TermByTerm, Terms
from funboot.reducers.higher.fast import fast_action, mixed_action
from funboot.reducers.higher.weights import ClosedForm

# Beyond the dual points of any basis, so that the terms of one parity are smooth from here on.
_WHOLE_TERMS = 52
# On each interval. A node gains more than a digit.
_NODES = 14
# Of the series in a weight.
_TOLERANCE = 1e-16


class Casimir(MixedReducer):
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
        from funboot.reducers.higher import closed_form as weights

        x = float(weights.off_special_points(self.nu, np.array([twist / 2]))[0])
        scale = 2 ** int(x + _WHOLE_TERMS / 2).bit_length()
        n, of_n = _whole_rule(
            2 ** int(min(30 * (twist + spin + 50), 2e3 * scale)).bit_length(), scale
        )
        k, of_k = _whole_rule(int(spin) // 2 + 1, math.inf)
        of_k = of_k * np.where(2 * k == spin, 1, 2)
        step, weight = n[:, None] + k, weights.weights(self.nu, x, float(spin), n, k, _TOLERANCE)
        weight *= np.outer(of_n, of_k)
        weight = weight.ravel() * weights.half_gamma_ratio((x + step).ravel())
        weight *= weights.half_gamma_ratio(((x + spin + n)[:, None] - k).ravel())
        leading = weights.log_leading_weight(self.nu, np.array([float(spin)]))[0]
        twists = twist + 2 * step.ravel()
        return Terms(twists, np.tile(spin - 2 * k, len(n)), weight, float(leading))

    def reduce(self, basis: Basis) -> Action:
        return fast_action(ClosedForm(self.nu), basis, partial(TermByTerm, self))

    def reduce_mixed(self, action: MixedAction, a: Fraction, b: Fraction) -> Action:
        return mixed_action(self.nu, a, b, action)


class Casimir3d(Casimir):
    """Only another name for `Casimir`. Stored results use it."""

    name, dims, priority = "3d", "d = 3", 1
    summary = "another name for casimir, in d = 3"

    @classmethod
    def supports(cls, dim: Fraction) -> bool:
        return dim == 3


@lru_cache(maxsize=256)
def _whole_rule(count: int, scale: float) -> tuple[Floats, Floats]:
    """Whole nodes and weights for a sum over 0, ..., count - 1.

    After the first terms, those of each parity are summed by a rule on tripling intervals, with
    fewer nodes where they fall as a cube, beyond the `scale`. The last two are taken one by one as
    well, as the very last may count differently.
    """
    head = np.arange(float(min(count, _WHOLE_TERMS)))
    weights: list[Floats] = [np.ones(len(head))]
    nodes, low, end = [head], _WHOLE_TERMS, count - 2
    while low < count:
        high = min(3 * low, end) if low < end else count
        size = max(_NODES - int(3 * math.log10(max(low / scale, 1))), 2)
        for first in (low, low + 1):
            index, weight = whole_gauss_rule((high - first + 1) // 2, size)
            nodes.append(first + 2 * index)
            weights.append(weight)
        low = high
    order = np.argsort(np.concatenate(nodes))
    return np.concatenate(nodes)[order], np.concatenate(weights)[order]
