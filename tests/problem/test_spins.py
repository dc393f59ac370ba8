"""What a list of spins holds, and the warnings on lists and on dropped gaps."""

import pytest

import funboot as fb
from funboot.problem.spins import spin_list

MILD = [fb.Gap(0, 3, "even"), fb.Gap(0, 3, "odd")]


def ising():
    return fb.Crossing("1/8", order=0, delta_s=1)


@pytest.mark.parametrize(
    ("more", "text", "spins"),
    [
        ({}, "0:5", (0, 2, 4)),
        ({}, "1:5,8", (2, 4, 8)),
        ({"symmetry": "O(3)"}, "0:3", (0, 1, 2, 3)),
        ({"delta_s": 1}, "0:3,7", (0, 1, 2, 3, 7)),
        ({"delta_s": 1}, "0:4:2", (0, 2, 4)),
    ],
)
def test_a_range_with_no_step_gives_each_sector_its_own_spins(more, text, spins):
    assert spin_list(fb.Crossing("1/8", **more), text) == spins


def test_a_range_with_no_step_allows_the_ising_model(caplog):
    result = fb.check(ising(), MILD, spins="0:40")
    assert (result.status, result.spins) == ("allowed", tuple(range(41)))
    assert caplog.messages == []


def test_a_scan_takes_the_odd_spins_too():
    (result,) = fb.scan("check", [0.3], symmetry="O(2)", order=1, spins="0:5", workers=1)
    assert result.spins == (0, 1, 2, 3, 4, 5)


@pytest.mark.parametrize(
    ("more", "spins", "warning"),
    [
        ({"delta_s": 1, "order": 0}, "0:10:2", "the sector odd with no odd spin"),
        ({"symmetry": "O(2)", "order": 1}, [0, 2, 4], "the sector A with no odd spin"),
        pytest.param(
            {"symmetry": "O(2)", "order": 1},
            [1, 3],
            "the sectors S, T with no even spin",
            marks=pytest.mark.slow,  # it compiles the loops for 424 bits
        ),
    ],
)
def test_a_list_that_empties_a_sector_warns(caplog, more, spins, warning):
    result = fb.check(fb.Crossing("1/8", **more), spins=spins)
    assert warning in result.note
    assert [warning in message for message in caplog.messages] == [True]


@pytest.mark.slow
def test_the_navigator_warns_of_the_default_gaps_that_it_drops(caplog):
    crossing, given = fb.Crossing(0.2, order=0, delta_s=0.7), (fb.Gap(0, 3, "EVEN"),)
    result = fb.navigator(crossing, given, tolerance=0.1)
    assert result.assumptions == given
    assert "add --assume-gap odd:0:2." in result.note
    assert ["add --assume-gap odd:0:2." in message for message in caplog.messages] == [True]
    caplog.clear()
    assert "default gaps" not in fb.navigator(crossing, MILD, tolerance=0.1).note
    assert caplog.messages == []
