"""`Envelope`: the size and the zeros that all the functionals of a product have in common."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from funboot.bases.factor import Factor, LatticePoints
from funboot.numerics.arrays import DOUBLE, Floats


@dataclass(frozen=True)
class Envelope:
    """(1 + x/knee)^-powers[0] (1 + y/knee)^-powers[1] for x <= y, and zeros in x."""

    origin: Fraction
    knee: Fraction
    powers: tuple[Fraction, Fraction]
    first_zeros: tuple[Fraction, ...] = ()
    """Two, or none. From each on, all the factors have left their sines out. If those alternate in
    opposite ways, the product then has a simple zero at every step."""
    has_pole: bool = False
    """Whether the factors leave out 1 + 1/Δ too."""

    @classmethod
    def of(cls, first: Factor, second: Factor, pairs: Iterable[tuple[int, int]]) -> "Envelope":
        """The least envelope above the products first[i] second[j]."""
        ones, others = first.falloffs, second.falloffs
        falloffs = [(ones[i], others[j]) for i, j in pairs] or [(first.falloff, second.falloff)]
        in_y = min(map(min, falloffs))
        last = max(first.zeros_from, second.zeros_from)
        zeros = (first.origin + math.ceil(last),) * 2 if math.isfinite(last) else ()
        return cls(first.origin, first.knee, (min(a + b for a, b in falloffs) - in_y, in_y), zeros)

    @property
    def edge(self) -> float:
        return float(max(self.first_zeros))

    def points(self, delta: Floats, precision: int) -> LatticePoints:
        points = LatticePoints.of(delta, self.origin, precision)
        if len(set(self.first_zeros)) < 2:
            return points
        other = self.first_zeros[1] - (self.first_zeros[0] - self.origin)
        return points.with_twin(LatticePoints.of(delta, other, precision))

    def log(self, which: int, delta: Floats) -> Floats:
        """Of the power of x, or if `which` is one, of y."""
        return -float(self.powers[which]) * np.log1p(delta / float(self.knee))

    def zeros(self, points: LatticePoints) -> Floats:
        """A smooth function with the zeros from `first_zeros` up, and none below."""
        return self.simple_zeros(points) * self.simple_zeros(points.twin or points)

    def simple_zeros(self, points: LatticePoints) -> Floats:
        """The factor of `zeros` that belongs to the lattice of these points."""
        offset = points.offset.rounded()
        steps = points.steps - float(self.first_zeros[0] - self.origin)
        sine, above = np.sin(np.pi * offset) / np.pi * (1 - 2 * (steps % 2)), steps + offset
        return np.where(above > 0, sine, above / (1 - above.clip(max=0) / 4))

    def log_zeros(self, x: Floats) -> Floats:
        points, start = self.points(x, DOUBLE), float(self.first_zeros[0] - self.origin)
        logs = np.log(np.abs(self.zeros(points)))
        for own in (points, points.twin or points):
            logs[own.on_lattice & (own.steps >= start)] = -np.inf
        return logs
