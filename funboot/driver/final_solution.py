"""Correct the weights of a crossing solution, and check it, after a simplex or an interior point.

A solution has a weight for each of some *columns*, which are the operators' contributions to

    identity + Σ weight × column = 0.

What is left of that sum is the *residual*. An engine leaves one that is small in its own
coordinates. The check is that of `verification.solution`, which `funboot verify` makes too, and
which starts from other coordinates. So the weights are first corrected to all their digits.
"""

import logging
from collections.abc import Iterable

import numpy as np

from funboot.numerics.arrays import Floats
from funboot.numerics.vertex import least_change
from funboot.numerics.whitening import Whitening
from funboot.problem.contributions import Contributions
from funboot.problem.domain import Domain
from funboot.problem.operators import Columns, Solution
from funboot.verification.solution import MAX_RESIDUAL, fitted_residual

_log = logging.getLogger(__name__)


class WeightCorrector:
    """It corrects weights on these columns. The coordinates should be fitted to the weights."""

    def __init__(
        self, contributions: Contributions, columns: Columns, whitening: Whitening
    ) -> None:
        bits, self._whitening = whitening.matrix.precision, whitening
        self._raw = contributions.vectors(columns, bits)
        self._identity = contributions.identity(bits)
        self.whitened: Floats = whitening(self._raw).rounded()
        """The columns in those coordinates."""

    def corrected(self, weights: Floats) -> Floats:
        """Remove the residual by the least relative change, if that leaves the weights positive."""
        used = np.flatnonzero(weights)
        total = self._identity + self._raw[used].T @ weights[used]
        residual = self._whitening(total[None, :]).rounded()[0]
        shares = np.zeros(len(weights))
        shares[used] = least_change(self.whitened[used] * weights[used, None], residual)
        return weights * (1 - shares) if (shares < 1).all() else weights


def first_that_passes(
    domain: Domain, forms: Iterable[Solution], first_whitening: Whitening, is_ray: bool
) -> Solution | None:
    """Return the first of these forms of a solution that passes the check, if any does.

    The *forms* are versions of one solution, such as those with corrected and with original
    weights. `first_whitening` holds the coordinates with which the solve began, which favour no
    solution. `is_ray` says that the equation is to be solved without the identity.
    """
    for form in forms:
        error = fitted_residual(domain, form, first_whitening, is_ray)
        _log.debug("a solution of %d terms has the residual %.1e", len(form.weights), error)
        if error <= MAX_RESIDUAL:
            return form
    return None
