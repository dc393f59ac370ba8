"""`Crossing`: a crossing equation as users name it."""

from fractions import Fraction
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from funboot.bases.base import MAX_DELTA_PHI, Basis
from funboot.bases.mixed import MixedBasis
from funboot.bases.sums import SumBasis
from funboot.errors import InputError, PluginError
from funboot.numerics import inputs
from funboot.numerics.arrays import Floats
from funboot.problem import groups
from funboot.problem.equation import Equation, SingleCorrelator
from funboot.problem.exact_rows import with_exact_rows
from funboot.problem.mixed import MixedCorrelators
from funboot.problem.symmetry import NO_SYMMETRY, Symmetry
from funboot.reducers.base import MAX_DIM, MixedReducer, Reducer
from funboot.registry.discovery import registry

MIN_DELTA_PHI = Fraction(1, 10**6)
"""How close to its unitarity bound Δφ may be."""

MAX_DIFFERENCE = 10
"""Of Δφ and Δs. Beyond it, the factors of an odd block leave the range of a double."""


class Crossing:
    """The crossing equation of ⟨φφφφ⟩, seen through a finite basis of functionals.

    `basis` is a name such as "FB" or "FF+FB", or a `Basis`. It defaults to "FB", or to "F" in
    d = 1, and `order` to the basis's own default. Where that default has no bound, a question
    turns to FF, and its result says so. `reducer` defaults to the best for `dim`.
    `symmetry` is a name such as "O(2)", or a `Symmetry`.

    With `delta_s` it is the system of ⟨φφφφ⟩, ⟨φφss⟩ and ⟨ssss⟩, for a singlet s. Its sectors are
    "even" and "odd", or for O(N) "S", "T", "A" and "V". The order then defaults to 1.

    >>> crossing = Crossing(delta_phi="1/8", dim=2, basis="FB", order=1)
    >>> crossing.components, crossing.labels[0]
    (8, 'alpha0+F alpha0-B')
    >>> crossing.action([1.0, 4.0], spin=0, scaled=True).shape
    (2, 8)
    """

    def __init__(
        self,
        delta_phi: inputs.Number,
        dim: inputs.Number = 2,
        basis: str | Basis | None = None,
        order: int | None = None,
        symmetry: str | Symmetry | None = None,
        reducer: str | Reducer | None = None,
        delta_s: inputs.Number | None = None,
    ) -> None:
        self.reducer = _reducer(inputs.exact(dim, "dim"), reducer)
        phi, self.symmetry = _checked_dimension(delta_phi, self.reducer, "phi"), _symmetry(symmetry)
        self.exact_delta_s = (
            None if delta_s is None else _checked_dimension(delta_s, self.reducer, "s")
        )
        self.delta_s = None if self.exact_delta_s is None else float(self.exact_delta_s)
        if self.exact_delta_s is None:
            self.basis = _basis(phi, basis, order, self.reducer)
        else:
            _require_mixed_form(abs(phi - self.exact_delta_s), self.reducer, self.symmetry)
            self.basis = _basis(phi, basis, _mixed_order(basis, order), self.reducer)
        self.named = frozenset(k for k, v in (("basis", basis), ("order", order)) if v is not None)
        """Which of "basis" and "order" the caller chose. A question may change the others."""
        self.delta_phi, self.order = float(self.basis.delta_phi), self.basis.order
        self.dim = int(self.reducer.dim) if self.reducer.dim % 1 == 0 else float(self.reducer.dim)

        self.labels, self.sectors = equation_of(self).labels, tuple(dict(equation_of(self).sectors))
        self.components, self.growth = len(self.labels), self.basis.growth
        """Actions grow as growth^Δ. A scaled action is divided by that."""

    def in_basis(self, basis: str | Basis, order: int | None = None) -> "Crossing":
        """The same equation, seen through another basis."""
        equation = self.basis.delta_phi, self.reducer.dim
        return Crossing(*equation, basis, order, self.symmetry, self.reducer, self.exact_delta_s)

    def require_available(self) -> None:
        """Raises for the crossing of a loaded result whose plugin is not installed."""

    def __repr__(self) -> str:
        symmetry = "" if self.symmetry == NO_SYMMETRY else f", symmetry={self.symmetry.name!a}"
        mixed = "" if self.exact_delta_s is None else f", delta_s={inputs.show(self.exact_delta_s)}"
        return (
            f"Crossing(delta_phi={inputs.show(self.basis.delta_phi)}, dim={self.dim}, "
            f"basis={self.basis.name!r}, order={self.order}{symmetry}{mixed})"
        )

    def unitarity_bound(self, spin: int = 0) -> float:
        """The least Δ at this spin."""
        self.require_available()
        return spin + float(self.reducer.lowest_twist(np.array([float(spin)]))[0])

    def action(
        self, delta: Any, spin: int = 0, scaled: bool = False, sector: str | None = None
    ) -> Floats:
        """The functionals on the crossing vector: a row for each Δ, a column for each label.

        Δ = 0 at spin 0 is the identity. `scaled` divides by `growth`^Δ, which avoids overflow. In a
        sector with n OPE coefficients the shape is (Δ, n, n, labels).
        """
        return equation_of(self).evaluate(delta, spin, sector, scaled)


