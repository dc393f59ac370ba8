"""Bounds on one squared OPE coefficient, and on the central charge."""

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from funboot.driver.loop import Solver
from funboot.driver.objectives import AnySolution
from funboot.driver.status import Status
from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.numerics.arrays import TINY, Floats
from funboot.problem.assumptions import Operator, locate
from funboot.problem.bundles import Bundle, bundles_of
from funboot.problem.crossing import Crossing, equation_of
from funboot.problem.domain import Cost
from funboot.problem.operators import QuantumNumbers, Solution
from funboot.problem.spins import require_listed
from funboot.questions.base import Answer, Assumptions, Options, ask
from funboot.questions.linear import LinearQuestion
from funboot.questions.phases import phase_matrices
from funboot.questions.result import Result
from funboot.questions.spectrum import central_charge


def bound_ope(
    crossing: Crossing,
    delta: inputs.Number,
    spin: int | None = None,
    sector: str | None = None,
    *,
    minimize: bool = False,
    assumptions: Assumptions = None,
    **options: Unpack[Options],
) -> Result:
    """The largest squared OPE coefficient of the operator at `delta`, or the least.

    The operator may appear even if it is below an assumed gap, and only then can its least
    coefficient be above zero. The tolerance is relative. The options are those of `maximize_gap`.
    An operator with several OPE coefficients is bounded in its first, which for an even operator of
    mixed correlators is λφφO. The operator may be an external.

    >>> from funboot import Gap
    >>> result = bound_ope(Crossing("1/8", order=2), delta=1, assumptions=[Gap(0, 3)])
    >>> round(result.bound, 3)
    0.25
    """
    arguments = {"delta": delta, "spin": spin, "sector": sector, "minimize": minimize}
    return ask(BoundOpe, crossing, **arguments, assumptions=assumptions, **options)


def minimize_central_charge(
    crossing: Crossing, *, assumptions: Assumptions = None, **options: Unpack[Options]
) -> Result:
    """The least C_T, in units of as many free scalars as the first external has components.

    In 2d it is c, divided by that number.

    The tolerance is relative. The options are those of `maximize_gap`.
    """
    return ask(MinimizeCentralCharge, crossing, assumptions=assumptions, **options)


