"""`Crossing`: what one operator contributes to the crossing equation, as a vector."""

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from funboot import inputs
from funboot.arrays import DOUBLE, Floats
from funboot.bases.base import MAX_DELTA_PHI, Basis
from funboot.bases.sums import SumBasis
from funboot.columns import Columns, row_labels
from funboot.errors import InputError, PluginError
from funboot.line.functionals import unscale
from funboot.locking import NUMERICS
from funboot.multifloat import MultiFloat
from funboot.operators import Operators
from funboot.reducers.base import MAX_DIM, Reducer
from funboot.registry import registry
from funboot.symmetry import NO_SYMMETRY, Symmetry

MAX_SPIN = 200
"""The highest spin that a question or an assumption may name."""
MIN_DELTA_PHI = Fraction(1, 10**6)
"""How close to its unitarity bound Δφ may be."""


class Crossing:
    """The crossing equation of ⟨φφφφ⟩, seen through a finite basis of functionals.

    `basis` is a name such as "FB" or "FF+FB", or a `Basis`. It defaults to "FB", or to "F" in
    d = 1, and `order` to the basis's own default. Where that default has no bound, a question
    turns to FF, and its result says so. `reducer` defaults to the best for `dim`.
    `symmetry` is a name such as "O(2)", or a `Symmetry`.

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
    ) -> None:
        self.reducer = _reducer(inputs.exact(dim, "dim"), reducer)
        self.basis = _basis(_checked_delta_phi(delta_phi, self.reducer), basis, order, self.reducer)
        self.symmetry = _symmetry(symmetry)
        self.named = frozenset(k for k, v in (("basis", basis), ("order", order)) if v is not None)
        """Which of "basis" and "order" the caller chose. A question may change the others."""
        self.delta_phi, self.order = float(self.basis.delta_phi), self.basis.order
        self.dim = int(self.reducer.dim) if self.reducer.dim % 1 == 0 else float(self.reducer.dim)

        self._bases: dict[str, list[Basis]] = {"F": [self.basis], "H": []}
        self._all_bases = self._bases
        if any(kind == "H" for kind, _ in self.symmetry.rows):
            rows = self.basis.for_symmetric_rows(self.reducer.dim)
            self._bases = {"F": [self.basis], "H": [*rows.usable]}
            self._all_bases = {"F": [self.basis], "H": [*rows.usable, *rows.idle]}
        self._entries = row_labels(self.symmetry, self._all_bases)
        plain = len(self.symmetry.rows) == 1
        self.labels = tuple(x if plain else f"{row + 1}: {x}" for row, x in self._entries)
        self.components, self.growth = len(self.labels), self.basis.growth
        """Actions grow as growth^Δ. A scaled action is divided by that."""

    @cached_property
    def _solver_columns(self) -> Columns:
        return Columns(self.reducer, self.symmetry, self._bases, exact=False)

    @cached_property
    def _exact_columns(self) -> Columns:
        return Columns(self.reducer, self.symmetry, self._all_bases, exact=True)

    def in_basis(self, basis: str | Basis, order: int | None = None) -> "Crossing":
        """The same equation, seen through another basis."""
        equation = self.basis.delta_phi, self.reducer.dim
        return Crossing(*equation, basis, order, self.symmetry, self.reducer)

    def require_available(self) -> None:
        """Raises for the crossing of a loaded result whose plugin is not installed."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if not isinstance(x, Columns)}

    def __repr__(self) -> str:
        symmetry = "" if self.symmetry == NO_SYMMETRY else f", symmetry={self.symmetry.name!a}"
        return (
            f"Crossing(delta_phi={inputs.show(self.basis.delta_phi)}, dim={self.dim}, "
            f"basis={self.basis.name!r}, order={self.order}{symmetry})"
        )

    def unitarity_bound(self, spin: int = 0) -> float:
        """The least Δ at this spin."""
        self.require_available()
        return spin + float(self.reducer.lowest_twist(np.array([float(spin)]))[0])

    def action(
        self, delta: Any, spin: int = 0, scaled: bool = False, sector: str | None = None
    ) -> Floats:
        """The functionals on the crossing vector: a row for each Δ, a column for each label.

        Δ = 0 at spin 0 is the identity. `scaled` divides by `growth`^Δ, which avoids overflow.
        """
        with NUMERICS:
            return _evaluate(self, delta, spin, sector, scaled, None)


