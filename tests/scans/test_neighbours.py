"""The points of a scan start from each other, and that changes no answer beyond its tolerance."""

from dataclasses import replace

import pytest

import funboot as fb
from funboot.driver.loop import Solver
from funboot.driver.status import Status
from funboot.questions.base import Question

SMALL = {"basis": "FF", "order": 2}


@pytest.fixture
def starts(monkeypatch):
    """Whether each solve had a start."""
    seen, begin = [], Solver.__init__

    def spy(self, domain, tier, report, start):
        seen.append(start is not None)
        begin(self, domain, tier, report, start)

    monkeypatch.setattr(Solver, "__init__", spy)
    return seen


def test_only_near_points_of_one_scan_share_a_solution(starts):
    found = fb.scan("gap", [0.9, 0.92, 0.94, 1.2], workers=1, **SMALL)
    fb.scan("gap", [1.21], workers=1, **SMALL)
    assert starts == [False, True, True, False, False]
    for result in found[1:3]:
        alone = fb.maximize_gap(fb.Crossing(result.delta_phi, **SMALL))
        assert result.verified
        assert max(result.attained, alone.attained) <= min(result.bound, alone.bound)


def test_a_scan_crosses_the_edge_of_the_allowed_region():
    points = [{"delta_phi": 0.125, "gap": gap} for gap in (0.97, 0.99, 1.01, 1.03)]
    found = fb.scan("check", points=points, order=2, workers=1)
    assert [result.status for result in found] == ["allowed"] * 2 + ["excluded"] * 2


def test_a_point_that_fails_from_a_start_is_solved_again_without(monkeypatch, starts):
    ask = Question.ask

    def spoilt(self, progress=None):
        result = ask(self, progress)
        return (
            replace(result, status=Status.ITERATION_LIMIT, verified=False) if self.start else result
        )

    monkeypatch.setattr(Question, "ask", spoilt)
    assert all(result.verified for result in fb.scan("gap", [0.9, 0.92], workers=1, **SMALL))
    assert starts == [False, True, False]


@pytest.mark.parametrize("is_moved", [True, False])
def test_a_neighbours_isolated_operator_does_not_stay_where_it_was(monkeypatch, is_moved):
    """The Ising model has Δε = 1. Even a start that keeps it there must not allow 1.05."""
    if not is_moved:
        monkeypatch.setattr("funboot.driver.warm_start._at_isolated", lambda columns, _: columns)

    def assumed(point):
        return [fb.Operator(0, point["eps"]), fb.Gap(0, 2)]

    first, second = fb.scan("check", "1/8", eps=[1, 1.05], assumptions=assumed, order=1, workers=1)
    assert first.allowed
    assert not second.allowed
    assert second.verified or not is_moved
