"""`Equation`: the crossing system behind a `Crossing`, and the channels that users name in it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from funboot.bases.base import Basis
from funboot.bases.sums import SumBasis
from funboot.errors import InputError
from funboot.line.functionals import unscale
from funboot.numerics import inputs
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.locking import NUMERICS
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.bundles import Bundle
from funboot.problem.contributions import Contributions
from funboot.problem.matrices import Matrices
from funboot.problem.operators import QuantumNumbers
from funboot.problem.symmetry import Symmetry, as_matrix
from funboot.problem.system import CrossingSystem, Entry, RowGroup, Sector, Source, by_label
from funboot.reducers.base import Reducer

MAX_SPIN = 200
"""The highest spin that a question or an assumption may name."""
# An action may be evaluated at any spin that a double holds exactly.
_MAX_EVALUATED_SPIN = 10**15
# A dimension this many roundings below the unitarity bound is on it.
_BOUND_ULPS = 4


class Equation(ABC):
    labels: tuple[str, ...]
    """Of the components that users see."""
    active: list[int]
    """Where the solver's components stand among those. The others are idle."""
    sectors: tuple[tuple[str, int], ...]
    """(name, parity) of each sector of the system."""

    def __init__(self, basis: Basis, reducer: Reducer, symmetry: Symmetry) -> None:
        self.basis, self.reducer, self.symmetry = basis, reducer, symmetry

    @abstractmethod
    def system(self, exact: bool) -> CrossingSystem:
        """For the solver, or if `exact` with the idle components and without tiles."""

    @abstractmethod
    def bases_in_use(self) -> list[Mapping[str, Sequence[Basis]]]:
        """For each correlator of identical operators, the bases on "F" and on "H"."""

    def sector_name(self, sector: str | None) -> str:
        return self.symmetry.sectors[self.symmetry.sector_index(sector)]

    @cached_property
    def contributions(self) -> Contributions:
        return Contributions(self.system(exact=False))

    @cached_property
    def exact_contributions(self) -> Contributions:
        return Contributions(self.system(exact=True))

    def blind_spot(self) -> str:
        return self.basis.blind_spot(self.reducer.dim)

    def externals(self, ope_ratio: float | None) -> list[Bundle]:
        """The operators that are in every spectrum."""
        if ope_ratio is not None:
            raise InputError(
                "An OPE ratio needs a second operator. Give --delta-s (delta_s), or leave it out."
            )
        return []

    def change(self, precision: int, inverse: bool) -> MultiFloat | None:
        """If the solver takes combinations of the labels: the matrix from their coefficients."""
        return None

    def completed(self, functional: MultiFloat) -> MultiFloat:
        """A functional of the solver's, with a coefficient for each label."""
        whole = MultiFloat(np.zeros((len(functional.limbs), len(self.labels))))
        whole[self.active] = functional
        change = self.change(functional.precision, inverse=False)
        return whole if change is None else change @ whole

    def for_solver(self, functional: MultiFloat) -> MultiFloat | None:
        """The inverse of `completed`. None if an idle component has a coefficient."""
        rounding: Floats = np.zeros(len(self.labels))
        if (change := self.change(functional.precision, inverse=True)) is not None:
            sizes = np.abs(change.rounded()) @ np.abs(functional.rounded())
            functional, rounding = change @ functional, sizes * 2.0 ** (20 - functional.precision)
        used = np.delete(np.abs(functional.rounded()) > rounding, self.active)
        return None if used.any() else functional[np.array(self.active)]

    def channel(self, spin: Any, sector: str | None, limit: float = MAX_SPIN) -> tuple[int, int]:
        """The checked (index of the sector, spin). A spin of None is the sector's lowest."""
        name = self.sector_name(sector)
        indices = {parity: i for i, (own, parity) in enumerate(self.sectors) if own == name}
        lowest = min(indices)
        if self.reducer.basis_dim == 1:
            if spin is not None and inputs.exact(spin, "spin") != 0:
                raise InputError(f"There is no spin in d = 1. Leave it at 0, not {spin}.")
            return indices[lowest], 0
        number = inputs.exact(lowest if spin is None else spin, "spin")
        if number % 2 not in indices or not 0 <= number <= limit:
            kind = "whole" if len(indices) > 1 else ("even", "odd")[lowest]
            where = f" in the sector {name}" * (len(self.sectors) > 1)
            highest = limit - (limit % 2 not in indices)
            raise InputError(
                f"The spin{where} must be {kind}, from {lowest} to {highest}, not {spin}."
            )
        return indices[int(number) % 2], int(number)

    def twists(self, delta: Floats, spin: int, what: str = "delta") -> Floats:
        """Δ - ℓ, checked against unitarity."""
        lowest = float(self.reducer.lowest_twist(np.array([float(spin)]))[0])
        below = delta - spin < lowest - _BOUND_ULPS * np.spacing(lowest + spin)
        if below.any():
            raise InputError(
                f"{what} = {inputs.show(delta[below][0])} is below the unitarity bound "
                f"{inputs.show(round(lowest + spin, 12))} of spin {spin} in "
                f"d = {inputs.show(self.reducer.dim)}."
            )
        return np.maximum(delta - spin, lowest)

    def evaluate(
        self,
        delta: Any,
        spin: int,
        sector: str | None,
        scaled: bool,
        functional: MultiFloat | None = None,
    ) -> Floats:
        """The true matrices of the basis, or of one functional. A 1×1 matrix has no axes."""
        dimensions = inputs.dimensions(delta)
        index, spin = self.channel(spin, sector, _MAX_EVALUATED_SPIN)
        identity = (dimensions == 0) & (spin == 0) & (index == 0)
        operators = QuantumNumbers.of(index, spin, self.twists(dimensions[~identity], spin))
        with NUMERICS:
            exact = self.exact_contributions
            size = exact.sectors[index].size
            bits = max(exact.starting_precision, functional.precision if functional else DOUBLE)
            logs = exact.log_factors(operators)[:, :size]
            if (poles := (logs == np.inf).any(axis=1)).any():
                raise InputError(
                    f"The block has a pole at delta = {operators.delta[poles][0]}. "
                    "Try a slightly higher delta."
                )
            roots = np.exp(logs / 2) * exact.signs(operators)[:, :size]
            rescaled = _entries(exact(operators, bits), size, functional)
            values: Floats = np.empty((len(dimensions), *rescaled.shape[1:]))
            values[~identity] = rescaled * roots[:, :, None, None] * roots[:, None, :, None]
            if identity.any():
                values[identity] = _entries(exact.identity_matrix(bits), size, functional)
        if not scaled:
            flat = values.reshape(len(values), int(np.prod(values.shape[1:])))
            values = unscale(flat, dimensions, self.basis.growth).reshape(values.shape)
        values = values[:, 0, 0] if size == 1 else values
        return values if functional is None else values[..., 0]


