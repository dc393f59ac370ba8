"""`MixedBasis`: a basis that also has functionals for the correlators of two scalars, φ and s."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from funboot.bases.action import Action
from funboot.bases.base import Basis
from funboot.numerics.arrays import Floats, Mask
from funboot.numerics.multifloat import MultiFloat


class OddAction(Action):
    """Functionals on the 2d terms of an operator in φ × s."""

    order: int

    def with_parity(self, twist: Floats, spin: Floats, odd: Mask, precision: int) -> MultiFloat:
        """`direction` at spins that need not be whole. Only an action without zeros needs it."""
        raise NotImplementedError


class MixedActions(NamedTuple):
    """The rows of ⟨φφss⟩ and its crossed forms. Those of `even` are the first of `odd`."""

    even: Basis
    """V12: on an operator in both φ × φ and s × s."""
    odd: OddAction


@dataclass(frozen=True)
class MixedRows:
    first: Basis
    """For ⟨φφφφ⟩."""
    second: Basis
    """For ⟨ssss⟩."""
    shown: MixedActions
    """What users see."""
    usable: MixedActions
    """What the solver sees: combinations of those, without the idle ones."""
    odd_coefficient: Fraction
    kept: list[int]
    """Where the usable combinations stand among all."""
    change: Callable[[int, bool], MultiFloat] | None = None
    """Of (bits, inverse): the matrix from coefficients of all combinations to those shown."""


class MixedBasis(Basis):
    mixed_orders: range
    default_mixed_order: int

    @abstractmethod
    def for_mixed_rows(self, delta_s: Fraction, dim: Fraction) -> MixedRows: ...
