import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import funboot as fb
from funboot.bases.analytic import FB
from funboot.scans.limits import limits_of

TABLE = json.loads((ROOT / "tests/data/gap_bounds_2d.json").read_text("utf-8"))["rows"]
COMPONENTS = [8, 18, 32, 50, 72, 98]


def rows(components, bounds, question="gap"):
    common = {"question": question, "parameters": {}, "basis": "FB", "tolerance": 1e-6}
    common |= {"status": "optimal", "verified": True}
    pairs = zip(components, bounds, strict=True)
    return [{**common, "components": n, "bound": b, "attained": b} for n, b in pairs]


@given(st.floats(0.5, 6), st.floats(0.01, 10), st.integers(3, 6))
def test_a_power_law_is_covered_from_either_side(power, size, count):
    for question, sign in (("gap", 1), ("central-charge", -1)):
        bounds = [2 + sign * size / n**power for n in COMPONENTS[:count]]
        limit = limits_of(rows(COMPONENTS[:count], bounds, question))["FB"]
        assert abs(limit.value - 2) <= limit.error * (1 + 1e-9)
        assert sign * (bounds[-1] - limit.value) == pytest.approx(limit.error)


@pytest.mark.parametrize("place", sorted({(row["delta_phi"], row["spin"]) for row in TABLE}))
def test_lower_orders_cover_the_estimates_of_higher_ones_in_the_published_tables(place):
    estimates = []
    for basis in ("FF", "FB"):
        own = [r for r in TABLE if (r["delta_phi"], r["spin"], r["basis"]) == (*place, basis)]
        series = rows([r["components"] for r in own], [r["all_spins"] for r in own])
        found = [limits_of(series[:count])["FB"] for count in range(3, len(series) + 1)]
        for index, low in enumerate(found):
            assert all(abs(high.value - low.value) <= low.error for high in found[index:])
        estimates.append(found[-1])
    assert abs(estimates[0].value - estimates[1].value) <= max(x.error for x in estimates) < 0.15


def test_what_has_no_limit_gets_no_estimate():
    series = rows(COMPONENTS[:3], [3, 2, 1.5])
    assert limits_of(series).keys() == {"FB"}
    assert not limits_of(series[:2])
    assert not limits_of([*series[:2], series[2] | {"verified": False}])
    assert not limits_of([*series, series[2] | {"status": "excluded", "components": 50}])
    assert not limits_of([row | {"question": "navigator"} for row in series])


@pytest.mark.slow
@pytest.mark.parametrize(("delta_phi", "exact"), [("1/8", 1), (1, 4)])
def test_the_extrapolated_gap_covers_the_exact_one(delta_phi, exact):
    limits = fb.estimate_limits(fb.compare(delta_phi, "FF,FB", 72))
    for limit in limits.values():
        assert abs(limit.value - exact) <= limit.error
    assert limits["FF"].error < 1e-4
    assert limits["FB"].error < 0.05


def test_a_comparison_resumes_and_repeats_only_what_failed(tmp_path, monkeypatch):
    problem = {"question": "check", "assumptions": fb.Gap(0, 1.1), "out": tmp_path / "c.h5"}
    with monkeypatch.context() as broken:
        broken.setattr(FB, "direction", lambda *arguments: 1 / 0)
        first = fb.compare("1/8", "FF,FB", 12, **problem)
    second = fb.compare(0.125, "fb,FF", 12, **problem)
    assert [r.status for r in (*first, *second)] == ["excluded", "failed", "excluded", "excluded"]
    assert second[1].seconds == first[0].seconds
    assert fb.load(tmp_path / "c.h5") == second
    with pytest.raises(fb.InputError, match="its delta_phi is 1/8, not 1/5"):
        fb.compare(0.2, "FF", 12, **problem)
    with pytest.raises(fb.InputError, match="holds a comparison"):
        fb.scan("gap", [0.125], out=tmp_path / "c.h5")
    with pytest.raises(fb.InputError, match="differ in their problem"):
        fb.estimate_limits([first[0], fb.check(first[0].crossing)])
