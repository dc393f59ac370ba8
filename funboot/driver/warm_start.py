"""`WarmStart`: what one solve hands to that of a neighbouring problem."""

from dataclasses import dataclass

import numpy as np

from funboot.bases.action import Outline
from funboot.driver.pool import Pool
from funboot.problem.domain import Domain
from funboot.problem.operators import CONTINUUM, Columns, Solution

# An operator this near a lattice of zeros moves with it, as at large spin the functional does.
_NEAR_LATTICE = 0.02
# Columns that left the basis at most this many solves ago go along.
_RECENT = 3


@dataclass(frozen=True)
class WarmStart:
    """It is only a guess. Both problems must list the same isolated operators."""

    solution: Solution
    spare: Columns
    outlines: tuple[Outline, ...]

    @classmethod
    def of(cls, pool: Pool, domain: Domain) -> "WarmStart":
        recent = ~pool.is_slack & (pool.idle > 0) & (pool.idle <= _RECENT)
        return cls(pool.solution(), pool.columns[recent], outlines_of(domain))

    def on(self, domain: Domain) -> tuple[Solution, Columns]:
        basic, spare = (
            carried(own, self.outlines, domain) for own in (self.solution.columns, self.spare)
        )
        solution = Solution(basic, self.solution.weights)
        return solution[domain.admits(basic)], spare[domain.admits(spare)]


def outlines_of(domain: Domain) -> tuple[Outline, ...]:
    return tuple(map(domain.outline, domain.sectors))


def carried(columns: Columns, outlines: tuple[Outline, ...], moved: Domain) -> Columns:
    """The columns of a problem with these outlines, where a nearby problem would have them."""
    at, twist = columns.operators, columns.operators.twist.copy()
    lowest = moved.lowest_twist(at.sector, at.spin)
    free = (columns.index == CONTINUUM) & (twist > lowest)
    for sector, old, new in zip(moved.sectors, outlines, outlines_of(moved), strict=True):
        before, after = (np.array([own.anchor, *own.other_anchors]) for own in (old, new))
        steps = (at.twist[:, None] - before) / old.step
        distances = np.abs(steps - np.rint(steps))
        near = free & (at.sector == sector) & (distances.min(axis=1) < _NEAR_LATTICE)
        twist[near] = np.maximum(twist + (after - before)[distances.argmin(axis=1)], lowest)[near]
    return columns.at_twists(twist)
