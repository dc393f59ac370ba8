"""What cbe706c stored of mixed correlators: its islands open whole, and unfinished work resumes."""

import json
from pathlib import Path

import pytest
from compatibility import interface
from compatibility.test_files import holds

import funboot as fb

FOLDER = Path(__file__).parent / "cbe706c"
ISLANDS = json.loads((FOLDER / "islands.json").read_bytes())
GAPS = [fb.Gap(0, 3.5, "even"), fb.Gap(0, 5, "odd")]


@pytest.fixture
def release():
    return FOLDER


def search(name, **options):
    start = fb.Crossing(0.13, order=0, delta_s=1.02)
    return fb.find_island(start, GAPS, out=f"islands/{name}", workers=1, **options)


def timed_points(island):
    return {(point.delta_phi, point.delta_s, point.seconds) for point in island.points}


@pytest.mark.parametrize("name", ISLANDS)
def test_an_island_opens_whole(name):
    island, then = fb.load(f"islands/{name}"), ISLANDS[name]
    assert holds(then["island"], island.to_dict())
    assert holds(then["points"], [point.to_dict() for point in island.points])
    assert holds(then["island"], interface.outcome(f"show islands/{name} --json")["json"])


def test_a_closed_island_computes_nothing_again():
    before, computed = fb.load("islands/closed.h5"), []
    after = search("closed.h5", tolerance=0.1, progress=computed.append)
    assert (after.extents, after.allowed, computed) == (before.extents, before.allowed, [])


def test_the_command_prints_the_same_island():
    line = (FOLDER / "stores.txt").read_text().splitlines()[-2]
    found = interface.outcome(f"{line} --json")
    assert found["status"] == 0
    assert holds(ISLANDS["closed.h5"]["island"], found["json"])


@pytest.mark.slow
def test_a_killed_island_resumes():
    before, closed = fb.load("islands/killed.h5"), fb.load("islands/closed.h5")
    after = search("killed.h5", tolerance=0.1)
    assert (before.status, after.status) == ("unfinished", "closed")
    assert timed_points(before) < timed_points(after)
    for name, (low, high) in closed.extents.items():
        assert after.extents[name] == pytest.approx((low, high), abs=0.1 * (high - low))


@pytest.mark.slow
def test_an_island_at_its_limit_goes_on():
    before = fb.load("islands/limited.h5")
    after = search("limited.h5", scan_ratio=True, max_evaluations=5)
    assert timed_points(before) < timed_points(after)
    assert len(after.points) == len(before.points) + 1


def test_a_killed_mixed_scan_resumes():
    before, computed = fb.load("unfinished/scan.h5"), []
    options = {"delta_s": 1, "order": 0, "assumptions": GAPS, "workers": 1}
    after = fb.scan(
        "check", "0.125:0.2:0.075", out="unfinished/scan.h5", progress=computed.append, **options
    )
    assert [result.delta_phi for result in computed] == [0.2]
    assert after[:1] == before
    assert [result.allowed for result in after] == [True, False]


def test_the_keywords_of_the_mixed_questions():
    crossing = fb.Crossing(delta_phi=0.2, dim=2, basis="FB", order=0, delta_s=0.7)
    result = fb.navigator(crossing, assumptions=GAPS, ope_ratio=0.5, tolerance=0.05, engine="mcv")
    assert (result.allowed, len(result.gradient), result.ope_ratio) == (False, 3, 0.5)
    assert result.functional([4.0], spin=0, sector="even").shape == (1, 2, 2)
    estimate = fb.estimate_spectrum(fb.load("islands/closed.h5"))
    assert fb.spectrum_csv(estimate).startswith("delta,spin,sector,ope_squared,")
    assert fb.plot_islands(fb.load("islands/closed.h5"), known=False).axes