def solver_columns(crossing: Crossing) -> Columns:
    """Without the idle components, and from tables where those are faster."""
    return crossing._solver_columns


def active_components(crossing: Crossing) -> list[int]:
    """Where the components of `solver_columns` stand among the crossing's labels."""
    return [crossing._entries.index(entry) for entry in crossing._solver_columns.entries]


def channel(
    crossing: Crossing, spin: Any, sector: str | None, limit: int = MAX_SPIN
) -> tuple[int, int]:
    """The checked (index of the sector, spin). A spin of None is the sector's lowest."""
    index = crossing.symmetry.sector_index(sector)
    if spin is None:
        spin = crossing.symmetry.parities[index] * (crossing.reducer.basis_dim > 1)
    if crossing.reducer.basis_dim == 1:
        if inputs.exact(spin, "spin") != 0:
            raise InputError(f"There is no spin in d = 1. Leave it at 0, not {spin}.")
        return index, 0
    parity = crossing.symmetry.parities[index]
    kind, where = ("even", "odd")[parity], ""
    if len(crossing.symmetry.sectors) > 1:
        where = f" in the sector {crossing.symmetry.sectors[index]}"
    number = inputs.exact(spin, "spin")
    if number % 2 != parity or not 0 <= number <= limit:
        highest = limit - (limit - parity) % 2
        raise InputError(f"The spin{where} must be {kind}, from {parity} to {highest}, not {spin}.")
    return index, int(number)


def twists(crossing: Crossing, delta: Floats, spin: int, what: str = "delta") -> Floats:
    """Δ - ℓ, checked against unitarity. Rounding may put Δ just below the bound."""
    lowest = float(crossing.reducer.lowest_twist(np.array([float(spin)]))[0])
    below = delta - spin < lowest - 4 * np.spacing(lowest + spin)
    if below.any():
        raise InputError(
            f"{what} = {inputs.show(delta[below][0])} is below the unitarity bound "
            f"{inputs.show(round(lowest + spin, 12))} of spin {spin} in d = {crossing.dim}."
        )
    return np.maximum(delta - spin, lowest)


def _evaluate(
    crossing: Crossing,
    delta: Any,
    spin: int,
    sector: str | None,
    scaled: bool,
    functional: MultiFloat | None,
) -> Floats:
    """The action of the basis, or of one functional in it, on operators that a user names."""
    crossing.require_available()
    dimensions, columns = inputs.dimensions(delta), crossing._exact_columns
    index, spin = channel(crossing, spin, sector, limit=10**15)
    identity = (dimensions == 0) & (spin == 0) & (index == 0)
    operators = Operators.of(index, spin, twists(crossing, dimensions[~identity], spin))
    precision = max(columns.starting_precision, functional.precision if functional else DOUBLE)
    rows = MultiFloat.of(np.zeros((len(dimensions), crossing.components)), precision)
    rows[~identity] = columns(operators, precision)
    if identity.any():
        rows[identity] = columns.identity(precision)[None, :]
    values = (rows if functional is None else (rows @ functional)[:, None]).rounded().copy()
    logs = columns.log_factor(operators)
    if (logs == np.inf).any():
        pole = operators.delta[logs == np.inf][0]
        raise InputError(f"The block has a pole at delta = {pole}. Try a slightly higher delta.")
    values[~identity] *= np.exp(logs)[:, None]
    return values if scaled else unscale(values, dimensions, crossing.growth)


def apply_functional(
    crossing: Crossing,
    functional: MultiFloat,
    delta: Any,
    spin: int,
    sector: str | None,
    scaled: bool,
) -> Floats:
    with NUMERICS:
        return _evaluate(crossing, delta, spin, sector, scaled, functional)[:, 0]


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


def _checked_delta_phi(delta_phi: inputs.Number, reducer: Reducer) -> Fraction:
    value = inputs.exact(delta_phi, "delta_phi")
    bound = inputs.exact(reducer.lowest_twist(np.zeros(1))[0], "The unitarity bound")
    if not bound + MIN_DELTA_PHI <= value <= MAX_DELTA_PHI:
        free = " On the bound φ is a free field, with Δ = 2Δφ + ℓ." * (value == bound > 0)
        raise InputError(
            f"delta_phi must be above the unitarity bound {inputs.show(bound)} of "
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
        basis = parts[0] if len(parts) == 1 else SumBasis(parts)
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
    return registry().symmetry(str(symmetry))
