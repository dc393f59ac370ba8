"""`Probe`: one point of the search for an island."""

from fractions import Fraction
from typing import Any

import numpy as np

from funboot.driver.loop import Solver
from funboot.driver.warm_start import WarmStart
from funboot.line.nearby import tables_around
from funboot.numerics.arrays import DOUBLE
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.whitening import Whitening
from funboot.problem.crossing import Crossing
from funboot.questions.base import Answer
from funboot.questions.forecast import Forecast, Forecaster, Goal
from funboot.questions.gradient import Sensitivity
from funboot.questions.navigator import Navigator
from funboot.questions.result import Result
from funboot.questions.steering import Steering

# A descent compares values. At the ends of an island only the sign matters.
_TOLERANCE, _TOLERANCE_OF_SIGN = 0.02, 0.1
# Of the step of a central difference. A one-sided one has no good step: a forecast must hold for
# all functionals, whose curvature reaches 1e11 while the factors of a matrix have only doubles.
_HALVINGS = 27
# Tables are interpolated up to this distance in Δφ and Δs. Their error does not fall below that at
# the second distance.
_FURTHEST, _NEAREST = 4e-3, 1e-5
# The most error of the whitened imbalance, over the distance. A tangent has about four times this.
_INTERPOLATION_ERROR = 2e-3


class Probe(Navigator):
    """The navigator, as far as its sign needs, and then a `forecast`.

    It stops at the first solution that is below zero. That result is "allowed", with no bound.
    """

    enough, least_size = 1 - 1e-10, 1e-9

    def __init__(
        self, crossing: Crossing, goal: Goal, start: WarmStart | None, **settings: Any
    ) -> None:
        tolerance = _TOLERANCE_OF_SIGN if goal.directions else _TOLERANCE
        super().__init__(crossing, **{**settings, "tolerance": tolerance})
        self._goal, self.start, self.forecast = goal, start, Forecast()
        self.tier = self.tier.for_size(self.domain.contributions, is_warm=True)

    def _with_gradient(self, solver: Solver, answer: Answer) -> Answer:
        self._solution = answer.solution
        return answer

    def afterwards(self, solver: Solver, result: Result) -> None:
        goal, axes, value = self._goal, len(self._goal.box), result.attained
        if value is None or self._solution is None:
            return
        with solver.stopwatch("tables"):
            bits = max(self.tier.column_bits, 2 * DOUBLE)
            solution = self._solution
            sensitivity = Sensitivity(self.domain, solution, bits, bits, _HALVINGS, central=True)
            tangents = self._shared_tangents(sensitivity, solver.whitening, axes)
            tangents = tangents or self._tangents(sensitivity, axes)
        if tangents is None:
            return
        point = np.array([result.delta_phi, result.delta_s, self.ope_ratio][:axes], dtype=float)
        box = goal.box_at(value)
        steering = Steering(solver, self.domain, tangents, box)
        self.forecast = Forecaster(steering, point, box)(goal, value)

    def _shared_tangents(
        self, sensitivity: Sensitivity, whitening: Whitening, axes: int
    ) -> MultiFloat | None:
        """Return those of interpolated tables, if these reproduce the exact ones at this point."""
        if (centre := self._goal.centre) is None:
            return None
        distance = np.abs(centre[:2] - [self.crossing.delta_phi, self.crossing.delta_s]).max()
        if distance > _FURTHEST:
            return None
        with tables_around((Fraction(centre[0]) / 2, Fraction(centre[1]) / 2)):
            if (same := self._moved(0, Fraction(0))) is None:
                return None
            error = np.linalg.norm(whitening(sensitivity.change(same)[None, :]).rounded())
            is_accurate = error <= _INTERPOLATION_ERROR * max(distance, _NEAREST)
            return self._tangents(sensitivity, axes) if is_accurate else None
