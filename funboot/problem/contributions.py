"""`Contributions`: what one operator contributes to a crossing system. The driver sees only this.

Each matrix is rescaled so that it stays finite at infinite twist and spin. See `Scales`.
Whatever gives matrices takes operators whose matrices have one size. `batches` finds those.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from funboot.bases.action import Action, Tabulated, directions, log_factors, uncertainties
from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.evaluation import applied_rows, kept_rows, lazy_rows
from funboot.problem.matrices import Matrices, Piece
from funboot.problem.operators import Columns, QuantumNumbers
from funboot.problem.placement import Placement
from funboot.problem.scales import Scales, Use
from funboot.problem.system import Coefficients, CrossingSystem, Sector, Source

# Relative errors of a source's share of an entry: as a double, and if it has a factor, which is the
# exponential of a difference of logarithms. Off the diagonal the second also covers the rounding
# of an eigenvalue.
_DOUBLE_ERROR = 2.0**-50
RATIO_ERROR = 2.0**-42
FACTOR_ERROR = 2.0**-48
"""Relative, of the exponential of a small logarithm in doubles."""

_Placed = dict[Source, list[tuple[Placement, Floats | None]]]


class Applied(NamedTuple):
    """A functional's matrices."""

    values: Floats
    sizes: Floats
    """The sums of the sizes of their terms."""
    errors: Floats
    """Those that more bits do not lower: the values are doubles, and so are their factors."""


