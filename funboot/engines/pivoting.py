"""The compiled inner loop of the simplex: maximum cost variation on a dense tableau."""

import numpy as np

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.compiled import compiled

# A pivot this small next to the rest of its column would make the basis nearly singular.
SMALLEST_PIVOT = 1e-10
# Two computations of a step's gain may differ by this fraction, as in Ghosh and Zheng.
GAIN_MISMATCH = 0.1
# A reduced cost is noise if it is this small next to the updates that made it.
UPDATE_NOISE = 1e-13
# Rows of a tableau in one matrix product, which then stay in the cache.
STRIP = 32
SPENT, RAY, FRAGILE = range(3)
"""A run ends with no good pivot left, at a ray, or after a pivot that needs a new factorisation."""


@compiled(inner=True, fastmath=True)
def _tightest(tableau: Floats, j: int, inverse_weights: Floats) -> float:
    """One over the longest step along column j, with no division."""
    ratio = 0.0
    for i in range(len(inverse_weights)):
        ratio = max(ratio, tableau[j, i] * inverse_weights[i])
    return ratio


@compiled(inner=True, fastmath=True)
def _subtract(tableau: Floats, j: int, multiple: float, other: Floats) -> None:
    for i in range(len(other)):
        tableau[j, i] -= multiple * other[i]


@compiled()
def find_gains(
    tableau: Floats,
    reduced_costs: Floats,
    noise: Floats,
    outside: Integers,
    inverse_weights: Floats,
    gains: Floats,
    start: int,
    stop: int,
) -> None:
    """By how much the longest step along each column lowers the cost. It is infinite on a ray."""
    for j in range(start, stop):
        gains[j] = 0.0
        if reduced_costs[j] < -noise[j] and outside[j] >= 0:
            gains[j] = -reduced_costs[j] / _tightest(tableau, j, inverse_weights)


@compiled()
def pivot(
    tableau: Floats,
    reduced_costs: Floats,
    noise: Floats,
    outside: Integers,
    weights: Floats,
    inside: Integers,
    floor: float,
    first_pivot: float,
    limit: int,
) -> tuple[int, int]:
    """Pivot in place up to `limit` times. Returns the count, and why it stopped.

    Row j of the tableau is column `outside[j]` in terms of the basic columns `inside`. Each step
    takes the column that lowers the cost most. Weights stay above about `floor`, which breaks
    ties between degenerate vertices. A column with a negative index never comes back in.
    A fresh tableau is as precise as its factorisation, and `first_pivot` is its smallest pivot.
    """
    count, size = tableau.shape
    costs, basic_costs = reduced_costs.copy(), np.zeros(size)
    gains, inverse, entering = np.empty(count), np.empty(size), np.empty(size)
    for done in range(limit):
        for i in range(size):
            if weights[i] < floor:
                weights[i] = floor * (1 + (i * 0.618 + done * 0.414) % 1)
            inverse[i] = 1 / weights[i]
        find_gains(tableau, reduced_costs, noise, outside, inverse, gains, 0, count)

        chosen, row, largest = -1, 0, 0.0
        for _ in range(count):
            best = 0
            for j in range(count):
                if gains[j] > gains[best]:
                    best = j
            if gains[best] == np.inf:
                return done, RAY
            if not gains[best] > 0:
                break
            gains[best], row, largest, recomputed = 0.0, 0, 0.0, costs[best]
            for i in range(size):
                if tableau[best, i] * inverse[i] > tableau[best, row] * inverse[row]:
                    row = i
                largest = max(largest, abs(tableau[best, i]))
                recomputed -= basic_costs[i] * tableau[best, i]
            # The checks of stability: a candidate that fails gives way to the next best.
            stays_positive = (
                tableau[best, row] > (SMALLEST_PIVOT if done else first_pivot) * largest
            )
            mismatch = abs(recomputed - reduced_costs[best])
            if stays_positive and mismatch < -GAIN_MISMATCH * reduced_costs[best]:
                chosen = best
                break
        if chosen < 0:
            return done, SPENT

        fragile = tableau[chosen, row] < SMALLEST_PIVOT * largest
        element, slope = tableau[chosen, row], reduced_costs[chosen]
        step = weights[row] / element
        for i in range(size):
            entering[i] = tableau[chosen, i]
            tableau[chosen, i] = 0.0
            weights[i] -= step * entering[i]
        weights[row] = step
        tableau[chosen, row], reduced_costs[chosen] = 1.0, 0.0  # now the column that leaves
        for j in range(count):
            multiple = tableau[j, row] / element
            _subtract(tableau, j, multiple, entering)
            tableau[j, row] = multiple
            reduced_costs[j] -= multiple * slope
            noise[j] += UPDATE_NOISE * abs(multiple * slope)
        outside[chosen], inside[row] = inside[row], outside[chosen]
        costs[chosen], basic_costs[row] = basic_costs[row], costs[chosen]
        if fragile:
            return done + 1, FRAGILE
    return limit, SPENT


@compiled()
def change_basis(
    tableau: Floats,
    reduced_costs: Floats,
    noise: Floats,
    outside: Integers,
    inverse_weights: Floats,
    gains: Floats,
    places: Integers,
    replacements: Floats,
    slopes: Floats,
    start: int,
    stop: int,
) -> None:
    """Replace the basic columns at `places` by combinations with these reduced costs, and find the
    gains again. The range is of strips."""
    for low in range(start * STRIP, stop * STRIP, STRIP):
        count = min(STRIP, len(tableau) - low)
        shares = np.empty((count, len(places)))
        for j in range(count):
            for i in range(len(places)):
                shares[j, i], tableau[low + j, places[i]] = tableau[low + j, places[i]], 0.0
                reduced_costs[low + j] += shares[j, i] * slopes[i]
                noise[low + j] += UPDATE_NOISE * abs(shares[j, i] * slopes[i])
        product = np.dot(shares, replacements)
        for j in range(count):
            _subtract(tableau, low + j, -1.0, product[j])
        find_gains(tableau, reduced_costs, noise, outside, inverse_weights, gains, low, low + count)
