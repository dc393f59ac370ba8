"""Questions whose answer is a linear function of the squared OPE coefficients."""

from abc import abstractmethod
from dataclasses import replace

from funboot.driver.approximation import Approximation
from funboot.driver.certificate import Certificate
from funboot.driver.limits import Stop
from funboot.driver.minimise import Minimum
from funboot.driver.status import Status
from funboot.problem.domain import Cost
from funboot.questions.base import Answer, Claim, Question
from funboot.questions.check import first_solution

# Covers the rounding on the way from a cost to a bound, and back when the bound is checked again.
_OUTWARDS = 1e-12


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
