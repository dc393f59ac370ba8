"""`Barrier`: steps from a given point, and whole solves from none."""

from dataclasses import replace

import numpy as np

from funboot.engines.barrier.newton import on_dual, on_weights
from funboot.engines.barrier.step import step
from funboot.engines.base import Capabilities, Engine, LinearProgram, LpSolution
from funboot.engines.matrices import MatrixProgram, MatrixSolution, is_lopsided, unpacked
from funboot.engines.scaling import equilibrate
from funboot.engines.status import LpStatus
from funboot.numerics.arrays import TINY, Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.symmetric import diagonals
from funboot.numerics.vertex import vertex_weights
from funboot.numerics.whitening import lengths

_MOST_STEPS = 200
# Of the residuals and the gap, next to the sizes of their terms. If a wider gap is asked for, the
# residuals may grow with it, up to the second number.
_ACCURACY, _LOOSEST = 1e-11, 1e-7
_ROUNDING = 1e-14
# An objective that is this many times the size of the data has no limit.
_DIVERGED = 1e10
# Constraints depend on each other if a singular value is below this share of the largest.
_DEPENDENT = 1e-13
# The first weights and slacks are this many times the data, so that they exceed the optimal ones.
_FIRST_SIZE = 100.0


class Barrier(Engine):
    name = "barrier"
    summary = "a primal-dual interior-point method that takes whole matrices, in doubles"
    capabilities = Capabilities(relative_time=2.0, matrices=True)

    def open(self, target: MultiFloat) -> LinearProgram:
        return _OneByOne(target)

    def solve_matrices(
        self,
        program: MatrixProgram,
        start: MatrixSolution | None = None,
        gap: float = 0.0,
        steps: int | None = None,
    ) -> MatrixSolution:
        if start is None:
            return _from_no_start(program, gap, steps)
        if steps is None:
            return _follow_path(program, start, gap, _MOST_STEPS)
        try:
            for _ in range(steps):
                start = step(program, start, gap)
        except np.linalg.LinAlgError:
            return MatrixSolution(LpStatus.UNSTABLE)
        return start


class _OneByOne(LinearProgram):
    """A linear program, as one of 1×1 matrices. Its solution is moved to a vertex."""

    def solve(self, costs: Floats, start: LpSolution | None = None) -> LpSolution:
        columns = self.columns.rounded()
        program = MatrixProgram([columns[:, None]], [costs[:, None, None]], self.target.rounded())
        found = _from_no_start(program, 0.0, None)
        if found.status != LpStatus.OPTIMAL:
            return LpSolution(found.status)
        rows = equilibrate(columns)[0]
        weights = vertex_weights(columns * rows, found.weights[0].ravel(), found.slacks[0].ravel())
        support = np.flatnonzero(weights)
        return LpSolution(LpStatus.OPTIMAL, support, weights[support], found.dual)


def _from_no_start(program: MatrixProgram, gap: float, steps: int | None) -> MatrixSolution:
    """Make the constraints orthonormal, and start far inside the cone."""
    vectors = np.vstack([group.reshape(-1, len(program.target)) for group in program.blocks])
    rows, scales = equilibrate(vectors)
    _, sizes, axes = np.linalg.svd(vectors * rows * scales[:, None], full_matrices=False)
    axes, sizes = (own[sizes > _DEPENDENT * sizes.max(initial=0)] for own in (axes, sizes))
    target = program.target * rows
    if np.linalg.norm(target - target @ axes.T @ axes) > _ACCURACY * np.linalg.norm(target):
        return MatrixSolution(LpStatus.INFEASIBLE)
    change = rows[:, None] * axes.T / sizes
    if len(sizes) == 0:  # one constraint that says nothing stands for none
        change = np.zeros((len(rows), 1))
    program = _in_coordinates(program, change)
    norms = [_diagonal_lengths(group) for group in program.blocks]
    weight = _FIRST_SIZE * (np.linalg.norm(program.target) or 1.0)
    ratios = (np.abs(diagonals(c)) / n for c, n in zip(program.costs, norms, strict=True))
    slack = _FIRST_SIZE * (max(own.max(initial=0) for own in ratios) or 1.0)
    units = [own[:, :, None] * np.eye(own.shape[1]) for own in norms]
    weights = [weight * np.linalg.inv(own) for own in units]
    start = MatrixSolution(
        LpStatus.LIMIT, weights, np.zeros(change.shape[1]), [slack * x for x in units]
    )
    found = _follow_path(program, start, gap, _MOST_STEPS if steps is None else steps)
    if found.dual is None or found.spread is None:
        return found
    spread = np.pad(change @ found.spread, ((0, 0), (0, len(change) - change.shape[1])))
    return replace(found, dual=change @ found.dual, spread=spread)


