"""`Pool`: the finite linear program that stands in for the continuum of operators."""

from dataclasses import dataclass, replace

import numpy as np

from funboot.arrays import Floats, Integers, Mask
from funboot.engines.base import Engine, LpSolution, LpStatus
from funboot.errors import PluginError
from funboot.multifloat import MultiFloat, concatenate
from funboot.operators import NO_OPERATORS, Operators
from funboot.solver.domain import CONTINUUM, Cost
from funboot.solver.whitening import Whitening, lengths


@dataclass(frozen=True)
class Solution:
    """Σ weights × columns(operators) = -identity, unless slack is left."""

    operators: Operators
    index: Integers
    """Into `Domain.isolated`, or CONTINUUM."""
    weights: Floats


@dataclass(frozen=True)
class Optimum:
    """Both sides of a solved pool: functional · column + cost >= margin × length, on the pool."""

    solution: Solution
    functional: MultiFloat
    cost: float
    """Of the solution, with its slack and without the margin."""
    slack: float
    length: float
    """Σ weights × whitened lengths, which is what a unit of margin takes from the objective."""
    noise: float
    """By how much the engine's functional misses its constraints, per unit length."""


class Pool:
    """Columns in whitened coordinates, at unit length, in an engine's linear program.

    With `slack` the program starts with ± the unit vectors, at cost one, and is always feasible.
    """

    def __init__(
        self, engine: Engine, precision: int, whitening: Whitening, identity: MultiFloat
    ) -> None:
        self.engine, self.precision, self._identity = engine, precision, identity
        self.operators, self.index = NO_OPERATORS, np.zeros(0, dtype=np.int64)
        self.raw = MultiFloat.of(np.zeros((0, len(identity))), identity.precision)
        self.idle = np.zeros(0, dtype=np.int64)
        self.length = np.zeros(0)
        self.whitening, self._slacks = whitening, 0
        self._start = LpSolution(LpStatus.LIMIT)
        self.reopen(whitening, slack=True)

    def __len__(self) -> int:
        return len(self.operators)

    @property
    def has_slack(self) -> bool:
        return self._slacks > 0

    def reopen(
        self,
        whitening: Whitening,
        slack: bool,
        identity: MultiFloat | None = None,
        raw: MultiFloat | None = None,
    ) -> None:
        """Start a new program from the present solution, in new coordinates or precision."""
        if identity is not None and raw is not None:
            self._identity, self.raw = identity, raw
        support, weights = self._real_support()
        target = -whitening(self._identity[None, :])
        scale = 2.0 ** -np.rint(np.log2(lengths(target.rounded())[0]))
        self.whitening = Whitening(MultiFloat(whitening.matrix.limbs * scale))
        self.sketch = self.whitening.sketch()
        self._program = self.engine.open(MultiFloat.of(target[0] * scale, self.precision))
        self._slacks = 2 * target.shape[1] * slack
        if slack:
            unit = np.eye(target.shape[1])
            self._program.add_columns(MultiFloat.of(np.vstack([unit, -unit]), self.precision))
        self.length = self._send(self.raw)
        self._start = LpSolution(LpStatus.LIMIT, support + self._slacks, weights * self.length[support])

    def add(self, operators: Operators, raw: MultiFloat, index: Integers | None = None) -> None:
        index = np.full(len(operators), CONTINUUM) if index is None else index
        self.length = np.concatenate([self.length, self._send(raw)])
        self.operators = Operators.join([self.operators, operators])
        self.raw, self.index = concatenate([self.raw, raw]), np.concatenate([self.index, index])
        self.idle = np.concatenate([self.idle, np.zeros(len(operators), dtype=np.int64)])

    def keep(self, kept: Mask, slack: bool = True) -> None:
        """Delete the other columns, and the slack too if `slack` is false."""
        every = np.concatenate([np.full(self._slacks, slack), kept])
        if every.all():
            return
        self._program.keep_columns(every)
        stays = every[self._start.support]
        support = (np.cumsum(every) - 1)[self._start.support[stays]]
        self._start = replace(self._start, support=support, weights=self._start.weights[stays])
        self._slacks *= slack
        self.operators, self.raw = self.operators[kept], self.raw[np.flatnonzero(kept)]
        self.index, self.idle, self.length = self.index[kept], self.idle[kept], self.length[kept]

    def solution(self) -> Solution:
        support, weights = self._real_support()
        return Solution(self.operators[support], self.index[support], weights)

    def unit_weights(self) -> Floats:
        """The weights of the present solution, on columns of unit length."""
        return self._start.weights[self._start.support >= self._slacks]

    def solve(self, cost: Cost, margin: float) -> Optimum | LpStatus:
        """Minimise Σ (cost - margin × length) × weight."""
        plain = cost(self.operators, self.index)
        costs = np.concatenate([np.ones(self._slacks), plain / self.length - margin])
        unit = np.abs(costs[self._start.support]).max(initial=0) or np.abs(costs).max() or 1.0
        found = self._program.solve(costs / unit, self._start)
        if found.status != LpStatus.OPTIMAL:
            if found.status == LpStatus.UNSTABLE and len(found.support):
                self._start = self._checked(found, len(costs))
            return LpStatus(found.status)
        self._start = self._checked(found, len(costs))
        support, weights = self._real_support()
        dual = MultiFloat.of(found.dual, self.raw.precision)
        functional = self.whitening.matrix @ (dual * -unit)
        excess = (self.raw @ functional + plain).rounded() / self.length - margin
        slack = float(self._start.weights[self._start.support < self._slacks].sum())
        self.idle += 1
        self.idle[support] = 0
        return Optimum(
            self.solution(),
            functional,
            cost=float(plain[support] @ weights) + slack,
            slack=slack,
            length=float(self.length[support] @ weights),
            noise=float(max(-excess.min(initial=0), np.abs(excess[support]).max(initial=0))),
        )

    def _real_support(self) -> tuple[Integers, Floats]:
        """The operators of the present solution, and the weights of their raw columns."""
        real = self._start.support >= self._slacks
        support = self._start.support[real] - self._slacks
        return support, self._start.weights[real] / self.length[support]

    def _send(self, raw: MultiFloat) -> Floats:
        """Give the engine these columns, and return their whitened lengths."""
        if len(raw) == 0:
            return np.zeros(0)
        white = self.whitening(raw)
        length = lengths(white.rounded())
        self._program.add_columns(MultiFloat.of(white, self.precision) * (1 / length[:, None]))
        return 1 / (1 / length)

    def _checked(self, found: LpSolution, count: int) -> LpSolution:
        support, weights = np.asarray(found.support, dtype=np.int64), np.asarray(found.weights)
        dual = MultiFloat.of(np.nan if found.dual is None else found.dual).rounded()
        if (
            support.shape != weights.shape
            or not ((support >= 0) & (support < count)).all()
            or dual.shape != self._program.target.shape
            or not (np.isfinite(dual).all() and np.isfinite(weights).all())
        ):
            raise PluginError(
                f"The engine {self.engine.name} called a solution optimal whose support, weights "
                "or dual are missing, misshapen or not finite. Try another engine."
            )
        return replace(found, support=support, weights=np.maximum(weights, 0))
