"""`BlockSum`: what the fast actions on blocks in d > 2 have in common."""

from abc import abstractmethod

import numpy as np

from funboot.bases.action import Action, Outline
from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.reducers.higher.accuracy import Accuracy
from funboot.reducers.higher.weights import Weights


class BlockSum(Action):
    """An action that is analytic in x = twist/2 and in the spin, and so can be interpolated.

    Up to x = `edge` that holds for the direction itself. Above, the direction is
    Σ_parts `mixture` × `part`, and it holds for each part, also at infinity. From `real_spin` on,
    a part takes any real spin, and is told the parity apart.
    """

    edge: float
    kinks: tuple[float, ...] = ()
    """Values of x below the edge at which the direction is not analytic."""
    error: float = 0.0
    """Of each functional of the basis, relative to its value."""
    extra_nodes: int = 0
    """For the cells of the tiles, if the parts hold high powers of x and the spin."""
    pairs_parities: bool = False
    """Whether `both_parities` costs little more than one."""
    cell_ratio: float = 5.0
    nodes_per_unit: float = 7.0
    """Of x, below the edge."""

    def __init__(self, weights: Weights, basis: Action) -> None:
        self.weights, self.nu = weights, weights.nu
        self.labels, self.growth = basis.labels, basis.growth
        self.starting_precision, self.max_precision = basis.starting_precision, basis.max_precision
        self.outline: Outline = basis.outline
        self.segments: tuple[int, ...] = (len(basis.labels),)

    @abstractmethod
    def part(
        self, index: int, x: Floats, spin: Floats, odd: bool, accuracy: Accuracy
    ) -> MultiFloat:
        """Part 0 is the direction below the edge. Parts 1, 2, ... are those above."""

    @abstractmethod
    def mixture(self, x: Floats, spin: Floats, odd: bool) -> Floats:
        """What multiplies the parts above the edge, of shape (operators, parts)."""

    def both_parities(
        self, index: int, x: Floats, spin: Floats, accuracy: Accuracy
    ) -> tuple[MultiFloat, MultiFloat]:
        return self.part(index, x, spin, False, accuracy), self.part(index, x, spin, True, accuracy)

    def accuracy(self, precision: int) -> Accuracy:
        return Accuracy.at(precision, self.starting_precision)

    def mismatch(self, accuracy: Accuracy) -> float:
        """The relative rounding error that the `segments` do not have in common."""
        return 0.0

    def part_count(self, odd: bool) -> int:
        """Above the edge."""
        return 1

    @abstractmethod
    def real_spin(self, precision: int) -> int: ...

    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        return self.summed(twist, spin, self.accuracy(precision))

    def summed(self, twist: Floats, spin: Floats, accuracy: Accuracy) -> MultiFloat:
        x, out = (
            twist / 2,
            MultiFloat.of(np.zeros((len(twist), len(self.labels))), accuracy.precision),
        )
        for odd in (False, True):
            own = (spin % 2 == 1) == odd
            if (near := own & (x <= self.edge)).any():
                out[near] = self.part(0, x[near], spin[near], odd, accuracy)
            if (far := own & (x > self.edge)).any():
                for index, factor in enumerate(self.mixture(x[far], spin[far], odd).T, start=1):
                    part = self.part(index, x[far], spin[far], odd, accuracy)
                    out[far] = part.multiply_add(factor[:, None], out[far])
        return out

    def log_common(self, x: Floats, spin: Floats) -> Floats:
        """log of the leading term's weight over the factor that cancels a pole."""
        with np.errstate(divide="ignore"):
            return self.weights.log_leading(spin) - np.log(self.weights.pole_factor(x, spin))


class Finest(Action):
    """For the few operators that carry most of the weight: no tiles, and sums at their best."""

    def __init__(self, source: BlockSum) -> None:
        self._source, self.labels, self.growth = source, source.labels, source.growth
        self.outline, self.max_precision = source.outline, source.max_precision
        self._sums: dict[tuple[bytes, bytes, Accuracy], MultiFloat] = {}

    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        return self._summed(twist, spin, self._source.accuracy(precision).finer().finer())

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat | Floats:
        return self._source.log_factor(twist, spin, precision)

    def sign(self, twist: Floats, spin: Floats) -> Floats:
        return self._source.sign(twist, spin)

    def uncertainty(self, twist: Floats, spin: Floats, functional: MultiFloat) -> Floats:
        """Twice the change from the next coarser sum."""
        coarser = self._summed(twist, spin, self._source.accuracy(functional.precision).finer())
        change = self.direction(twist, spin, functional.precision) - coarser
        return 2 * np.abs((change @ functional).rounded())

    def _summed(self, twist: Floats, spin: Floats, accuracy: Accuracy) -> MultiFloat:
        if (key := (twist.tobytes(), spin.tobytes(), accuracy)) not in self._sums:
            self._sums[key] = self._source.summed(twist, spin, accuracy)
        return self._sums[key]
