"""Push up the gap in one channel, on a ladder of columns whose cost falls with the twist."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from funboot.driver.approximation import Approximation
from funboot.driver.certificate import Certificate
from funboot.driver.feasibility import exclude, find_solution
from funboot.driver.limits import Stop
from funboot.driver.pool import Optimum
from funboot.driver.status import Status
from funboot.numerics.arrays import Floats, Mask
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import CONTINUUM, Columns, QuantumNumbers, Solution

_RUNGS = 10
# The cost is exp(-λ(Δ - gap)), and λ times the distance between rungs is this.
_STEEPNESS = 5.0
_MAX_CLIMBS = 60
# The two rungs of the last ladder are this share of the tolerance apart.
_BRACKET = 0.9
# A gap this many times the onset has no bound in sight.
FAR = 1e4
# A weight below this share of the largest has faded.
_FADED = 1e-6
# Columns within this many lengths of the ladder above it lend their directions to its rungs.
_BOTTOM = 2

_log = logging.getLogger(__name__)


@dataclass
class Ladder:
    """The search for the largest lowest twist of the channel (sector, spin)."""

    run: Approximation
    domain: Domain
    sector: int
    spin: int
    attained: float = 0.0
    """The lowest twist of the channel in `solution`: infinite if that has no such operator."""
    estimate: float = 0.0
    """Where the pool's optimum lies, between two rungs."""
    solution: Solution | None = None

    @property
    def far(self) -> float:
        """The twist beyond which a channel counts as empty."""
        return FAR * self.domain.outline(self.sector).onset

    def ascend(self, tolerance: float) -> tuple[float, Certificate] | None:
        """A twist within the tolerance of `attained` and the functional that excludes it.

        None if the channel can be emptied.
        """
        finest, step = _BRACKET * tolerance, self.domain.outline(self.sector).step / 8
        refine = leapt = False
        while self.attained < np.inf:  # every turn counts a round, and those have a limit
            before = self.estimate
            optimum, edge = self._climb(step)
            if self.attained == np.inf:
                return None
            if not leapt and (leapt := self._leap(step)):
                step = self.domain.outline(self.sector).step / 8
                continue
            gain = abs(self.estimate - before)
            if step <= finest and gain < finest:
                if found := self.close(finest):
                    return found
                optimum, edge = self._climb(step)
                if self.attained == np.inf:
                    return None
            self.run.rounds.report("raising the gap")
            refine = refine or gain < step
            self.run.extend(self._above(edge), optimum, Cost(), refine=refine)
            self.run.refit_if_lopsided()
            step = max(finest, float(np.clip(gain / 2, step / 8, 2 * step)))
        return None

    def close(self, width: float) -> tuple[float, Certificate] | None:
        """Exclude the twist half a width above the estimate. None if the optimum moves past it."""
        low = max(self.attained, self.estimate - width / 2)
        bound = low + width
        self._add_rungs([low, bound])
        cost = Cost(partial(self._hinge, bound, width))
        optimum = self.run.solve(cost)
        if not isinstance(optimum, Optimum):
            return None
        self.record(optimum.solution)
        if self.attained < low or self.attained >= bound:
            return None
        self.run.restrict(self._above(self.attained))
        first = optimum.cost

        def budget(now: Optimum) -> float:
            return 0.25 * now.cost if now.cost > 0.1 * first else 0.0

        certificate = exclude(self.run, self._above(bound), cost, optimum, budget)
        if certificate is None or certificate.value <= 0:
            return None
        self.record(certificate.optimum.solution)
        return bound, certificate

    def _climb(self, step: float) -> tuple[Optimum, float]:
        """Raise the gap as far as the pool allows. Returns the rung above it too."""
        steep = self.run.tier.engine.capabilities.steep_costs
        for _ in range(_MAX_CLIMBS):
            rungs = self.estimate + step * (np.arange(_RUNGS if steep else 2) - 0.5)
            if rungs[0] <= self.attained:
                rungs += self.attained + step - rungs[0]
            self.run.restrict(self._above(self.attained))
            self._add_rungs(rungs)
            if steep:
                cost = Cost(partial(self._exponential, rungs[0], step))
            else:
                cost = Cost(partial(self._hinge, rungs[-1], step))
            optimum = self.run.solve(cost)
            if not isinstance(optimum, Optimum):
                self._start_afresh()
                self._retreat(step)
                continue
            self.record(optimum.solution)
            self.run.escalation.pile_ups += optimum.crowded
            if self.attained == np.inf:
                return optimum, np.inf
            if self.attained < rungs[-1]:
                return optimum, float(rungs[rungs > self.attained][0])
            step *= 4
        raise Stop(Status.ITERATION_LIMIT, "The gap kept rising.")

    def _add_rungs(self, twists: Sequence[float] | Floats) -> None:
        """With several couplings, also in the directions of the pool's lowest columns."""
        rungs = QuantumNumbers.of(self.sector, self.spin, twists)
        self.run.add_operators(rungs)
        size, pool = self.domain.contributions.sizes[self.sector], self.run.pool
        if size > 1:
            twist = pool.columns.operators.twist
            own = self._in_channel(pool.columns.operators) & (pool.columns.index == CONTINUUM)
            reach = _BOTTOM * max(float(np.ptp(rungs.twist)), self.estimate - self.attained)
            low = (
                own
                & (twist <= rungs.twist.max() + reach)
                & (pool.idle == 0)
                & ~np.isin(twist, twists)
            )
            couplings = np.unique(pool.columns.couplings[low], axis=0)
            at, which = np.divmod(np.arange(len(rungs) * len(couplings)), len(couplings) or 1)
            self.run.add(Columns.of(rungs[at], couplings[which]))

    def _leap(self, step: float) -> bool:
        """If the lowest operator has all but lost its weight, try a gap halfway to the next one.

        An exact solution without it may be near, which small steps would approach only until
        rounding stops them. Returns whether it tried.
        """
        solution, weights = self.run.pool.solution(), self.run.pool.unit_weights()
        own = self._in_channel(solution.operators) & (solution.columns.index == CONTINUUM)
        heavy = solution.operators.twist[own & (weights > _FADED * weights.max())]
        outline = self.domain.outline(self.sector)
        if not self.attained + outline.step / 4 < heavy.min(initial=np.inf) < outline.onset:
            return False
        domain = self._above((self.attained + heavy.min()) / 2)
        self.run.restart()
        self.run.restrict(domain)
        found = find_solution(self.run, domain)
        if isinstance(found, Optimum):
            self.record(found.solution)
        else:
            self.run.add(solution.columns[solution.columns.index == CONTINUUM])
            self._retreat(step)
        return True

    def _start_afresh(self) -> None:
        """Coordinates that were fitted to an exact solution, with its few columns, fit no other."""
        assert self.solution is not None
        self.run.restart()
        self.run.add(self.solution.columns[self.solution.columns.index == CONTINUUM])
        self.run.restrict(self._above(self.attained))

    def _retreat(self, step: float) -> None:
        """The last solution was an effect of rounding: find one with a lower gap."""
        lowest = self.domain.lowest_twist(self.sector, np.array([float(self.spin)]))[0]
        while True:  # `find_solution` counts rounds
            step *= 4
            twist = max(lowest, self.attained - step)
            _log.debug("retreat to %.9f", twist)
            self.run.rounds.advance()
            self._add_rungs([twist])
            found = find_solution(self.run, self._above(twist))
            if isinstance(found, Optimum):
                self.record(found.solution)
                return
            if twist == lowest:
                self.run.sharpen("a solution was found and then excluded")

    def record(self, solution: Solution) -> None:
        own = self._in_channel(solution.operators) & (solution.columns.index == CONTINUUM)
        own &= solution.weights > 0
        twists, weights = solution.operators.twist[own], solution.weights[own]
        self.solution = solution
        self.attained = self.estimate = float(twists.min(initial=np.inf))
        if self.attained > self.far:
            self.attained = np.inf
            return
        pool = self.run.pool.columns.operators
        above = pool.twist[self._in_channel(pool) & (pool.twist > self.attained)]
        pair = twists <= above.min(initial=np.inf)
        self.estimate = float(weights[pair] @ twists[pair] / weights[pair].sum())
        self.run.rounds.attained = self.attained + self.spin

    def _in_channel(self, operators: QuantumNumbers) -> Mask:
        return (operators.sector == self.sector) & (operators.spin == self.spin)

    def _above(self, twist: float) -> Domain:
        return self.domain.with_gap(self.sector, self.spin, twist)

    def _exponential(self, gap: float, step: float, operators: QuantumNumbers) -> Floats:
        exponent = np.clip(_STEEPNESS * (gap - operators.twist) / step, -500, 50)
        return np.exp(exponent) * (self._in_channel(operators) & (exponent > -500))

    def _hinge(self, top: float, step: float, operators: QuantumNumbers) -> Floats:
        """Zero from the top rung up. It is convex, so that weight gathers on the nearest rungs."""
        return self._in_channel(operators) * np.clip((top - operators.twist) / step, 0, 100) ** 2
