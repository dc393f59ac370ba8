"""Questions whose answer is a linear function of the squared OPE coefficients.

Each of them is the linear program

    minimise Σ weight × cost   subject to   identity + Σ weight × column = 0,   weight >= 0,

where the sums run over the allowed operators, and a weight is a rescaled squared OPE coefficient.
An operator's *column* is the vector that it contributes to the crossing equation, and the subclass
chooses its *cost*. The sum that is minimised is the *total*. A functional α with
α · column + cost >= 0 on all those operators shows that total >= α · identity. An upper bound on a
quantity is found by giving the cost a minus sign. For example, to maximise one squared OPE
coefficient, give that operator a negative cost and all others none.

A *ray* is a solution whose weights are so large that the identity drops out. It can be added to a
solution any number of times, so a ray of negative cost shows that the total has no lower limit.
"""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from funboot.driver.loop import Solver
from funboot.driver.objectives import LeastCost, Outcome
from funboot.driver.status import ENDLESS_AT_NO_COST, Status
from funboot.problem.domain import Cost
from funboot.problem.operators import Solution
from funboot.questions.answer import Answer, Claim
from funboot.questions.base import Question

# A bound is weakened by this relative amount. That covers the rounding on the way from a total to
# a quantity, and on the way back when the bound is checked again.
_CONVERSION_ROUNDING = 1e-12
# It is also weakened by this share of the identity's error. Another processor rounds the identity
# differently, and the bound should pass its check there too.
_SPARE_IDENTITY_ERROR = 0.5
# The solver takes the tolerance relative to a total that is only near to its final one. So when a
# result is checked again, its two sides may be this many tolerances apart.
_TOLERANCE_SLACK = 1.25
# A true ray adds nothing to an OPE coefficient whose value is demanded. A computed one may add this
# fraction of its cost, because its weights are finite and the identity has not quite dropped out.
_RAY_REMAINDER = 1e-6


class LinearQuestion(Question):
    """A subclass states the `cost` of each operator, and the `quantity` that a total stands for."""

    offset: float = 0.0
    """The total plus this is proportional to the quantity, or to its inverse."""
    floor: float | None = None
    """If no cost is negative, the total that no solution can go below. Otherwise it is None."""
    enough: float = -np.inf
    """A solution whose total is at most this ends the search, with the status "allowed"."""
    least_size: float = 0.0
    """The tolerance is relative to the larger of this and |total + offset|."""
    unbounded_note: str
    """The note of a result whose total has no lower limit."""

    @abstractmethod
    def cost(self) -> Cost:
        """Return what one unit of each operator's weight adds to the total."""

    @abstractmethod
    def quantity(self, total: float) -> float:
        """Return the value of the bounded quantity in a solution with this total."""

    @abstractmethod
    def total(self, quantity: float) -> float:
        """Return the total of a solution with this quantity. It is the inverse of `quantity`."""

    def reached(self, solution: Solution) -> float:
        """Return the value of the bounded quantity in this solution."""
        return self.quantity(self._total_cost(solution))

    def in_own_units(self, value: float) -> float:
        return self.quantity(value)

    def answer(self, solver: Solver) -> Answer:
        floor = -np.inf if self.floor is None else self.floor
        objective = LeastCost(
            self.domain,
            self.cost(),
            self.tolerance,
            offset=self.offset,
            least_size=self.least_size,
            floor=floor,
            enough=self.enough,
        )
        outcome = solver.solve(objective, relaxation=self.tolerance)
        if outcome.status == Status.UNBOUNDED:
            return self._unbounded_answer(outcome)
        answer = Answer.of(outcome)
        if outcome.status == Status.EXCLUDED:
            return answer
        if outcome.attained is not None:
            answer = replace(answer, attained=self.quantity(outcome.attained))
        if outcome.status == Status.ALLOWED:
            return answer
        # The certificate has the verified α. Its value is α · identity, less the rounding error.
        certificate = outcome.certificate
        if certificate is not None and certificate.value > floor:
            size = max(abs(certificate.value + self.offset), abs(certificate.value) / 100)
            error = certificate.domain.contributions.identity_error(certificate.functional)
            spare = _CONVERSION_ROUNDING * size + _SPARE_IDENTITY_ERROR * error
            bound = self.quantity(certificate.value - spare)
            return replace(answer, bound=bound, functional=certificate.functional)
        if outcome.status == Status.OPTIMAL:  # The floor is attained, and needs no functional.
            return replace(answer, bound=self.quantity(floor))
        return answer

    def _unbounded_answer(self, outcome: Outcome) -> Answer:
        """Return "unbounded" only if the solver's solution really shows it."""
        if outcome.solution is None or self.shows_no_bound(outcome.solution, outcome.is_ray):
            return replace(Answer.of(outcome), note=self.unbounded_note)
        return Answer(Status.PRECISION_LIMIT, note=ENDLESS_AT_NO_COST)

    def claims(self, bound: float) -> Claim:
        return Claim(self.domain, self.cost(), self.total(bound))

    def needs_functional(self, bound: float) -> bool:
        return self.floor is None or self.total(bound) > self.floor

    def attains(self, solution: Solution, attained: float) -> float | None:
        reached = self.reached(solution)
        if reached == attained:
            return reached
        total = self.total(reached)
        rounding = _CONVERSION_ROUNDING * max(abs(total), abs(total + self.offset))
        return reached if total <= self.total(attained) + rounding else None

    def loosest_bound(self, reached: float) -> float:
        total = self.total(reached)
        size = max(abs(total + self.offset), self.least_size)
        width = _TOLERANCE_SLACK * self.tolerance * size
        loosest = total - width - _CONVERSION_ROUNDING * abs(total)
        return self.quantity(loosest if self.floor is None else max(loosest, self.floor))

    def shows_no_bound(self, solution: Solution, is_ray: bool) -> bool:
        if not is_ray:
            return False
        return self._total_cost(solution) < -self._added_to_demands(solution) / _RAY_REMAINDER

    def _added_to_demands(self, solution: Solution) -> float:
        """Return the most that a solution adds to any row that demands an OPE coefficient.

        An `OpeSquared` assumption adds such rows, after those of the crossing equation.
        """
        contributions = self.domain.contributions
        first_demand = contributions.crossing_rows
        if first_demand == contributions.components:
            return 0.0
        vectors = contributions.vectors(solution.columns, contributions.starting_precision)
        return float(np.abs(solution.weights @ vectors.rounded()[:, first_demand:]).max())

    def _total_cost(self, solution: Solution) -> float:
        return self.cost().total(solution, self.domain.contributions)
