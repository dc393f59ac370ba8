"""The simplex method with maximum cost variation, around any factorisation of the basis."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import scipy

from funboot.engines.base import LinearProgram, LpSolution, LpStatus
from funboot.engines.scaling import equilibrate
from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat, concatenate

# In units of the rounding error: reduced costs next to |y|, residuals next to the sum of weights.
_OPTIMAL = 16
_NEARLY_OPTIMAL = 2.0**16
_FEASIBLE = 2.0**10
# A program with this many rows takes a larger working set, as it updates that in blocks.
_WORKING_SET_PER_ROW, _LARGE, _LARGE_SET_PER_ROW = 3, 160, 10
_MAX_FACTORISATIONS = 2000
# Factorisations without a lower cost, and losses of feasibility, before rounding takes the blame.
_MAX_STALLS = 12
_MAX_REPAIRS = 30


class Factorisation(Protocol):
    """The inverse of a square matrix B, whose rows are the basic columns."""

    def coordinates(self, vectors: MultiFloat) -> Floats:
        """vectors B^-1: each row as a combination of the basic columns."""

    def dual(self, costs: Floats) -> MultiFloat:
        """B^-1 costs."""


@dataclass
class _Vertex:
    """Basic columns and their weights. The matrix ends with artificial unit columns."""

    basic: Integers
    weights: Floats
    factors: Factorisation
    feasible: bool


class TableauSimplex(LinearProgram):
    """Factorise, price, pivot on the most promising columns in doubles, and repeat.

    A subclass supplies the factorisation, at the precision of the target.
    """

    @abstractmethod
    def factorise(self, basic_columns: MultiFloat) -> Factorisation | None:
        """None if the matrix is singular."""

    def solve(self, costs: Floats, start: LpSolution | None = None) -> LpSolution:
        row_scale, column_scale = equilibrate(self.columns.rounded())
        scaled = MultiFloat(self.columns.limbs * row_scale * column_scale[:, None])
        run = _Run(self, scaled, MultiFloat(self.target.limbs * row_scale))
        start = start or LpSolution(LpStatus.LIMIT)
        status, vertex, dual = run.optimise(
            costs * column_scale, start.support, start.weights / column_scale[start.support]
        )
        if status != LpStatus.OPTIMAL and not (status == LpStatus.UNSTABLE and vertex.feasible):
            return LpSolution(status)
        real = vertex.basic < len(costs)
        support = vertex.basic[real]
        weights = np.maximum(vertex.weights[real], 0) * column_scale[support]
        return LpSolution(status, support, weights, MultiFloat(dual.limbs * row_scale))


def _total(weights: Floats) -> float:
    return float(np.abs(weights).sum()) or 1.0


class _Run:
    """One solve of a scaled problem."""

    def __init__(self, program: TableauSimplex, columns: MultiFloat, target: MultiFloat) -> None:
        self._factorise, self._target = program.factorise, target
        self._count, self._size = columns.shape
        self._columns = concatenate([columns, MultiFloat.of(np.eye(self._size))])
        self._rounding = 2.0**-target.precision
        self._true_target, self._factorisations, self._perturbations = target, 0, 0

    def optimise(
        self, costs: Floats, support: Integers, weights: Floats
    ) -> tuple[LpStatus, _Vertex, MultiFloat]:
        vertex = self._first_vertex(support, weights)
        costs, dual = np.concatenate([costs, np.zeros(self._size)]), self._target
        for _ in range(_MAX_REPAIRS):
            if not vertex.feasible or (vertex.basic >= self._count).any():
                status, vertex, dual = self._descend(None, vertex)
                if status != LpStatus.OPTIMAL:
                    return status, replace(vertex, feasible=False), dual
                vertex = self._without_artificials(vertex)
            if vertex.feasible:
                status, vertex, dual = self._descend(costs, vertex)
                if self._target is not self._true_target:
                    self._target = self._true_target
                    vertex = self._vertex(vertex.basic, vertex.weights) or vertex
                elif vertex.feasible:
                    return status, vertex, dual
        return LpStatus.UNSTABLE, vertex, dual

    def _first_vertex(self, support: Integers, weights: Floats) -> _Vertex:
        """The start, completed with artificial columns."""
        if len(support) == self._size and (vertex := self._vertex(support, weights)):
            return vertex
        basic = self._count + np.arange(self._size)
        if len(support):
            q, r, order = scipy.linalg.qr(self._columns.rounded()[support].T, pivoting=True)
            rank = int((np.abs(np.diag(r)) > 1e-13).sum())
            rows = order[:0]
            if rank < self._size:
                rows = scipy.linalg.qr(q[:, rank:].T, mode="r", pivoting=True)[1]
            chosen = np.concatenate([support[order[:rank]], basic[rows[: self._size - rank]]])
            guess = np.concatenate([weights[order[:rank]], np.zeros(self._size - rank)])
            if vertex := self._vertex(chosen, guess):
                return vertex
        vertex = self._vertex(basic, np.zeros(self._size))
        assert vertex is not None  # the identity is not singular
        return vertex

    def _vertex(self, basic: Integers, guess: Floats) -> _Vertex | None:
        """Factorise, and correct the weights as far as they stay nonnegative.

        An ill-conditioned basis can have exact weights far below zero while others, nonnegative,
        solve the equations to within rounding. Those are as good.
        """
        self._factorisations += 1
        columns = self._columns[basic]
        factors = self._factorise(columns)
        if factors is None:
            return None
        guess = np.maximum(guess, 0)
        residual = self._target - columns.T @ guess
        correction = factors.coordinates(residual[None, :])[0]
        exact = guess + correction
        if not np.isfinite(exact).all():
            return None
        negligible = _FEASIBLE * self._rounding * _total(guess if guess.any() else exact)
        negative = exact < -negligible / self._size
        if negative.any():
            fraction = (guess[negative] / -correction[negative]).min()
            if (1 - fraction) * np.abs(residual.rounded()).max() > negligible:
                return _Vertex(basic, exact, factors, feasible=False)
            exact = guess + fraction * correction
        return _Vertex(basic, np.maximum(exact, 0), factors, feasible=True)

    def _perturbed(self, vertex: _Vertex) -> _Vertex:
        """Shift the target so that no weight is zero, to get off a highly degenerate vertex.

        The shift is a positive sum of real columns, so a feasible problem stays feasible.
        """
        self._perturbations += 1
        size = 1e-4**self._perturbations * _total(vertex.weights) / self._size
        shift = size * np.random.default_rng(0).uniform(0.5, 1, self._size)
        shift[(vertex.basic >= self._count) | (vertex.weights < 0)] = 0
        self._target = self._target + self._columns[vertex.basic].T @ shift
        return replace(vertex, weights=vertex.weights + shift)

    def _infeasibility(self, vertex: _Vertex) -> Floats:
        """The costs of phase 1: the sign of each weight that must go to zero."""
        artificial = vertex.basic >= self._count
        return np.where(vertex.weights < 0, -1.0, artificial.astype(float))

    def _descend(
        self, costs: Floats | None, vertex: _Vertex
    ) -> tuple[LpStatus, _Vertex, MultiFloat]:
        """Minimise the cost, or without one the infeasibility. Stops if feasibility is lost."""
        lowest, stalls, limit = np.inf, 0, 2 * self._size
        while True:  # each turn factorises, and those are counted
            basic_costs = self._infeasibility(vertex) if costs is None else costs[vertex.basic]
            objective = float(basic_costs @ vertex.weights)
            dual = vertex.factors.dual(basic_costs)
            if costs is None and objective <= _FEASIBLE * self._rounding * _total(vertex.weights):
                vertex.weights, vertex.feasible = np.maximum(vertex.weights, 0), True
                return LpStatus.OPTIMAL, vertex, dual
            reduced = ((0.0 if costs is None else costs) - self._columns @ dual).rounded().copy()
            reduced[vertex.basic], reduced[self._count :] = np.inf, np.inf
            noise = self._rounding * float(np.abs(dual.rounded()).sum())
            finished = LpStatus.INFEASIBLE if costs is None else LpStatus.OPTIMAL
            stalls = 0 if objective < lowest - 1e-14 * abs(objective) else stalls + 1
            lowest = min(lowest, objective)
            worst = -reduced.min()
            if worst <= noise * (_OPTIMAL if stalls < 2 else _NEARLY_OPTIMAL):
                return finished, vertex, dual
            if stalls == 3 and self._target is self._true_target and self._perturbations < 3:
                vertex, lowest = self._perturbed(vertex), np.inf
                continue
            if stalls > _MAX_STALLS + self._count // self._size:
                return LpStatus.UNSTABLE, vertex, dual
            if self._factorisations > _MAX_FACTORISATIONS:
                return LpStatus.LIMIT, vertex, dual
            signs = basic_costs if costs is None else None
            pivots, ray, moved = self._pivot(vertex, reduced, signs, _OPTIMAL * noise, limit)
            if pivots == 0:
                if ray and costs is not None:
                    return LpStatus.UNBOUNDED, vertex, dual
                stuck = finished if worst <= noise * _NEARLY_OPTIMAL else LpStatus.UNSTABLE
                return stuck, vertex, dual
            if moved is not None and (moved.feasible or costs is None):
                vertex, limit = moved, min(2 * limit, 2 * self._size)
            elif moved is not None and (pivots == 1 or _is_slightly_infeasible(moved)):
                return LpStatus.UNSTABLE, moved, dual
            else:  # rounding built up in the tableau: go back, and refactorise sooner
                limit = max(1, pivots // 4)

    def _pivot(
        self, vertex: _Vertex, reduced: Floats, signs: Floats | None, tolerance: float, limit: int
    ) -> tuple[int, bool, _Vertex | None]:
        """Pivot on the working set. `signs` marks the weights that phase 1 drives out."""
        from funboot.engines.tableau import Tableau, descend

        per_row = _WORKING_SET_PER_ROW if self._size < _LARGE else _LARGE_SET_PER_ROW
        outside = np.argsort(reduced)[: per_row * self._size + 20]
        outside = outside[np.isfinite(reduced[outside])]
        tableau = np.ascontiguousarray(vertex.factors.coordinates(self._columns[outside]))
        inside, weights = vertex.basic.copy(), np.abs(vertex.weights)
        if signs is None:
            tableau[:, inside >= self._count] = 0  # rows that depend on the others
        else:
            tableau[:, signs < 0] *= -1
            inside[signs != 0] = ~inside[signs != 0]
        floor = _FEASIBLE / 16 * self._rounding * _total(weights) / self._size
        smallest = self._rounding**0.63
        state = Tableau(tableau, reduced[outside], np.full(len(outside), tolerance), outside)
        pivots, ray = descend(state, weights, inside, floor, smallest, limit)
        basic = np.where(inside < 0, ~inside, inside)
        return pivots, ray, self._vertex(basic, weights) if pivots else None

    def _without_artificials(self, vertex: _Vertex) -> _Vertex:
        """Exchange each artificial column, now weightless, unless its row is redundant."""
        rows = np.flatnonzero(vertex.basic >= self._count)
        if rows.size == 0 or self._count == 0:
            return vertex
        tableau = vertex.factors.coordinates(self._columns[: self._count])
        basic, weights = vertex.basic.copy(), vertex.weights.copy()
        weights[rows] = 0
        for row in rows:
            share = np.abs(tableau[:, row]) / (np.abs(tableau).max(axis=1) + 1)
            if share.max() > max(self._rounding**0.7, 1e-14):
                basic[row] = entering = share.argmax()
                multiples = tableau[:, row] / tableau[entering, row]
                tableau = tableau - np.outer(multiples, tableau[entering])
                tableau[:, row] = multiples
        return self._vertex(basic, weights) or vertex


def _is_slightly_infeasible(vertex: _Vertex) -> bool:
    """Whether a few pivots of phase 1 will repair it."""
    return bool(-vertex.weights.min() < 1e-9 * _total(vertex.weights))
