"""`Approximation`: a pool of columns that grows, and whose precision rises when it must."""

import logging
from collections.abc import Callable

import numpy as np

from funboot.arrays import Floats, Integers
from funboot.driver.stopwatch import Stopwatch
from funboot.driver.tiers import Tier
from funboot.engines.base import LpStatus
from funboot.multifloat import MultiFloat, concatenate
from funboot.operators import Operators
from funboot.solver.descent import twist_scale
from funboot.solver.domain import CONTINUUM, Cost, Domain
from funboot.solver.pool import SLACK, Optimum, Pool, Solution
from funboot.solver.search import Search
from funboot.solver.whitening import Whitening, lengths
from funboot.status import Progress, Status
from funboot.verification.solution import MAX_RESIDUAL, residual

MAX_ROUNDS = 400
# The rounding of a whitened column, next to its length, at which columns get more bits.
_NOISY_COLUMNS = 1e-12
_SAMPLE_PER_ROW = 5
_POOL_PER_ROW = 8
_STRETCH = 1e4
# Next to the largest weight, in whitened coordinates.
_ROUNDING_WEIGHT = 1e-9
_REFITS_IN_A_ROW = 4
_HOPELESS_PILE_UPS = 2
_ROUNDS_BETWEEN_REFITS = 2

_log = logging.getLogger(__name__)


class Stop(Exception):
    """A limit was reached. The question turns it into a result."""

    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(reason)
        self.status, self.reason = status, reason