def _entries(matrices: Matrices, size: int, functional: MultiFloat | None) -> Floats:
    if functional is not None:
        return (matrices @ functional)[:, :size, :size, None]
    out = np.empty((len(matrices), size, size, matrices.components))
    for i, j in zip(*np.triu_indices(size), strict=True):
        weights = np.zeros((len(matrices), matrices.size, matrices.size))
        weights[:, i, j] = 1
        out[:, i, j] = out[:, j, i] = matrices.combined(weights).rounded()
    return out


class SingleCorrelator(Equation):
    """⟨φφφφ⟩, with a group of rows for each row of the symmetry."""

    def __init__(self, basis: Basis, reducer: Reducer, symmetry: Symmetry) -> None:
        super().__init__(basis, reducer, symmetry)
        self._usable: dict[str, list[Basis]] = {"F": [basis], "H": []}
        self._every = self._usable
        if any(kind == "H" for kind, _ in symmetry.rows):
            rows = basis.for_symmetric_rows(reducer.dim)
            self._usable = {"F": [basis], "H": [*rows.usable]}
            self._every = {"F": [basis], "H": [*rows.usable, *rows.idle]}
        self.sectors = tuple(zip(symmetry.sectors, symmetry.parities, strict=True))
        self.labels = self._labels(self._every)
        positions = {label: i for i, label in enumerate(self.labels)}
        self.active = [positions[label] for label in self._labels(self._usable)]

    def bases_in_use(self) -> list[Mapping[str, Sequence[Basis]]]:
        return [self._usable]

    def system(self, exact: bool) -> CrossingSystem:
        bases, symmetry = self._every if exact else self._usable, self.symmetry
        parts = [*bases["F"], *bases["H"]]
        terms = SumBasis(parts) if len(parts) > 1 else parts[0]
        blocks = self.reducer.reduce(terms)
        source = Source(terms, blocks.exact() if exact else blocks)
        groups = []
        for kind, coefficients in symmetry.rows:
            labels = sum((basis.labels for basis in bases[kind]), ())
            entries = [
                Entry(sector, (i, j), source, by_label(labels, source, value))
                for sector, coefficient in enumerate(coefficients)
                for i, row in enumerate(as_matrix(coefficient))
                for j, value in enumerate(row)
                if i <= j and value
            ]
            if labels:
                groups.append(RowGroup(labels, tuple(entries), frozenset({0})))
        has_spin, sectors = self.reducer.basis_dim > 1, []
        for (name, parity), coefficient in zip(self.sectors, symmetry.rows[0][1], strict=True):
            # At odd spin the two terms of a product have their zeros in different places.
            uneven = bool(parity) and has_spin and blocks.outline.has_zeros
            outline = replace(blocks.outline, oscillates=uneven or blocks.outline.oscillates)
            sectors.append(Sector(name, parity * has_spin, len(as_matrix(coefficient)), outline))
        return CrossingSystem(
            tuple(sectors), tuple(groups), symmetry.identity, self.reducer.lowest_twist, has_spin
        )

    def _labels(self, bases: Mapping[str, Sequence[Basis]]) -> tuple[str, ...]:
        rows = self.symmetry.rows
        return tuple(
            f"{row}: {label}" if len(rows) > 1 else label
            for row, (kind, _) in enumerate(rows, start=1)
            for basis in bases[kind]
            for label in basis.labels
        )
