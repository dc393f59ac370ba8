"""Questions whose answer is a linear function of the squared OPE coefficients."""

from abc import abstractmethod
from dataclasses import replace

from funboot.driver.approximation import Approximation
from funboot.driver.certificate import Certificate
from funboot.driver.limits import Stop
from funboot.driver.minimise import Minimum
from funboot.driver.status import Status
from funboot.problem.domain import Cost
from funboot.problem.operators import Solution
from funboot.questions.base import Answer, Claim, Question
from funboot.questions.check import first_solution

# Covers the rounding on the way from a cost to a bound, and back when the bound is checked again.
_OUTWARDS = 1e-12
# The solver takes the tolerance relative to a solution that is near to its last one.
_SPARE_WIDTH = 1.25


class LinearQuestion(Question):
    """A subclass states a cost, and the quantity that a least total cost stands for."""

    offset: float = 0.0
    """The total cost plus this is proportional to the quantity, or to its inverse."""
    floor: float | None = None
    """A total cost that no solution can go below, for want of negative costs."""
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
        return is_ray and self._total_cost(solution) < 0

    def _total_cost(self, solution: Solution) -> float:
        return float(solution.weights @ self.cost()(solution.columns))

    def answer(self, run: Approximation) -> Answer:
        start = Answer(Status.ALLOWED)
        if not run.is_warm:  # or else a guess is at hand
            start = first_solution(run, self.domain, self.tolerance)
        if start.status == Status.EXCLUDED:
            return start
        search = Minimum(
            run, start.domain or self.domain, self.cost(), self.offset, self.least_size
        )
        try:
            certificate = search.descend(self.tolerance, self.floor)
        except Stop as stop:
            certificate = search.wider(self.tolerance)
            note = stop.reason + " A wider bracket does hold." * (certificate is not None)
            return replace(self._sides(start, search, certificate), status=stop.status, note=note)
        answer = self._sides(start, search, certificate)
        if certificate:
            return answer
        if self.floor is not None:
            return replace(answer, bound=self.quantity(self.floor))
        return replace(
            answer, status=Status.UNBOUNDED, attained=None, note=self.endless, is_ray=True
        )

    def _sides(self, start: Answer, search: Minimum, certificate: Certificate | None) -> Answer:
        answer = replace(start, status=Status.OPTIMAL)
        if search.optimum:
            attained = self.quantity(search.optimum.cost)
            answer = replace(answer, attained=attained, solution=search.optimum.solution)
        if certificate:
            size = max(abs(certificate.value + self.offset), abs(certificate.value) / 100)
            bound = self.quantity(certificate.value - _OUTWARDS * size)
            answer = replace(answer, bound=bound, functional=certificate.functional)
        return answer