class Contributions:
    def __init__(
        self, system: CrossingSystem, more: tuple[Sector, ...] = (), more_rows: int = 0
    ) -> None:
        """A subclass may supply the matrices of `more` sectors, and fill some more rows."""
        self.system, self.sectors, self.has_spin = system, system.sectors + more, system.has_spin
        self.components = sum(len(group.labels) for group in system.groups) + more_rows
        self._more_rows = more_rows
        self.sizes: Integers = np.array([sector.size for sector in self.sectors])
        self.size = int(self.sizes.max())
        """The width of an array that has a number for each OPE coefficient of any operator."""
        self._placements = _placements(system, len(self.sectors))
        self._scales = _scales(system, self.sectors)
        actions = [entry.source.on_blocks for group in system.groups for entry in group.entries]
        self._growth = actions[0].growth
        self.max_precision = min(action.max_precision for action in actions)
        self.starting_precision = min(
            max(action.starting_precision for action in actions), self.max_precision
        )

    @property
    def crossing_rows(self) -> int:
        """How many rows come before those that demand OPE coefficients."""
        return self.components - self._more_rows

    def batches(self, operators: QuantumNumbers) -> Iterator[tuple[int, Integers]]:
        """Yield each size of matrix, and the positions of the operators that have it."""
        return _positions(self.sizes[operators.sector])

    def size_of(self, operators: QuantumNumbers) -> int:
        """Return the size that their matrices share. For no operators it is the largest."""
        sizes = self.sizes[operators.sector]
        if (sizes != sizes[:1]).any():
            raise ValueError("these operators have matrices of several sizes")
        return int(sizes[0]) if len(sizes) else self.size

    def __call__(self, operators: QuantumNumbers, precision: int, lazy: bool = False) -> Matrices:
        """Return their matrices. `lazy` ones are for applying functionals, and not for columns."""
        users: dict[Source, list[tuple[Integers, list[tuple[Placement, Floats | None]]]]] = {}
        for sector, own in _by_sector(operators):
            for source, placed in self._placed(sector, operators[own]).items():
                users.setdefault(source, []).append((own, placed))
        pieces = []
        for source, uses in users.items():
            every = [operators[own] for own, _ in uses]
            if lazy:
                values = [lazy_rows(source.on_blocks, at, precision) for at in every]
            else:
                values = kept_rows(source.on_blocks, every, precision)
            pieces += [Piece(own, x, placed) for (own, placed), x in zip(uses, values, strict=True)]
        return Matrices(pieces, len(operators), self.size_of(operators), self.components, precision)

    def applied(self, operators: QuantumNumbers, functional: MultiFloat) -> Applied:
        """Return `self(operators) @ functional`, with what its rounding depends on."""
        out = np.zeros((3, len(operators), *[self.size_of(operators)] * 2))
        sizes = np.abs(functional.rounded())
        for sector, own in _by_sector(operators):
            for source, placed in self._placed(sector, at := operators[own]).items():
                folded = [(where.fold(functional), where.fold_sizes(sizes)) for where, _ in placed]
                for (where, factor), (value, size) in zip(
                    placed, applied_rows(source.on_blocks, at, folded), strict=True
                ):
                    i, j = where.place
                    error = _DOUBLE_ERROR if i == j and factor is None else RATIO_ERROR
                    if factor is not None:
                        value, size = value * factor, size * np.abs(factor)
                    out[:, own, i, j] += value, size, error * np.abs(value)
                    if i != j:
                        out[:, own, j, i] = out[:, own, i, j]
        return Applied(*out)

    def actions(self) -> list[tuple[Action, list[int]]]:
        """Each action on blocks, and the sectors that use it."""
        users = defaultdict(list)
        for sector, placements in enumerate(self._placements):
            for source in placements:
                users[source].append(sector)
        return [(source.on_blocks, own) for source, own in users.items()]

    def vectors(self, columns: Columns, precision: int) -> MultiFloat:
        """Return v·Mv for each column, whatever the sizes of their matrices."""
        out = MultiFloat.of(np.zeros((len(columns), self.components)), precision)
        for _, own in self.batches(columns.operators):
            out[own] = self(columns.operators[own], precision).columns(columns.couplings[own])
        return out

    def widened(self, couplings: Floats) -> Floats:
        """Return the couplings of one batch, filled up with zeros as those of `Columns` are."""
        out = np.zeros((len(couplings), self.size))
        out[:, : couplings.shape[1]] = couplings
        return out

    def identity(self, precision: int) -> MultiFloat:
        """Its contribution, itself and not rescaled."""
        couplings = np.array([self.system.identity], dtype=float)
        return self.identity_matrix(precision).combined(couplings.T * couplings[:, None, :])[0]

    def crossing_part(self, vector: MultiFloat) -> MultiFloat:
        """Return a vector with zeros in the rows that demand OPE coefficients."""
        return vector * (np.arange(self.components) < self.crossing_rows).astype(float)

    def spanning_columns(self, precision: int) -> MultiFloat:
        """Return columns that span the rows in which no operator of the continuum has an entry."""
        return MultiFloat.of(np.zeros((0, self.components)), precision)

    def identity_error(self, functional: MultiFloat) -> float:
        """Of `identity @ functional`, from the factors that its sources do not share."""
        if len(self._placements[0]) == 1:
            return 0.0
        shares = self.identity_matrix(functional.precision).shares(functional)[0]
        couplings = np.abs(np.array(self.system.identity, dtype=float))
        return FACTOR_ERROR * float(couplings @ shares @ couplings)

    def identity_matrix(self, precision: int) -> Matrices:
        """It lacks the sources that the identity does not couple to, which may be infinite."""
        zero, pieces, couplings = np.zeros(1), [], self.system.identity
        for source, placements in self._placements[0].items():
            if any(couplings[own.place[0]] and couplings[own.place[1]] for own in placements):
                terms = source.on_terms
                factor = np.exp(log_factors(terms, zero, zero, precision).rounded())
                placed = [(where, factor * terms.sign(zero, zero)) for where in placements]
                values = directions(terms, zero, zero, precision)
                pieces.append(Piece(np.zeros(1, dtype=np.int64), values, placed))
        return Matrices(pieces, 1, self.sectors[0].size, self.components, precision)

    def log_factors(self, operators: QuantumNumbers) -> Floats:
        """For each operator and each i, log_scale without the growth."""
        logs = np.zeros((len(operators), self.size))
        for sector, own in _by_sector(operators):
            at = operators[own]
            logs[own, : self.sizes[sector]] = self._scales[sector].logs(at.twist, at.spin)
        return logs

    def log_scales(self, operators: QuantumNumbers) -> Floats:
        """The logarithm of a column's weight, per unit of the square of each OPE coefficient."""
        return self.log_factors(operators) + (operators.delta * math.log(self._growth))[:, None]

    def roots(self, operators: QuantumNumbers) -> Floats:
        """r_i: a column's couplings, times the root of its weight, are r_i λ_i."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_scales(operators) / 2) * self.signs(operators)

    def signs(self, operators: QuantumNumbers) -> Floats:
        signs = np.ones((len(operators), self.size))
        for sector, own in _by_sector(operators):
            at = operators[own]
            signs[own, : self.sizes[sector]] = self._scales[sector].signs(at.twist, at.spin)
        return signs

    def uncertainty(
        self, operators: QuantumNumbers, functional: MultiFloat, closely: bool = False
    ) -> Floats:
        """The errors of `self(operators) @ functional` beyond rounding. See `Tabulated`."""
        errors = np.zeros((len(operators), *[self.size_of(operators)] * 2))
        for sector, own in _by_sector(operators):
            at = operators[own]
            found: dict[Use, Floats] = {}
            for source, placements in self._placements[sector].items():
                for where in placements:
                    action, folded = source.on_blocks, where.fold(functional)
                    if closely and isinstance(action, Tabulated):
                        error = action.close_uncertainty(at.twist, at.spin, folded)
                    else:
                        error = uncertainties(action, at.twist, at.spin, folded)
                    if error.any():
                        found[action, where.place] = found.get((action, where.place), 0.0) + error
            factors = self._scales[sector].factors(list(found), at.twist, at.spin)
            for (action, (i, j)), error in found.items():
                errors[own, i, j] += error * np.abs(factors.get((action, (i, j)), 1.0))
                errors[own, j, i] = errors[own, i, j]
        return errors

    def twist_scale(self, operators: QuantumNumbers) -> Floats:
        """The length over which a contribution changes."""
        step, onset, oscillates = (
            self.outlines(name)[operators.sector] for name in ("step", "onset", "oscillates")
        )
        return step + np.maximum(operators.twist - onset, 0) * ~oscillates

    def outlines(self, field: str) -> np.ndarray:
        """One field of each sector's outline."""
        return np.array([getattr(sector.outline, field) for sector in self.sectors])

    def _placed(self, sector: int, at: QuantumNumbers) -> _Placed:
        """Return the placements of each source in a sector, with their factors on its operators."""
        placements = self._placements[sector].items()
        uses = [(source.on_blocks, where.place) for source, own in placements for where in own]
        factors = self._scales[sector].factors(uses, at.twist, at.spin)
        return {
            source: [(where, factors.get((source.on_blocks, where.place))) for where in own]
            for source, own in placements
        }


