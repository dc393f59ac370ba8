"""`Probe`: one point of the search for an island."""

from typing import Any

import numpy as np

from funboot.driver.loop import Solver
from funboot.driver.steering import Steering
from funboot.driver.warm_start import WarmStart
from funboot.numerics.arrays import DOUBLE
from funboot.problem.crossing import Crossing
from funboot.questions.base import Answer
from funboot.questions.forecast import Forecast, Forecaster, Goal
from funboot.questions.gradient import Sensitivity
from funboot.questions.navigator import Navigator
from funboot.questions.result import Result

_TOLERANCE = 0.02
# Of the step of a central difference. A one-sided one has no good step: a forecast must hold for
# all functionals, whose curvature reaches 1e11 while the factors of a matrix have only doubles.
_HALVINGS = 27


class Probe(Navigator):
    """The navigator, as far as its sign needs, and then a `forecast`.

    It stops at the first solution that is below zero. That result is "allowed", with no bound.
    """

    enough, least_size = 1 - 1e-10, 1e-9

    def __init__(
        self, crossing: Crossing, goal: Goal, start: WarmStart | None, **settings: Any
    ) -> None:
        super().__init__(crossing, **{**settings, "tolerance": _TOLERANCE})
        self._goal, self.start, self.forecast = goal, start, Forecast()
        if start is not None and self.tier.engine.capabilities.matrices:
            # A simplex needs few rounds from a neighbour's vertex.
            self.tier = self.tier.with_other_method() or self.tier

    def _with_gradient(self, solver: Solver, answer: Answer) -> Answer:
        self._solution = answer.solution
        return answer

    def afterwards(self, solver: Solver, result: Result) -> None:
        goal, axes, value = self._goal, len(self._goal.box), result.attained
        if value is None:
            return
        pool = solver.linear_pool(self._solution)
        with solver.stopwatch("tables"):
            bits = max(solver.tier.column_bits, 2 * DOUBLE)
            solution = pool.program.solution()
            sensitivity = Sensitivity(self.domain, solution, bits, bits, _HALVINGS, central=True)
            tangents = self._tangents(sensitivity, axes)
        if tangents is None:
            return
        point = np.array([result.delta_phi, result.delta_s, self.ope_ratio][:axes], dtype=float)
        box = goal.box_at(value)
        steering = Steering(pool, self.domain, tangents, box)
        self.forecast = Forecaster(steering, point, box, len(self.domain.isolated))(goal, value)
