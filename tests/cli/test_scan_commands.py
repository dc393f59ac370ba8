"""What `scan` takes as points, and how `show` prints them."""

from fractions import Fraction

import numpy as np
import pytest

import funboot as fb

SMALL = "--basis FF --order 1 --workers 1 --out"


def test_a_list_of_two_values(run, refuses, tmp_path):
    out = tmp_path / "scan.h5"
    refuses("decimal comma or may separate", "scan gap --delta-phi 0,1", SMALL, out)
    assert run("scan gap --delta-phi 0.1,0.2", SMALL, out)[0] == 0
    assert [result.delta_phi for result in fb.load(out)] == [0.1, 0.2]


def test_points_are_shown_and_matched_as_typed(run, tmp_path):
    out, points = tmp_path / "scan.h5", tmp_path / "points.txt"
    points.write_text("delta_phi,gap\n0.30000000001,1.412\n")
    printed = run("scan check --points", points, SMALL, out)[1]
    for text in (printed, run("show", out)[1]):
        line = text.splitlines()[-2].split()
        assert (line[0], line[-1]) == ("0.30000000001", "gap=1.412")
    np.savetxt(points, [[0.30000000001, 1.412]], header="delta_phi gap")
    assert (
        "1 points (1 allowed). 0 computed now" in run("scan check --points", points, SMALL, out)[1]
    )


@pytest.mark.parametrize("stored", ["1/3", Fraction(f"{1 / 3:.18e}")])
def test_the_same_double_is_not_computed_again(run, tmp_path, stored):
    out = tmp_path / "scan.h5"
    fb.scan("gap", [stored], out=out, basis="FF", order=1, workers=1)
    assert "0 computed now" in run(f"scan gap --delta-phi {1 / 3}", SMALL, out)[1]


@pytest.mark.parametrize(
    ("question", "column", "values", "title"),
    [
        ("gap", "spin", (0, 2), "upper bound on gap;"),
        ("ope", "delta", (1, 1.2), "upper bound on squared OPE coefficient at spin 0;"),
        ("correlator", "z", (0.4, 0.5), "upper bound on G(z, zbar);"),
    ],
)
def test_the_title_has_no_value_of_a_column(run, tmp_path, question, column, values, title):
    out, points = tmp_path / "scan.h5", [{"delta_phi": 0.15, column: value} for value in values]
    settings = {"order": 1, "workers": 1, "tolerance": 0.01, "assumptions": [fb.Gap(0, 0.9)]}
    fb.scan(question, points=points, out=out, **settings)
    assert run("show", out)[1].startswith(title)
