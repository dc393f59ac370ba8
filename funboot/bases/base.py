"""The `Basis` interface."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from funboot.bases.action import Action
from funboot.errors import InputError
from funboot.numerics import inputs

MAX_DELTA_PHI = 20


class Basis(Action):
    """Functionals that act on the crossing vector F of a 2d term.

    The term of twist τ and spin ℓ is (k_x(z) k_y(z̄) + k_y(z) k_x(z̄))/2, with x = τ/2 and
    y = x + ℓ. The identity is τ = ℓ = 0. A basis with `dim = 1` acts on k_τ(z), and ℓ is zero.

    A subclass sets `name`, calls this constructor, sets `labels` and `outline`, and defines
    `direction`. See `Action` for those.
    """

    name: str
    summary: str = ""
    caveat: str = ""
    """A sentence that every result in this basis carries in its note."""
    dim: int = 2
    default_order: int = 4
    min_order: int = 0
    max_order: int = 20
    stands_alone: bool = False
    """Whether it cannot be part of a sum of bases."""

    def __init__(self, delta_phi: inputs.Number, order: int | None = None) -> None:
        self.delta_phi: Fraction = inputs.exact(delta_phi, "delta_phi")
        if not 0 < self.delta_phi <= MAX_DELTA_PHI:
            raise InputError(
                f"delta_phi must be above 0 and at most {MAX_DELTA_PHI}, not {delta_phi}."
            )
        self.order: int = self.checked_order(self.default_order if order is None else order)

    @classmethod
    def orders(cls) -> range:
        """The valid orders."""
        return range(cls.min_order, cls.max_order + 1)

    @classmethod
    def checked_order(cls, order: int) -> int:
        return inputs.integer(order, f"The order of {cls.name}", cls.min_order, cls.max_order)

    def for_symmetric_rows(self, dim: Fraction) -> "SymmetricRows":
        """Functionals of this order for the crossing vector H, which a global symmetry needs."""
        raise InputError(
            f"The basis {self.name} has no functionals for the H rows of a global symmetry. "
            "Try the basis FB."
        )

    def blind_spot(self, dim: Fraction) -> str:
        """If no order of this basis gives a useful bound at its Δφ: why, and what does."""
        return ""

    def __repr__(self) -> str:
        return f"<basis {self.name}, order {self.order}, delta_phi {inputs.show(self.delta_phi)}>"


@dataclass(frozen=True)
class SymmetricRows:
    """The functionals for the H rows of a global symmetry."""

    usable: Sequence[Basis]
    idle: Sequence[Basis] = ()
    """True sum rules whose coefficient must be zero for a functional to be positive at infinity.
    They count as components, and the solver leaves them out."""