def _in_coordinates(program: MatrixProgram, change: Floats) -> MatrixProgram:
    blocks = [group @ change for group in program.blocks]
    return MatrixProgram(blocks, program.costs, program.target @ change)


def _diagonal_lengths(group: Floats) -> Floats:
    return diagonals(unpacked(lengths(group.reshape(-1, group.shape[2])).reshape(group.shape[:2])))


def _follow_path(
    program: MatrixProgram, point: MatrixSolution, gap: float, steps: int
) -> MatrixSolution:
    norms = [_diagonal_lengths(group) for group in program.blocks]

    def per_length(matrices: list[Floats]) -> float:
        pairs = zip(matrices, norms, strict=True)
        return max(
            float((np.abs(x) / np.sqrt(n[:, None] * n[..., None])).max(initial=0)) for x, n in pairs
        )

    of_target, of_costs = (
        np.linalg.norm(program.target) or 1.0,
        per_length(list(program.costs)) or 1.0,
    )
    fitted, inner, change = program, point, np.eye(len(program.target))
    for _ in range(steps):
        try:
            inner = step(fitted, inner, gap)
        except np.linalg.LinAlgError:
            return MatrixSolution(LpStatus.UNSTABLE)
        assert inner.dual is not None
        assert inner.spread is not None
        point = replace(inner, dual=change @ inner.dual, spread=change @ inner.spread)
        assert point.dual is not None
        if is_lopsided(inner.spread):
            factor = inner.spread / np.abs(inner.spread).max()
            fitted, change = _in_coordinates(fitted, factor), change @ factor
            inner = replace(inner, dual=np.linalg.solve(factor, inner.dual))
        cost = float(sum(map(np.vdot, program.costs, point.weights)))
        value = float(point.dual @ program.target)
        if value > _DIVERGED * of_target * of_costs:
            return MatrixSolution(LpStatus.INFEASIBLE)
        if cost < -_DIVERGED * of_target * of_costs:
            return MatrixSolution(LpStatus.UNBOUNDED)
        weight = sum(np.vdot(diagonals(x), n) for x, n in zip(point.weights, norms, strict=True))
        primal = np.linalg.norm(program.target - on_weights(program.blocks, point.weights))
        missing = zip(program.costs, on_dual(program.blocks, point.dual), point.slacks, strict=True)
        dual = per_length([c - values - slack for c, values, slack in missing])
        accuracy = max(_ACCURACY, min(gap / (abs(cost) + TINY), _LOOSEST))
        feasible = primal <= accuracy * max(weight, of_target)
        feasible &= dual <= accuracy * (of_costs + np.linalg.norm(point.dual))
        least = max(1.2 * gap, _ACCURACY * max(abs(cost), 1e-2 * float(of_target) * of_costs))
        # With no interior the dual grows, and the rounding of the target then limits the gap.
        least = max(least, _ROUNDING * float(of_target * np.linalg.norm(point.dual)))
        if feasible and sum(map(np.vdot, point.weights, point.slacks)) <= least:
            return replace(point, status=LpStatus.OPTIMAL)
    return point
