"""How far a search may step, and where it must stop."""

from dataclasses import dataclass

import numpy as np

from funboot.numerics.arrays import Floats

# Radii are shares of `Region.scales`.
FIRST_RADIUS, WIDEST_RADIUS = 0.1, 0.3
# Nearer to the unitarity bound than this, a search has run into it.
_AT_BOUND = 1e-4
_RESONANCE = 1e-3
# A dimension that has moved by this, and by this share of itself, has left any island.
_FAR, _FAR_SHARE = 0.5, 0.25


@dataclass(frozen=True)
class Region:
    unitarity_bound: float

    def scales(self, point: Floats) -> Floats:
        """The lengths over which the crossing equation changes."""
        return np.append(point[:2] - self.unitarity_bound, np.maximum(np.abs(point[2:]), 1))

    def radius(self, point: Floats, step: Floats) -> float:
        return float(np.abs(step / self.scales(point)).max())

    def box(self, point: Floats, radius: float) -> Floats:
        return min(radius, WIDEST_RADIUS) * self.scales(point)

    def is_at_bound(self, point: Floats) -> bool:
        return bool(self.scales(point)[:2].min() < _AT_BOUND)

    def is_far(self, point: Floats, origin: Floats) -> bool:
        reach = np.maximum(_FAR, _FAR_SHARE * origin) * [1, 1, 20][: len(point)]
        return bool((np.abs(point - origin) > reach).any())


def off_resonance(point: Floats) -> Floats:
    """Where Δs - Δφ is whole, [φφ] and [ss] mix at every spin, and a forecast cannot part them."""
    difference = point[1] - point[0]
    near = abs(difference - round(difference)) < _RESONANCE
    return point + 3 * _RESONANCE * near * np.eye(len(point))[1]


def named(point: Floats) -> str:
    return f"({', '.join(f'{x:.9g}' for x in point)})"
