"""`ProductBasis` and `Family`: a basis from two families of 1d functionals that a user supplies."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from funboot.bases.base import Basis
from funboot.bases.fitted import FittedFactor
from funboot.bases.product import FactorProduct
from funboot.errors import PluginError
from funboot.numerics import inputs
from funboot.numerics.arrays import DOUBLE, Floats


@dataclass(frozen=True)
class Family:
    """Some 1d functionals ω, by their action on the crossing vector of a 1d block.

    `function` takes an array of Δ > 0, up to about 1e6, and returns ω(Δ)/growth^Δ, with a row for
    each Δ and a column for each of `labels`. It is sampled once, and interpolated. At large Δ it
    must be Δ^-falloff times a series in 1/Δ, and times sin² if there are zeros.
    """

    labels: Sequence[str]
    function: Callable[[Floats], Any]
    degrees: Sequence[int] | None = None
    """What each counts towards the order of a product. By default nothing."""
    growth: float = 4.0
    falloff: inputs.Number | Sequence[inputs.Number] = 0
    """For all of them, or for each. One that falls faster than any power may have any."""
    first_zero: inputs.Number | None = None
    """If they all have double zeros at Δ = first_zero, first_zero + 2, ... Give it exactly."""
    precision: int = DOUBLE
    """The bits of the values. Above 53, return numbers of python-flint or mpmath, whose working
    precision is set for the call."""


class ProductBasis(FactorProduct):
    """The products of two families whose degrees add up to at most the order.

    A subclass sets `name`, and defines `families`. It works in every d >= 2.
    """

    def __init__(self, delta_phi: inputs.Number, order: int | None = None) -> None:
        Basis.__init__(self, delta_phi, order)
        given = self.families()
        name = f"{type(self).__name__}.families"
        if not (isinstance(given, Sequence) and [type(x) for x in given] == [Family] * 2):
            raise PluginError(f"{name} must return two funboot.Family, for H and for F.")
        zeros = [
            inputs.exact(x.first_zero, "first_zero") for x in given if x.first_zero is not None
        ]
        if given[0].growth != given[1].growth or not given[0].growth > 0:
            raise PluginError(f"The two families of {name} must have one growth, above zero.")
        if zeros and (len(zeros) < 2 or (zeros[0] - zeros[1]) % 1 or min(zeros) < 1):
            raise PluginError(
                f"Either both families of {name} have a first_zero, of at least 1 and a whole "
                "number apart, or neither has."
            )
        origin = zeros[0] % 1 if zeros else Fraction(0)
        first, second = (FittedFactor(x, origin, self.delta_phi + 2, name) for x in given)
        super().__init__(self.delta_phi, self.order, first, second)
        self.max_precision = self.starting_precision = (
            min(x.precision for x in given) // DOUBLE * DOUBLE
        )

    @abstractmethod
    def families(self) -> tuple[Family, Family]:
        """Those that act on H and on F, for the 1d external dimension p = `self.delta_phi` / 2:
        H, F = z^-2p k_Δ(z) ± (z -> 1 - z)."""
