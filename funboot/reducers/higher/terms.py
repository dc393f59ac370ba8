"""The terms of many blocks, laid out for the compiled sums."""

from typing import NamedTuple

import numpy as np

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.compiled import compiled
from funboot.reducers.higher.closed_form import weights
from funboot.reducers.higher.quadrature import level_rule, spin_rule

# Terms in one batch, unless one block needs more. They then stay in the processor's cache.
BATCH = 2**15
# A step this close to a whole number, next to the term's dimension, is whole but for rounding.
_WHOLE = 2.0**-47


class Rule(NamedTuple):
    """How the sums over n and k are taken."""

    windows: Floats
    gauss: Floats
    density: float
    tolerance: float
    last_level: float
    """Infinite if the terms fall as a power."""
    whole_only: bool
    """For an alternating sum, which has no integral."""


class TermBatch(NamedTuple):
    """Term t is k_u k_v with (u, v) = x + steps[nodes[t]]. It stands for its mirror image too."""

    segments: Integers
    """(operator, whether the level is odd, end of its steps, end of its terms, shared), after a
    first row of zeros. The first `shared` steps are values of u that several terms have, and the
    next as many are values of v."""
    steps: Floats
    nodes: Integers
    weights: Floats
    """In a smooth sum, and in one that alternates with u - x."""

    @classmethod
    def empty(cls, operators: int, terms: int) -> "TermBatch":
        segments = np.zeros((2 * operators + 1, 5), np.int64)
        return cls(
            segments, np.empty(2 * terms), np.empty((terms, 2), np.int64), np.empty((terms, 2))
        )


@compiled(inner=True)
def rules(
    rule: Rule, x: float, spin: float, head: int
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """Those of `quadrature` in n and in k, without the nodes that are not needed."""
    n, smooth_n, alternating_n = level_rule(x, spin, head, rule.windows, rule.density, rule.gauss)
    decays = rule.last_level == np.inf
    k, smooth_k, alternating_k = spin_rule(
        x, spin, head, rule.windows, rule.density, rule.gauss, decays
    )
    count = len(alternating_n) if rule.whole_only else len(n)
    while n[count - 1] > rule.last_level:
        count -= 1
    k = k[: len(alternating_k)] if rule.whole_only else k
    return n[:count], smooth_n, alternating_n[:count], k, smooth_k, alternating_k


@compiled(inner=True)
def lay_out(
    out: TermBatch,
    segment: int,
    operator: int,
    odd: int,
    spin: float,
    both: tuple[Floats, Floats, Floats, Floats, Floats, Floats],
    w: Floats,
) -> None:
    """Append the terms at u = x + n + k + odd and v = y + n - k, those of one u together."""
    n, smooth_n, alternating_n, k, smooth_k, alternating_k = both
    whole_n, whole_k = len(alternating_n), len(alternating_k)
    first, at = out.segments[segment - 1, 2], out.segments[segment - 1, 3]
    shared = whole_n + whole_k - 1
    for a in range(shared):
        out.steps[first + a], out.steps[first + shared + a] = a + odd, spin + (a - (whole_k - 1))
        for b in range(max(0, a - whole_n + 1), min(a, whole_k - 1) + 1):
            out.nodes[at, 0], out.nodes[at, 1] = a, shared + a - 2 * b + whole_k - 1
            out.weights[at, 0] = w[a - b, b] * smooth_n[a - b] * smooth_k[b]
            out.weights[at, 1] = w[a - b, b] * alternating_n[a - b] * alternating_k[b]
            at += 1
    node = 2 * shared
    for i in range(len(n)):  # the nodes of the integrals share nothing
        for b in range(0 if i >= whole_n else whole_k, len(k)):
            out.steps[first + node], out.steps[first + node + 1] = (
                n[i] + k[b] + odd,
                spin + n[i] - k[b],
            )
            out.nodes[at, 0], out.nodes[at, 1] = node, node + 1
            out.weights[at, 0], out.weights[at, 1] = w[i, b] * smooth_n[i] * smooth_k[b], 0.0
            at, node = at + 1, node + 2
    out.segments[segment, 0], out.segments[segment, 1] = operator, odd
    out.segments[segment, 2], out.segments[segment, 3] = first + node, at
    out.segments[segment, 4] = shared


@compiled()
def equal_terms(
    nu: float, rule: Rule, x: Floats, spin: Floats, heads: Integers, start: int, out: TermBatch
) -> int:
    """Fill the batch from the operator `start` on, as far as it holds. Returns its segments."""
    for p in range(start, len(x)):
        both = rules(rule, x[p], spin[p], heads[p])
        if out.segments[p - start, 3] + len(both[0]) * len(both[3]) > len(out.weights):
            return p - start
        w = weights(nu, x[p], spin[p], both[0], both[3], rule.tolerance)
        lay_out(out, p - start + 1, p, 0, spin[p], both, w)
    return len(x) - start


@compiled()
def lay_out_given(
    out: TermBatch,
    operator: int,
    x: float,
    spin: float,
    last_level: float,
    twists: Floats,
    spins: Floats,
    given: Floats,
) -> None:
    """One block's terms, from a reducer. One between whole steps is a node of an integral."""
    at = 0
    for t in range(len(given)):
        low, gap = twists[t] / 2 - x + min(spins[t], 0.0), abs(spins[t])
        if low + (gap - spin) / 2 > last_level:
            continue
        whole = abs(low - np.rint(low)) <= _WHOLE * (low + x + 1)
        low = np.rint(low) if whole else low
        out.steps[2 * at], out.steps[2 * at + 1] = low, low + gap
        out.nodes[at, 0], out.nodes[at, 1] = 2 * at, 2 * at + 1
        out.weights[at, 0], out.weights[at, 1] = given[t], given[t] * whole
        at += 1
    out.segments[1, 0], out.segments[1, 2], out.segments[1, 3] = operator, 2 * at, at
