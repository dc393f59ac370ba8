"""The engine `arb`: the simplex with its basis inverted by python-flint, at any precision."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import funboot as fb

Floats = NDArray[np.floating[Any]]

# The inverse is applied explicitly, which loses the bits of the condition number a second time.
_GUARD_BITS = 32


@fb.hookimpl
def funboot_engines() -> list[type[fb.Engine]]:
    return [Arb]


class Arb(fb.Engine):
    name = "arb"
    summary = "the maximum-cost-variation simplex in extended precision, on python-flint"
    capabilities = fb.Capabilities(53, 512, steep_costs=True, relative_time=40.0)
    default_precision = 106

    def open(self, target: fb.MultiFloat) -> fb.LinearProgram:
        return _ArbSimplex(target)


class _ArbSimplex(fb.TableauSimplex):
    """Inverses, weights, prices and the tableau are precise. The pivots between are in doubles."""

    _last: tuple[Floats, "_Inverse"] | None = None

    def factorise(self, basic_columns: fb.MultiFloat) -> fb.Factorisation | None:
        from flint import arb_mat, ctx

        # A warm start begins with the basis at which the last solve ended.
        if self._last and np.array_equal(self._last[0], basic_columns.limbs):
            return self._last[1]
        size, precision = len(basic_columns), basic_columns.precision
        with ctx.workprec(precision + _GUARD_BITS):
            matrix = sum(
                (arb_mat(limb.tolist()) for limb in basic_columns.limbs), arb_mat(size, size)
            )
            try:
                inverse = matrix.solve(arb_mat(np.eye(size).tolist()), algorithm="approx")
            except ZeroDivisionError:
                return None
            limbs = _limbs(inverse, len(basic_columns.limbs))
        self._last = basic_columns.limbs, _Inverse(fb.MultiFloat(limbs))
        return self._last[1]


def _limbs(matrix: Any, count: int) -> Floats:
    """The arb matrix as a sum of matrices of doubles."""
    limbs = np.empty((count, matrix.nrows(), matrix.ncols()))
    for level, limb in enumerate(limbs):
        limb.flat = np.fromiter(map(float, matrix.entries()), float, limb.size)
        if level < count - 1:
            matrix = matrix - type(matrix)(limb.tolist())
    return limbs


class _Inverse:
    def __init__(self, matrix: fb.MultiFloat) -> None:
        self._matrix = matrix

    def coordinates(self, vectors: fb.MultiFloat) -> Floats:
        return (vectors @ self._matrix).rounded()

    def dual(self, costs: Floats) -> fb.MultiFloat:
        return self._matrix @ costs
