"""One Newton step towards a local minimum in twist and spin, for many starting points at once."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from funboot.action import Outline
from funboot.arrays import Floats, Mask
from funboot.operators import Operators
from funboot.solver.domain import Domain

# Beyond this an action is at its limit of infinite spin, and there is nothing to descend.
_FLAT_SPIN = 1e9
_STENCIL = np.array([-1.0, 0.0, 1.0])


@dataclass(frozen=True)
class Seeds:
    """Starting points, with the differences that give derivatives and the longest moves."""

    operators: Operators
    twist_step: Floats
    twist_reach: Floats
    spin_step: Floats
    spin_reach: Floats
    """Zero keeps the spin."""
    least_spin: Floats
    period: Floats
    """If not zero, the twist moves by multiples of this."""

    @classmethod
    def near(cls, operators: Operators, domain: Domain, fixed_below: float) -> "Seeds":
        """Seeds that may move as far as a grid's spacing, but keep any spin below `fixed_below`.

        Where the action oscillates, a far seed has a twin that keeps its phase and jumps cycles.
        """
        outline = domain.columns.outline
        twins = np.flatnonzero(outline.oscillates & (operators.twist > 2 * outline.onset))
        jumps = np.arange(len(operators) + len(twins)) >= len(operators)
        operators = Operators.join([operators, operators[twins]])
        spin, twist, cycle = operators.spin, operators.twist, 2 * outline.step
        scale = twist_scale(outline, twist)
        step = np.maximum(1e-4 * scale, 64 * np.spacing(twist))
        free = domain.has_all_spins & (spin >= fixed_below) & (spin < _FLAT_SPIN)
        return cls(
            operators,
            twist_step=np.where(jumps, cycle * np.ceil(1e-3 * twist / cycle), step),
            twist_reach=np.where(jumps, twist / 4, scale / 5),
            spin_step=2 * np.ceil(1e-3 * spin),
            spin_reach=np.where(free, spin / 3, 0.0),
            least_spin=fixed_below - 2 + spin % 2,
            period=jumps * cycle,
        )

    def __getitem__(self, index: Mask) -> "Seeds":
        return Seeds(*(getattr(self, field.name)[index] for field in fields(self)))

    def moved(self, operators: Operators, shrink: Floats) -> "Seeds":
        """The next seeds. Differences shrink with the moves, or they would bias the last digits."""
        in_spin = np.abs(operators.spin - self.operators.spin)
        cycles = np.abs(operators.twist - self.operators.twist).clip(
            self.twist_step / 16, self.twist_step
        )
        in_cycles = self.period * np.ceil(cycles / np.maximum(self.period, 1))
        return replace(
            self,
            operators=operators,
            twist_step=np.where(self.period > 0, in_cycles, self.twist_step),
            twist_reach=self.twist_reach * shrink,
            spin_step=2 * np.ceil(in_spin.clip(self.spin_step / 16, self.spin_step) / 2),
            spin_reach=self.spin_reach * shrink,
        )


def twist_scale(outline: Outline, twist: Floats) -> Floats:
    """The length over which an action changes."""
    return outline.step + np.maximum(twist - outline.onset, 0) * (not outline.oscillates)


def newton_step(function: Callable[[Operators], Floats], domain: Domain, seeds: Seeds) -> Operators:
    """Fit parabolas in the twist at three spins, and then one through their minima."""
    start, step = seeds.operators, seeds.twist_step
    free = seeds.spin_reach >= 2
    spin_step = free * seeds.spin_step
    spins = start.spin[:, None] + spin_step[:, None] * _STENCIL
    lowest = domain.lowest_twist(start.sector, start.spin)
    middle = np.where(start.twist - step < lowest, start.twist + step, start.twist)
    twists = middle[:, None, None] + step[:, None, None] * _STENCIL
    needed = np.broadcast_to((free[:, None] | (_STENCIL == 0))[:, :, None], (len(start), 3, 3))
    stencil = Operators.of(start.sector[:, None, None], spins[:, :, None], twists)
    values = np.empty(needed.shape)
    values[needed] = function(stencil[needed.ravel()])
    values[~free] = values[~free, 1:2]

    reach = seeds.twist_reach / step
    low = np.maximum(-reach, (lowest - middle) / step)
    shift, depth = _vertex(values, low[:, None], reach[:, None])
    far = seeds.spin_reach / np.maximum(spin_step, 1)
    across = 2 * np.rint(_vertex(depth, -far, far)[0] * spin_step / 2)
    slope = (shift[:, 2] - shift[:, 0]) / (2 * np.maximum(spin_step, 1))
    along = np.clip(shift[:, 1] + slope * across, low, reach) * step
    along = np.where(
        seeds.period > 0, np.rint(along / np.maximum(seeds.period, 1)) * seeds.period, along
    )
    spin = np.where(free, np.maximum(start.spin + across, seeds.least_spin), start.spin)
    twist = np.clip(middle + along, domain.lowest_twist(start.sector, spin), domain.infinite_twist)
    return Operators(start.sector, spin, twist)


def _vertex(values: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Where on [low, high] the parabola through the values at -1, 0, 1 is least, and its value."""
    left, centre, right = np.moveaxis(values, -1, 0)
    slope, curvature = (right - left) / 2, (right - centre) + (left - centre)
    downhill = np.where(slope > 0, low, np.where(slope < 0, high, 0.0))
    with np.errstate(all="ignore"):
        where = np.clip(np.where(curvature > 0, -slope / curvature, downhill), low, high)
    return where, centre + where * (slope + where * curvature / 2)
