"""How far a point is from being allowed: the navigator of Reehorst et al., arXiv:2104.09518."""

from dataclasses import replace
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from funboot.driver.approximation import Approximation
from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.assumptions import Gap, checked
from funboot.problem.bundles import Bundled, bundles_of
from funboot.problem.crossing import Crossing
from funboot.problem.domain import Cost
from funboot.problem.free_fields import navigator_offset
from funboot.problem.mixed import MixedCorrelators
from funboot.problem.operators import CONTINUUM, Solution
from funboot.questions.base import Answer, Assumptions, Options, ask
from funboot.questions.linear import LinearQuestion
from funboot.questions.result import Result

TOLERANCE = 1e-3
# The step of the gradient's differences. Doubles in the weights of a block rule out a shorter one.
_STEP = Fraction(1, 10**8)
# An operator this near a lattice of zeros moves with it, as at large spin the functional does.
_NEAR_LATTICE = 0.02


def navigator(
    crossing: Crossing, assumptions: Assumptions = None, **options: Unpack[Options]
) -> Result:
    """The least λ >= -1 for which identity + λ M + (allowed operators) = 0 can be solved.

    M holds the operators that two generalized free fields need beyond those allowed, so λ <= 1. The
    point is excluded exactly if λ > 0. `bound` is below λ and `attained` above. `allowed` says on
    which side of zero they lie. `gradient` is that of λ in (Δφ, Δs), and in a fixed `ope_ratio`.

    The crossing needs a `delta_s`. With no assumptions, φ and s are the only relevant scalars of
    their sectors. The tolerance (1e-3) is relative, down to |λ| = 1e-5. The other options are those
    of `maximize_gap`.
    """
    return ask(Navigator, crossing, assumptions=assumptions, **options)


class Navigator(LinearQuestion):
    """The identity has M subtracted, so that the weight of M is λ + 1, and is never negative."""

    name, offset, floor, least_size, endless = "navigator", -1.0, 0.0, 1e-5, ""
    equation: MixedCorrelators

    def __init__(self, crossing: Crossing, **settings: Any) -> None:
        self._default = not (assumptions := checked(settings.pop("assumptions", None)))
        if isinstance(crossing, Crossing) and crossing.delta_s is None:
            raise InputError("The navigator needs a second operator. Give --delta-s (delta_s).")
        if isinstance(crossing, Crossing) and self._default:
            assumptions = tuple(Gap(0, crossing.dim, crossing.sectors[i]) for i in (0, -1))
        super().__init__(crossing, **{"tolerance": TOLERANCE, **settings}, assumptions=assumptions)
        if self.spins is not None:
            raise InputError(
                "The navigator needs all spins, as free fields do. Leave the list out."
            )
        self.domain = self.domain_with(navigator_offset(self.equation, self.domain))

    def cost(self) -> Cost:
        return Cost(isolated=np.eye(len(self.domain.isolated))[-1])

    def quantity(self, total: float) -> float:
        return total + self.offset

    def total(self, quantity: float) -> float:
        return quantity - self.offset

    def answer(self, run: Approximation) -> Answer:
        answer = super().answer(run)
        assumed = "Assumed: φ and s are the only relevant scalars of their sectors." * self._default
        answer = replace(answer, note=f"{assumed} {answer.note}".strip())
        if answer.solution is None or answer.bound is None:
            return answer
        if answer.functional is None:
            return replace(answer, gradient=(0.0,) * len(self._coordinates()))
        run.rounds.report("taking the gradient")
        with run.stopwatch("tables"):
            return replace(answer, gradient=self._gradient(answer.functional, answer.solution))

    def _coordinates(self) -> list[Fraction]:
        ratio = [] if self.ope_ratio is None else [inputs.exact(self.ope_ratio, "ope_ratio")]
        return [self.crossing.basis.delta_phi, self.equation.delta_s, *ratio]

    def _gradient(self, functional: MultiFloat, solution: Solution) -> tuple[float, ...]:
        """At an optimum, λ changes as functional · (identity + Σ weight × column) does."""
        here, slopes = self._imbalance(self, functional, solution), []
        for axis in range(len(self._coordinates())):
            for step in (_STEP, -_STEP):
                if there := self._moved(axis, step):
                    slopes.append(
                        (self._imbalance(there, functional, solution) - here) / float(step)
                    )
                    break
            else:
                slopes.append(0.0)
        return tuple(slopes)

    def _moved(self, axis: int, step: Fraction) -> "Navigator | None":
        """None if the step leaves the range, or changes what the functionals stand for."""
        phi, s, *ratio = (x + step * (i == axis) for i, x in enumerate(self._coordinates()))
        own = self.crossing
        try:
            crossing = (
                own
                if axis == 2
                else Crossing(
                    phi,
                    own.reducer.dim,
                    type(own.basis)(phi, own.order),
                    None,
                    own.symmetry,
                    own.reducer,
                    s,
                )
            )
            # Those that name φ or s would stay behind.
            kept = [
                a
                for a in self.assumptions
                if isinstance(a, Gap) or a.delta not in (own.delta_phi, own.delta_s)
            ]
            moved = Navigator(
                crossing,
                assumptions=kept or [Gap(2, own.dim, own.sectors[0])],
                ope_ratio=next(iter(ratio), None),
            )
        except InputError:
            return None
        same = crossing.labels == own.labels and len(moved.domain.isolated) == len(
            self.domain.isolated
        )
        return moved if same else None

    def _imbalance(self, at: "Navigator", functional: MultiFloat, solution: Solution) -> float:
        theirs, columns = at.domain.contributions, solution.columns
        operators, twist = columns.operators, columns.operators.twist.copy()
        free = (columns.index == CONTINUUM) & (
            twist > self.domain.lowest_twist(operators.sector, operators.spin)
        )
        for sector in self.domain.sectors:
            old, new = self.domain.outline(sector), at.domain.outline(sector)
            for before, after in zip(
                (old.anchor, *old.other_anchors), (new.anchor, *new.other_anchors), strict=True
            ):
                steps = (operators.twist - before) / old.step
                near = (
                    free
                    & (operators.sector == sector)
                    & (np.abs(steps - np.rint(steps)) < _NEAR_LATTICE)
                )
                twist[near], free = twist[near] + (after - before), free & ~near
        # Tiles would cost more than these few sums.
        sums = Bundled(
            theirs.system.with_blocks(lambda action: action.exact()),
            list(bundles_of(theirs).values()),
        )
        vectors = sums.vectors(columns.at_twists(twist), functional.precision)
        total = sums.identity(functional.precision) + vectors.T @ solution.weights
        return float((total[None, :] @ functional).rounded()[0])
