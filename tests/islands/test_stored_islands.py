"""The headline islands in examples/islands/results, against the published values."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from support import ROOT

import funboot as fb
from funboot.islands.check_ends import recheck_island

RESULTS = ROOT / "examples/islands/results"
# Each dimension and its error, from arXiv:2411.15300, arXiv:1912.03324 and arXiv:2011.14647.
PUBLISHED = {
    "ising": {"delta_sigma": (0.518148806, 2.4e-8), "delta_eps": (1.41262528, 2.9e-7)},
    "o2": {
        "delta_phi": (0.519088, 2.2e-5),
        "delta_s": (1.51136, 2.2e-4),
        "delta_t": (1.23629, 1.1e-4),
    },
    "o3": {
        "delta_phi": (0.518936, 6.7e-5),
        "delta_s": (1.59488, 8.1e-4),
        "delta_t": (1.20954, 3.2e-4),
    },
}


@pytest.fixture(scope="module", params=PUBLISHED)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def island(name):
    return fb.load(RESULTS / f"{name}.h5")


def test_it_is_closed_and_overlaps_the_published_box(name, island):
    assert island.verified
    for coordinate, (centre, error) in PUBLISHED[name].items():
        first, last = island.allowed[coordinate]
        assert first < centre + error
        assert last > centre - error


def test_it_is_the_island_of_the_theory_file_beside_it(name, island):
    theory = fb.load_theory(RESULTS / f"{name}.toml", order=island.order)
    assert set(island.assumptions) == set(theory.assumptions)
    assert island.symmetry == theory.crossing.symmetry.name
    assert (RESULTS / f"{name}.h5").stat().st_size < 5e6


def test_each_order_lies_within_the_one_before(island):
    assert [own.order for own in (*island.lower, island)] == list(range(1, island.order + 1))
    for larger, smaller in pairwise((*island.lower, island)):
        for coordinate in island.bounded:
            (low, high), (first, last) = larger.extents[coordinate], smaller.allowed[coordinate]
            assert low < first < last < high


def test_its_figure_has_a_panel_for_each_order_and_each_two_coordinates_with_ends(island):
    assert len(island.bounded) == 3
    assert len(fb.plot_islands(island).axes) == 1 + 3 * (1 + len(island.lower))


def test_no_outline_in_its_figure_crosses_itself(island):
    fills = fb.plot_islands(island).axes[0].patches
    assert len(fills) >= island.order
    for fill in fills:
        corners = fill.get_xy() @ [1, 1j]
        starts, ends = corners[:-1, None], corners[1:, None]
        # Two segments cross if each has its ends on both sides of the other.
        before, after = (((own.T - starts) / (ends - starts)).imag for own in (starts, ends))
        straddles = before * after < -1e-20
        assert not np.any(straddles & straddles.T)


def test_each_order_has_a_colour_of_its_own_that_no_larger_island_shows_through():
    fills = fb.plot_islands(fb.load(RESULTS / "ising.h5")).axes[-1].patches
    assert len({fill.get_facecolor() for fill in fills}) == 4
    assert [fill.get_facecolor()[3] for fill in fills] == [1] * 4


@pytest.mark.parametrize(
    ("charge", "centre", "error"), [("ct", 0.944056, 1.5e-5), ("cj", 0.904395, 2.8e-5)]
)
def test_the_central_charges_of_o2_enclose_those_of_arxiv_1912_03324(charge, centre, error):
    lower, upper = (fb.load(RESULTS / f"o2_{charge}_{side}.h5") for side in ("lower", "upper"))
    assert (lower.verified, upper.verified) == (True, True)
    assert lower.bound < lower.attained < centre - error
    assert centre + error < upper.attained < upper.bound


def test_the_scalar_of_rank_4_of_o3_is_relevant():
    """The bound of arXiv:2011.14647 is 2.99056, on a smaller island."""
    rank_4 = fb.load(RESULTS / "o3_rank4.h5")
    assert rank_4.verified
    assert rank_4.island.extents == fb.load(RESULTS / "o3.h5").extents
    assert 2.99 < rank_4.attained < rank_4.bound < 3


def test_the_second_even_scalar_of_ising_overlaps_that_of_arxiv_2111_12093():
    island = fb.load(RESULTS / "eps_prime.h5")
    first, last = island.allowed["eps_prime"]
    assert island.verified
    assert first < 3.82951 + 6.1e-4
    assert last > 3.82951 - 6.1e-4


@pytest.mark.slow
def test_an_end_verifies_where_the_last_digits_of_its_bound_do_not():
    """Another processor rounds the identity differently, by about this much."""
    island = fb.load(RESULTS / "ising.h5").lower[0]
    points = [
        own if own.allowed else replace(own, bound=own.bound + 1e-11) for own in island.points
    ]
    assert not fb.verify(next(own for own in points if not own.allowed))
    assert next(recheck_island(replace(island, points=tuple(points)))).confirmation.verified


@pytest.mark.slow
def test_both_points_of_its_first_end_verify(island):
    end = next(recheck_island(island))
    assert (end.coordinate, end.end) == (island.bounded[0], island.extents[island.bounded[0]][0])
    assert end.confirmation.verified
    assert len(end.confirmation.statements) == 2
