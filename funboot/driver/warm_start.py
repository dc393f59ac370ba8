"""`WarmStart`: what one solve hands to a later one, of the same problem or of a neighbour."""

from dataclasses import dataclass, replace

import numpy as np

from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.domain import Domain
from funboot.problem.operators import CONTINUUM, Columns, Solution

# An operator this near a lattice of zeros moves with it, as at large spin the functional does.
_NEAR_LATTICE = 0.02


@dataclass(frozen=True)
class InteriorPoint:
    """The state of a `MatrixPool`. Its matrices are padded to the size of the largest sector."""

    weights: Floats
    slacks: Floats
    functional: Floats
    whitening: Floats
    """The last two are the limbs of multi-floats."""
    edge: Floats
    """The twists of a `MovingEdge`, if there is one."""

    def duality_gap(self) -> float:
        return float(np.vdot(self.weights, self.slacks))

    def for_costs_times(self, factor: float) -> "InteriorPoint":
        functional = MultiFloat(self.functional) * factor
        return replace(self, slacks=self.slacks * factor, functional=functional.limbs)


@dataclass(frozen=True)
class WarmStart:
    """It is only a guess. Both problems must list the same isolated operators."""

    solution: Solution
    spare: Columns
    anchors: tuple[tuple[float, ...], ...]
    """For each sector, where its lattices of zeros were."""
    interior: InteriorPoint | None = None
    """It has a weight and a slack for each spare operator, and serves the same problem only."""

    @classmethod
    def of_solution(cls, solution: Solution, domain: Domain) -> "WarmStart":
        return cls(solution, solution.columns[:0], anchors_of(domain))

    def on(self, domain: Domain) -> tuple[Solution, Columns]:
        basic, spare = (
            carried(own, self.anchors, domain) for own in (self.solution.columns, self.spare)
        )
        solution = Solution(basic, self.solution.weights)
        return solution[domain.admits(basic)], spare[domain.admits(spare)]


def anchors_of(domain: Domain) -> tuple[tuple[float, ...], ...]:
    return tuple((own.anchor, *own.other_anchors) for own in map(domain.outline, domain.sectors))


def carried(columns: Columns, anchors: tuple[tuple[float, ...], ...], moved: Domain) -> Columns:
    """The columns of a problem with these anchors, where a nearby problem would have them."""
    at, twist = columns.operators, columns.operators.twist.copy()
    lowest = moved.lowest_twist(at.sector, at.spin)
    free = (columns.index == CONTINUUM) & (twist > lowest)
    for sector, before, after in zip(moved.sectors, anchors, anchors_of(moved), strict=True):
        steps = (at.twist[:, None] - before) / moved.outline(sector).step
        distances = np.abs(steps - np.rint(steps))
        near = free & (at.sector == sector) & (distances.min(axis=1) < _NEAR_LATTICE)
        shifts = np.subtract(after, before)[distances.argmin(axis=1)]
        twist[near] = np.maximum(twist + shifts, lowest)[near]
    return columns.at_twists(twist)
