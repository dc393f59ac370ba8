"""Bases that have functionals for the correlators of several external scalars.

An `OrderingBasis` acts on one crossing equation at a time. A `ChannelBasis` has functionals that
act on all three channels of a correlator at once.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from funboot.bases.action import Action
from funboot.bases.base import Basis
from funboot.numerics.multifloat import MultiFloat


class CorrelatorBasis(Basis):
    """With several externals it is made at the first one's dimension, and one of `mixed_orders`."""

    mixed_orders: range
    default_mixed_order: int

    def for_identical(self, delta: Fraction) -> Basis:
        """Return the basis for the correlator of four copies of one external."""
        return type(self)(delta, self.order)


class MixedAction(Action):
    """Functionals on the 2d terms of an ordering ijkl of four scalars.

    Let q = (Δi + Δj + Δk + Δl)/4, a = (Δj - Δi)/2 and b = (Δk - Δl)/2, and

        k_h(z) = z^(h - q) (1 - z)^((a + b)/2) 2F1(h + a, h + b; 2h; z).

    The term of twist τ and spin ℓ is B = (k_x(z) k_y(z̄) + k_y(z) k_x(z̄))/2, with x = τ/2 and
    y = x + ℓ. The crossing vectors are F_∓ = B(z, z̄) ∓ B(1 - z, 1 - z̄).

    A subclass sets `labels`, `signs` and `outline`, and defines `direction`, as a `Basis` does.
    If neither a nor b is zero, k_h has a pole at h = 0, which belongs in `log_factor`.
    """

    signs: tuple[str, ...]
    """For each label, whether it acts on F_- or on F_+, as "-" or "+"."""
    order: int
    """About the highest power of the twist or the spin that their ratios hold. If it is not set,
    it is the order of the basis."""


class OrderingBasis(CorrelatorBasis):
    """A basis with functionals for the crossing equations of any four scalars."""

    @abstractmethod
    def for_ordering(self, deltas: tuple[Fraction, ...], signs: str) -> MixedAction:
        """Return the functionals for the dimensions (Δi, Δj, Δk, Δl).

        A label must mean the same functional in every ordering, and all must have one `growth`.
        `signs` is "-", "+" or "-+". Functionals of another sign are not needed, and do no harm.
        """


class CrossedPair(NamedTuple):
    """The two sides of a crossing equation."""

    deltas: tuple[Fraction, ...]
    """Those of the ordering ijkl."""
    action: MixedAction
    crossed: MixedAction
    """For the ordering kjil, or for another that has the same terms."""


class FourPoints(NamedTuple):
    """What a `ChannelBasis` is told of a correlator."""

    externals: tuple[int, ...]
    """In rising order. Equal numbers are the same operator."""
    deltas: tuple[Fraction, ...]
    order: int
    orders_of_pairs: Callable[[int, int], int]
    """The order of ⟨ijji⟩, for the externals i and j."""


@dataclass(frozen=True)
class ChannelAction:
    """In one channel, each functional is a multiple of one column of an action."""

    action: MixedAction
    differences: tuple[Fraction, Fraction]
    """The a and b of the action's blocks."""
    columns: Sequence[int]
    factors: tuple[Sequence[Fraction], Sequence[Fraction]]
    """At even and at odd spin."""


@dataclass(frozen=True)
class ChannelFunctionals:
    """Each gives the sum rule Σ_channels Σ_O λ_ijO λ_lkO × (its action in that channel) = 0.

    No permutation of equal externals takes one of them to another.
    """

    labels: tuple[str, ...]
    shown: tuple[ChannelAction | None, ...]
    """What users see, in the channels s, t and u."""
    usable: tuple[ChannelAction | None, ...]
    """What the solver sees: combinations of those, without the idle ones."""
    kept: list[int]
    """Where the usable combinations stand among all."""
    change: Callable[[int, bool], MultiFloat] | None = None
    """Of (bits, inverse): the matrix from coefficients of all combinations to those shown."""


class ChannelBasis(CorrelatorBasis):
    has_order_for_each_correlator: bool = False

    @abstractmethod
    def acts_on_channels(self, externals: tuple[int, ...]) -> bool:
        """Return false for a correlator of identical operators that `for_identical` serves."""

    @abstractmethod
    def for_channels(
        self, points: FourPoints, tensors: int, dim: Fraction
    ) -> ChannelFunctionals | None:
        """Return None if it has none for this correlator, which has so many invariant tensors."""
