"""Short rules for the sums over n and k: the first terms one by one, and then an integral."""

import math

import numpy as np

from funboot.arrays import Floats
from funboot.compiled import compiled
from funboot.reducers.higher.accuracy import MAX_GAUSS_NODES

# Beyond these multiples of Δ, and of the twist, the terms have fallen by 1e-11.
_PAST_DIMENSION, _PAST_TWIST = 40.0, 3000.0


@compiled()
def _rule(
    head: int, windows: Floats, tail: Floats, tail_weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """(nodes, weights in the smooth sum, weights of the whole nodes in the alternating sum)."""
    whole = head + windows.shape[1]
    nodes, smooth, alternating = (
        np.empty(whole + len(tail)),
        np.ones(whole + len(tail)),
        np.ones(whole),
    )
    for i in range(whole):
        nodes[i] = i
        if i >= head:
            smooth[i], alternating[i] = windows[0, i - head], windows[1, i - head]
    for i in range(len(tail)):
        nodes[whole + i], smooth[whole + i] = tail[i], tail_weights[i]
    return nodes, smooth, alternating


@compiled()
def _gauss(low: float, high: float, density: float, gauss: Floats) -> tuple[Floats, Floats]:
    """For a logarithmic variable, in which the integrand is analytic within π of the axis."""
    wanted = min(density * (3.5 + 2.3 * (high - low)), MAX_GAUSS_NODES)
    count = 2 * math.ceil(wanted / 2) if wanted <= 32 else 8 * math.ceil(wanted / 8)
    return low + (high - low) * gauss[count, 0, :count], (high - low) * gauss[count, 1, :count]


@compiled()
def level_rule(
    x: float, spin: float, head: int, windows: Floats, density: float, gauss: Floats
) -> tuple[Floats, Floats, Floats]:
    """For n = 0, 1, 2, ... The terms must be smooth from `head` on, but for a factor (-1)^n."""
    half = windows.shape[1] // 2
    start, origin = head + half - 0.5, head - 4.0
    stop = min(_PAST_DIMENSION * (2 * x + spin + start), _PAST_TWIST * (x + start)) * density
    t, weights = _gauss(math.log(start - origin), math.log(stop), density, gauss)
    return _rule(head, windows, origin + np.exp(t), weights * np.exp(t))


@compiled()
def spin_rule(
    x: float, spin: float, head: int, windows: Floats, density: float, gauss: Floats, decays: bool
) -> tuple[Floats, Floats, Floats]:
    """For k = 0, ..., ℓ/2: half of a symmetric sum. A high spin need not be whole.

    `decays` says that the terms fall beyond the twist, so that the rule may stop early.
    """
    if spin < 2 * (head + windows.shape[1]):
        ones = np.ones(int(spin) // 2 + 1)
        ones[-1] = 0.5 if spin % 2 == 0 else 1.0
        return np.arange(len(ones)) * 1.0, ones, ones
    start, origin = head + windows.shape[1] // 2 - 0.5, head - 4.0
    stop = min(spin / 2, _PAST_TWIST * (x + start) * density) if decays else spin / 2
    # The variable is log (k - origin)/(ℓ - origin - k), as both ends are singular.
    length = spin - 2 * origin
    low = math.log((start - origin) / (spin - origin - start))
    t, weights = _gauss(low, math.log((stop - origin) / (spin - origin - stop)), density, gauss)
    share = 1 / (1 + np.exp(-t))
    return _rule(head, windows, origin + length * share, weights * length * share * (1 - share))
