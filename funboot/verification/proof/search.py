"""Show that a functional is positive on a chart, by dividing it until each part is."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

from funboot.verification.proof.balls import array
from funboot.verification.proof.bernstein import HALVES, along_diagonal, is_positive, restricted
from funboot.verification.proof.regions import Chart, Exact, Patches

# A box with no more spins than this is not divided. Its spins are taken one by one.
_FEW_SPINS = 8
_MOST_BOXES, _MOST_BISECTIONS, _MOST_SEGMENTS = 5000, 60, 1000

Interval = tuple[Fraction, Fraction]
_WHOLE = (Fraction(0), Fraction(1))


@dataclass(frozen=True)
class Spectrum:
    """The operators that may appear: those of even spin, from x = 0 or from `lowest` on."""

    lowest: Mapping[int, Fraction]
    spins: Sequence[int] | None = None
    """If only these."""


@dataclass(frozen=True)
class Doubt:
    """A part of the spectrum on which positivity has not been shown."""

    spins: tuple[int, Exact]
    x: tuple[Exact, Exact]
    suspect: Fraction | None = None
    """For one spin, an x at which the functional may be negative."""


def doubts_on(chart: Chart, spectrum: Spectrum) -> Iterator[Doubt]:
    """Between the spins, a box holds operators that do not exist. That only makes it harder."""
    low, high = _spins(chart, (_WHOLE, _WHOLE))
    if low > high or (
        spectrum.spins is not None and not any(low <= s <= high for s in spectrum.spins)
    ):
        return
    patches, done = chart.patches(), set[int]()

    def spin_by_spin(spins: Sequence[int]) -> Iterator[Doubt]:
        for spin in set(spins) - done:
            done.add(spin)
            start, end = chart.span(spin)
            yield from doubts_along(
                chart, patches, spin, max(start, spectrum.lowest.get(spin, 0)), end
            )

    if spectrum.spins is not None:
        yield from spin_by_spin(spectrum.spins)
        return
    # The first cell, which is linear in x, may start below zero.
    start, end = map(chart.x, _WHOLE)
    part = (Fraction(start / (start - end)), Fraction(1)) if start < 0 else _WHOLE
    pending = [([restricted(patch, 0, *part) for patch in patches], (part, _WHOLE))]
    budget, left = _MOST_BOXES, []
    while pending:
        own, box = pending.pop()
        low, high = _spins(chart, box)
        if low > high or _holds(own):
            continue
        if high - low < 2 * _FEW_SPINS:
            yield from spin_by_spin(range(low, high + 1, 2))
        elif is_positive(-own[0]):  # one of its spins should disprove the claim
            yield from spin_by_spin([low])
            left.append((low, high, *map(chart.x, box[0])))
        elif (budget := budget - 1) < 0 or min(b - a for a, b in box) < 2.0**-_MOST_BISECTIONS:
            left.append((low, high, *map(chart.x, box[0])))
        else:
            pending += _halves(chart, own, box)
    if left:
        lows, highs, starts, ends = zip(*left, strict=True)
        yield Doubt((min(lows), max(highs)), (min(starts), max(ends)))


def doubts_along(
    chart: Chart, patches: Patches, spin: int, start: Exact, end: Exact
) -> Iterator[Doubt]:
    """At one spin, for x from start to end."""
    if start > end:
        return
    (a, first), (b, last) = chart.place(start, spin), chart.place(end, spin)
    middle = chart.place(chart.x((a + b) / 2), spin)[1]
    ratio = (middle - first) / (last - middle) if first != last else Fraction(1)
    own = [
        along_diagonal(restricted(restricted(patch, 0, a, b), 1, first, last), ratio)
        for patch in patches[: None if end == math.inf else 1]
    ]
    pending, budget = [(own, (a, b))], _MOST_SEGMENTS
    while pending:
        own, (a, b) = pending.pop()
        if _holds(own):
            continue
        ends = own[0][0, 0], own[0][own[0].nrows() - 1, 0]
        below = [x for x, value in zip((chart.x(a), chart.x(b)), ends, strict=True) if value < 0]
        if below or (budget := budget - 1) < 0 or b - a < 2.0**-_MOST_BISECTIONS:
            suspect = next((x for x in below if x < math.inf), None)
            yield Doubt((spin, spin), (chart.x(a), chart.x(b)), suspect)
        else:
            pending += [
                ([restricted(p, 0, *half) for p in own], _part((a, b), half)) for half in HALVES
            ]


def _holds(patches: Patches) -> bool:
    first, *others = patches
    return is_positive(first) or (bool(others) and all(map(is_positive, others)))


def _spins(chart: Chart, box: tuple[Interval, Interval]) -> tuple[int, Exact]:
    """The least and the largest even spin in a box."""
    corners = [chart.spin(*corner) for corner in product(*box)]
    if any(spin != spin for spin in corners):
        return 0, math.inf
    low, high = max(min(corners), 0), max(corners)
    return 2 * math.ceil(Fraction(low) / 2), high if high == math.inf else 2 * (high // 2)


def _halves(
    chart: Chart, patches: Patches, box: tuple[Interval, Interval]
) -> Iterator[tuple[Patches, tuple[Interval, Interval]]]:
    """Along the axis in which the coefficients bend more, as that is what separates them from the
    values. Where a value is negative, only fewer spins can help."""
    entries = [array(patch).astype(float) for patch in patches]
    scores = [
        max(
            np.abs(np.diff(own, 2, axis)).max(initial=0) / (np.abs(own).max() or 1)
            for own in entries
        )
        for axis in (0, 1)
    ]
    corners = list(zip(product(*box), entries[0][np.ix_([0, -1], [0, -1])].flat, strict=True))
    if negative := [at for at, value in corners if value < 0 and math.isfinite(chart.spin(*at))]:
        alpha, beta = negative[0]
        sides = [[(a, beta) for a in box[0]], [(alpha, b) for b in box[1]]]
        scores = [abs(chart.spin(*a) - chart.spin(*b)) for a, b in sides]
    axis = int(scores[1] > scores[0])
    for half in reversed(HALVES):  # the lower is taken first
        part = (box[0], _part(box[1], half)) if axis else (_part(box[0], half), box[1])
        touches = chart.corner and all(
            a <= c <= b for c, (a, b) in zip(chart.corner, part, strict=True)
        )
        yield [restricted(p, axis, *half) for p in patches[: None if touches else 1]], part


def _part(interval: Interval, shares: Interval) -> Interval:
    start, width = interval[0], interval[1] - interval[0]
    return start + width * shares[0], start + width * shares[1]
