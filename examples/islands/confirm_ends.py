"""Check the ends of a stored island with 53 more bits, and with the finer sums for d > 2.

    python confirm_ends.py ISLAND.h5

Each end of Δφ, the first dimension, has an allowed and an excluded point. The solution or the
functional that is stored for each is checked again with the finer numbers. If that check fails,
the point is solved again with them. The finer sums are those of any precision above 106 bits, so a
point that was solved with 159 bits has had them already.

The script fails unless every point keeps its answer, so also if a new solve is undecided.
"""

import sys
from dataclasses import replace

import numpy as np

import funboot as fb
from funboot.islands.forecasting_navigator import ForecastingNavigator
from funboot.questions.navigator import Navigator
from funboot.recheck.confirmation import Objection
from funboot.recheck.functional_side import check_functional
from funboot.recheck.result import recheck

MORE_BITS = 53
SIDES = {True: "allowed", False: "excluded", None: "undecided"}


class SignOfNavigator(Navigator):
    """The navigator, solved only as far as its sign needs, like that of an island's point."""

    enough, least_size = ForecastingNavigator.enough, ForecastingNavigator.least_size


def points_at_the_ends(island):
    """Return the points that give the inner and the outer ends of the first dimension."""
    name = island.bounded[0]
    ends = (*island.extents[name], *island.allowed[name])
    return [point for point in island.points if point.delta_phi in ends]


def navigator_at(point):
    settings = {"assumptions": point.assumptions, "ope_ratio": point.ope_ratio, "tolerance": 0.1}
    return SignOfNavigator(point.crossing, **settings)


def objection_with_more_bits(point):
    """Return why the stored solution or functional fails with more bits, or None if it holds."""
    finer = replace(point, precision_bits=point.precision_bits + MORE_BITS)
    if point.allowed:
        return recheck(finer).objection
    # The point is excluded if its functional shows any positive bound, such as half the stored one.
    limbs = np.pad(point.functional.limbs, ((0, 1), (0, 0)))  # a further limb of zeros
    finer = replace(finer, functional=fb.Functional(point.crossing, limbs), bound=point.bound / 2)
    try:
        check_functional(navigator_at(point), finer, reached=None)
    except Objection as objection:
        return str(objection)
    return None


def solved_again(point, bits):
    """Return the navigator at a point, from columns with this many bits.

    The option `precision` would raise the engine's bits too, and so choose a very slow simplex.
    """
    navigator = navigator_at(point)
    navigator.tier = replace(navigator.tier, column_bits=bits)
    return navigator.ask()


def verdict(point):
    """Return whether the point keeps its answer, and the words for that."""
    bits = point.precision_bits + MORE_BITS
    if (objection := objection_with_more_bits(point)) is None:
        return True, f"its stored evidence holds at {bits} bits"
    again = solved_again(point, bits)
    words = f"{objection}; solved again at {again.precision_bits} bits: {SIDES[again.allowed]}"
    return again.allowed == point.allowed, words


if __name__ == "__main__":
    confirmed = []
    for point in points_at_the_ends(fb.load(sys.argv[1])):
        holds, words = verdict(point)
        confirmed.append(holds)
        print(f"{SIDES[point.allowed]} at Δφ = {point.delta_phi}: {words}", flush=True)
    sys.exit(0 if confirmed and all(confirmed) else "Not every end is confirmed.")
