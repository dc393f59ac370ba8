"""The engine `interior`: SciPy's interior-point method, started afresh for every solve."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

import funboot as fb

STATUS = {
    0: fb.LpStatus.OPTIMAL,
    1: fb.LpStatus.LIMIT,
    2: fb.LpStatus.INFEASIBLE,
    3: fb.LpStatus.UNBOUNDED,
    4: fb.LpStatus.UNSTABLE,
}
OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Interior(fb.Engine):
    name = "interior"
    summary = "SciPy's interior-point method"
    capabilities = fb.Capabilities(steep_costs=False, relative_time=50.0)

    def open(self, target: fb.MultiFloat) -> fb.LinearProgram:
        return Program(target)


class Program(fb.LinearProgram):
    def solve(
        self, costs: NDArray[np.float64], start: fb.LpSolution | None = None
    ) -> fb.LpSolution:
        columns, target = self.columns.rounded(), self.target.rounded()
        rows, scales = fb.equilibrate(columns)
        matrix = (columns * rows * scales[:, None]).T
        found = linprog(
            costs * scales, A_eq=matrix, b_eq=target * rows, method="highs-ipm", options=OPTIONS
        )
        if STATUS[found.status] != fb.LpStatus.OPTIMAL:
            return fb.LpSolution(STATUS[found.status])
        support = np.flatnonzero(found.x > 0)
        weights, dual = (found.x * scales)[support], found.eqlin.marginals * rows
        return fb.LpSolution(fb.LpStatus.OPTIMAL, support, weights, dual)
