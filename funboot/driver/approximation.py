"""`Approximation`: a pool of columns that grows, and whose precision rises when it must."""

import logging
from collections.abc import Callable, Hashable

import numpy as np

from funboot.driver import conditioning, seeding
from funboot.driver.grid import Grid
from funboot.driver.limits import Rounds, Stop
from funboot.driver.pool import Optimum
from funboot.driver.pricing import Pricer
from funboot.driver.status import Progress, Status
from funboot.driver.stopwatch import Stopwatch
from funboot.driver.tiers import Escalation, Tier
from funboot.driver.warm_start import WarmStart
from funboot.engines.base import LpStatus
from funboot.numerics.arrays import Integers
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.domain import Cost, Domain
from funboot.problem.faces import Face, faces_of
from funboot.problem.operators import CONTINUUM, Columns, QuantumNumbers, Solution
from funboot.verification.solution import MAX_RESIDUAL, residual

_POOL_PER_ROW = 8
_ROUNDS_BETWEEN_REFITS = 2
_SWELLINGS = 1
_WARM_REFITS = 2
# A sound warm solve leaves only rounding, far below this.
_WARM_RESIDUAL = 1e-11

_log = logging.getLogger(__name__)


class Approximation:
    """The state of one solve. It ties together seeding, pricing, conditioning and the limits."""

    def __init__(
        self, domain: Domain, tier: Tier, progress: Callable[[Progress], None] | None
    ) -> None:
        self.domain, self.contributions, self.tier = domain, domain.contributions, tier
        self.stopwatch, self.rounds, self.escalation = Stopwatch(), Rounds(progress), Escalation()
        self._refitted_at, self._has_faces = -1, bool(faces_of(self.contributions))
        self.is_warm = False
        self.known_faces: dict[Hashable, list[Face] | None] = {}
        self.rounds.report("building tables")
        self._lay_grid()
        self.restart()
        while conditioning.is_noisy(self.pool) and (finer := self.tier.with_finer_columns()):
            self.tier = finer
            self._lay_grid()
            self.restart()

    def beside(self, domain: Domain) -> "Approximation":
        """A solve of another problem, on the same clock."""
        other = Approximation(domain, self.tier, None)
        other.stopwatch = self.stopwatch
        return other

    def is_swelling(self) -> bool:
        """Whether the weights keep growing, in a system that may have a face to retreat to."""
        return self._has_faces and self.escalation.swellings >= _SWELLINGS

    def restart(self) -> None:
        with self.stopwatch("columns"):
            self.pool = seeding.first_pool(self.contributions, self._pricer.grid, self.tier)
        self.add_operators(self.domain.isolated, np.arange(len(self.domain.isolated)))

    def warm_up(self, start: WarmStart) -> None:
        """Take a neighbour's solution as the first guess, in coordinates that fit it."""
        solution, spare = start.on(self.domain)
        support = len(self.pool) + np.arange(len(solution.weights))
        self.add(Columns.join([solution.columns, spare]))
        self.pool.start_from(support, solution.weights * self.pool.length[support])
        for _ in range(_WARM_REFITS):
            self.refit()
        self.is_warm = True

    def add(self, columns: Columns) -> None:
        with self.stopwatch("columns"):
            self.pool.add(columns, self.contributions.vectors(columns, self.tier.column_bits))

    def add_operators(self, operators: QuantumNumbers, index: Integers | int = CONTINUUM) -> None:
        """Add columns that span their matrices."""
        with self.stopwatch("columns"):
            matrices = self.contributions(operators, self.tier.column_bits)
            at, couplings = seeding.fan(matrices, self.pool.sketch)
            columns = Columns.of(
                operators[at], couplings, np.broadcast_to(index, len(operators))[at]
            )
            self.pool.add(columns, matrices.columns(couplings, at))

    def restrict(self, domain: Domain) -> None:
        """Drop the columns that are not in this domain."""
        self.pool.keep(domain.admits(self.pool.columns))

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
        self.rounds.advance()
        self.escalation.refits_in_a_row = 0
        with self.stopwatch("columns"):
            found = self._pricer(domain, optimum, cost, self.pool.sketch, refine)
            self._prune()
            self.pool.add(found.columns, found.raw)
        _log.debug(
            "round %d: %d columns fail, pool %d, cost %.3e, weight %.1e, margin %.1e, at %s",
            *(self.rounds.count, found.failures, len(self.pool), optimum.cost, optimum.length),
            *(optimum.margin, self.rounds.attained),
        )
        return found.failures

    def refit(self) -> None:
        self._refitted_at = self.rounds.count
        with self.stopwatch("columns"):
            if (factor := conditioning.fitted_stretch(self.contributions, self.pool)) is not None:
                self.pool.stretch(factor)
        while conditioning.is_noisy(self.pool) and (finer := self.tier.with_finer_columns()):
            self._move_to(finer)

    def refit_if_lopsided(self) -> None:
        due = self.rounds.count > self._refitted_at + _ROUNDS_BETWEEN_REFITS
        self.escalation.swellings += (cancelling := conditioning.is_cancelling(self.pool))
        if cancelling or (due and conditioning.is_lopsided(self.pool)):
            self.refit()

    def sharpen(self, symptom: str, columns_first: bool = False) -> None:
        """Rounding decides the answer: refit, or go on with more bits, or else stop."""
        _log.debug("Rounding matters: %s.", symptom)
        tier = self.escalation.next_tier(self.tier, symptom, columns_first)
        self.refit() if tier is self.tier else self._move_to(tier)

    def solves_crossing(self, domain: Domain, solution: Solution, is_ray: bool = False) -> bool:
        if self.is_warm:  # coordinates that were fitted to a neighbour may hide a whole direction
            if self._residual(domain, solution, is_ray) > _WARM_RESIDUAL:
                return False
            for _ in range(_WARM_REFITS):
                self.refit()
        return self._residual(domain, solution, is_ray) <= MAX_RESIDUAL

    def _residual(self, domain: Domain, solution: Solution, is_ray: bool) -> float:
        with self.stopwatch("verification"):
            error = residual(domain, solution, self.pool.whitening, is_ray)
        _log.debug("the crossing solution has the residual %.1e", error)
        return error

    def _lay_grid(self) -> None:
        with self.stopwatch("tables"):
            self.contributions.identity(self.tier.column_bits)
        with self.stopwatch("columns"):
            self._pricer = Pricer(Grid(self.domain, self.tier.column_bits))

    def _prune(self) -> None:
        """Forget the columns that have been out of the basis longest, if pricing can find them."""
        pool = self.pool
        most = _POOL_PER_ROW * self.contributions.components + 200
        if len(pool) > most:
            plain = self.contributions.sizes[pool.columns.operators.sector] == 1
            kept = pool.is_slack | (plain & (pool.columns.index != CONTINUUM)) | (pool.idle == 0)
            kept[np.argsort(pool.idle, kind="stable")[: 3 * most // 4]] = True
            pool.keep(kept)

    def _move_to(self, tier: Tier) -> None:
        _log.info("Going on with %s, and columns of %d bits.", tier.engine.name, tier.column_bits)
        pool, bits, before, self.tier = self.pool, tier.column_bits, self.tier, tier
        pool.engine, pool.precision = tier.engine, tier.engine_bits
        if bits != before.column_bits:
            self._lay_grid()
        with self.stopwatch("columns"):
            if bits != before.column_bits:
                real, pool.identity = ~pool.is_slack, self.contributions.identity(bits)
                pool.raw = MultiFloat.of(pool.raw, bits)
                pool.raw[real] = self.contributions.vectors(pool.columns[real], bits)
            pool.reopen(pool.whitening.at(bits))
