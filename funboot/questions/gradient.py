"""How a least cost changes with the problem, from the two sides of one solve."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.bundles import Bundled, bundles_of
from funboot.problem.domain import Domain
from funboot.problem.operators import CONTINUUM, QuantumNumbers, Solution

# Steps are powers of two, which a dimension in doubles takes exactly. The curvature is about the
# size of the terms that cancel. Up to this size, the longest step and doubles give four digits.
_MILD, _LONGEST_STEP, _SHORTEST_STEP = 1e4, 27, 36
# An operator this near a lattice of zeros moves with it, as at large spin the functional does.
_NEAR_LATTICE = 0.02
# Higher twists stand for the limit no better, and their sums cancel more.
_HIGHEST_TWIST = 1e3
# A step may give a block a pole on its unitarity bound, so operators keep this far above it.
_ABOVE_BOUND = 1e-5


class Sensitivity:
    """At an optimum, the least cost changes as functional · (identity + Σ weight × column) does."""

    def __init__(self, domain: Domain, functional: MultiFloat, solution: Solution) -> None:
        self._domain, self._weights, own = domain, solution.weights, domain.contributions
        size = solution.weights @ np.abs(
            own.vectors(solution.columns, functional.precision).rounded()
        )
        cancellation = max(float(size @ np.abs(functional.rounded())) / _MILD, 1.0)
        self._functional = functional
        self._bits = DOUBLE if cancellation == 1 else functional.precision
        self._step = Fraction(
            1, 2 ** min(_LONGEST_STEP + round(math.log2(cancellation) / 2), _SHORTEST_STEP)
        )
        at, loose = solution.operators, solution.columns.index == CONTINUUM
        self._free = loose & (at.twist > domain.lowest_twist(at.sector, at.spin))
        inside = at.twist.clip(own.system.unitarity_bound(at.spin) + _ABOVE_BOUND, _HIGHEST_TWIST)
        self._columns = solution.columns.at_twists(np.where(loose, inside, at.twist))
        self._here = self._imbalance(domain, functional.precision)

    def slope(self, moved: Callable[[Fraction], Domain | None]) -> float | None:
        """`moved` gives the problem after a step, or None if it cannot take that one."""
        for step in (self._step, -self._step):
            if domain := moved(step):
                return (self._imbalance(domain, self._bits) - self._here) / float(step)
        return None

    def _imbalance(self, domain: Domain, bits: int) -> float:
        theirs, columns = domain.contributions, self._columns.at_twists(self._twists(domain))
        # Tiles would cost more than these few sums.
        system = theirs.system.with_blocks(lambda action: action.exact())
        sums = Bundled(system, list(bundles_of(theirs).values()))
        weights = self._weights * self._rescaling(domain, columns.operators)
        vectors = MultiFloat.of(sums.vectors(columns, bits), self._functional.precision)
        total = vectors.T @ weights + sums.identity(bits)
        return float((total[None, :] @ self._functional).rounded()[0])

    def _twists(self, moved: Domain) -> Floats:
        at, free = self._columns.operators, self._free.copy()
        twist = at.twist.copy()
        for sector in moved.sectors:
            old, new = self._domain.outline(sector), moved.outline(sector)
            anchors = zip(
                (old.anchor, *old.other_anchors), (new.anchor, *new.other_anchors), strict=True
            )
            for before, after in anchors:
                steps = (at.twist - before) / old.step
                near = (
                    free & (at.sector == sector) & (np.abs(steps - np.rint(steps)) < _NEAR_LATTICE)
                )
                twist[near], free = twist[near] + (after - before), free & ~near
        return twist

    def _rescaling(self, moved: Domain, there: QuantumNumbers) -> Floats:
        """The factor of a column jumps where its block gains a pole, as at Δφ = Δs."""
        before = self._domain.contributions.log_factors(self._columns.operators)
        with np.errstate(invalid="ignore"):
            jump = (moved.contributions.log_factors(there) - before)[:, 0]
        plain = moved.contributions.sizes[there.sector] == 1
        return np.exp(np.where(plain & np.isfinite(jump), jump, 0.0))
