"""The search for islands: on shapes with known ends, and on real crossing equations."""

import json
import random
import subprocess
import time
from dataclasses import replace

import h5py
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from island_support import Tangents, assert_brackets, navigator_at, navigator_from
from support import COMMAND, funboot

import funboot as fb
from funboot.display.error_notation import range_with_error
from funboot.files.results import opened
from funboot.islands.forecast import Goal
from funboot.islands.forecasting_navigator import ForecastingNavigator
from funboot.line import nearby

SLOW = pytest.mark.slow
CENTRE = np.array([0.52, 1.4, 1.5])


def sliver(length=1e-4, slope=8.0, thickness=1e-4, bend=0.0, steepness=1e3, depth=1e-5):
    """Walls whose largest is the navigator. They meet at Δφ = 0.52 ± length."""

    def walls(point):
        x, y, *r = point - CENTRE[: len(point)]
        u = x / length
        v = (y - slope * x) / thickness - bend * (u**2 - 1)
        sides = [steepness * (v + u**2 - 1), -v + u**2 - 1]
        sides += [sign * (z - 3 * x) / length + u**2 - 1 for z in r for sign in (1, -1)]
        return depth * np.array(sides)

    return walls


def search(walls, start=(0.521, 1.41), order=1, doubts=lambda point: False, asked=None, **options):
    with navigator_from(walls, doubts, asked):
        crossing = fb.Crossing(start[0], 3, order=order, delta_s=start[1])
        return fb.find_island(crossing, **{"workers": 1, **options})


def true_extents(length=1e-4, slope=8.0, thickness=1e-4, bend=0.0, **_):
    u = np.linspace(-1, 1, 4001)
    s = slope * length * u + thickness * np.outer([bend - 1, bend + 1], u**2 - 1)
    return {"delta_phi": 0.52 + length * u[[0, -1]], "delta_s": 1.4 + np.array([s.min(), s.max()])}


