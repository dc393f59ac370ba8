import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import funboot as fb
from funboot.numerics.tracing import crossed_edges, next_nodes

SIZE = 64


def traced(is_inside, start=None):
    known = {}
    while nodes := next_nodes(known, SIZE, start):
        assert known.keys().isdisjoint(nodes)
        known |= {node: is_inside(*node) for node in nodes}
    return known


def on_the_whole_grid(is_inside):
    return {node: is_inside(*node) for node in itertools.product(range(SIZE + 1), repeat=2)}


@settings(max_examples=8, deadline=None)
@given(st.floats(0, SIZE), st.floats(0, SIZE), st.floats(12, 30))
def test_tracing_finds_the_boundary_of_the_whole_grid_with_few_points(x, y, radius):
    def disc(i, j):
        return (i - x) ** 2 + (j - y) ** 2 < radius**2

    known = traced(disc)
    assert crossed_edges(known) == crossed_edges(on_the_whole_grid(disc))
    assert len(known) < SIZE**2 / 7


def test_a_start_finds_a_part_that_the_first_grids_miss():
    def speck(i, j):
        return 21 <= i <= 22 and 33 <= j <= 35

    assert not crossed_edges(traced(speck))
    assert crossed_edges(traced(speck, (21, 34))) == crossed_edges(on_the_whole_grid(speck))


@pytest.mark.slow
def test_the_2d_region_has_the_ising_model_on_its_boundary_and_resumes(tmp_path):
    from matplotlib.figure import Figure

    def assumed(point):
        return [fb.Operator(0, point["eps"]), fb.Gap(0, point["eps2"])]

    ranges = {"eps": (0.8, 1.2), "eps2": (1.5, 5.5)}
    problem = {"delta_phi": "1/8", "order": 2, "assumptions": assumed, "workers": 1}
    problem |= {"out": tmp_path / "r.h5", "resolution": 4, "progress": (seen := []).append}
    stopped = fb.find_region(ranges, **problem, max_points=7)
    assert (len(stopped.points), stopped.finished, stopped.verified) == (7, False, False)
    region = fb.find_region(ranges, **problem)
    assert len({tuple(result.point.values()) for result in seen}) == len(seen) == 25
    assert region.verified
    assert region == fb.load(tmp_path / "r.h5")
    # The Ising model has Δε = 1 and Δε' = 4.
    assert {((1, 3.5), (1, 4.5)), ((1, 3.5), (1.1, 3.5))} <= set(region.boundary)
    figure = Figure()
    assert fb.plot_region(region, ax=figure.subplots()) is figure
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == ("eps", "eps2")