_EQUATIONS: WeakKeyDictionary[Crossing, Equation] = WeakKeyDictionary()


def equation_of(crossing: Crossing) -> Equation:
    """It is kept apart, so that it is neither public nor pickled."""
    crossing.require_available()
    if crossing not in _EQUATIONS:
        basis, reducer, delta_s = crossing.basis, crossing.reducer, crossing.exact_delta_s
        if delta_s is None:
            made: Equation = SingleCorrelator(basis, reducer, with_exact_rows(crossing.symmetry))
        else:
            assert isinstance(basis, MixedBasis)
            assert isinstance(reducer, MixedReducer)
            made = MixedCorrelators(basis, delta_s, reducer, crossing.symmetry)
        _EQUATIONS.setdefault(crossing, made)
    return _EQUATIONS[crossing]


def orders_below(crossing: Crossing) -> list[int]:
    """Return the lower orders of its basis, for this equation."""
    basis = crossing.basis
    is_mixed = crossing.delta_s is not None and isinstance(basis, MixedBasis)
    orders = basis.mixed_orders if is_mixed else basis.orders()  # type: ignore[attr-defined]
    return [order for order in orders if order < crossing.order]


def _reducer(dim: Fraction, reducer: str | Reducer | None) -> Reducer:
    if isinstance(reducer, Reducer):
        if reducer.dim != dim:
            raise InputError(f"{reducer!r} does not fit dim = {inputs.show(dim)}. Give the same.")
        return reducer
    if reducer is not None:
        return registry().find("reducer", reducer)(dim)
    fitting = registry().reducers_for(dim)
    if not fitting:
        raise InputError(f"dim must be 1, or from 2 to {MAX_DIM}, not {inputs.show(dim)}.")
    return max(fitting, key=lambda found: found.priority)(dim)


def _require_mixed_form(difference: Fraction, reducer: Reducer, symmetry: Symmetry) -> None:
    if not isinstance(reducer, MixedReducer):
        advice = "Try d >= 2" if reducer.dim < 2 else "Leave the reducer out"
        raise InputError(f"The reducer {reducer.name} has no form for mixed correlators. {advice}.")
    if not groups.is_built_in(symmetry):
        raise InputError(f"{symmetry.name} has no form for mixed correlators. Try O(N), or none.")
    if difference > MAX_DIFFERENCE:
        raise InputError(f"delta_s must be within {MAX_DIFFERENCE} of delta_phi. Try a closer one.")


