"""The closed form of the weights for unequal dimensions, against the Casimir recursion."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from funboot.reducers.higher.accuracy import gauss_rules, windows
from funboot.reducers.higher.terms import Rule
from funboot.reducers.higher.weights import UnequalForm


def by_recursion(d, delta, spin, a, b):
    """4^n times the weight at u = (Δ + n - j)/2, v = (Δ + n + j)/2."""

    def energy(u, v):
        return u * (u - 1) + v * (v - 1) - (delta * (delta - d) + spin * (spin + d - 2)) / 2

    def e(u):
        return (u * u - a * a) * (u * u - b * b) / (4 * u * u * (2 * u - 1) * (2 * u + 1))

    @cache
    def w(n, j):
        if n < 0 or abs(j) > spin or (n, j) == (0, spin):
            return Fraction((n, j) == (0, spin))
        u, v = (delta + n - j) / 2 - 1, (delta + n + j) / 2
        total = w(n, j + 2) * (energy(u, v + 1) - (d - 2) * (v + 1))
        total += w(n - 2, j) * e(v - 1) * (energy(u, v - 1) - (d - 2) * (2 - v))
        total -= w(n - 2, j + 2) * e(u - 1) * (energy(u - 1, v) - (d - 2) * (2 - u))
        mixing = a * b / 2 * (1 / (u * (u - 1)) - 1 / (v * (v - 1)))
        total += w(n - 1, j + 1) * mixing * (energy(u, v) - (d - 2))
        return total / (energy(u + 1, v) - (d - 2) * (u + 1))

    norm = sum(w(0, j) for j in range(-spin, spin + 1, 2))
    return lambda n, j: float(4**n * w(n, j) / norm)


@settings(max_examples=80)
@given(
    st.sampled_from([Fraction(21, 10), Fraction(5, 2), 3, Fraction(7, 2), 4, 6, 10]),
    st.fractions(Fraction(1, 4), 9, max_denominator=4),
    st.integers(0, 9),
    st.sampled_from([Fraction(1, 100), Fraction(447, 1000), Fraction(1, 2), 1, Fraction(9, 4)]),
    st.sampled_from([None, None, 0, Fraction(-447, 1000), Fraction(3, 10), Fraction(-3, 2), 2]),
)
def test_they_solve_the_recursion_also_where_it_is_zero_over_zero(dim, above, spin, a, b):
    b = a if b is None else b
    twist = above + (Fraction(dim - 2) if spin else Fraction(dim - 2, 2))
    limit = by_recursion(Fraction(dim), twist + spin + Fraction(1, 10**30), spin, Fraction(a), b)
    form, spins = UnequalForm(float(dim - 2) / 2, float(a), float(b)), np.array([float(spin)])
    x, rule = (
        form.off_special_points(np.array([float(twist) / 2])),
        Rule(windows(6), gauss_rules(), 1.0, 0.0, 4.0, True),
    )
    (batch,), levels = form.batches(x, spins, np.array([9]), rule), set()
    for before, after in zip(batch.segments, batch.segments[1:], strict=False):
        for term in range(before[3], after[3]):
            u, v = steps = batch.steps[before[2] + batch.nodes[term]]
            weight = batch.weights[term, 0] * form.row_factor(x + steps).prod() * (1 + (u == v))
            level, expected = round(u + v) - spin, limit(round(u + v) - spin, round(v - u))
            assert weight * np.exp(form.log_leading(spins)[0]) == pytest.approx(
                expected, rel=1e-10, abs=1e-11
            )
            levels.add(level)
    assert levels == set(range(0, 10, 1) if spin and b else range(0, 9, 2))
