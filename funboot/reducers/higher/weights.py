"""`Weights`: where a sum over blocks gets its terms, from the closed form or from a reducer."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.summation import whole_gauss_rule
from funboot.reducers.base import Reducer, terms_of

if TYPE_CHECKING:
    from funboot.reducers.higher.terms import Rule, TermBatch


# On each interval of a long series in a weight. A node gains about a digit.
_SERIES_NODES = 13
# Of such a series, where the rule asks for none.
_SERIES_TOLERANCE = 1e-16


class Weights(ABC):
    """A block is `leading` × Σ weight × row_factor(u) row_factor(v) × (k_u k_v + k_v k_u)."""

    whole_spins: bool = False
    """Whether it has terms at whole spins only."""
    has_odd_levels: bool = False
    calls_plugin: bool = False
    row_power: float = 0.0
    """`row_factor` grows as this power of u."""

    def __init__(self, nu: float) -> None:
        self.nu = nu

    @abstractmethod
    def batches(
        self, x: Floats, spin: Floats, heads: Integers, rule: "Rule"
    ) -> Iterator["TermBatch"]:
        """The terms, with the first `heads` of n and of k one by one. A batch is valid until the
        next, and holds whole operators."""

    def row_factor(self, u: Floats) -> Floats:
        return np.ones(len(u))

    def off_special_points(self, x: Floats) -> Floats:
        return x

    def pole_factor(self, x: Floats, spin: Floats) -> Floats:
        """Cancels the pole of a scalar's block at Δ = ν."""
        return np.where(spin == 0, (2 * x - self.nu) / (2 * x + 1), 1.0)

    def log_leading(self, spin: Floats) -> Floats:
        from funboot.reducers.higher.closed_form import log_leading_weight

        return log_leading_weight(self.nu, np.ascontiguousarray(spin))


class ClosedForm(Weights):
    """For equal external dimensions."""

    row_power = 0.5

    def batches(
        self, x: Floats, spin: Floats, heads: Integers, rule: "Rule"
    ) -> Iterator["TermBatch"]:
        from funboot.reducers.higher.terms import equal_terms

        return in_batches(partial(equal_terms, self.nu, rule, x, spin, heads), len(x))

    def row_factor(self, u: Floats) -> Floats:
        from funboot.reducers.higher.closed_form import half_gamma_ratio

        return half_gamma_ratio(u)

    def off_special_points(self, x: Floats) -> Floats:
        from funboot.reducers.higher.closed_form import off_special_points

        return off_special_points(self.nu, x)


class UnequalForm(Weights):
    """For terms k_h = z^h 2F1(h + a, h + b; 2h; z), where a or b is not zero."""

    has_odd_levels = True

    def __init__(self, nu: float, a: float, b: float) -> None:
        super().__init__(nu)
        self._smaller, self._larger = sorted((abs(a), abs(b)))
        self._odd_sign, self.row_power = math.copysign(1.0, a * b), abs(a) + abs(b) + 0.5

    def batches(
        self, x: Floats, spin: Floats, heads: Integers, rule: "Rule"
    ) -> Iterator["TermBatch"]:
        from funboot.reducers.higher.unequal_form import unequal_terms

        gauss = _sparse_weights(round(_SERIES_NODES * rule.density))
        rule = rule._replace(tolerance=rule.tolerance or _SERIES_TOLERANCE)
        block = self.nu, self._smaller, self._larger, self._odd_sign
        return in_batches(partial(unequal_terms, *block, gauss, rule, x, spin, heads), len(x))

    def row_factor(self, u: Floats) -> Floats:
        from funboot.reducers.higher.unequal_form import row_factors

        return row_factors(self._smaller, self._larger, u)

    def off_special_points(self, x: Floats) -> Floats:
        from funboot.reducers.higher.closed_form import moved_off

        below = [*np.arange(self._smaller, 0, -1), *np.arange(self._larger, 0, -1)]
        return moved_off(x, [0.5, self.nu / 2, self.nu, *below])

    def pole_factor(self, x: Floats, spin: Floats) -> Floats:
        """With spin, there is a pole on the unitarity bound if neither a nor b is zero. That is
        because a conserved current cannot join two scalars of different dimensions."""
        if self._smaller == 0:
            return super().pole_factor(x, spin)
        return np.where(spin == 0, 2 * x - self.nu, 2 * (x - self.nu)) / (2 * x + 1)


class EqualFormWithParity(ClosedForm):
    """For a = b = 0, and an action that tells odd levels apart. They have no weight."""

    has_odd_levels = True


@cache
def _sparse_weights(count: int) -> Floats:
    """For a long smooth sum: the first terms, and then `count` on each interval that doubles."""
    from funboot.reducers.higher.unequal_form import MAX_STEPS

    weights, low = np.zeros(2 * MAX_STEPS), 2 * count
    weights[:low] = 1
    while low < MAX_STEPS:
        nodes, own = whole_gauss_rule(low, count)
        weights[low + nodes.astype(np.int64)] = own
        low *= 2
    return weights


def in_batches(fill: Callable[[int, "TermBatch"], int], count: int) -> Iterator["TermBatch"]:
    from funboot.reducers.higher.terms import BATCH, TermBatch

    start, out = 0, TermBatch.empty(count, BATCH)
    while start < count:  # each turn takes an operator, or makes room for one
        if segments := fill(start, out):
            yield out._replace(segments=out.segments[: segments + 1])
            start = int(out.segments[segments, 0]) + 1
        else:
            out = TermBatch.empty(count, 2 * len(out.weights))


class GivenTerms(Weights):
    """Whatever a reducer's `terms` returns."""

    whole_spins = calls_plugin = True

    def __init__(self, reducer: Reducer) -> None:
        super().__init__(float(reducer.dim - 2) / 2)
        self._reducer = reducer

    def batches(
        self, x: Floats, spin: Floats, heads: Integers, rule: "Rule"
    ) -> Iterator["TermBatch"]:
        from funboot.reducers.higher.terms import TermBatch, lay_out_given

        for p, leading in enumerate(self.log_leading(spin)):
            terms = terms_of(self._reducer, 2 * float(x[p]), float(spin[p]))
            batch = TermBatch.empty(1, len(terms.weight))
            given = (
                terms.twist,
                terms.spin,
                terms.weight * (math.exp(terms.log_factor - leading) / 2),
            )
            lay_out_given(
                batch, p, x[p], spin[p], rule.last_level, *map(np.ascontiguousarray, given)
            )
            yield batch._replace(segments=batch.segments[:2])
