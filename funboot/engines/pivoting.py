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
def pivot(
    tableau: Floats,
    reduced_costs: Floats,
    weights: Floats,
    outside: Integers,
    inside: Integers,
    tolerance: float,
    floor: float,
    first_pivot: float,
    limit: int,
) -> tuple[int, bool]:
    """Pivot in place up to `limit` times. Returns the count, and whether a ray was found.

    Row j of the tableau is column `outside[j]` in terms of the basic columns `inside`. Each step
    takes the column that lowers the cost most. Weights stay above about `floor`, which breaks
    ties between degenerate vertices. A column with a negative index never comes back in.
    A fresh tableau is as precise as its factorisation, and `first_pivot` is its smallest pivot.
    """
    count, size = tableau.shape
    costs, basic_costs = reduced_costs.copy(), np.zeros(size)
    noise, gains = np.full(count, tolerance), np.zeros(count)
    inverse, entering = np.empty(size), np.empty(size)
    for done in range(limit):
        for i in range(size):
            if weights[i] < floor:
                weights[i] = floor * (1 + (i * 0.618 + done * 0.414) % 1)
            inverse[i] = 1 / weights[i]
        for j in range(count):
            gains[j] = 0.0
            if reduced_costs[j] < -noise[j] and outside[j] >= 0:
                ratio = _tightest(tableau, j, inverse)
                if ratio == 0:
                    return done, True
                gains[j] = -reduced_costs[j] / ratio

        chosen, row, largest = -1, 0, 0.0
        for _ in range(count):
            best = 0
            for j in range(count):
                if gains[j] > gains[best]:
                    best = j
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
            return done, False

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
            return done + 1, False
    return limit, False