class BoundOpe(LinearQuestion):
    name = "ope"
    endless = "The coefficient can be as large as you like. Assume a gap, or try a higher order."

    def __init__(
        self,
        crossing: Crossing,
        delta: inputs.Number,
        spin: int | None = None,
        sector: str | None = None,
        minimize: bool = False,
        **settings: Any,
    ) -> None:
        super().__init__(crossing, **settings)
        index, spin = equation_of(crossing).channel(spin, sector)
        operator = Operator(spin, delta, self.equation.sectors[index][0])  # type: ignore[arg-type]
        self._isolate(operator)
        self._sign, self.floor = (1.0, 0.0) if minimize else (-1.0, None)
        self.parameters = {**vars(operator), "minimize": bool(minimize)}

    def _isolate(self, operator: Operator) -> None:
        """Set its place among the isolated operators, and the form that gives its square there.

        It is the first of them, or else it is an external, and those are the last.
        """
        self.domain, wanted = self.domain_with(operator), locate(self.crossing, operator)
        # In a complex or pseudoreal sector, each row is one real part of the first coefficient.
        parts, first = (
            phase_matrices(self.equation.theory, wanted[0])[:, 0],
            self.domain.isolated[0],
        )
        self._index = 0 if (first.sector, first.spin, first.twist) == wanted else -1
        if self._index == -1:
            parts = self._on_couplings(parts, wanted)
        self._form = parts.T @ parts

    def _on_couplings(self, parts: Floats, wanted: tuple[int, int, float]) -> Floats:
        """Return those parts in terms of the couplings, for each external that is this operator."""
        (bundle,) = bundles_of(self.domain.contributions).values()
        members = zip(bundle.members.sector, bundle.members.spin, bundle.members.twist, strict=True)
        pairs = zip(members, bundle.couplings, strict=True)
        found = np.vstack([parts @ own[: parts.shape[1]] for at, own in pairs if at == wanted])
        if not found.any():
            raise InputError(
                "The first OPE coefficient of this external is zero at the given ope_ratio. "
                "Leave the ratio out."
            )
        return found

    @property
    def _operator(self) -> QuantumNumbers:
        return self.domain.isolated[[self._index]]

    def cost(self) -> Cost:
        sizes = self.domain.contributions.sizes[self.domain.isolated.sector]
        costs = [np.zeros((size, size)) for size in sizes]
        costs[self._index] = self._sign * self._form
        return Cost(isolated=costs)

    def needs_functional(self, bound: float) -> bool:
        return self.floor is None or bound > 0

    def quantity(self, total: float) -> float:
        return max(self._sign * total, 0.0) / self._scale() + 0.0

    def total(self, quantity: float) -> float:
        return self._sign * quantity * self._scale()

    def reached(self, solution: Solution) -> float:
        if self.floor is not None and self.domain.holds(self._operator)[0]:
            return 0.0  # its neighbours in the continuum can take its weight
        return super().reached(solution)

    def shows_no_bound(self, solution: Solution, is_ray: bool) -> bool:
        unseen = self.floor is None and not 0 < self._scale() < math.inf
        return (unseen and not is_ray) or super().shows_no_bound(solution, is_ray)

    def answer(self, solver: Solver) -> Answer:
        lowest = self.floor is not None
        if lowest and self.domain.holds(self._operator)[0]:
            note = "The operator is not isolated, so its neighbours can take all its weight."
            note += " Assume a gap above it."
        elif not 0 < self._scale() < math.inf:
            note = "The basis cannot see this operator: its action vanishes or overflows there."
        else:
            return super().answer(solver)
        start = Answer.of(solver.solve(AnySolution(self.domain), self.tolerance))
        if start.status != Status.ALLOWED:
            return start
        if lowest:
            return replace(start, status=Status.OPTIMAL, bound=0.0, attained=0.0, note=note)
        return replace(start, status=Status.UNBOUNDED, note=note)

    def _scale(self) -> float:
        """The weight of the operator's column, per unit of its coefficient."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.domain.contributions.log_scales(self._operator)[0, 0]))


class MinimizeCentralCharge(BoundOpe):
    name = "central-charge"
    endless = "The central charge can be as small as you like. Assume a gap above the identity."

    def __init__(self, crossing: Crossing, **settings: Any) -> None:
        if isinstance(crossing, Crossing) and crossing.dim == 1:
            raise InputError("There is no stress tensor in d = 1. Try d >= 2.")
        dim, singlet = (
            (crossing.dim, crossing.sectors[0]) if isinstance(crossing, Crossing) else (0, None)
        )
        super().__init__(crossing, dim, 2, singlet, **settings)
        self.parameters = {}

    def _isolate(self, operator: Operator) -> None:
        """By the Ward identity, λ_iiT is in proportion to Δ_i times the identity's λ_ii."""
        theory = self.equation.theory
        if len(theory.externals) == 1:
            return super()._isolate(operator)
        structure = theory.structure
        ward = np.zeros((1, max(len(own.vertices) for own in structure.exchanges), 1))
        for index, vertex in enumerate(structure.exchanges[0].vertices):
            ward[0, index] = theory.externals[vertex.first].delta * float(structure.identity[index])
        ward /= ward[0, 0, 0]
        require_listed(operator.spin, self.spins)
        tensor = QuantumNumbers.of(*locate(self.crossing, operator))
        self.domain, self._index = self.domain_with(Bundle(tensor, ward, name="stress tensor")), -1
        self._form = np.ones((1, 1))
        return None

    def quantity(self, total: float) -> float:
        return central_charge(self.crossing, max(super().quantity(total), TINY))

    def total(self, quantity: float) -> float:
        return super().total(central_charge(self.crossing, quantity))
