"""`Tableau`: many pivots between two factorisations."""

from typing import NamedTuple

import numpy as np

from funboot.engines import pivoting
from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.threads import in_ranges

_SHORTLIST = 256


class Tableau(NamedTuple):
    """Row j of `entries` is the column `outside[j]`, in terms of the basic columns."""

    entries: Floats
    reduced_costs: Floats
    noise: Floats
    """Of each reduced cost."""
    outside: Integers


def descend(
    tableau: Tableau,
    weights: Floats,
    inside: Integers,
    floor: float,
    first_pivot: float,
    limit: int,
) -> tuple[int, bool]:
    """(pivots, whether a ray was found). The arguments are those of `pivoting.pivot`.

    A large tableau pivots on a shortlist of its columns. One matrix product then brings the others
    up to date, which is faster than an update for each pivot, and takes several cores.
    """
    count, size = tableau.entries.shape
    if count <= 3 * _SHORTLIST:
        done, end = pivoting.pivot(*tableau, weights, inside, floor, first_pivot, limit)
        return done, end == pivoting.RAY
    done, gains, random = 0, np.empty(count), np.random.default_rng(0)
    pivoting.find_gains(*tableau, 1 / np.maximum(weights, floor), gains, 0, count)
    while True:  # each turn pivots
        # The very best columns are alike, and one pivot spoils them all. So draw by gain.
        scores = np.where(
            gains > 0, -gains / random.exponential(size=count), np.abs(tableau.reduced_costs)
        )
        rows = np.argpartition(scores, _SHORTLIST)[:_SHORTLIST]
        short, before = Tableau._make(array[rows] for array in tableau), inside.copy()
        pivots, end = pivoting.pivot(*short, weights, inside, floor, first_pivot, limit - done)
        done, first_pivot = done + pivots, pivoting.SMALLEST_PIVOT
        places = np.flatnonzero(before != inside)
        if len(places) == 0 or done == limit or end != pivoting.SPENT:
            return done, end == pivoting.RAY

        # A column that has lost its place is on the shortlist, or in another place.
        listed = before[places, None] == short.outside
        row, has_left = listed.argmax(axis=1), listed.any(axis=1)
        replacements = short.entries[row] * has_left[:, None]
        replacements[:, places] += before[places, None] == inside[places]
        change = places, replacements, short.reduced_costs[row] * has_left
        pricing = 1 / np.maximum(weights, floor), gains
        strips, each = -(-count // pivoting.STRIP), pivoting.STRIP * size * (len(places) / 4 + 2)
        in_ranges(pivoting.change_basis, strips, each, *tableau, *pricing, *change)
        for array, own in zip(tableau, short, strict=True):
            array[rows] = own
        gains[rows] = 0
