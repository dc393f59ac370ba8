"""The OPE coefficients of a complex or pseudoreal sector, which are real here, and their phase.

Such an operator can be multiplied by a phase, or by a unit quaternion, without changing any
correlator. That mixes its real coefficients in groups of two or four.
"""

import numpy as np

from funboot.numerics.arrays import Floats
from funboot.problem.theory import Theory

# An imaginary part that is this small, next to its whole coefficient, is rounding.
_ROUNDING = 1e-14


def phase_matrices(theory: Theory, sector: int) -> Floats:
    """Return how 1 and each imaginary unit act on the OPE coefficients of this exchange."""
    exchange = theory.structure.exchanges[sector]
    return np.array([np.eye(len(exchange.vertices)), *exchange.units])


def with_real_start(ope: Floats, phases: Floats) -> Floats:
    """Return the coefficients in the phase where the first nonzero one is real and positive."""
    images = phases @ ope
    sizes = np.linalg.norm(images, axis=0)
    if not sizes.any():
        return ope + 0.0
    first = int(np.argmax(sizes != 0))
    turned = images[:, first] / sizes[first] @ images
    if len(phases) > 1:
        turned[np.abs(turned) < _ROUNDING * sizes] = 0
    return turned + 0.0
