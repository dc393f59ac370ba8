"""An exact solution of the crossing equation, for tests."""

import numpy as np
from scipy.special import gammaln

from funboot.numerics.arrays import Floats
from funboot.problem.crossing import Crossing


def _log_rising(x: Floats | float, n: Floats | float) -> Floats:
    return gammaln(np.where(n == 0, 1, x + n)) - gammaln(np.where(n == 0, 1, x))


def log_free_ope(delta_phi: float, dim: float, n: Floats, spin: int) -> Floats:
    """log a of the generalized free operator at Δ = 2Δφ + 2n + ℓ (Fitzpatrick and Kaplan)."""
    h, p, rising = dim / 2, delta_phi, _log_rising
    if dim == 1:
        return (
            np.log(2)
            + 2 * rising(2 * p, 2 * n)
            - gammaln(2 * n + 1)
            - rising(4 * p + 2 * n - 1, 2 * n)
        )
    top = np.log(2) + 2 * rising(p - h + 1, n) + 2 * rising(p, spin + n)
    bottom = gammaln(n + 1) + gammaln(spin + 1) + rising(spin + h, n)
    bottom += rising(2 * p + n - 2 * h + 1, n) + rising(2 * p + 2 * n + spin - 1, spin)
    bottom += rising(2 * p + n + spin - h, n)
    # Their blocks start as z^(τ/2) k(z̄). Ours are larger by the inverse of this on the diagonal.
    diagonal = np.log(2) * (spin > 0) if dim == 2 else rising(dim - 2, spin) - rising(h - 1, spin)
    return top - bottom + diagonal


def generalized_free(crossing: Crossing, levels: int) -> tuple[Floats, Floats]:
    """The sum rules on a generalized free boson up to 2n + ℓ = 2 levels, and the sum of sizes."""
    identity = crossing.action(0.0)[0]
    total, size = identity.copy(), np.abs(identity)
    for spin in range(0, 1 if crossing.dim == 1 else 2 * levels + 1, 2):
        n = np.arange(levels - spin // 2 + 1.0)
        delta = 2 * crossing.delta_phi + 2 * n + spin
        logs = log_free_ope(crossing.delta_phi, crossing.dim, n, spin)
        terms = np.exp(logs + delta * np.log(crossing.growth))[:, None]
        terms = terms * crossing.action(delta, spin, scaled=True)
        total, size = total + terms.sum(axis=0), size + np.abs(terms).sum(axis=0)
    return total, size
