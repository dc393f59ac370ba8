"""Questions whose answer is a linear function of the squared OPE coefficients."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from funboot.driver.loop import Solver
from funboot.driver.objectives import LeastCost
from funboot.driver.status import ENDLESS_AT_NO_COST, Status
from funboot.problem.domain import Cost
from funboot.problem.operators import Solution
from funboot.questions.base import Answer, Claim, Question

# Covers the rounding on the way from a cost to a bound, and back when the bound is checked again.
_OUTWARDS = 1e-12
# The solver takes the tolerance relative to a solution that is near to its last one.
_SPARE_WIDTH = 1.25
# Next to the cost of a ray, a demanded square this small is what the identity has left in it.
_RAY_SHARE = 1e-6


class LinearQuestion(Question):
    """A subclass states a cost, and the quantity that a least total cost stands for."""

    offset: float = 0.0
    """The total cost plus this is proportional to the quantity, or to its inverse."""
    floor: float | None = None
    """A total cost that no solution can go below, for want of negative costs."""
    enough: float = -np.inf
    """A solution with this total cost ends the search, with the status "allowed"."""
    least_size: float = 0.0
    """Below this size of the quantity, the tolerance is absolute."""
    endless: str
    """Says that the cost has no lower limit."""

    @abstractmethod
    def cost(self) -> Cost: ...

    @abstractmethod
    def quantity(self, total: float) -> float: ...

    @abstractmethod
    def total(self, quantity: float) -> float:
        """The inverse of `quantity`."""

    def claims(self, bound: float) -> Claim:
        return Claim(self.domain, self.cost(), self.total(bound))

    def needs_functional(self, bound: float) -> bool:
        return self.floor is None or self.total(bound) > self.floor

    def reached(self, solution: Solution) -> float:
        """Return the quantity in this solution."""
        return self.quantity(self._total_cost(solution))

    def attains(self, solution: Solution, attained: float) -> float | None:
        reached = self.reached(solution)
        if reached == attained:
            return reached
        total = self.total(reached)
        rounding = _OUTWARDS * max(abs(total), abs(total + self.offset))
        return reached if total <= self.total(attained) + rounding else None

    def loosest_bound(self, reached: float) -> float:
        total = self.total(reached)
        size = max(abs(total + self.offset), self.least_size)
        loosest = total - _SPARE_WIDTH * self.tolerance * size - _OUTWARDS * abs(total)
        return self.quantity(loosest if self.floor is None else max(loosest, self.floor))

    def shows_no_bound(self, solution: Solution, is_ray: bool) -> bool:
        return is_ray and self._total_cost(solution) < -self._on_conditions(solution) / _RAY_SHARE

    def _on_conditions(self, solution: Solution) -> float:
        """Return the most that it adds to a demanded square. A ray must add nothing."""
        contributions = self.domain.contributions
        if (rows := contributions.crossing_rows) == contributions.components:
            return 0.0
        vectors = contributions.vectors(solution.columns, contributions.starting_precision)
        return float(np.abs(solution.weights @ vectors.rounded()[:, rows:]).max())

    def _total_cost(self, solution: Solution) -> float:
        return self.cost().total(solution, self.domain.contributions)

    def in_own_units(self, value: float) -> float:
        return self.quantity(value)

    def answer(self, solver: Solver) -> Answer:
        floor = -np.inf if self.floor is None else self.floor
        limits = self.offset, self.least_size, floor, self.enough
        outcome = solver.solve(
            LeastCost(self.domain, self.cost(), self.tolerance, *limits), self.tolerance
        )
        answer, certificate = Answer.of(outcome), outcome.certificate
        if outcome.status == Status.EXCLUDED:
            return answer
        if outcome.status == Status.UNBOUNDED:
            if outcome.solution is None or self.shows_no_bound(outcome.solution, outcome.is_ray):
                return replace(answer, note=self.endless)
            return Answer(Status.PRECISION_LIMIT, note=ENDLESS_AT_NO_COST)
        if outcome.attained is not None:
            answer = replace(answer, attained=self.quantity(outcome.attained))
        if outcome.status == Status.ALLOWED:
            return answer
        if certificate and certificate.value > floor:
            size = max(abs(certificate.value + self.offset), abs(certificate.value) / 100)
            bound = self.quantity(certificate.value - _OUTWARDS * size)
            return replace(answer, bound=bound, functional=certificate.functional)
        return (
            replace(answer, bound=self.quantity(floor))
            if outcome.status == Status.OPTIMAL
            else answer
        )
