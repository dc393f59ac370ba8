"""`Factor`: a family of 1d functionals, in the form that products of them need."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from funboot.numerics.arrays import DOUBLE, Floats, Integers, Mask
from funboot.numerics.multifloat import (
    MultiFloat,
    concatenate,
    half_sine,
    log,
    nearest_integer,
    sin_squared,
    where,
)

# A point on the lattice is moved off it by 2^-bits, so that directions are limits and never zero.
# More bits than this would underflow the square.
_MOST_NUDGE_BITS = 200


@dataclass(frozen=True)
class LatticePoints:
    """1d dimensions Δ = origin + steps + offset, with whole steps and |offset| <= 1/2."""

    origin: Fraction
    steps: Floats
    offset: MultiFloat
    on_lattice: Mask
    twin: "LatticePoints | None" = None
    """The same dimensions on a second lattice."""

    @classmethod
    def of(cls, delta: Floats, origin: Fraction, precision: int) -> "LatticePoints":
        """A double within rounding of the lattice stands for the lattice point itself."""
        steps, offset = nearest_integer(MultiFloat.of(delta, max(precision, 2 * DOUBLE)) - origin)
        offset = MultiFloat.of(offset, precision)
        on_lattice = np.abs(offset.rounded()) <= 2 * np.spacing(delta)
        offset[on_lattice] = 2.0 ** -min(precision + 8, _MOST_NUDGE_BITS)
        return cls(origin, steps, offset, on_lattice)

    def with_twin(self, twin: "LatticePoints") -> "LatticePoints":
        moved = twin.offset + (twin.steps - self.steps) + (twin.origin - self.origin)
        return replace(
            self, offset=where(twin.on_lattice & ~self.on_lattice, moved, self.offset), twin=twin
        )

    def __getitem__(self, index: Integers) -> "LatticePoints":
        own = self.steps[index], self.offset[index], self.on_lattice[index]
        return LatticePoints(self.origin, *own, None if self.twin is None else self.twin[index])

    def __add__(self, steps: Floats | int) -> "LatticePoints":
        return replace(
            self, steps=self.steps + steps, twin=None if self.twin is None else self.twin + steps
        )

    def followed_by(self, other: "LatticePoints") -> "LatticePoints":
        steps, offset = np.append(self.steps, other.steps), concatenate([self.offset, other.offset])
        twin = self.twin.followed_by(other.twin) if self.twin and other.twin else None
        return LatticePoints(
            self.origin, steps, offset, np.append(self.on_lattice, other.on_lattice), twin
        )

    def above(self, steps: float) -> Mask:
        return (self.steps - steps) + self.offset.rounded() > 0

    def half_sine(self, shift: int) -> MultiFloat:
        """Return sin(π(Δ - origin - shift)/2), with full relative accuracy next to its zeros."""
        half_turns, quarter = np.divmod((self.steps - shift) % 4, 2)
        return half_sine(self.offset + quarter) * (1 - 2 * half_turns)

    def plus(self, constant: Fraction) -> MultiFloat:
        """Δ + constant."""
        return self.offset + self.steps + (self.origin + constant)


class Factor(ABC):
    """1d functionals ω(Δ) = growth^Δ (1 + Δ/knee)^-falloff × zeros × values(Δ).

    `zeros` is sin²(π(Δ - origin - parity)/2) more than `zeros_from` steps above the origin, where
    that sine is one, and is one below. `values` must have a finite limit at infinite Δ.
    """

    labels: tuple[str, ...]
    degrees: tuple[int, ...]
    """What each functional counts towards the order of a product, in rising order."""
    origin: Fraction
    growth: float = 1.0
    knee: Fraction = Fraction(1)
    falloff: Fraction = Fraction(0)
    parity: int = 0
    zeros_from: float = math.inf
    error: float = 0.0
    """Of the values beyond rounding, relative to their size."""

    @property
    def falloffs(self) -> tuple[Fraction, ...]:
        """Of each functional. If one is above `falloff`, its values tend to zero."""
        return (self.falloff,) * len(self.labels)

    @abstractmethod
    def values(self, points: LatticePoints) -> MultiFloat:
        """A row for each point and a column for each label, at the precision of the points."""

    def sines(self, points: LatticePoints) -> MultiFloat:
        """The sines that hold the zeros."""
        return sin_squared(points.offset + (points.steps - self.parity) % 2)

    def left_out(self, points: LatticePoints) -> MultiFloat:
        """`zeros`."""
        return where(points.above(self.zeros_from), self.sines(points), 1.0)

    def dual_degree(self, points: LatticePoints) -> Floats:
        """n if all functionals but those of degree n have the sine's nearest zero, or -inf."""
        return np.full(len(points.steps), -np.inf)

    def sine_powers(self, points: LatticePoints, chosen: Mask | None = None) -> Integers:
        """`zeros` as powers of s = sin²(π offset/2) and of 1 - s, of shape (2, points)."""
        if chosen is None:
            chosen = points.above(self.zeros_from)
        odd = (points.steps - self.parity).astype(np.int64) & 1
        return np.array([chosen * (1 - odd), chosen * odd])

    def log_envelope(self, points: LatticePoints) -> MultiFloat:
        """log (1 + Δ/knee)^-falloff."""
        return log(points.plus(self.knee) * (1 / self.knee)) * -self.falloff


def with_sines(logs: MultiFloat, points: LatticePoints, powers: Integers) -> MultiFloat:
    """logs + log(s^i (1-s)^j), for (i, j) = powers and s = sin²(π offset/2)."""
    if not powers.any():
        return logs
    s = sin_squared(points.offset)
    logs = log(s).multiply_add(powers[0], log(1 - s).multiply_add(powers[1], logs))
    logs[points.on_lattice & (powers[0] > 0)] = -np.inf
    return logs
