"""Bounds on C_T and C_J. Each is a constant over the squared OPE coefficient of its operator."""

from dataclasses import replace
from typing import Any, Unpack

from funboot.driver.loop import Solver
from funboot.driver.status import Status
from funboot.errors import InputError
from funboot.numerics.arrays import TINY
from funboot.problem import conserved
from funboot.problem.assumptions import Operator
from funboot.problem.couplings import NamedCoupling
from funboot.problem.crossing import Crossing
from funboot.problem.operators import Solution
from funboot.questions.base import Answer, Assumptions, Options, ask
from funboot.questions.ope import CouplingQuestion
from funboot.questions.result import Result
from funboot.questions.spectrum import central_charge


def bound_central_charge(
    crossing: Crossing,
    *,
    maximize: bool = False,
    current: bool = False,
    sector: str | None = None,
    assumptions: Assumptions = None,
    **options: Unpack[Options],
) -> Result:
    """The least C_T, or the largest. With `current` it bounds C_J.

    C_T is in units of as many free scalars as the first external has components. In 2d it is c,
    divided by that number. C_J is in units of its value for a free field in the sector of the first
    charged external. If the group has several currents, `sector` chooses one.

    There is a largest value only with a gap above the operator, as `StressTensor` and `Current`
    assume. The tolerance is relative. The options are those of `maximize_gap`.
    """
    arguments = {"maximize": maximize, "current": current, "sector": sector}
    return ask(BoundCentralCharge, crossing, **arguments, assumptions=assumptions, **options)


def minimize_central_charge(
    crossing: Crossing, *, assumptions: Assumptions = None, **options: Unpack[Options]
) -> Result:
    """The least C_T. It is short for `bound_central_charge` with its defaults."""
    return bound_central_charge(crossing, assumptions=assumptions, **options)


class BoundCentralCharge(CouplingQuestion):
    name = "central-charge"
    endless = "The central charge can be as small as you like. Assume a gap above the identity."

    def __init__(
        self,
        crossing: Crossing,
        maximize: bool = False,
        current: bool = False,
        sector: str | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(crossing, **settings)
        if sector is not None and not current:
            raise InputError("A sector chooses a current. Give --current (current=True) with it.")
        if current:
            self._bound_current(sector)
        else:
            self._bound_stress_tensor()
        self._set_direction(is_lower=maximize)
        self.parameters |= {"maximize": True} if maximize else {}

    def _bound_stress_tensor(self) -> None:
        crossing, tensor = self.crossing, conserved.stress_tensor(self.crossing)
        is_tied = len(crossing.externals) > 1
        operator = Operator(2, crossing.dim, crossing.sectors[0])
        self._bound_operator(operator, *([tensor] if is_tied else []))
        self._free, first = central_charge(crossing, 1.0), crossing.externals[0].name
        self._units = (
            f"The unit is one free scalar for each component of {first}." if is_tied else ""
        )

    def _bound_current(self, sector: str | None) -> None:
        found = conserved.currents(self.crossing, sector)
        if self.crossing.dim == 2:
            raise InputError(
                "In d = 2 free scalars have no finite C_J that could be its unit. Bound the "
                "current's coefficient with the question ope, at delta 1 and spin 1."
            )
        sectors = [self.equation.sectors[own.locations[0][0]][0] for own in found]
        if len(found) > 1:
            raise InputError(
                f"There are several currents. Give a sector from {', '.join(sectors)}."
            )
        exchange = self.equation.theory.structure.exchanges[found[0].locations[0][0]]
        if found[0].size > 1 or exchange.commutant > 1:
            raise InputError(
                "The currents of several U(1) factors mix, so there is no single C_J. Bound their "
                "coefficients with the question ope."
            )
        self.domain = self.domain_with(found[0])
        self._bound_couplings([NamedCoupling(found[0].name)])
        self._free, charged = conserved.free_current(self.crossing, found[0])
        self._units = f"The unit is the C_J of a free field in the sector of {charged}."
        self.parameters = {"current": True, "sector": sectors[0]}

    def quantity(self, total: float) -> float:
        return self._free / max(super().quantity(total), TINY)

    def total(self, quantity: float) -> float:
        return super().total(self._free / quantity)

    def shows_no_bound(self, solution: Solution, is_ray: bool) -> bool:
        if self.floor is None:
            return super().shows_no_bound(solution, is_ray)
        return not is_ray and (self._can_vanish() or self._total_cost(solution) <= 0)

    def answer(self, solver: Solver) -> Answer:
        answer = super().answer(solver)
        if answer.status == Status.OPTIMAL and answer.functional is None:
            note = answer.note or "The operator can be absent. Try a higher gap above it."
            return replace(answer, status=Status.UNBOUNDED, bound=None, attained=None, note=note)
        return replace(answer, note=f"{answer.note} {self._units}".strip())
