"""Long sums of smooth terms, from a few of them."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from funboot.numerics.arrays import Floats


@lru_cache(maxsize=4096)
def whole_gauss_rule(terms: int, count: int) -> tuple[Floats, Floats]:
    """`count` whole nodes, and their weights, for a sum over 0, ..., terms - 1.

    The nodes are those of Gauss's rule for this sum, rounded. The rule is exact for polynomials
    below the degree `count`, and for many terms nearly so to twice that degree.
    """
    if terms <= count + 1:
        return np.arange(float(terms)), np.ones(terms)
    k = np.arange(1.0, count)
    steps = k * np.sqrt((1 - (k / terms) ** 2) / (4 * k * k - 1))
    exact, vectors = np.linalg.eigh(np.diag(steps, -1))
    nodes = np.rint(((exact + 1) * terms - 1) / 2)
    at_exact, at_nodes = (
        chebyshev.chebvander(t, count - 1).T for t in (exact, (2 * nodes + 1) / terms - 1)
    )
    return nodes, np.linalg.solve(at_nodes, at_exact @ vectors[0] ** 2) * terms


def series_rule(head: int, doublings: int, count: int) -> tuple[Floats, Floats]:
    """Whole nodes and weights for Σ over m >= 0, of terms that are smooth beyond the `head` and
    fall as m^-3 or faster. Intervals double, and take fewer nodes as their share falls."""
    nodes: list[Floats] = [np.arange(float(head))]
    weights: list[Floats] = [np.ones(head)]
    for j in range(doublings):
        low = head << j
        within, weight = whole_gauss_rule(low, max(2, round(count * (1 - j / doublings) ** 1.5)))
        nodes.append(low + within)
        weights.append(weight)
    return np.concatenate(nodes), np.concatenate(weights)
