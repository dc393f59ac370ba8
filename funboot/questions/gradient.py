"""How a crossing solution's imbalance, and so a least cost, changes with the problem."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from funboot.driver.warm_start import carried, outlines_of
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.whitening import lengths
from funboot.problem.bundles import Bundled, bundles_of
from funboot.problem.domain import Domain
from funboot.problem.operators import CONTINUUM, Columns, Solution

# Steps are powers of two, which a dimension in doubles takes exactly. The curvature is about the
# size of the terms that cancel. Up to this size, the longest step and doubles give four digits.
_MILD, _LONGEST_STEP, _SHORTEST_STEP = 1e4, 27, 36
# Higher twists stand for the limit no better, and their sums cancel more.
_HIGHEST_TWIST = 1e3
# A step may give a block a pole on its unitarity bound, so operators keep this far above it.
_ABOVE_BOUND = 1e-5
# A column that a step changes by this share is a limit, as on two lattices that part. The moved
# problem has the same limit in another place.
_JUMP = 1e-2


class Sensitivity:
    """Of identity + Σ weight × column. At an optimum the least cost changes as the functional on
    that does."""

    def __init__(
        self, domain: Domain, solution: Solution, precision: int, bits: int, halvings: int
    ) -> None:
        """Moved problems are computed with `bits`, after a step of 2^-halvings."""
        self._domain, self._weights, self._precision = domain, solution.weights, precision
        self._bits, self._step = bits, Fraction(1, 2**halvings)
        self._columns = solution.columns
        self._here = self._terms(domain, self._columns, precision)

    @classmethod
    def for_functional(
        cls, domain: Domain, solution: Solution, functional: MultiFloat
    ) -> "Sensitivity":
        """As cheap as this one functional allows."""
        columns = domain.contributions.vectors(solution.columns, functional.precision).rounded()
        size = solution.weights @ np.abs(columns) @ np.abs(functional.rounded())
        cancellation = max(float(size) / _MILD, 1.0)
        halvings = min(_LONGEST_STEP + round(math.log2(cancellation) / 2), _SHORTEST_STEP)
        bits = DOUBLE if cancellation == 1 else functional.precision
        return cls(domain, solution, functional.precision, bits, halvings)

    def tangent(self, moved: Callable[[Fraction], Domain | None]) -> MultiFloat | None:
        """`moved` gives the problem after a step, or None if it cannot take that one."""
        for step in (self._step, -self._step):
            if domain := moved(step):
                columns = carried(self._columns, outlines_of(self._domain), domain)
                identity, vectors, logs = self._terms(domain, columns, self._bits)
                change = (
                    vectors * np.exp(np.nan_to_num(logs - self._here[2]))[:, None] - self._here[1]
                )
                sizes = np.abs(change.rounded()).max(axis=1) / lengths(self._here[1].rounded())
                total = change.T @ (self._weights * (sizes < _JUMP)) + (identity - self._here[0])
                return total * float(1 / step)
        return None

    def _terms(
        self, domain: Domain, columns: Columns, bits: int
    ) -> tuple[MultiFloat, MultiFloat, Floats]:
        """(identity, columns, the logarithms of their factors). Tiles would cost more than these
        few sums. The factor of a column jumps where its block gains a pole, as at Δφ = Δs."""
        theirs, at = domain.contributions, columns.operators
        inside = at.twist.clip(
            theirs.system.unitarity_bound(at.spin) + _ABOVE_BOUND, _HIGHEST_TWIST
        )
        columns = columns.at_twists(np.where(columns.index == CONTINUUM, inside, at.twist))
        system = theirs.system.with_blocks(lambda action: action.exact())
        sums = Bundled(system, list(bundles_of(theirs).values()))
        logs = theirs.log_factors(columns.operators)[:, 0]
        return (
            MultiFloat.of(sums.identity(bits), self._precision),
            MultiFloat.of(sums.vectors(columns, bits), self._precision),
            np.where((theirs.sizes[at.sector] == 1) & np.isfinite(logs), logs, np.nan),
        )
