"""The default engine: the maximum-cost-variation simplex in doubles."""

import numpy as np
import scipy

from funboot.engines.base import Capabilities, Engine, LinearProgram
from funboot.engines.simplex import Factorisation, TableauSimplex
from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.threads import in_ranges

# Claimed for one vector, so that a thread takes enough of them for BLAS to reach its speed.
_MOST_COST = 4000


class Mcv(Engine):
    name = "mcv"
    summary = "the maximum-cost-variation simplex, compiled, in doubles"
    capabilities = Capabilities(steep_costs=True, relative_time=1.0)

    def open(self, target: MultiFloat) -> LinearProgram:
        return _DoubleSimplex(target)


class _DoubleSimplex(TableauSimplex):
    def factorise(self, basic_columns: MultiFloat) -> Factorisation | None:
        lu, permutation, zero_pivot = scipy.linalg.lapack.dgetrf(basic_columns.rounded().T)
        return None if zero_pivot else _Lu(lu, permutation)


class _Lu:
    """The LU factors of B^T."""

    def __init__(self, lu: Floats, permutation: np.ndarray) -> None:
        self._factors = lu, permutation

    def coordinates(self, vectors: MultiFloat) -> Floats:
        given, out = vectors.rounded(), np.empty(vectors.shape)

        def solve(start: int, stop: int) -> None:
            lu, permutation = self._factors  # SciPy shifts the permutation in place during a call
            own = scipy.linalg.lapack.dgetrs(lu, permutation.copy(), given[start:stop].T)[0]
            out[start:stop] = own.T

        in_ranges(solve, len(out), min(out.shape[1] ** 2 / 8, _MOST_COST))
        return out

    def dual(self, costs: Floats) -> MultiFloat:
        return MultiFloat.of(scipy.linalg.lapack.dgetrs(*self._factors, costs, trans=1)[0])