@SLOW
@settings(max_examples=6, phases=[Phase.generate])
@given(st.integers(3, 5), st.sampled_from([-5, 3, 8, 20]), st.integers(-2, 2), st.integers(0, 3))
def test_each_end_of_a_sliver_is_bracketed(digits, slope, bend, corner):
    shape = {"length": 10.0**-digits, "slope": slope, "bend": bend / 3}
    shape["thickness"] = shape["length"] / 4
    start = 0.52 + 3e-3 * (-1) ** corner, 1.4 + 2e-2 * (-1) ** (corner // 2)
    island = search(sliver(**shape), start)
    assert_brackets(island, true_extents(**shape))
    assert island.evaluations == len(island.points) <= 100


def test_a_start_with_a_whole_difference_is_left():
    asked = []
    search(sliver(), (0.52, 1.52), asked=asked, max_evaluations=1)
    assert 1e-3 < asked[0][2] - asked[0][1] - 1 < 1e-2


@pytest.mark.parametrize("bend", [0, 3])
def test_the_outline_runs_along_the_edge(bend):
    island, walls = search(sliver(bend=bend), (0.52, 1.3997)), sliver(bend=bend, steepness=1)
    assert len(island.outline) >= 12
    assert max(abs(walls(np.array(point)).max()) for point in island.outline) < 1e-6


@SLOW
def test_forecasts_from_inside_that_fall_short_do_not_close_the_island_early(monkeypatch):
    """This bent tip leaves the straight line on which the outer points are set."""
    furthest = Tangents.furthest

    def timid(self, direction, error=None):
        move, thorough = furthest(self, direction), error is not None
        return move and replace(
            move, step=move.step / (20 if self.values.max() < 0 and thorough else 1)
        )

    monkeypatch.setattr(Tangents, "furthest", timid)
    shape = {"thickness": 1e-5, "bend": 3.0}
    island = search(sliver(**shape), (0.52, 1.39997))
    assert island.verified
    for name, (low, high) in true_extents(**shape).items():
        assert island.extents[name][0] < low < high < island.extents[name][1]


def test_a_finer_tolerance():
    assert_brackets(search(sliver(), tolerance=2e-3), true_extents())


def test_the_ratio_is_a_third_coordinate():
    island = search(sliver(), scan_ratio=True)
    assert_brackets(island, {**true_extents(), "ope_ratio": (1.5 - 3e-4, 1.5 + 3e-4)})
    assert island.ope["lambda_sss"] == island.allowed["ope_ratio"]


@SLOW
def test_it_climbs_through_the_orders_and_a_file_goes_on_to_a_higher_one(tmp_path):
    walls, path = {1: sliver(), 2: sliver(2e-5, thickness=1e-5)}, tmp_path / "island.h5"
    first, asked = search(walls, out=path), []
    second = search(walls, order=2, out=path, asked=asked)
    assert_brackets(second, true_extents(2e-5, thickness=1e-5))
    assert {order for order, *_ in asked} == {2}
    assert second.lower == (first,)
    assert search(walls, out=path) == first
    assert fb.load(path) == second
    assert len(fb.load(path).points) == len(asked)
    assert len(fb.plot_islands(second).axes[1].patches) == 2


def test_an_empty_region_is_called_empty():
    island = search(lambda point: sliver()(point) + 1e-2)
    assert (island.status, island.verified) == ("empty", False)
    assert island.extents["delta_phi"] == (None, None)
    assert "not proved" in island.note
    with pytest.raises(fb.InputError, match="no allowed point"):
        fb.plot_islands(island)


def test_an_open_region_is_called_open():
    def wedge(point):
        x, y = point - CENTRE[:2]
        return np.array([y - 3 * x, 2 * x - y])

    island = search(wedge)
    assert (island.status, island.extents["delta_s"][1]) == ("open", None)
    assert island.allowed["delta_s"][1] > 1.9


def test_a_descent_that_leaves_the_range_says_so():
    island = search(lambda point: np.array([point[0] - 0.4]))
    assert (island.status, island.verified) == ("out_of_range", False)
    assert len(island.points) > 3


@SLOW
def test_the_limit_of_evaluations_keeps_its_points(tmp_path):
    path, asked = tmp_path / "island.h5", []
    assert search(sliver(), out=path, max_evaluations=5, asked=asked).status == "evaluation_limit"
    assert len(fb.load(path).points) == len(asked) == 5
    island = search(sliver(), out=path, asked=asked)
    assert len(set(asked)) == len(asked) == island.evaluations
    assert island.extents == search(sliver()).extents


def test_a_point_that_is_not_verified_counts_as_neither():
    island = search(sliver(), doubts=lambda point: round(point.sum() * 1e12) % 4 == 1)
    assert_brackets(island, true_extents())
    assert "count as neither" in island.note
    island = search(sliver(), (0.52, 1.4), doubts=lambda point: sliver()(point).max() > 0)
    assert (island.verified, island.extents["delta_phi"]) == (False, (None, None))


@pytest.mark.parametrize(
    "change",
    [{"assumptions": [fb.Gap(0, 3, "even")]}, {"scan_ratio": True}, {"start": (0.53, 1.41)}],
)
def test_another_search_is_refused_and_the_file_is_untouched(tmp_path, change):
    search(sliver(), out=(path := tmp_path / "island.h5"), max_evaluations=3)
    before = path.read_bytes()
    with pytest.raises(fb.InputError, match="a different island"):
        search(sliver(), out=path, **change)
    with pytest.raises(fb.InputError, match="holds an island"):
        fb.scan("gap", [0.1], out=path, workers=1)
    assert path.read_bytes() == before


@given(st.floats(-5, 5), st.floats(1e-9, 30))
def test_the_printed_range_holds_the_true_one(low, width):
    centre, _, error = range_with_error(low, low + width)[:-1].partition("(")
    error = float(error) * (1 if "." in error else 10.0 ** -len(centre.partition(".")[2]))
    assert float(centre) - error <= low + 1e-15 < low + width <= float(centre) + error + 1e-14
    assert error < 0.6 * width


@SLOW
@pytest.mark.parametrize(
    ("order", "ends"), [(1, (0.5181212, 0.5182652)), (2, (0.5181447, 0.5181662))]
)
def test_one_point_forecasts_both_ends_of_the_3d_ising_island(order, ends):
    """The ends are those that verified points bracket."""
    crossing = fb.Crossing("0.51816", 3, order=order, delta_s="1.412725")
    navigator = navigator_at(crossing, Goal(np.array([1e-3, 1e-2])))
    assert navigator.ask().allowed
    right, left = (end.point[0] for end in navigator.forecast.ends[:2])
    assert (left, right) == pytest.approx(ends, abs=0.05 * (ends[1] - ends[0]))


SMALL_2D = {"assumptions": [fb.Gap(0, 3.5, "even"), fb.Gap(0, 5, "odd")]}


def forecast_at(point, goal, **options):
    crossing = fb.Crossing(point[0], order=0, delta_s=point[1])
    navigator = navigator_at(crossing, goal, **SMALL_2D, **options)
    return navigator.ask(), navigator.forecast


@SLOW
@pytest.mark.parametrize("point", [(0.1251, 1.0003), (0.1251, 1.003)])
def test_both_methods_forecast_the_same_ends(point):
    goal = Goal(np.array([0.01, 0.04]), (np.eye(2)[0], -np.eye(2)[1]), np.array([1e-6, 1e-5]))
    found = [forecast_at(point, goal, engine=engine)[1] for engine in ("mcv", "barrier")]
    for direction in goal.directions:
        first, second = (direction @ np.subtract(own.end(direction).point, point) for own in found)
        assert first == pytest.approx(second, rel=0.1)


@SLOW
def test_both_methods_forecast_the_sides_in_a_box_that_is_a_thin_section():
    point, across = (0.1251, 1.0003), np.array([-3.0, 1.0])
    goal = Goal(np.array([1e-7, 0.04]), (across, -across))
    found = [forecast_at(point, goal, engine=engine)[1] for engine in ("mcv", "barrier")]
    first, second = ([end.point[1] - point[1] for end in own.ends] for own in found)
    assert first[0] > 0 > first[1]
    assert second == pytest.approx(first, rel=0.02)


@SLOW
def test_interpolated_tables_serve_only_where_they_are_accurate(monkeypatch):
    shared, used, point = ForecastingNavigator._shared_tangents, [], np.array([0.1251, 1.0003])

    def spy(*arguments):
        used.append(tangents := shared(*arguments))
        return tangents

    monkeypatch.setattr(ForecastingNavigator, "_shared_tangents", spy)
    goal = Goal(np.array([0.01, 0.04]), (np.eye(2)[0],), np.array([1e-6, 1e-5]))
    exact, near = (
        forecast_at(point, replace(goal, centre=centre))[1].ends[0].point[0]
        for centre in (None, point + 1e-4)
    )
    assert near == pytest.approx(exact, abs=3e-6)
    monkeypatch.setattr(nearby, "_DEGREE", 1)
    forecast_at(point, replace(goal, centre=point + 1e-4))
    assert [tangents is not None for tangents in used] == [False, True, False]


@SLOW
def test_a_resumed_search_starts_from_a_stored_solution(tmp_path, monkeypatch):
    crossing, path = fb.Crossing(0.13, order=0, delta_s=1.02), tmp_path / "island.h5"
    fb.find_island(crossing, **SMALL_2D, max_evaluations=1, out=path, workers=1)
    ask, starts = ForecastingNavigator.ask, []
    monkeypatch.setattr(
        ForecastingNavigator,
        "ask",
        lambda navigator: starts.append(navigator.start) or ask(navigator),
    )
    island = fb.find_island(crossing, **SMALL_2D, max_evaluations=2, out=path, workers=1)
    assert len(starts[0].solution.weights) == len(island.points[0].evidence.solution)


@SLOW
def test_a_warm_start_from_afar_does_not_allow_an_excluded_point():
    gaps, box = [fb.Gap(0, 12, "even"), fb.Gap(0, 6.4, "odd")], np.array([0.214, 0.815])
    first = navigator_at(fb.Crossing(2.14, order=2, delta_s=8.15), Goal(box), assumptions=gaps)
    assert first.ask().allowed
    there = fb.Crossing(1.98679278, order=2, delta_s=8.41500357)
    assert fb.navigator(there, gaps, tolerance=0.05).allowed is False
    for end in first.forecast.ends:
        navigator = navigator_at(there, Goal(box), end.start, assumptions=gaps)
        navigator.afterwards = lambda run, result: None
        assert not navigator.ask().allowed


ISING_2D = "island --delta-phi 0.13 --delta-s 1.02 --order 0 --assume-gap even:0:3.5"
ISING_2D = [*ISING_2D.split(), "--assume-gap", "odd:0:5", "--json", "--workers", "2", "--out"]


@SLOW
def test_the_2d_ising_island_survives_ten_kills(tmp_path):
    whole, path, draw = tmp_path / "whole.h5", tmp_path / "killed.h5", random.Random(1)
    begun = time.monotonic()
    expected = json.loads(funboot(*ISING_2D, whole).stdout)
    seconds, stored = time.monotonic() - begun, {}

    def points():
        if not path.exists():
            return {}
        with opened(path) as file:
            return {record["point"]: record["seconds"] for record in file.records()}

    for turn in range(10):
        with subprocess.Popen([*COMMAND, *ISING_2D, path], stdout=subprocess.DEVNULL) as process:
            time.sleep(draw.uniform(0.02, 0.2) * seconds)
            # Every other run gets as far as a new point, however busy the machine is.
            while turn % 2 and process.poll() is None and len(points()) == len(stored):
                time.sleep(0.3)
            process.kill()
        now = points()
        assert stored.items() <= now.items()
        stored = now
    found = json.loads(funboot(*ISING_2D, path).stdout)
    with opened(path) as file:
        assert stored.items() <= {r["point"]: r["seconds"] for r in file.records()}.items()
    assert len(stored) > 3
    assert found == json.loads(funboot("show", path, "--json").stdout)
    for name, exact in (("delta_phi", 0.125), ("delta_s", 1)):
        low, high = expected["extents"][name]
        assert low < exact < high
        assert found["extents"][name] == pytest.approx([low, high], abs=0.02 * (high - low))

    assert funboot("plot", path, "--out", tmp_path / "island.png").returncode == 0
    assert funboot("verify", path).returncode == 0
    with h5py.File(path, "r+") as file:
        for point in file["points"].values():
            if "functional" in point:
                point["functional"][0, 0] *= 1.01
    assert "REJECTED" in (checked := funboot("verify", path)).stdout
    assert checked.returncode == 3


@SLOW
def test_a_dask_cluster_takes_the_points():
    distributed = pytest.importorskip("distributed")
    crossing = fb.Crossing(0.13, order=0, delta_s=1.02)
    options = {"assumptions": [fb.Gap(0, 3, "even"), fb.Gap(0, 3, "odd")], "max_evaluations": 2}
    shape = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(host="127.0.0.1", dashboard_address=None, **shape) as cluster:
        island = fb.find_island(crossing, scheduler=cluster.scheduler_address, **options)
    alone = fb.find_island(crossing, workers=1, **options)
    assert [point.verified for point in island.points] == [True, True]
    assert island.points[1].delta_s == pytest.approx(alone.points[1].delta_s, abs=1e-6)


@SLOW
def test_a_closed_island_is_left_as_it_is_by_a_low_limit(tmp_path):
    path, asked = tmp_path / "island.h5", []
    first, before = search(sliver(), out=path), path.read_bytes()
    assert search(sliver(), out=path, max_evaluations=3, asked=asked) == first
    assert (first.status, asked, path.read_bytes()) == ("closed", [], before)
    with pytest.raises(fb.InputError, match="a different island"):
        search(sliver(), out=path, tolerance=0.1)
    higher = search(sliver(), order=2, out=path, max_evaluations=3, asked=asked)
    assert (higher.status, higher.lower, asked) == ("evaluation_limit", (first,), [])
    assert fb.load(path).lower == (first,)


def test_a_low_limit_does_not_undo_an_unfinished_search(tmp_path):
    first = search(sliver(), out=tmp_path / "island.h5", max_evaluations=12)
    again = search(sliver(), out=tmp_path / "island.h5", max_evaluations=3)
    assert (again.evaluations, again.allowed) == (12, first.allowed)
