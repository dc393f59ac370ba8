"""Decide the sign of a functional on single operators, in view of its error.

`positivity` chooses the operators, and this module judges each of them. An operator with n OPE
coefficients contributes an n×n matrix M of vectors to the crossing equation, and has a matrix C of
costs in the quantity that is bounded. On it, a functional α gives the symmetric matrix of numbers
V = C + α · M. Each entry has an estimated error, from rounding and from any approximation in M.
From those comes a diagonal matrix D, such that the true matrix lies between V - D and V + D. Then

    the operator passes            if V - D is positive semidefinite,
    the functional is negative     if V + D has a negative eigenvalue,
    its sign is uncertain          otherwise.

Both of the last two cases are failures. A value that is not finite never passes.
"""

from typing import NamedTuple

import numpy as np

from funboot.numerics.arrays import TINY, Floats, Integers, Mask
from funboot.numerics.multifloat import MultiFloat, limb_count
from funboot.numerics.symmetric import (
    balanced,
    diagonalised,
    diagonals,
    error_bounds,
    lowest_eigenvalues,
    unit,
)
from funboot.problem.contributions import Contributions
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import CONTINUUM, NO_OPERATORS, Columns, QuantumNumbers

ROUNDING_ULPS = 64
"""The error assumed for the components of M, in units of their last bit. The verdict rests on it,
and tests check it by comparing two precisions."""
# The relative error assumed for a cost. The verdict rests on this too.
_COST_ERROR = 1e-14
# Where the sign is uncertain the error is estimated again, more closely, for at most this many
# operators of a batch. For more, it costs less to let the solver go on with finer tables.
_MOST_CLOSE_ESTIMATES = 5000


def rounding_share(precision: int) -> float:
    """Return the rounding error of α · M, as a share of the sum of the sizes of its terms.

    A number is a sum of doubles, its limbs. Beyond three, each further one loses about two bits.
    """
    return ROUNDING_ULPS * 2.0**-precision * 4.0 ** max(limb_count(precision) - 3, 0)


def values_and_errors(
    contributions: Contributions,
    functional: MultiFloat,
    operators: QuantumNumbers,
    closely: bool = False,
) -> tuple[Floats, Floats]:
    """Return the matrices α · M of these operators, and the errors of their entries.

    With `closely`, the error of a tabulated M is estimated in a slower way that overstates it less.
    """
    values, sizes, errors = contributions.applied(operators, functional)
    errors += rounding_share(functional.precision) * sizes
    return values, errors + contributions.uncertainty(operators, functional, closely)


