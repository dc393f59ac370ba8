"""The interior point and the simplex share no linear algebra, and must give the same answers."""

import logging
from dataclasses import replace

import pytest

import funboot as fb
from funboot.driver import tiers
from funboot.driver.interior import gap_search
from funboot.driver.recovery import Remedy, Trouble
from funboot.recheck.result import recheck

ISING, LOW, NO_OTHER = fb.Crossing("1/8", order=2), [fb.Gap(0, 0.9)], [fb.Gap(0, 3)]
MILD = [fb.Gap(0, 3, "even"), fb.Gap(0, 3, "odd")]
MIXED = fb.Crossing("1/8", order=1, delta_s=1)
S_DIVERGES = fb.Crossing(0.577, order=1, delta_s=1.154)
UNEQUAL = fb.Crossing(0.238, order=1, delta_s=0.738)
BOTH_DIVERGE = fb.Crossing(0.12, order=1, delta_s=0.62)
WEAKER = [fb.Gap(0, 0.15, "even"), fb.Gap(0, 0.6, "odd")]
WEAK, IN_EVEN = [fb.Gap(0, 0.884, "even"), fb.Gap(0, 1.5, "odd")], {"sector": "even"}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("question", "crossing", "arguments"),
    [
        (fb.maximize_gap, ISING, {"spin": 2}),
        (fb.maximize_gap, fb.Crossing(2.7, basis="FF", order=1), {}),
        (fb.check, ISING, {"assumptions": LOW}),
        (fb.check, ISING, {"assumptions": [fb.Gap(0, 1.1)]}),
        (fb.bound_ope, ISING, {"delta": 1, "assumptions": NO_OTHER}),
        (fb.bound_ope, ISING, {"delta": 1, "assumptions": NO_OTHER, "minimize": True}),
        (fb.bound_ope, ISING, {"delta": 1.2, "assumptions": NO_OTHER}),
        (fb.minimize_central_charge, ISING, {"assumptions": LOW}),
        (fb.minimize_central_charge, ISING, {}),
        (fb.bound_correlator, ISING, {"z": 0.3, "assumptions": LOW}),
        slow(fb.minimize_gap, fb.Crossing(0.15, order=2), {"tolerance": 0.01}),
        slow(fb.maximize_gap, fb.Crossing(0.9, basis="derivative", order=17), {}),
        slow(fb.navigator, fb.Crossing(0.2, order=0, delta_s=0.7), {"assumptions": MILD}),
        slow(fb.maximize_gap, MIXED, {"sector": "even", "assumptions": MILD}),
        slow(fb.navigator, MIXED, {}),
        # The OPE coefficients of s × s have no upper bound here.
        slow(fb.bound_ope, S_DIVERGES, {"delta": 3.154, "spin": 2, **IN_EVEN, "assumptions": WEAK}),
        slow(fb.check, S_DIVERGES, {"assumptions": WEAK}),
        slow(fb.navigator, fb.Crossing(0.386, order=1, delta_s=0.833), {}),
        # Nor have those of φ × φ here, but they add to the correlator.
        slow(
            fb.bound_correlator, BOTH_DIVERGE, {"z": 0.4, "minimize": True, "assumptions": WEAKER}
        ),
        # The two coefficients of the lowest operator differ by orders of magnitude here.
        slow(fb.maximize_gap, UNEQUAL, {**IN_EVEN, "assumptions": [fb.Gap(0, 0.8, "odd")]}),
    ],
)
def test_both_methods_agree(question, crossing, arguments):
    results = [question(crossing, **arguments, engine=engine) for engine in ("barrier", "mcv")]
    assert [result.engine for result in results] == ["barrier", "mcv"]
    assert results[0].verified
    assert results[0].status == results[1].status
    assert not recheck(results[0]).objection
    if results[0].status == "optimal":
        lower, upper = zip(*(sorted([own.bound, own.attained]) for own in results), strict=True)
        assert max(lower) <= min(upper)
        assert len(results[0].evidence.solution) <= crossing.components


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["barrier", "mcv"])
def test_a_sector_whose_eigenvalues_come_twice(engine):
    """The charge 2 of U(1) is complex. That of O(2) is real, and has the same bound."""
    u1, o2 = (
        fb.Crossing(
            externals=[fb.External("phi", 0.15, own)], symmetry=group, basis="derivative", order=7
        )
        for group, own in [("U(1)", "1"), ("O(2)", "V")]
    )
    result = fb.maximize_gap(u1, sector="2", engine=engine)
    assert (result.status, result.engine) == ("optimal", engine)
    assert result.bound == pytest.approx(fb.maximize_gap(o2, sector="T").bound, abs=1e-6)