class Approximation:
    """The state of one solve."""

    def __init__(
        self, domain: Domain, tier: Tier, progress: Callable[[Progress], None] | None
    ) -> None:
        self.domain, self.tier, self._progress = domain, tier, progress
        self.stopwatch, self.rounds, self.round_limit = Stopwatch(), 0, MAX_ROUNDS
        self.attained: float | None = None
        self.pile_ups = 0
        """How often a margin or a rising gap has made the weights grow as far as they may."""
        self._refitted_at, self._refits_in_a_row = -1, 0

        self.report("building tables")
        self._open()
        while self._noisy() and (finer := self.tier.with_finer_columns()):
            self.tier = finer
            self._open()

    def _open(self) -> None:
        with self.stopwatch("tables"):
            self.domain.columns.identity(self.tier.column_bits)
        with self.stopwatch("columns"):
            self.search = Search(self.domain, self.tier.column_bits)
        self.restart()

    def restart(self) -> None:
        """A new pool, from a sample of the grid, in coordinates that favour no solution."""
        with self.stopwatch("columns"):
            identity = self.domain.columns.identity(self.tier.column_bits)
            chosen, importance = self.search.first_columns(_SAMPLE_PER_ROW * len(identity) + 50)
            sample = concatenate([self.search.raw[chosen], identity[None, :]])
            weights = np.append(importance, 1.0)
            whitening = Whitening.of(sample, weights)
            if (kept := whitening.independent_components(sample)) is not None:
                _log.info("Dropping %d dependent functionals.", len(identity) - len(kept))
                whitening = Whitening.of(sample, weights, kept)
            self.pool = Pool(self.tier.engine, self.tier.engine_bits, whitening, identity)
            self.pool.add(self.search.grid[chosen], self.search.raw[chosen])
        self.add(self.domain.isolated, np.arange(len(self.domain.isolated)))

    def report(self, stage: str) -> None:
        if self._progress:
            self._progress(Progress(stage, self.rounds, self.attained))

    def add(self, operators: Operators, index: Integers | int = CONTINUUM) -> None:
        with self.stopwatch("columns"):
            self.pool.add(operators, self.domain.columns(operators, self.tier.column_bits), index)

    def restrict(self, domain: Domain) -> None:
        """Drop the columns that are not in this domain."""
        self.pool.keep(domain.holds(self.pool.operators) | (self.pool.index != CONTINUUM))

    def solve(self, cost: Cost, margin: float = 0.0) -> Optimum | LpStatus:
        """The pool's optimum, or else INFEASIBLE or UNBOUNDED."""
        while True:  # `sharpen` stops when it has nothing left to try
            with self.stopwatch("lp"):
                found = self.pool.solve(cost, margin)
            if isinstance(found, Optimum):
                return found
            if found == LpStatus.LIMIT:
                name = self.tier.engine.name
                raise Stop(Status.ITERATION_LIMIT, f"The engine {name} reached its own limit.")
            if found != LpStatus.UNSTABLE:
                return found
            self.sharpen("the basis is too ill-conditioned")

    def extend(self, domain: Domain, optimum: Optimum, cost: Cost, refine: bool = True) -> int:
        """One round: add the columns on which the functional fails, and return their count."""
        self.count_round()
        self._refits_in_a_row = 0
        with self.stopwatch("columns"):
            found = self.search(domain, optimum, cost, self.pool.sketch, refine)
            self._prune()
            self.pool.add(found.operators, found.raw)
        _log.debug(
            "round %d: %d columns fail, pool %d, cost %.3e, weight %.1e, margin %.1e, at %s",
            *(self.rounds, found.failures, len(self.pool), optimum.cost, optimum.length),
            *(optimum.margin, self.attained),
        )
        return found.failures

    def count_round(self) -> None:
        self.rounds += 1
        if self.rounds > self.round_limit:
            reason = f"The columns had not converged after {self.round_limit} rounds."
            raise Stop(Status.ITERATION_LIMIT, reason)

    def _prune(self) -> None:
        """Forget the columns that have been out of the basis longest."""
        pool = self.pool
        most = _POOL_PER_ROW * self.domain.columns.components + 200
        if len(pool) > most:
            kept = (pool.index != CONTINUUM) | (pool.idle == 0)
            kept[np.argsort(pool.idle, kind="stable")[: 3 * most // 4]] = True
            pool.keep(kept)

    def refit(self) -> None:
        """Whiten again, so that each operator of the present solution weighs about the same.

        That keeps the basis well conditioned, and gives the most margin to the operators whose
        weight is least, where margin is cheap.
        """
        self._refitted_at = self.rounds
        solution, columns = self.pool.solution(), self.domain.columns
        if not solution.weights.any():
            return
        basic = solution.operators
        # With a neighbour each, a close pair of columns does not count as two directions.
        reach = 0.1 * twist_scale(columns.outline, basic.twist)
        both = Operators.join([basic, Operators(basic.sector, basic.spin, basic.twist + reach)])
        with self.stopwatch("columns"):
            white = self.pool.whitening(columns(both, self.tier.column_bits)).rounded()
            length = lengths(white)
            weight = np.tile(_without_zeros(solution.weights * length[: len(basic)]), 2)
            whitening = self.pool.whitening.refitted(white * (weight / length)[:, None], _STRETCH)
            self.pool.reopen(whitening)
        _log.debug("whitened again, for weights from %.0e to %.0e", weight.min(), weight.max())
        while self._noisy() and (finer := self.tier.with_finer_columns()):
            self._move_to(finer)

    def refit_if_lopsided(self) -> None:
        """Refit if the weights differ widely, or are so large that they cancel."""
        weights = _without_zeros(self.pool.unit_weights())
        due = self.rounds > self._refitted_at + _ROUNDS_BETWEEN_REFITS and len(weights)
        if weights.sum() > 500 or (due and np.quantile(weights, 0.2) < 1e-3 * weights.max()):
            self.refit()

    def _noisy(self) -> bool:
        noise = self.pool.whitening.rounding(self.pool.raw) / self.pool.length
        return bool(noise.max(initial=0) > _NOISY_COLUMNS)

    def sharpen(self, symptom: str, columns_first: bool = False) -> None:
        """Rounding decides the answer: refit, or go on with more bits, or else stop."""
        _log.debug("Rounding matters: %s.", symptom)
        self._refits_in_a_row += 1
        if not columns_first and self._refits_in_a_row <= _REFITS_IN_A_ROW:
            self.refit()
            return
        if self.pile_ups >= _HOPELESS_PILE_UPS:  # more bits would only pile them higher
            raise Stop(
                Status.PRECISION_LIMIT,
                "Some columns cancel almost exactly, so no functional has a margin on them. "
                "This basis may have no bound at exactly this delta_phi. Try another basis.",
            )
        finer = self.tier.with_finer_columns() if columns_first else self.tier.with_finer_engine()
        if finer is None:
            where = f"With {self.tier.engine.name} at {self.tier.bits} bits"
            raise Stop(Status.PRECISION_LIMIT, f"{where}, {symptom}. {self.advice()}")
        self._refits_in_a_row = 0
        self._move_to(finer)

    def advice(self) -> str:
        if self.tier.fixed_bits or len(self.tier.engines) == 1:
            return "Try the engine auto, with no precision given."
        return "Try a lower order or a larger tolerance."

    def _move_to(self, tier: Tier) -> None:
        _log.info("Going on with %s, and columns of %d bits.", tier.engine.name, tier.column_bits)
        pool, columns, bits = self.pool, self.domain.columns, tier.column_bits
        pool.engine, pool.precision = tier.engine, tier.engine_bits
        with self.stopwatch("tables"):
            pool.identity = columns.identity(bits)
        with self.stopwatch("columns"):
            if bits != self.tier.column_bits:
                self.search, real = Search(self.domain, bits), pool.index != SLACK
                pool.raw = MultiFloat.of(pool.raw, bits)
                pool.raw[real] = columns(pool.operators[real], bits)
            pool.reopen(pool.whitening.at(bits))
        self.tier = tier

    def significant(self, solution: Solution) -> Solution:
        """Without the columns whose weight is only rounding."""
        raw = self.domain.columns(solution.operators, self.tier.column_bits)
        weights = solution.weights * lengths(self.pool.whitening(raw).rounded())
        kept = _without_zeros(weights) == weights
        return Solution(solution.operators[kept], solution.index[kept], solution.weights[kept])

    def solves_crossing(self, domain: Domain, solution: Solution, is_ray: bool = False) -> bool:
        with self.stopwatch("verification"):
            error = residual(domain, solution, self.pool.whitening, is_ray)
        _log.debug("the crossing solution has the residual %.1e", error)
        return error <= MAX_RESIDUAL


def _without_zeros(weights: Floats) -> Floats:
    """Raise weights that are only rounding, far below all the others, to a typical one.

    An exact solution, such as a free theory, uses few columns. Stretching the directions of the
    rest would only magnify its rounding until it is lost.
    """
    if len(weights) < 5:
        return weights
    shares = np.sort(weights / (weights.max() or 1.0)).clip(min=1e-16)
    jumps = shares[1:] / shares[:-1] * (shares[:-1] < _ROUNDING_WEIGHT)
    last = int(jumps.argmax())
    if last + 1 < len(weights) / 5 or jumps[last] < 1e3:
        return weights
    real = weights > (shares[last] * shares[last + 1]) ** 0.5 * weights.max()
    return np.where(real, weights, np.median(weights[real]))
