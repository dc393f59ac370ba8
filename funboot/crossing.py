"""`Crossing`: what one operator contributes to the crossing equation, as a vector."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from funboot import inputs
from funboot.action import Action, Outline, directions, log_factors
from funboot.arrays import DOUBLE, Floats
from funboot.bases.base import MAX_DELTA_PHI, Basis
from funboot.bases.sums import SumBasis
from funboot.errors import InputError, PluginError
from funboot.line.functionals import unscale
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
    d = 1, and `order` to the basis's own default. `reducer` defaults to the best for `dim`.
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
        self.delta_phi, self.order = float(self.basis.delta_phi), self.basis.order
        self.dim = int(self.reducer.dim) if self.reducer.dim % 1 == 0 else float(self.reducer.dim)

        parts = {"F": self.basis}
        if any(kind == "H" for kind, _ in self.symmetry.rows):
            parts["H"] = self.basis.for_symmetric_rows()
        self._terms = SumBasis(list(parts.values())) if len(parts) > 1 else self.basis
        self._blocks = self.reducer.reduce(self._terms)
        entries = [
            (row, label, coefficients)
            for row, (kind, coefficients) in enumerate(self.symmetry.rows, start=1)
            for label in parts[kind].labels
        ]
        self._plain = self.symmetry.rows == NO_SYMMETRY.rows
        self.labels = tuple(x if self._plain else f"{row}: {x}" for row, x, _ in entries)
        self._sources = np.array([self._terms.labels.index(label) for _, label, _ in entries])
        self._coefficients = np.array([c for _, _, c in entries], dtype=object).T
        self._converted: dict[int, MultiFloat] = {}

    @property
    def components(self) -> int:
        return len(self.labels)

    @property
    def growth(self) -> float:
        """Actions grow as growth^Δ. A scaled action is divided by that."""
        return self._blocks.growth

    def __repr__(self) -> str:
        symmetry = "" if self.symmetry == NO_SYMMETRY else f", symmetry={self.symmetry.name!r}"
        return (
            f"Crossing(delta_phi={inputs.show(self.basis.delta_phi)}, dim={self.dim}, "
            f"basis={self.basis.name!r}, order={self.order}{symmetry})"
        )

    def unitarity_bound(self, spin: int = 0) -> float:
        """The least Δ at this spin."""
        return spin + float(self.reducer.lowest_twist(np.array([float(spin)]))[0])

    def action(
        self, delta: Any, spin: int = 0, scaled: bool = False, sector: str | None = None
    ) -> Floats:
        """The functionals on the crossing vector: a row for each Δ, a column for each label.

        Δ = 0 at spin 0 is the identity. `scaled` divides by `growth`^Δ, which avoids overflow.
        """
        return _evaluate(self, delta, spin, sector, scaled, None)


class Columns:
    """The solver's view of a `Crossing`: rescaled actions of many operators, at any precision."""

    def __init__(self, crossing: Crossing, exact: bool = False) -> None:
        self.crossing = crossing
        self._blocks = crossing._blocks.exact() if exact else crossing._blocks
        self.starting_precision = self._blocks.starting_precision
        self.max_precision = self._blocks.max_precision
        # At odd spin the two terms of a product have their zeros in different places.
        odd = any(crossing.symmetry.parities) and crossing.reducer.basis_dim > 1
        self.outline: Outline = self._blocks.outline
        self.outline = replace(self.outline, oscillates=odd or self.outline.oscillates)

    def __call__(self, operators: Operators, precision: int) -> MultiFloat:
        """The action, divided by exp(log_factor) growth^Δ."""
        return self._spread(self._blocks, operators, precision)

    def log_factor(self, operators: Operators) -> Floats:
        precision = self.starting_precision
        return log_factors(self._blocks, operators.twist, operators.spin, precision).rounded()

    def identity(self, precision: int) -> MultiFloat:
        """The action on the identity, itself and not rescaled."""
        terms, origin = self.crossing._terms, Operators.of(0, 0, 0)
        factor = np.exp(log_factors(terms, origin.twist, origin.spin, precision).rounded()[0])
        return self._spread(terms, origin, precision)[0] * factor

    def uncertainty(self, operators: Operators, functional: MultiFloat) -> Floats:
        """The error of `self(operators) @ functional` beyond rounding."""
        if self.crossing._plain:
            return self._blocks.uncertainty(operators.twist, operators.spin, functional)
        errors = np.zeros(len(operators))
        gather = np.eye(len(self._blocks.labels))[:, self.crossing._sources]
        for sector in np.unique(operators.sector):
            own = operators.sector == sector
            folded = gather @ (functional * self._coefficients(functional.precision)[sector])
            errors[own] = self._blocks.uncertainty(
                operators.twist[own], operators.spin[own], folded
            )
        return errors

    def _spread(self, action: Action, operators: Operators, precision: int) -> MultiFloat:
        values = directions(action, operators.twist, operators.spin, precision)
        if self.crossing._plain:
            return values
        return values[:, self.crossing._sources] * self._coefficients(precision)[operators.sector]

    def _coefficients(self, precision: int) -> MultiFloat:
        converted = self.crossing._converted
        if precision not in converted:
            converted[precision] = MultiFloat.of(self.crossing._coefficients, precision)
        return converted[precision]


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
    dimensions, columns = inputs.dimensions(delta), Columns(crossing, exact=True)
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
    return _evaluate(crossing, delta, spin, sector, scaled, functional)[:, 0]


def _reducer(dim: Fraction, reducer: str | Reducer | None) -> Reducer:
    if isinstance(reducer, Reducer):
        if reducer.dim != dim:
            raise InputError(f"{reducer!r} does not fit dim = {inputs.show(dim)}. Give the same.")
        return reducer
    if reducer is not None:
        return registry().find("reducer", reducer)(dim)
    fitting = [found for found in registry().classes("reducer") if found.supports(dim)]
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
