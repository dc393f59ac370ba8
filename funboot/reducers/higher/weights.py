"""`Weights`: where a sum over blocks gets its terms, from the closed form or from a reducer."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from funboot.numerics.arrays import Floats, Integers
from funboot.reducers.base import Reducer, terms_of

if TYPE_CHECKING:
    from funboot.reducers.higher.terms import Rule, TermBatch


class Weights(ABC):
    """A block is `leading` × Σ weight × row_factor(u) row_factor(v) × (k_u k_v + k_v k_u)."""

    whole_spins: bool = False
    """Whether it has terms at whole spins only."""
    has_odd_levels: bool = False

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

    whole_spins = True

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
