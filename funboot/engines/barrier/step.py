"""One step along the central path: Mehrotra's predictor and corrector, and Gondzio's correctors."""

from collections.abc import Sequence

import numpy as np

from funboot.engines.barrier.entry import with_new_matrices
from funboot.engines.barrier.length import TO_BOUNDARY, advance
from funboot.engines.barrier.newton import (
    Direction,
    NewtonEquations,
    Scaling,
    from_eigensystem,
    on_dual,
    on_weights,
    product,
    transposed,
)
from funboot.engines.matrices import MatrixProgram, MatrixSolution
from funboot.engines.status import LpStatus
from funboot.numerics.arrays import Floats
from funboot.numerics.symmetric import diagonalised, diagonals

# The shares of a step that may be clipped. Other weights can stand in for a clipped one, but a
# clipped slack hides a functional that is negative.
_CLIPPED_WEIGHTS, _CLIPPED_SLACKS = 0.3, 0.02
# With fewer constraints a step is cheap, and nothing is clipped. That is safer at exact solutions.
_CLIPPED_FROM = 300
# Clipping makes the step of the weights at most this many times as long as that of the slacks.
_PRIMAL_LEAD = 8.0
# A step aims at no less than this share of the gap. The driver's search for operators must keep up.
_LEAST_CENTRING = 0.2
# Beyond this size, products of a few numbers would overflow.
_DIVERGED = 1e60
# A corrector hopes for a step this much longer, with each X S within this factor of the aim.
_CORRECTORS, _ASPIRATION, _BAND = 3, 0.3, 5.0


@np.errstate(all="ignore")
def step(program: MatrixProgram, point: MatrixSolution, least_gap: float) -> MatrixSolution:
    """Return the next point. It raises `LinAlgError` if rounding leaves no step."""
    point, scalings, hessian = with_new_matrices(program, point)
    assert point.dual is not None
    missing = [cost - slack for cost, slack in zip(program.costs, point.slacks, strict=True)]
    if point.dual.any():
        missing = list(map(np.subtract, missing, on_dual(program.blocks, point.dual)))
    equations = NewtonEquations(
        program.blocks,
        scalings,
        hessian,
        program.target - on_weights(program.blocks, point.weights),
        [
            product(transposed(s.frame), own, s.frame)
            for s, own in zip(scalings, missing, strict=True)
        ],
    )
    direction = _direction(equations, least_gap)
    mu = np.mean(np.concatenate([s.values.ravel() for s in scalings]) ** 2)
    spread = hessian.inverse_root * np.sqrt(mu)
    if not all(np.abs(own).max() < _DIVERGED for own in (direction.dual, spread)):
        raise np.linalg.LinAlgError("the point has diverged")
    longest = 1.0 if len(program.target) >= _CLIPPED_FROM else 0.0
    dual = advance(scalings, direction.slacks, direction.dual_reach, _CLIPPED_SLACKS, longest)
    longest = min(longest, _PRIMAL_LEAD * dual.length)
    primal = advance(scalings, direction.weights, direction.primal_reach, _CLIPPED_WEIGHTS, longest)
    weights = [
        product(s.frame, own, transposed(s.frame))
        for s, own in zip(scalings, primal.matrices, strict=True)
    ]
    slacks = [
        product(s.dual_frame, own, transposed(s.dual_frame))
        for s, own in zip(scalings, dual.matrices, strict=True)
    ]
    moved, progress = point.dual + dual.length * direction.dual, (primal.progress, dual.progress)
    return MatrixSolution(LpStatus.LIMIT, weights, moved, slacks, spread, progress)


def _direction(equations: NewtonEquations, least_gap: float) -> Direction:
    scalings = equations.scalings
    squares = [scaling.diagonal**2 for scaling in scalings]
    count = sum(scaling.values.size for scaling in scalings)
    gap = sum(float(square.sum()) for square in squares)
    aim, changes = min(least_gap, gap / _LEAST_CENTRING) / count, [-own for own in squares]
    if gap > 1.2 * least_gap:
        affine = equations.direction(changes)
        primal, dual = min(affine.primal_reach, 1.0), min(affine.dual_reach, 1.0)
        reached = sum(float(diagonals(x).sum()) for x in _products(scalings, affine, primal, dual))
        aim = max(aim, max((reached / gap) ** 2, _LEAST_CENTRING) * gap / count)
        second_order = map(_symmetric_product, affine.weights, affine.slacks)
        changes = [own - primal * dual * x for own, x in zip(changes, second_order, strict=True)]
    changes = [own + aim * np.eye(own.shape[1]) for own in changes]
    best = equations.direction(changes)
    for _ in range(_CORRECTORS):
        if min(best.primal_reach, best.dual_reach) >= 1 / TO_BOUNDARY:
            break
        hoped = (min((1 + _ASPIRATION) * x + _ASPIRATION, 1.0) for x in _reaches(best))
        corrections = (_towards_band(x, aim) for x in _products(scalings, best, *hoped))
        corrected = list(map(np.add, changes, corrections))
        other = equations.direction(corrected)
        if np.prod(_reaches(other)) < 1.02 * np.prod(_reaches(best)):
            break
        best, changes = other, corrected
    # After a short step, far more of the residual is left than rounding could add.
    return equations.refined(best) if best.primal_reach > 1 else best


def _reaches(direction: Direction) -> tuple[float, float]:
    longest = 1 / TO_BOUNDARY
    return min(direction.primal_reach, longest), min(direction.dual_reach, longest)


def _symmetric_product(first: Floats, second: Floats) -> Floats:
    both = product(first, second)
    return (both + transposed(both)) / 2


def _products(
    scalings: Sequence[Scaling], along: Direction, primal: float, dual: float
) -> list[Floats]:
    """Return each X S after steps of these lengths."""
    return [
        _symmetric_product(scaling.diagonal + primal * weights, scaling.diagonal + dual * slacks)
        for scaling, weights, slacks in zip(scalings, along.weights, along.slacks, strict=True)
    ]


def _towards_band(products: Floats, aim: float) -> Floats:
    values, vectors = diagonalised(products)
    change = values.clip(aim / _BAND, aim * _BAND) - values
    return from_eigensystem(change.clip(min=-aim * _BAND), vectors)