def _mixed_order(basis: str | Basis | None, order: int | None) -> int:
    given: Any = "FB" if basis is None else basis
    if not isinstance(given, Basis) and "+" not in str(given):
        given = registry().find("basis", given)
    if not issubclass(given if isinstance(given, type) else type(given), MixedBasis):
        able = ", ".join(b.name for b in registry().classes("basis") if issubclass(b, MixedBasis))
        name = getattr(given, "name", given)
        raise InputError(f"The basis {name} has no form for mixed correlators. Choose from {able}.")
    orders = given.mixed_orders
    order = getattr(given, "order", given.default_mixed_order) if order is None else order
    return inputs.integer(order, f"The mixed order of {given.name}", orders[0], orders[-1])


def _checked_dimension(given: inputs.Number, reducer: Reducer, field: str) -> Fraction:
    value = inputs.exact(given, f"delta_{field}")
    bound = inputs.exact(reducer.lowest_twist(np.zeros(1))[0], "The unitarity bound")
    if not bound + MIN_DELTA_PHI <= value <= MAX_DELTA_PHI:
        free = " On the bound φ is a free field, with Δ = 2Δφ + ℓ." * (value == bound > 0)
        free *= field == "phi"
        raise InputError(
            f"delta_{field} must be above the unitarity bound {inputs.show(bound)} of "
            f"d = {inputs.show(reducer.dim)} (by 1e-6 or more) and at most {MAX_DELTA_PHI}, "
            f"not {inputs.show(value)}.{free}"
        )
    return value


def _basis(
    delta_phi: Fraction, basis: str | Basis | None, order: int | None, reducer: Reducer
) -> Basis:
    if isinstance(basis, Basis):
        if basis.delta_phi != delta_phi or order not in (None, basis.order):
            raise InputError(f"{basis!r} does not fit the delta_phi and order given beside it.")
    else:
        name = ("F" if reducer.basis_dim == 1 else "FB") if basis is None else basis
        names = name.split("+") if isinstance(name, str) else [name]
        classes = list(dict.fromkeys(registry().find("basis", part) for part in names))
        parts = (
            [classes[0](delta_phi, order)]
            if len(classes) == 1
            else _parts(classes, delta_phi, order)
        )
        for part in parts:
            if not getattr(part, "labels", None) or not hasattr(part, "outline"):
                raise PluginError(f"The basis {part.name} must set its labels and its outline.")
            if part.delta_phi != delta_phi:
                raise PluginError(
                    f"The basis {part.name} was asked for delta_phi = {inputs.show(delta_phi)}, "
                    f"and has {inputs.show(part.delta_phi)}. Use another basis."
                )
        basis = parts[0] if len(parts) == 1 else SumBasis.of_rivals(parts)
    if basis.dim != reducer.basis_dim:
        fitting = [b.name for b in registry().classes("basis") if b.dim == reducer.basis_dim]
        raise InputError(
            f"The basis {basis.name} does not fit d = {inputs.show(reducer.dim)}. "
            f"Choose from {', '.join(fitting)}."
        )
    return basis


def _parts(classes: list[type[Basis]], delta_phi: Fraction, order: int | None) -> list[Basis]:
    """The parts of a sum. One that lacks this very order takes its next lower one."""
    highest = min(cls.max_order for cls in classes)
    lowest = max(cls.min_order for cls in classes)
    wanted = min(cls.default_order for cls in classes) if order is None else order
    wanted = inputs.integer(wanted, "The order of this sum", lowest, highest)
    parts = [cls(delta_phi, max(n for n in cls.orders() if n <= wanted)) for cls in classes]
    return parts


def _symmetry(symmetry: str | Symmetry | None) -> Symmetry:
    if isinstance(symmetry, Symmetry):
        return symmetry
    if symmetry is None or str(symmetry).strip().lower() == NO_SYMMETRY.name:
        return NO_SYMMETRY
    plugin, found = registry().symmetry(str(symmetry))
    if not isinstance(found, Symmetry):
        raise PluginError(f"The plugin {plugin} gave {found!r}, not a Symmetry.")
    return found
