"""Solve seeded random problems with mixed correlators, and compare the two methods.

    python examples/benchmarks/random_mixed.py [FIRST LAST]

It draws the problems 0 to 199 by default. They cover every question in d = 2, 3 and 4. In half of
them the two dimensions have a special difference, such as zero or a whole number.

Each is solved by `auto`, which begins with the simplex at this size, and by `barrier` alone. If
`auto` has changed its engine or failed, `mcv` alone solves the problem too. `barrier` is given up
after as many rounds as `auto` would grant it.
"""

import random
import sys
from collections import Counter
from fractions import Fraction
from functools import partial

import funboot as fb

SPECIAL_DIFFERENCES = [0, Fraction(1, 2), 1, 2]
MOST_ROUNDS = 150
QUESTIONS = [
    "gap",
    "odd gap",
    "check",
    "ope",
    "central charge",
    "correlator",
    "navigator",
    "min-gap",
]


def problem(seed):
    """Return a description, and a function that takes a question's options and solves it."""
    draw, name = random.Random(seed), QUESTIONS[seed % len(QUESTIONS)]
    dim = draw.choice([2, 3, 4])
    delta_phi = Fraction(dim - 2, 2) + Fraction(draw.randint(20, 600), 1000)
    difference = Fraction(draw.randint(100, 1500), 1000)
    if draw.random() < 0.5:
        difference = draw.choice([*SPECIAL_DIFFERENCES, delta_phi])
    delta_s = delta_phi + difference
    crossing = fb.Crossing(delta_phi, dim, "FB", 1, delta_s=delta_s)
    # Generalized free fields meet these gaps, so that most problems have a bound to find.
    lowest = float(2 * delta_phi) * draw.uniform(0.6, 0.95)
    even = fb.Gap(0, round(max(lowest, (dim - 2) / 2 + 0.01), 3), "even")
    odd = fb.Gap(0, round(float(delta_phi + delta_s) * draw.uniform(0.7, 0.95), 3), "odd")
    strong = [fb.Gap(0, dim, "even"), fb.Gap(0, dim, "odd")]
    question, arguments = {
        "gap": (fb.maximize_gap, {"sector": "even", "assumptions": [odd]}),
        "odd gap": (fb.maximize_gap, {"sector": "odd", "assumptions": [even]}),
        "check": (fb.check, {"assumptions": draw.choice([strong, [even, odd]])}),
        "ope": (
            fb.bound_ope,
            {"delta": 2 * delta_phi + 2, "spin": 2, "sector": "even", "assumptions": [even, odd]},
        ),
        "central charge": (fb.minimize_central_charge, {"assumptions": [even, odd]}),
        "correlator": (
            fb.bound_correlator,
            {"z": 0.4, "minimize": True, "assumptions": [even, odd]},
        ),
        "navigator": (fb.navigator, {}),
        "min-gap": (fb.minimize_gap, {"sector": "even", "tolerance": 0.1, "assumptions": [odd]}),
    }[name]
    description = f"{name}, d = {dim}, at ({float(delta_phi):g}, {float(delta_s):g})"
    return description, partial(question, crossing, **arguments)


class GivenUp(Exception):
    pass


def by_barrier(solve):
    """Return a list of its result, which is empty if it was given up."""

    def watch(progress):
        if progress.rounds > MOST_ROUNDS:
            raise GivenUp

    try:
        return [solve(engine="barrier", progress=watch)]
    except GivenUp:
        return []


def agree(results):
    """A result whose gaps were lowered answers a slightly different question."""
    results = [own for own in results if own.verified]
    optimal = [own for own in results if own.status == "optimal"]
    brackets = [sorted([x.bound, x.attained]) for x in optimal if not x.evidence.gaps_lowered_by]
    overlap = all(low <= high for low, _ in brackets for _, high in brackets)
    return overlap and len({own.status for own in results}) <= 1


def main(first=0, last=199):
    counts = Counter()
    for seed in range(first, last + 1):
        description, solve = problem(seed)
        auto, barrier = solve(engine="auto"), by_barrier(solve)
        results = [auto, *barrier]
        if not (auto.verified and auto.engine == "mcv"):
            results.append(solve(engine="mcv"))
        differ = not agree(results)
        counts.update(problems=1, auto=auto.verified, differ=differ)
        counts["barrier"] += any(own.verified for own in barrier)
        shown = (f"{own.status} by {own.engine} in {own.seconds:.1f} s" for own in results)
        print(f"{seed:3} {description}: {'; '.join(shown)}{', DIFFERENT' * differ}", flush=True)
    print(
        "{auto:d} of {problems} are verified, and {barrier:d} by barrier alone. "
        "The answers differ on {differ:d}.".format(**counts)
    )
    return counts["differ"] > 0 or counts["auto"] < 0.99 * counts["problems"]


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
