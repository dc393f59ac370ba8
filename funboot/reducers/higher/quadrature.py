"""Short rules for the sums over n and k: the first terms one by one, and then an integral."""

import math

import numpy as np

from funboot.numerics.arrays import Floats
from funboot.numerics.compiled import compiled
from funboot.reducers.higher.accuracy import MAX_GAUSS_NODES

# Beyond these multiples of Δ, and of the twist, the terms have fallen by 1e-11.
_PAST_DIMENSION, _PAST_TWIST = 40.0, 3000.0
# The terms may be singular up to this far below the end of the head.
_SINGULAR = 4.0


@compiled(inner=True)
def _rule(
    head: int, windows: Floats, length: float, stop: float, density: float, gauss: Floats
) -> tuple[Floats, Floats, Floats]:
    """(nodes, weights in the smooth sum, weights of the whole nodes in the alternating sum).

    The integral runs to `stop`, by Gauss's rule in log r/(1 - r/length), where r is the distance
    from the last singularity. In that variable the integrand is analytic within π of the axis.
    """
    whole, origin = head + windows.shape[1], head - _SINGULAR
    first, last = windows.shape[1] // 2 - 0.5 + _SINGULAR, stop - origin
    low, high = math.log(first / (1 - first / length)), math.log(last / (1 - last / length))
    wanted = min(density * (3.5 + 2.3 * (high - low)), MAX_GAUSS_NODES)
    count = 2 * math.ceil(wanted / 2) if wanted <= 32 else 8 * math.ceil(wanted / 8)
    nodes, smooth, alternating = np.empty(whole + count), np.empty(whole + count), np.empty(whole)
    for i in range(whole):
        nodes[i] = i
        smooth[i] = windows[0, i - head] if i >= head else 1.0
        alternating[i] = windows[1, i - head] if i >= head else 1.0
    for i in range(count):
        r = 1 / (math.exp(-low - (high - low) * gauss[count, 0, i]) + 1 / length)
        nodes[whole + i] = origin + r
        smooth[whole + i] = (high - low) * gauss[count, 1, i] * r * (1 - r / length)
    return nodes, smooth, alternating


@compiled()
def level_rule(
    x: float, spin: float, head: int, windows: Floats, density: float, gauss: Floats
) -> tuple[Floats, Floats, Floats]:
    """For n = 0, 1, 2, ... The terms must be smooth from `head` on, but for a factor (-1)^n."""
    start = head + windows.shape[1] // 2
    stop = min(_PAST_DIMENSION * (2 * x + spin + start), _PAST_TWIST * (x + start)) * density
    return _rule(head, windows, math.inf, stop, density, gauss)


@compiled()
def spin_rule(
    x: float, spin: float, head: int, windows: Floats, density: float, gauss: Floats, decays: bool
) -> tuple[Floats, Floats, Floats]:
    """For k = 0, ..., ℓ/2: half of a symmetric sum. A high spin need not be whole.

    `decays` says that the terms fall beyond the twist, so that the rule may stop early.
    """
    if spin < 2 * (head + windows.shape[1]):
        count = int(spin) // 2 + 1
        nodes, ones = np.empty(count), np.empty(count)
        for k in range(count):
            nodes[k], ones[k] = k, 0.5 if 2 * k == spin else 1.0
        return nodes, ones, ones
    start = head + windows.shape[1] // 2
    stop = min(spin / 2, _PAST_TWIST * (x + start) * density) if decays else spin / 2
    return _rule(head, windows, spin - 2 * (head - _SINGULAR), stop, density, gauss)
