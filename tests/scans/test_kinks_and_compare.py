import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import funboot as fb
from funboot.bases.analytic import FB
from funboot.scans.kinks import kinks_of

SLOW = pytest.mark.slow
X = np.linspace(0.1, 2.1, 41)


def rows(y, question="gap"):
    common = {"question": question, "parameters": {}, "verified": True, "tolerance": 1e-6}
    return [{**common, "delta_phi": a, "bound": b} for a, b in zip(X, y, strict=True)]


@given(st.floats(0.4, 1.8), st.floats(1, 8))
def test_a_corner_is_found_where_it_is(at, turn):
    y = 2 * X + 0.2 * X**2 + turn * np.minimum(X - at, 0)
    (upper,), (lower,) = kinks_of(rows(y)), kinks_of(rows(-y, "central-charge"))
    assert upper.delta_phi == lower.delta_phi == pytest.approx(at, abs=2e-3)
    assert upper.bound == -lower.bound == pytest.approx(2 * at + 0.2 * at**2, abs=0.02)


@pytest.mark.parametrize(
    "y", [3 * X, np.sqrt(X), np.exp(X), np.sin(2 * X), 1 + 1e-6 * np.sin(99 * X), abs(X - 1)]
)
def test_smooth_curves_noise_and_dents_have_none(y):
    assert kinks_of(rows(y)) == []


@SLOW
@pytest.mark.parametrize(
    ("span", "problem", "expected", "within"),
    [
        (
            "0.08:0.2:0.02",
            {"basis": "FF", "order": 3, "refine_kinks": 2},
            (0.125, 1),
            (0.003, 0.02),
        ),
        ("0.88:1.12:0.03", {"basis": "FF", "order": 3}, (1, 4), (0.01, 0.05)),
        ("0.506:0.534:0.004", {"dim": 3, "order": 2}, (0.518, 1.413), (0.001, 0.01)),
        ("1.5:1.7:0.025", {"basis": "FF", "order": 7}, (1.59, 6.15), (0.02, 0.1)),
        ("2.05:2.25:0.025", {"basis": "FF", "order": 7}, (2.14, 8.15), (0.02, 0.1)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_known_kinks(span, problem, expected, within):
    (kink,) = fb.find_kinks(fb.scan("gap", span, workers=1, **problem))
    assert (np.abs(np.subtract((kink.delta_phi, kink.bound), expected)) <= within).all()


def test_compare_takes_every_order_and_engine():
    results = fb.compare(0.9, "FF,derivative", max_components=12, engine=["mcv", "highs"])
    cases = [(r.basis, r.components) for r in results[::2]]
    assert cases == [("FF", 12), *(("derivative", n) for n in (1, 3, 6, 10))]
    assert [r.engine for r in results] == ["mcv", "highs"] * 5
    assert all(result.verified for result in results)


def test_a_case_that_fails_does_not_stop_a_comparison(monkeypatch):
    monkeypatch.setattr(FB, "direction", lambda *arguments: 1 / 0)
    results = fb.compare(0.9, ["FB", "FF"], max_components=12)
    assert [(r.basis, r.status) for r in results] == [("FB", "failed"), ("FF", "optimal")]
    assert "not verified" in [
        line.get_label() for line in fb.plot_convergence(results).axes[0].lines
    ]
