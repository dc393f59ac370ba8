"""One Newton step towards a local minimum in twist and spin, for many starting points at once."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from funboot.numerics.arrays import Floats, Integers, Mask
from funboot.numerics.symmetric import balanced, diagonals, in_frames, lowest_eigenvalues
from funboot.problem.domain import Domain
from funboot.problem.operators import QuantumNumbers

# Beyond this an action is at its limit of infinite spin, and there is nothing to descend.
_FLAT_SPIN = 1e9
# Differences span these shares of the twist's scale and of the spin: rounding and bias balance.
_TWIST_STEP, _RELATIVE_STEP = 1e-4, 1e-3
_STENCIL = np.array([-1.0, 0.0, 1.0])


@dataclass(frozen=True)
class Seeds:
    """Starting points, with the differences that give derivatives and the longest moves."""

    operators: QuantumNumbers
    twist_step: Floats
    twist_reach: Floats
    spin_step: Floats
    spin_reach: Floats
    """Zero keeps the spin."""
    least_spin: Floats
    period: Floats
    """If not zero, the twist moves by multiples of this."""

    @classmethod
    def near(cls, operators: QuantumNumbers, domain: Domain, fixed_below: Floats) -> "Seeds":
        """Seeds that may move as far as a grid's spacing, but keep any spin below `fixed_below`.

        Where the action oscillates, a far seed has a twin that keeps its phase and jumps cycles.
        """
        oscillates, onset, steps = map(
            domain.contributions.outlines, ("oscillates", "onset", "step")
        )
        far = operators.twist > 2 * onset[operators.sector]
        twins = np.flatnonzero(oscillates[operators.sector] & far)
        jumps = np.arange(len(operators) + len(twins)) >= len(operators)
        operators = QuantumNumbers.join([operators, operators[twins]])
        spin, twist, cycle = operators.spin, operators.twist, 2 * steps[operators.sector]
        scale, fixed_below = (
            domain.contributions.twist_scale(operators),
            fixed_below[operators.sector],
        )
        step = np.maximum(_TWIST_STEP * scale, 64 * np.spacing(twist))
        free = domain.has_all_spins & (spin >= fixed_below) & (spin < _FLAT_SPIN)
        return cls(
            operators,
            twist_step=np.where(jumps, cycle * np.ceil(_RELATIVE_STEP * twist / cycle), step),
            twist_reach=np.where(jumps, twist / 4, scale / 5),
            spin_step=2 * np.ceil(_RELATIVE_STEP * spin),
            spin_reach=np.where(free, spin / 3, 0.0),
            least_spin=fixed_below - 2 + spin % 2,
            period=jumps * cycle,
        )

    def __getitem__(self, index: Mask | Integers) -> "Seeds":
        return Seeds(*(getattr(self, field.name)[index] for field in fields(self)))

    def moved(self, operators: QuantumNumbers, shrink: Floats) -> "Seeds":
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


def newton_step(
    function: Callable[[QuantumNumbers], Floats],
    domain: Domain,
    seeds: Seeds,
    frames: Floats | None = None,
) -> QuantumNumbers:
    """Fit parabolas in the twist at three spins, and then one through their minima.

    `function` gives matrices of one size, and this descends their lowest eigenvalue. If there are
    `frames`, one for each seed, that is the eigenvalue of Fᵀ M F.
    """
    start, step = seeds.operators, seeds.twist_step
    free = seeds.spin_reach >= 2
    spin_step = free * np.minimum(seeds.spin_step, 2 * (start.spin // 2))
    spins = start.spin[:, None] + spin_step[:, None] * _STENCIL
    lowest = domain.lower_ends(start)
    middle = np.where(start.twist - step < lowest, start.twist + step, start.twist)
    # Rounding could put the lowest of the three below a block's pole.
    twists = np.maximum(middle[:, None] + step[:, None] * _STENCIL, lowest[:, None])[:, None]
    needed = np.broadcast_to((free[:, None] | (_STENCIL == 0))[:, :, None], (len(start), 3, 3))
    stencil = QuantumNumbers.of(start.sector[:, None, None], spins[:, :, None], twists)
    size, reach = domain.contributions.size_of(start), seeds.twist_reach / step
    matrices = np.empty((*needed.shape, size, size))
    matrices[needed] = function(stencil[needed.ravel()])
    matrices[~free] = matrices[~free, 1:2]
    values = _eigenvalues(matrices if frames is None else in_frames(matrices, frames), reach)

    low = np.maximum(-reach, (lowest - middle) / step)
    shift, depth = vertex(values, low[:, None], reach[:, None])
    far = seeds.spin_reach / np.maximum(spin_step, 1)
    across = 2 * np.rint(vertex(depth, -far, far)[0] * spin_step / 2)
    slope = (shift[:, 2] - shift[:, 0]) / (2 * np.maximum(spin_step, 1))
    along = np.clip(shift[:, 1] + slope * across, low, reach) * step
    along = np.where(
        seeds.period > 0, np.rint(along / np.maximum(seeds.period, 1)) * seeds.period, along
    )
    spin = np.where(free, np.maximum(start.spin + across, seeds.least_spin), start.spin)
    lowest = domain.lower_ends(QuantumNumbers(start.sector, spin, start.twist))
    limits = lowest, domain.infinite_twist(start.sector)
    twist = np.clip(middle + along, *limits)
    return QuantumNumbers(start.sector, spin, twist)


def newton_steps(
    function: Callable[[QuantumNumbers], Floats], domain: Domain, seeds: Seeds
) -> QuantumNumbers:
    """Return `newton_step` for seeds whose matrices have any sizes."""
    spin, twist = np.empty((2, len(seeds.operators)))
    for _, own in domain.contributions.batches(seeds.operators):
        moved = newton_step(function, domain, seeds[own])
        spin[own], twist[own] = moved.spin, moved.twist
    return QuantumNumbers(seeds.operators.sector, spin, twist)


def _eigenvalues(matrices: Floats, reach: Floats) -> Floats:
    """The lowest on each stencil, in a frame in which the diagonal is of one size within reach."""
    if matrices.shape[-1] == 1:
        return matrices[..., 0, 0]
    left, centre, right = np.moveaxis(diagonals(matrices[:, 1]), 1, 0)
    far = reach[:, None]
    scales = (
        np.abs(centre) + np.abs(right - left) * far + np.abs(right + left - 2 * centre) * far**2
    )
    return lowest_eigenvalues(balanced(matrices, scales[:, None, None]))


def vertex(values: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Where on [low, high] the parabola through the values at -1, 0, 1 is least, and its value."""
    left, centre, right = np.moveaxis(values, -1, 0)
    slope, curvature = (right - left) / 2, (right - centre) + (left - centre)
    downhill = np.where(slope > 0, low, np.where(slope < 0, high, 0.0))
    with np.errstate(all="ignore"):
        where = np.clip(np.where(curvature > 0, -slope / curvature, downhill), low, high)
    return where, centre + where * (slope + where * curvature / 2)