def _by_sector(operators: QuantumNumbers) -> Iterator[tuple[int, Integers]]:
    return _positions(operators.sector)


def _positions(keys: Integers) -> Iterator[tuple[int, Integers]]:
    for key in np.flatnonzero(np.bincount(keys)):
        yield int(key), np.flatnonzero(keys == key)


def _placements(system: CrossingSystem, sectors: int) -> list[dict[Source, list[Placement]]]:
    """Return those of each sector."""
    parts: dict[tuple[int, Source, tuple[int, int]], list[tuple[int, Coefficients]]] = {}
    start = 0
    for group in system.groups:
        for entry in group.entries:
            if entry.coefficients:
                key = entry.sector, entry.source, (min(entry.place), max(entry.place))
                parts.setdefault(key, []).append((start, entry.coefficients))
        start += len(group.labels)
    placements: list[dict[Source, list[Placement]]] = [{} for _ in range(sectors)]
    for (sector, source, place), own in parts.items():
        where = Placement(place, len(source.on_blocks.labels), own)
        placements[sector].setdefault(source, []).append(where)
    return placements


def _scales(system: CrossingSystem, sectors: tuple[Sector, ...]) -> list[Scales]:
    diagonals: list[dict[int, Action]] = [{} for _ in sectors]
    for entry in (entry for group in system.groups for entry in group.entries):
        if entry.place[0] == entry.place[1]:
            diagonals[entry.sector].setdefault(entry.place[0], entry.source.on_blocks)
    return [Scales(*own) for own in zip(sectors, diagonals, strict=True)]
