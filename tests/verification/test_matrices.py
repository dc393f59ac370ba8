"""The verifier on made-up matrices, whose eigenvalues are planted."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

import funboot as fb
from funboot.numerics.bernstein import PIECES, cut, stays_definite
from funboot.problem.contributions import Contributions
from funboot.problem.domain import Cost, Domain
from funboot.problem.system import CrossingSystem, Entry, RowGroup, Sector, Source
from funboot.verification.positivity import Verdict, check_positivity

SHAPES = [(2, 1), (1, 2), (3, 1), (2, 2), (3, 2), (2, 4), (8, 1)]
"""How many different eigenvalues there are, and how often each comes."""


class Entries(fb.Basis):
    """The entries of a matrix."""

    name, outline = "entries", fb.Outline(0.0, 2.0, 6.0)

    def __init__(self, matrices, size):
        super().__init__(1, 0)
        self.matrices, self.upper = matrices, np.triu_indices(size)
        self.labels = tuple(map(str, range(len(self.upper[0]))))

    def direction(self, twist, spin, precision):
        return self.matrices(twist, spin)[:, *self.upper]


def report(matrices, size, spins=None, has_root=False):
    source = Source(*[Entries(matrices, size)] * 2)
    places = enumerate(combinations_with_replacement(range(size), 2))
    entries = tuple(Entry(0, place, source, {(k, k): 1}) for k, place in places)
    sectors = (Sector("S", 0, size, Entries.outline, has_root=has_root),)
    groups = (RowGroup(source.on_blocks.labels, entries),)
    system = CrossingSystem(sectors, groups, (1,) * size, np.zeros_like, True)
    functional = fb.MultiFloat.of(np.ones(len(entries)), 106)
    return check_positivity(Domain(Contributions(system), spins=spins), functional, Cost())


def planted(eigenvalues, size, seed, turn=1.0, decades=0):
    """Return a function that gives matrices with these eigenvalues, in a frame that turns."""
    random = np.random.default_rng(seed)
    first, second = (scipy.linalg.qr(random.normal(size=(size, size)))[0] for _ in range(2))
    scales = 10.0 ** random.uniform(-decades, decades, size)

    def matrices(twist, spin):
        values = np.column_stack(np.broadcast_arrays(twist, *eigenvalues(twist, spin))[1:])
        values = np.repeat(values, size // values.shape[1], axis=1)
        angle, frames = turn / (1 + twist[:, None]), np.tile(first, (len(twist), 1, 1))
        frames[:, 0] = np.cos(angle) * first[0] + np.sin(angle) * first[1]
        frames[:, 1] = np.cos(angle) * first[1] - np.sin(angle) * first[0]
        frames = scales[:, None] * second @ frames
        return frames * values[:, None] @ frames.swapaxes(1, 2)

    return matrices


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def bowl(value, centre):
    return ((value - centre) / (value + centre + 1)) ** 2


@pytest.mark.parametrize(("count", "times"), SHAPES)
@settings(max_examples=3)
@given(st.floats(0.01, 300), st.integers(0, 99), st.sampled_from([0, 40]))
def test_a_narrow_dip_is_rejected(count, times, twist, seed, decades):
    def matrices(lift):
        def eigenvalues(t, _):
            return [bowl(t, twist) + lift, *(k + 1 / (1 + t) for k in range(1, count))]

        return planted(eigenvalues, count * times, seed, decades=decades)

    found = report(matrices(-1e-10), count * times, (0,))
    assert found.verdict == Verdict.NEGATIVE
    at, couplings = found.failures.operators, found.failures.couplings
    values = matrices(-1e-10)(at.twist, at.spin)
    assert (np.einsum("pi,pij,pj->p", couplings, values, couplings) < 0).all()
    assert report(matrices(1e-10), count * times, (0,)).verdict == Verdict.POSITIVE


@pytest.mark.parametrize("times", [1, 2])
@settings(max_examples=3)
@given(st.floats(0.3, 30), st.floats(0, 1e-2), st.integers(0, 99))
def test_a_dip_among_other_small_eigenvalues_is_rejected(times, twist, apart, seed):
    def verdict(lift):
        def eigenvalues(t, _):
            return bowl(t, twist) + lift, bowl(t, twist + apart) + 1e-9, 1e-9, 1.0

        return report(planted(eigenvalues, 4 * times, seed), 4 * times, (0,)).verdict

    assert (verdict(-1e-10), verdict(1e-10)) == (Verdict.NEGATIVE, Verdict.POSITIVE)


@pytest.mark.parametrize(
    ("others", "times"),
    [([1.0], 1), slow([1e-8, 1.0], 1), slow([1.0], 2), slow([1e-8, 1.0, 2.0], 2)],
)
@settings(max_examples=3)
@given(st.integers(30, 5000).map(lambda half: 2 * half), st.floats(0.1, 50))
def test_a_failure_at_a_single_high_spin_is_rejected(others, times, spin, twist):
    def verdict(lift):
        size = (1 + len(others)) * times
        matrices = planted(
            lambda t, s: [bowl(t, twist) + bowl(s, spin) + lift, *others], size, 0, 0
        )
        return report(matrices, size).verdict

    depth = bowl(spin + 2, spin) / 2
    assert (verdict(-depth), verdict(depth)) == (Verdict.NEGATIVE, Verdict.POSITIVE)


@pytest.mark.parametrize("spin", [14, 3000])
def test_a_dip_whose_direction_turns_is_followed_through_the_spins(spin):
    def verdict(lift):
        return report(planted(lambda t, s: [bowl(t, 3) + bowl(s, spin) + lift, 1], 2, 0), 2).verdict

    assert (verdict(-1e-10), verdict(1e-10)) == (Verdict.NEGATIVE, Verdict.POSITIVE)


def test_a_small_eigenvalue_that_turns_needs_few_evaluations():
    easy, hard = (report(planted(lambda *_, x=x: [x, 1], 2, 0), 2, (0,)) for x in (0.5, 1e-11))
    assert hard.verdict == Verdict.POSITIVE
    assert hard.evaluations < 5 * easy.evaluations


def test_an_eigenvalue_within_rounding_is_not_accepted():
    assert report(planted(lambda *_: [1e-15, 1, 1], 3, 0), 3, (0,)).verdict == Verdict.ROUNDING


@pytest.mark.parametrize("twist", [1e-5, 0.01])
def test_a_root_at_the_unitarity_bound_is_resolved(twist):
    def found(lift, has_root=True):
        def matrices(t, _):
            root, one = np.sqrt(t / (1 + t)), np.ones(len(t))
            low = root**2 + ((t - twist) / (1 + t)) ** 2 + lift
            return np.moveaxis([[low, root], [root, one]], -1, 0)

        return report(matrices, 2, (0,), has_root)

    assert (found(-1e-12).verdict, found(1e-11).verdict) == (Verdict.NEGATIVE, Verdict.POSITIVE)
    assert found(1e-11).evaluations < found(1e-11, has_root=False).evaluations


@given(st.integers(0, 999), st.integers(1, 4))
def test_bernstein_coefficients_never_vouch_for_a_negative_piece(seed, size):
    series = np.random.default_rng(seed).normal(size=(14, size, size))
    series = (series + series.swapaxes(1, 2)) * 0.5 ** np.arange(14)[:, None, None]
    t = np.linspace(-1, 1, 20 * PIECES**2 + 1)[:-1]
    lowest = np.linalg.eigvalsh(np.polynomial.chebyshev.chebval(t, series).T)[:, 0]
    lowest = lowest.reshape(PIECES**2, -1).min(axis=1)
    series[0] -= (np.median(lowest) + 1e-9) * np.eye(size)
    vouched = stays_definite(cut(cut(series[None], is_chebyshev=True)))
    assert (lowest[vouched] > np.median(lowest)).all()
    assert vouched.sum() >= PIECES**2 // 2 - 4