@pytest.mark.slow
def test_a_large_problem_takes_the_interior_point_and_allows_the_ising_model():
    result = fb.maximize_gap(fb.Crossing("1/8", order=10))
    assert (result.engine, result.status) == ("barrier", "optimal")
    assert 1 <= result.bound <= 1 + 1e-6


@pytest.mark.slow
def test_the_interior_point_passes_a_kink_in_few_rounds():
    seen = []
    result = fb.maximize_gap(fb.Crossing(1.5875, basis="FF", order=14), progress=seen.append)
    assert (result.engine, result.status) == ("barrier", "optimal")
    assert seen[-1].rounds <= 50


@pytest.mark.slow
def test_a_large_navigator_stores_a_vertex():
    result = fb.navigator(fb.Crossing("0.5181488", 3, order=2, delta_s="1.4126253"))
    assert (result.engine, result.allowed) == ("barrier", True)
    assert len(result.evidence.solution) <= result.components


@pytest.mark.slow
@pytest.mark.parametrize(
    ("delta_phi", "delta_s", "odd_gap"), [(0.5, 2, 2), (0.229, 1.396, 2.17), (0.221, 1.807, 2.09)]
)
def test_a_mixed_gap_whose_weights_diverge(delta_phi, delta_s, odd_gap):
    crossing = fb.Crossing(delta_phi, delta_s=delta_s)
    result = fb.maximize_gap(crossing, sector="even", assumptions=[fb.Gap(0, odd_gap, "odd")])
    assert result.status == "optimal"
    assert not recheck(result).objection


@pytest.mark.slow
@pytest.mark.parametrize(
    ("delta_phi", "delta_s", "odd_gap"), [(0.396, 1.962, 1.29), (0.566, 1.702, 2.36)]
)
def test_the_simplex_follows_the_solution_of_fewer_correlators(delta_phi, delta_s, odd_gap):
    """Only ⟨φφφφ⟩ limits this gap, and the mixed basis has that correlator at the next order."""
    crossing, seen = fb.Crossing(delta_phi, delta_s=delta_s), []
    result = fb.maximize_gap(
        crossing, **IN_EVEN, assumptions=[fb.Gap(0, odd_gap, "odd")], progress=seen.append
    )
    assert (result.engine, result.status) == ("mcv", "optimal")
    assert seen[-1].rounds < tiers.SETTINGS.rounds_of_one_method
    alone = fb.maximize_gap(fb.Crossing(delta_phi, order=2), assumptions=[fb.Operator(0, delta_s)])
    assert result.bound == pytest.approx(alone.bound, abs=2e-6)


@pytest.mark.slow
def test_the_simplex_soon_takes_over_a_gap_that_is_near_a_ray(monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "funboot.driver.loop")
    monkeypatch.setattr(tiers, "SETTINGS", replace(tiers.SETTINGS, interior_from_rows=100))
    crossing, seen = fb.Crossing(0.3, order=1, delta_s=1.3), []
    update_unit = gap_search.InteriorGapSearch._update_unit

    def update_after_growth(search):
        # How far these weights grow by themselves depends on the processor's rounding.
        if seen[-1].rounds == 15:
            search._unit = search._unit / 1e5
        update_unit(search)

    monkeypatch.setattr(gap_search.InteriorGapSearch, "_update_unit", update_after_growth)
    result = fb.maximize_gap(
        crossing, **IN_EVEN, assumptions=[fb.Gap(0, 1, "odd")], progress=seen.append
    )
    assert (result.engine, result.status) == ("mcv", "optimal")
    assert seen[-1].rounds < tiers.SETTINGS.rounds_of_one_method
    assert f"As {Trouble.NEAR_RAY.value}: {Remedy.OTHER_METHOD.value}." in caplog.messages
