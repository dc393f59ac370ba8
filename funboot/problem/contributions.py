"""`Contributions`: what one operator contributes to a crossing system. The driver sees only this.

Each matrix is rescaled so that it stays finite at infinite twist and spin:

    true M[i, j] = r_i r_j M[i, j],        r_i = sign_i exp(log_scale_i / 2).

That is a congruence, so it does not change which functionals are positive.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from funboot.bases.action import Action, Tabulated, directions, log_factors, uncertainties
from funboot.bases.factored import FactoredRows
from funboot.bases.product import factored_rows
from funboot.numerics.arrays import DOUBLE, Floats, Integers
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.matrices import Matrices, Piece, Placement, Rows, Spread
from funboot.problem.operators import Columns, QuantumNumbers
from funboot.problem.system import CrossingSystem, Sector, Source

# Batches of this many operators stay in the processor's cache.
_CHUNK, _FACTORED_CHUNK = 1024, 8192
# From this many operators on, a product's factors are not multiplied out.
_FACTORED_TO_APPLY, _FACTORED_TO_KEEP = 256, 4096
# Roundings by which a twist moves off a zero, so that a ratio of two zeros is a limit.
_OFF_ZERO = 8


FACTOR_ERROR = 2.0**-48
"""Relative, of the exponential of a small logarithm in doubles."""


class Contributions:
    def __init__(self, system: CrossingSystem, more: tuple[Sector, ...] = ()) -> None:
        """A subclass may supply the matrices of `more` sectors."""
        self.system, self.sectors, self.has_spin = system, system.sectors + more, system.has_spin
        self.components = sum(len(group.labels) for group in system.groups)
        self.sizes: Integers = np.array([sector.size for sector in self.sectors])
        self.size = int(self.sizes.max())
        self._placements = _placements(system)
        self._sources = {
            (sector, where.place): source
            for source, by_sector in self._placements.items()
            for sector, placements in by_sector.items()
            for where in placements
        }
        actions = [source.on_blocks for source in self._placements]
        self.max_precision = min(action.max_precision for action in actions)
        self.starting_precision = min(
            max(action.starting_precision for action in actions), self.max_precision
        )

    def __call__(self, operators: QuantumNumbers, precision: int, lazy: bool = False) -> Matrices:
        """Return their matrices. `lazy` ones are for applying functionals, and not for columns."""
        pieces, factors = [], self._factors(operators)
        for source, by_sector in self._placements.items():
            positions = np.flatnonzero(np.isin(operators.sector, list(by_sector)))
            if lazy:
                for sector, own in _by_sector(operators[positions]):
                    placements = by_sector[sector]
                    rows = _lazy_rows(source.on_blocks, operators[positions[own]], precision)
                    factor = factors.get((sector, placements[0].place))
                    pieces.append(Piece(positions[own], rows, factor, placements))
                continue
            values = _rows(source.on_blocks, operators[positions], precision, _FACTORED_TO_KEEP)
            for sector, own in _by_sector(operators[positions]):
                placements = by_sector[sector]
                factor = factors.get((sector, placements[0].place))
                rows = values if len(own) == len(values) else values[own]
                pieces.append(Piece(positions[own], rows, factor, placements))
        return Matrices(pieces, self.sizes[operators.sector], self.size, self.components, precision)

    def applied(self, operators: QuantumNumbers, functional: MultiFloat) -> tuple[Floats, Floats]:
        """`self(operators) @ functional`, and the sums of the sizes of its terms."""
        out, factors = np.zeros((2, len(operators), self.size, self.size)), self._factors(operators)
        for i in range(1, self.size):
            out[0, self.sizes[operators.sector] <= i, i, i] = 1
        sizes = MultiFloat.of(np.abs(functional.rounded()))
        for sector, own in _by_sector(operators):
            for source, by_sector in self._placements.items():
                placements = by_sector.get(sector, ())
                folded = [(p.fold(functional), p.fold(sizes, True).rounded()) for p in placements]
                for where, both in zip(
                    placements, _applied(source.on_blocks, operators[own], folded), strict=True
                ):
                    (i, j), factor = where.place, factors.get((sector, where.place), 1.0)
                    out[:, own, i, j] = out[:, own, j, i] = both * factor
        return out[0], out[1]

    def actions(self) -> list[tuple[Action, list[int]]]:
        """Each action on blocks, and the sectors that use it."""
        return [(source.on_blocks, list(own)) for source, own in self._placements.items()]

    def vectors(self, columns: Columns, precision: int) -> MultiFloat:
        return self(columns.operators, precision).columns(columns.couplings)

    def identity(self, precision: int) -> MultiFloat:
        """Its contribution, itself and not rescaled."""
        couplings = np.array([self.system.identity], dtype=float)
        return self.identity_matrix(precision).combined(couplings.T * couplings[:, None, :])[0]

    def spanning_columns(self, precision: int) -> MultiFloat:
        """Return columns that span the rows in which no operator of the continuum has an entry."""
        return MultiFloat.of(np.zeros((0, self.components)), precision)

    def identity_error(self, functional: MultiFloat) -> float:
        """Of `identity @ functional`, from the factors that its sources do not share."""
        if sum(0 in by_sector for by_sector in self._placements.values()) == 1:
            return 0.0
        return FACTOR_ERROR * np.abs(self.identity_matrix(functional.precision) @ functional).sum()

    def identity_matrix(self, precision: int) -> Matrices:
        zero, pieces = np.zeros(1), []
        for source, by_sector in self._placements.items():
            if 0 in by_sector:
                terms = source.on_terms
                factor = np.exp(log_factors(terms, zero, zero, precision).rounded())
                values = directions(terms, zero, zero, precision)
                factor = factor * terms.sign(zero, zero)
                pieces.append(Piece(np.zeros(1, dtype=np.int64), values, factor, by_sector[0]))
        return Matrices(pieces, self.sizes[:1], self.size, self.components, precision)

    def log_factors(self, operators: QuantumNumbers) -> Floats:
        """For each operator and each i, log_scale without the growth."""
        logs = np.zeros((len(operators), self.size))
        for sector, own in _by_sector(operators):
            for i in range(self.sizes[sector] * ((sector, (0, 0)) in self._sources)):
                logs[own, i] = self._log_factor(sector, (i, i), operators[own])
        return logs

    def log_scales(self, operators: QuantumNumbers) -> Floats:
        """The logarithm of a column's weight, per unit of the square of each OPE coefficient."""
        rate = math.log(self._action(0, (0, 0)).growth)
        return self.log_factors(operators) + (operators.delta * rate)[:, None]

    def roots(self, operators: QuantumNumbers) -> Floats:
        """r_i: a column's couplings, times the root of its weight, are r_i λ_i."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_scales(operators) / 2) * self.signs(operators)

    def signs(self, operators: QuantumNumbers) -> Floats:
        signs = np.ones((len(operators), self.size))
        for sector, own in _by_sector(operators):
            for i in range(1, self.sizes[sector]):
                if (sector, (0, i)) in self._sources:
                    action = self._action(sector, (0, i))
                    signs[own, i] = action.sign(operators.twist[own], operators.spin[own])
        return signs

    def uncertainty(
        self, operators: QuantumNumbers, functional: MultiFloat, closely: bool = False
    ) -> Floats:
        """The errors of `self(operators) @ functional` beyond rounding. See `Tabulated`."""
        errors, factors = np.zeros((len(operators), self.size, self.size)), self._factors(operators)
        for sector, own in _by_sector(operators):
            twist, spin = operators.twist[own], operators.spin[own]
            for source, by_sector in self._placements.items():
                for where in by_sector.get(sector, ()):
                    action, folded = source.on_blocks, where.fold(functional)
                    if closely and isinstance(action, Tabulated):
                        error = action.close_uncertainty(twist, spin, folded)
                    else:
                        error = uncertainties(action, twist, spin, folded)
                    (i, j), factor = where.place, factors.get((sector, where.place), 1.0)
                    errors[own, i, j] = errors[own, j, i] = error * factor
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

    def _action(self, sector: int, place: tuple[int, int]) -> Action:
        return self._sources[sector, place].on_blocks

    def _log_factor(self, sector: int, place: tuple[int, int], at: QuantumNumbers) -> Floats:
        return log_factors(self._action(sector, place), at.twist, at.spin, DOUBLE).rounded()

    def _factors(self, operators: QuantumNumbers) -> dict[tuple[int, tuple[int, int]], Floats]:
        """Where the entry (i, j) has a source of its own: its factor over r_i r_j."""
        factors = {}
        for (sector, (i, j)), source in self._sources.items():
            if not source == self._sources[sector, (i, i)] == self._sources[sector, (j, j)]:
                own = operators[operators.sector == sector]
                factors[sector, (i, j)] = np.exp(self._log_ratio(sector, i, j, own))
        return factors

    def _log_ratio(self, sector: int, i: int, j: int, operators: QuantumNumbers) -> Floats:
        ratios, pending = np.full(len(operators), -math.inf), np.arange(len(operators))
        for moves in range(3):  # two lattices can block two of these
            at = operators[pending]
            twist = at.twist + moves * _OFF_ZERO * np.spacing(at.twist + 1)
            at = QuantumNumbers(at.sector, at.spin, twist)
            both, first, second = (
                self._log_factor(sector, p, at) for p in ((i, j), (i, i), (j, j))
            )
            clear = np.isfinite(first) & np.isfinite(second)
            ratios[pending[clear]] = both[clear] - (first[clear] + second[clear]) / 2
            if len(pending := pending[~clear]) == 0:
                break
        return ratios


def _by_sector(operators: QuantumNumbers) -> Iterator[tuple[int, Integers]]:
    for sector in np.flatnonzero(np.bincount(operators.sector)):
        yield int(sector), np.flatnonzero(operators.sector == sector)


def _applied(action: Action, at: QuantumNumbers, folded: list[tuple[MultiFloat, Floats]]) -> Floats:
    """Of shape (functionals, 2, operators): the values and the sizes."""
    out = np.empty((len(folded), 2, len(at)))
    if isinstance(action, Tabulated):
        for index, both in enumerate(folded):
            out[index] = action.applied(at.twist, at.spin, *both)
        return out
    for start in range(0, len(at) if folded else 0, _FACTORED_CHUNK):
        part = slice(start, start + _FACTORED_CHUNK)
        rows = _rows(action, at[part], folded[0][0].precision, _FACTORED_TO_APPLY)
        for index, (functional, sizes) in enumerate(folded):
            out[index, 0, part] = (rows @ functional).rounded()
            if isinstance(rows, MultiFloat):
                out[index, 1, part] = np.abs(rows.rounded()) @ sizes
            else:
                assert isinstance(rows, FactoredRows)
                out[index, 1, part] = rows.sizes(sizes)
    return out


def _lazy_rows(action: Action, operators: QuantumNumbers, precision: int) -> Rows:
    if isinstance(action, Tabulated):
        return action.lazy_rows(operators.twist, operators.spin, precision)
    return _rows(action, operators, precision, _FACTORED_TO_APPLY)


def _rows(action: Action, operators: QuantumNumbers, precision: int, factored_from: int) -> Rows:
    twist, spin = operators.twist, operators.spin
    if len(twist) >= factored_from and (rows := factored_rows(action, twist, spin, precision)):
        return rows
    if len(twist) <= 2 * _CHUNK:
        return directions(action, twist, spin, precision)
    values = MultiFloat.of(np.zeros((len(twist), len(action.labels))), precision)
    for start in range(0, len(twist), _CHUNK):
        part = slice(start, start + _CHUNK)
        values[part] = directions(action, twist[part], spin[part], precision)
    return values


def _placements(system: CrossingSystem) -> dict[Source, dict[int, tuple[Placement, ...]]]:
    spreads: dict[tuple[Source, int, tuple[int, int]], list[Spread]] = defaultdict(list)
    start = 0
    for group in system.groups:
        rows = slice(start, start := start + len(group.labels))
        for entry in group.entries:
            known = {label: i for i, label in enumerate(entry.source.on_blocks.labels)}
            indices = np.array([known[label] for label in group.labels])
            run = (np.diff(indices) == 1).all()
            taken = slice(int(indices[0]), int(indices[-1]) + 1) if run else indices
            spreads[entry.source, entry.sector, entry.place].append(
                Spread(rows, taken, entry.coefficient)
            )
    placements: dict[Source, dict[int, tuple[Placement, ...]]] = defaultdict(dict)
    for (source, sector, place), listed in spreads.items():
        where = Placement(place, len(source.on_blocks.labels), tuple(listed))
        placements[source][sector] = (*placements[source].get(sector, ()), where)
    return dict(placements)
