"""Cells of one dimension, and charts of the plane of x = twist/2 and y = x + spin."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

Exact = Any
"""A `Fraction`, or infinity."""
Patches = list[Any]
"""The Bernstein coefficients of a polynomial that is below the functional, up to a factor that is
not negative. If more follow, it is also enough that all of those are positive."""


def inverse(value: Exact) -> Exact:
    return Fraction(0) if value == math.inf else 1 / Fraction(value) if value else math.inf


@dataclass(frozen=True)
class Cell:
    """Its coordinate goes from 0 to 1, linearly in Δ, or if it is far, in 1/Δ."""

    low: Fraction
    high: Exact
    far: bool = False

    def at(self, share: Fraction) -> Exact:
        if self.far:
            return inverse((1 - share) * inverse(self.low) + share * inverse(self.high))
        return (1 - share) * self.low + share * self.high

    def share(self, delta: Exact) -> Fraction:
        at, low, high = (inverse(x) if self.far else x for x in (delta, self.low, self.high))
        return Fraction((at - low) / (high - low))


class Chart(ABC):
    """The unit square of (α, β). On it x depends on α alone, the spin is monotonic in each
    coordinate, and at a fixed spin β is a Möbius function of α."""

    patches: Callable[[], Patches]
    corner: tuple[Fraction, Fraction] | None = None
    """Where the first patch may vanish."""

    @abstractmethod
    def x(self, alpha: Fraction) -> Exact: ...

    @abstractmethod
    def spin(self, alpha: Fraction, beta: Fraction) -> Exact:
        """NaN where it may be anything."""

    @abstractmethod
    def span(self, spin: int) -> tuple[Exact, Exact]:
        """The x of this spin that lie on the chart. There may be none."""

    @abstractmethod
    def place(self, x: Exact, spin: int) -> tuple[Fraction, Fraction]: ...


@dataclass
class Strip(Chart):
    """One spin on one cell."""

    cell: Cell
    own_spin: int
    patches: Callable[[], Patches]

    def x(self, alpha: Fraction) -> Exact:
        return self.cell.at(alpha)

    def spin(self, alpha: Fraction, beta: Fraction) -> Exact:
        return self.own_spin

    def span(self, spin: int) -> tuple[Exact, Exact]:
        return (self.cell.low, self.cell.high) if spin == self.own_spin else (1, 0)

    def place(self, x: Exact, spin: int) -> tuple[Fraction, Fraction]:
        return self.cell.share(x), Fraction(0)


@dataclass
class Rectangle(Chart):
    """A cell of x times a cell of y."""

    of_x: Cell
    of_y: Cell
    patches: Callable[[], Patches]
    corner: tuple[Fraction, Fraction] | None = None

    def x(self, alpha: Fraction) -> Exact:
        return self.of_x.at(alpha)

    def spin(self, alpha: Fraction, beta: Fraction) -> Exact:
        return self.of_y.at(beta) - self.x(alpha)

    def span(self, spin: int) -> tuple[Exact, Exact]:
        return max(self.of_x.low, self.of_y.low - spin), min(self.of_x.high, self.of_y.high - spin)

    def place(self, x: Exact, spin: int) -> tuple[Fraction, Fraction]:
        return self.of_x.share(x), self.of_y.share(x + spin)


@dataclass
class Quadrant(Chart):
    """All operators, with 1 - α = 1/(1 + x) and 1 - β = (1 + x)/(1 + y)."""

    patches: Callable[[], Patches]

    def x(self, alpha: Fraction) -> Exact:
        return inverse(1 - alpha) - 1

    def spin(self, alpha: Fraction, beta: Fraction) -> Exact:
        return inverse(1 - alpha) * (inverse(1 - beta) - 1)

    def span(self, spin: int) -> tuple[Exact, Exact]:
        return Fraction(0), math.inf

    def place(self, x: Exact, spin: int) -> tuple[Fraction, Fraction]:
        return 1 - inverse(1 + x), spin * inverse(1 + x + spin)
