"""How far a point is from being allowed: the navigator of Reehorst et al., arXiv:2104.09518."""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, Unpack

import numpy as np

from funboot.driver.loop import Solver
from funboot.driver.status import Status
from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.numerics.multifloat import MultiFloat, concatenate
from funboot.problem.assumptions import Gap, checked
from funboot.problem.bundles import bundles_of
from funboot.problem.crossing import Crossing
from funboot.problem.domain import Cost, Domain
from funboot.problem.free_fields import navigator_offset
from funboot.problem.mixed import MixedCorrelators
from funboot.questions.base import Answer, Assumptions, Options, ask
from funboot.questions.gradient import Sensitivity
from funboot.questions.linear import LinearQuestion
from funboot.questions.result import Result

TOLERANCE = 1e-3


def navigator(
    crossing: Crossing, assumptions: Assumptions = None, **options: Unpack[Options]
) -> Result:
    """The least λ >= -1 for which identity + λ M + (allowed operators) = 0 can be solved.

    M holds the operators that two generalized free fields need beyond those allowed, so λ <= 1. The
    point is excluded exactly if λ > 0. `bound` is below λ and `attained` above. `allowed` says on
    which side of zero they lie. `gradient` is that of λ in (Δφ, Δs), and in a fixed `ope_ratio`.

    The crossing needs a `delta_s`. With no assumptions, φ and s are the only relevant scalars of
    their sectors. Any given assumptions replace those two gaps. The tolerance (1e-3) is relative,
    down to |λ| = 1e-5. The other options are those of `maximize_gap`.
    """
    return ask(Navigator, crossing, assumptions=assumptions, **options)


def default_gaps(crossing: Crossing) -> tuple[Gap, ...]:
    """Return the gaps that make φ and s the only relevant scalars of their sectors."""
    return tuple(Gap(0, crossing.dim, crossing.sectors[i]) for i in (0, -1))


class Navigator(LinearQuestion):
    """The identity has M subtracted, so that the weight of M is λ + 1, and is never negative."""

    name, offset, floor, least_size, endless = "navigator", -1.0, 0.0, 1e-5, ""
    answers = (Status.OPTIMAL, Status.ALLOWED)
    equation: MixedCorrelators

    def __init__(self, crossing: Crossing, **settings: Any) -> None:
        self._default = not (assumptions := checked(settings.pop("assumptions", None)))
        if isinstance(crossing, Crossing) and crossing.delta_s is None:
            raise InputError("The navigator needs a second operator. Give --delta-s (delta_s).")
        if isinstance(crossing, Crossing) and self._default:
            assumptions = default_gaps(crossing)
        super().__init__(crossing, **{"tolerance": TOLERANCE, **settings}, assumptions=assumptions)
        if self.spins is not None:
            raise InputError(
                "The navigator needs all spins, as free fields do. Leave the list out."
            )
        self.domain = self.domain_with(navigator_offset(self.equation, self.domain))

    def warnings(self) -> list[str]:
        scalar_gaps = {
            self.equation.sector_name(given.sector)
            for given in self.assumptions
            if isinstance(given, Gap) and given.spin == 0
        }
        dropped = [str(gap) for gap in default_gaps(self.crossing) if gap.sector not in scalar_gaps]
        if not dropped:
            return []
        options = " ".join(f"--assume-gap {gap}" for gap in dropped)
        return [
            "The given assumptions replace the navigator's default gaps, so further relevant "
            f"scalars are allowed. To keep the gaps, add {options}."
        ]

    def cost(self) -> Cost:
        return Cost(isolated=np.eye(len(self.domain.isolated))[-1])

    def quantity(self, total: float) -> float:
        return total + self.offset

    def total(self, quantity: float) -> float:
        return quantity - self.offset

    def answer(self, solver: Solver) -> Answer:
        answer = super().answer(solver)
        assumed = "Assumed: φ and s are the only relevant scalars of their sectors." * self._default
        answer = replace(answer, note=f"{assumed} {answer.note}".strip())
        return self._with_gradient(solver, answer)

    def _with_gradient(self, solver: Solver, answer: Answer) -> Answer:
        axes = 2 if self.ope_ratio is None else 3
        if answer.solution is None or answer.bound is None:
            return answer
        if answer.functional is None:
            return replace(answer, gradient=(0.0,) * axes)
        self.report("taking the gradient", solver)
        with solver.stopwatch("tables"):
            own = Sensitivity.for_functional(self.domain, answer.solution, answer.functional)
            tangents = self._tangents(own, axes)
        if tangents is None:
            return replace(answer, note=f"{answer.note} It has no gradient here.".strip())
        return replace(answer, gradient=tuple((tangents @ answer.functional).rounded().tolist()))

    def _tangents(self, sensitivity: Sensitivity, axes: int) -> MultiFloat | None:
        """A row each for Δφ, Δs and the ratio."""
        found = [sensitivity.tangent(partial(self._moved, axis)) for axis in range(axes)]
        rows = [tangent[None, :] for tangent in found if tangent is not None]
        return concatenate(rows) if len(rows) == axes else None

    def _moved(self, axis: int, step: Fraction) -> Domain | None:
        """None if the step leaves the range, or changes what the functionals stand for."""
        own, ratio = self.crossing, inputs.exact(self.ope_ratio or 0, "ope_ratio")
        here = own.basis.delta_phi, self.equation.delta_s, ratio
        phi, s, ratio = (x + step * (i == axis) for i, x in enumerate(here))
        # Those that name φ or s would stay behind.
        kept = [
            a
            for a in self.assumptions
            if isinstance(a, Gap) or a.delta not in (own.delta_phi, own.delta_s)
        ]
        try:
            basis = type(own.basis)(phi, own.order)
            crossing = (
                own
                if axis == 2
                else Crossing(phi, own.reducer.dim, basis, None, own.symmetry, own.reducer, s)
            )
            idle = Gap(2, own.dim, own.sectors[0])  # so that the default gaps stay out
            moved = Navigator(
                crossing,
                assumptions=[*kept, idle],
                ope_ratio=None if self.ope_ratio is None else ratio,
            )
        except InputError:
            return None
        members = (
            sum(len(b.members) for b in bundles_of(q.domain.contributions).values())
            for q in (self, moved)
        )
        return moved.domain if crossing.labels == own.labels and len(set(members)) == 1 else None
