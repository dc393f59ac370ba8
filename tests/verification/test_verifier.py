"""The verifier on made-up functionals, whose sign is known exactly."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import verified_gap

import funboot as fb
from funboot.driver.loop import Solver
from funboot.driver.objectives import AnySolution
from funboot.driver.tiers import Tier
from funboot.problem.assumed_domain import build_domain
from funboot.problem.cells import cover
from funboot.problem.domain import Cost
from funboot.recheck import functional_side
from funboot.verification.minima import RESOLUTION
from funboot.verification.positivity import Verdict, check_positivity, on_identity


class Toy(fb.Basis):
    """Two functionals: a nonnegative shape, and one."""

    name, labels = "toy", ("shape", "one")

    def __init__(self, shape, oscillates):
        super().__init__(1, 0)
        self.shape, self.outline = shape, fb.Outline(0.0, 2.0, 12.0, oscillates)

    def direction(self, twist, spin, precision):
        return np.column_stack([self.shape(twist, spin), np.ones(len(twist))])


def verdict(shape, lift, oscillates=False):
    domain = build_domain(fb.Crossing(1, basis=Toy(shape, oscillates)), (), None)
    return check_positivity(domain, fb.MultiFloat.of([1.0, lift]), Cost()).verdict


def bowl(value, centre):
    return ((value - centre) / (value + centre + 1)) ** 2


@given(st.floats(0.01, 300), st.sampled_from([0, 2, 14]))
def test_a_dip_between_grid_points_is_rejected(twist, spin):
    def shape(t, s):
        return bowl(t, twist) + bowl(s, spin)

    assert verdict(shape, -1e-13) == Verdict.NEGATIVE
    assert verdict(shape, 1e-13) == Verdict.POSITIVE


@given(st.floats(0.5, 11), st.floats(1e-4, 1e-2))
def test_a_dip_beside_a_near_zero_is_rejected(twist, apart):
    def shape(t, s):
        return bowl(t, twist) * (bowl(t, twist + apart) + 1e-3 * bowl(apart, 0) / 600)

    assert verdict(shape, -1e-26) == Verdict.NEGATIVE


@given(st.integers(30, 500_000).map(lambda half: 2 * half), st.floats(0.1, 50))
def test_a_failure_at_a_single_high_spin_is_rejected(spin, twist):
    def shape(t, s):
        return bowl(t, twist) + bowl(s, spin)

    depth = bowl(spin + 2, spin) / 2
    assert verdict(shape, -depth) == Verdict.NEGATIVE
    assert verdict(shape, depth) == Verdict.POSITIVE


@pytest.mark.parametrize("shape", [lambda t, s: 1 / (1 + s), lambda t, s: 1 / (1 + t)])
def test_a_failure_only_near_infinity_is_rejected(shape):
    assert verdict(shape, -1e-12) == Verdict.NEGATIVE


def test_a_failure_in_one_far_cycle_is_rejected():
    def shape(t, s):
        return bowl(t, 3001) + np.sin(np.pi * (t - 1) / 4) ** 2 + bowl(s, 0)

    assert verdict(shape, -1e-9, oscillates=True) == Verdict.NEGATIVE
    assert verdict(shape, 1e-9, oscillates=True) == Verdict.POSITIVE


def test_a_sign_within_rounding_is_not_accepted():
    assert verdict(lambda t, s: 1 + bowl(t, 3), -1 + 1e-15) == Verdict.ROUNDING


@pytest.mark.parametrize("overflow", [np.nan, -np.inf])
def test_a_cost_that_is_not_finite_at_the_spins_with_no_cells_is_not_accepted(overflow):
    toy = Toy(lambda t, s: bowl(t, 3) + bowl(s, 5000), oscillates=False)
    domain = build_domain(fb.Crossing(1, basis=toy), (), None)
    with_cells = cover(domain, RESOLUTION).start.spin

    def verdict_with(elsewhere):
        def costs(operators, _index):
            return np.where(np.isin(operators.spin, with_cells), 0.0, elsewhere)[:, None, None]

        cost = Cost.of_function(costs, domain)
        return check_positivity(domain, fb.MultiFloat.of([1.0, 1.0]), cost).verdict

    assert verdict_with(0.0) == Verdict.POSITIVE
    with np.errstate(invalid="ignore"):
        assert verdict_with(overflow) != Verdict.POSITIVE


def test_a_functional_for_the_papers_spins_fails_at_higher_ones():
    result = verified_gap(0.9, "FB", 4, spins="0:120:2,256")
    domain = build_domain(result.crossing, [fb.Gap(0, result.bound)], None)
    report = check_positivity(domain, fb.MultiFloat(result.functional.limbs), Cost())
    assert report.verdict == Verdict.NEGATIVE
    assert report.failures.operators.spin.min() > 120


@pytest.mark.slow
def test_a_bound_leaves_room_for_the_rounding_of_another_processor(monkeypatch):
    # This makes the identity's error larger than the other allowances, as it is with many rows.
    monkeypatch.setattr("funboot.problem.contributions.FACTOR_ERROR", 2.0**-42)
    result = fb.navigator(fb.Crossing(0.52, 3, delta_s=1.42))

    def a_little_lower(domain, functional):
        return on_identity(domain, functional) - domain.contributions.identity_error(functional) / 4

    monkeypatch.setattr(functional_side, "on_identity", a_little_lower)
    assert result.bound > 0
    assert fb.verify(result)


def test_a_spoiled_crossing_solution_is_rejected():
    domain = build_domain(fb.Crossing(0.9, 2, "FF", 1), [fb.Gap(0, 2.5)], None)
    solver = Solver(domain, Tier.first("mcv", None, 53, 53))
    solution = solver.solve(AnySolution(domain), 0.0).solution
    pool = solver._pool
    assert pool.checked(domain, solution, False)
    weights = solution.weights
    moved = solution.columns.at_twists(solution.operators.twist + 1e-5)
    for change in ({"weights": weights * 1.00001}, {"weights": -weights}, {"columns": moved}):
        assert not pool.checked(domain, dataclasses.replace(solution, **change), False)
    assert not pool.checked(domain.with_gap(0, 0, 50.0), solution, False)