class PointwiseCheck:
    """It evaluates one functional on operators, and remembers those on which it fails.

    The operators of one call must have matrices of one size.
    """

    def __init__(self, domain: Domain, functional: MultiFloat, cost: Cost) -> None:
        self._domain, self._functional, self._cost = domain, functional, cost
        self._contributions = domain.contributions
        no_columns = Columns.of(NO_OPERATORS, np.zeros((0, self._contributions.size)))
        self.negative = [no_columns]
        """The operators on which the functional is negative. Each comes with the direction of its
        OPE coefficients in which V is lowest."""
        self.uncertain = [no_columns]
        """Those on which its sign is within its error."""
        self.evaluations = 0

    def values(self, operators: QuantumNumbers) -> Floats:
        """Return the matrices V. Only those that are not finite are judged, and they fail.

        Such a value would otherwise stop the search for a minimum, and nothing would show it.
        """
        self.evaluations += len(operators)
        values, sizes, _ = self._contributions.applied(operators, self._functional)
        values = values + self._cost.matrices(operators, values.shape[-1])
        is_faulty = ~np.isfinite(values).all(axis=(1, 2)) & self._domain.holds(operators)
        if is_faulty.any():
            self.judge(operators[is_faulty])
        return _without_zero_rows(values, sizes)

    def judge(
        self, operators: QuantumNumbers, index: Integers | None = None, group: int = 1
    ) -> tuple[Floats, Mask]:
        """Judge operators that come in runs of `group`, and remember the worst failure of each run.

        A run is usually the nodes of one interval of twists. Return the matrices V in the shape
        (runs, group, n, n), and which runs have a failure. For isolated operators, which are
        allowed at one fixed twist, `index` has their positions in `Domain.isolated`.
        """
        self.evaluations += len(operators)
        contributions, functional = self._contributions, self._functional
        values, errors = values_and_errors(contributions, functional, operators)
        size = values.shape[-1]
        costs = self._cost.matrices(operators, size, index)
        values = _without_zero_rows(values + costs, errors).reshape(-1, group, size, size)
        cost_errors = _COST_ERROR * np.abs(costs)
        with np.errstate(invalid="ignore", over="ignore"):
            signs = _signs(values, errors + cost_errors)
            uncertain = np.flatnonzero(signs.fails & ~signs.is_negative)[:_MOST_CLOSE_ESTIMATES]
            if len(uncertain):
                _, errors[uncertain] = values_and_errors(
                    contributions, functional, operators[uncertain], closely=True
                )
                signs = _signs(values, errors + cost_errors)
            run_fails = np.max(signs.fails, axis=1)
            runs = np.flatnonzero(run_fails)
            if len(runs) == 0:
                return values, run_fails
            lowered = values[runs] - signs.error_matrices[runs]
            worst, couplings = _worst(lowered, signs.scales[runs], signs.fails[runs])
        positions = runs * group + worst
        failures = Columns.of(
            operators[positions],
            contributions.widened(couplings),
            CONTINUUM if index is None else index[positions],
        )
        is_negative = np.max(signs.is_negative[runs], axis=1)
        self.negative.append(failures[is_negative])
        self.uncertain.append(failures[~is_negative])
        return values, run_fails


class _Signs(NamedTuple):
    """What is known of the signs of some matrices V."""

    error_matrices: Floats
    """The matrices D."""
    scales: Floats
    """The sizes of the diagonal entries, by which they are divided before they are compared."""
    fails: Mask
    """Whether V - D is not positive semidefinite."""
    is_negative: Mask
    """Whether even V + D has a negative eigenvalue."""


def _signs(values: Floats, entry_errors: Floats) -> _Signs:
    errors = error_bounds(values, entry_errors.reshape(values.shape))
    scales = np.abs(diagonals(values)) + diagonals(errors)
    fails = ~(lowest_eigenvalues(balanced(values - errors, scales)) >= 0)  # so that NaN fails
    is_negative = fails.copy()
    raised = balanced(values[fails] + errors[fails], scales[fails])
    is_negative[fails] = lowest_eigenvalues(raised) < 0
    return _Signs(errors, scales, fails, is_negative)


def _without_zero_rows(values: Floats, errors: Floats) -> Floats:
    """Return the matrices with a one on the diagonal of each row that is exactly zero.

    Such a row belongs to an OPE coefficient that the functional does not involve. It does not
    change whether the matrix is positive semidefinite, but would keep it from being definite.
    """
    if values.shape[-1] == 1:
        return values
    is_zero = (np.abs(values) + errors).sum(axis=2) == 0
    return values + is_zero[:, :, None] * np.eye(values.shape[-1])


def _worst(matrices: Floats, scales: Floats, fails: Mask) -> tuple[Integers, Floats]:
    """Return the position of the lowest failing matrix in each run, and its lowest direction."""
    common_scales = scales.max(axis=1, keepdims=True)
    matrices = balanced(matrices, common_scales)
    lowest = np.nan_to_num(lowest_eigenvalues(matrices))
    worst = np.argmin(np.where(fails, lowest, np.inf), axis=1)
    _, vectors = diagonalised(np.nan_to_num(matrices[np.arange(len(worst)), worst]))
    # The first column is the lowest eigenvector. Dividing by the roots undoes `balanced`.
    return worst, unit(vectors[:, :, 0] / np.sqrt(common_scales[:, 0] + TINY))
