import csv
import io
from fractions import Fraction

import pytest

import funboot as fb
from funboot.problem import assumptions as kinds
from funboot.problem.parameters import crossing_from
from funboot.problem.templates import read_assumption
from funboot.scans.points import scan_points

VALUES = {"a": Fraction(3, 2), "b'": Fraction(2), "S": Fraction(9), "s": Fraction(9)}
O2 = [fb.External("phi", 0.52, "V"), fb.External("s", 1.5, "S"), fb.External("t", 1.2, "T")]


@pytest.mark.parametrize(
    ("kind", "text", "filled"),
    [
        (kinds.Gap, "S:0:a", "S:0:1.5"),
        (kinds.Gap, "V*:0: a", "V*:0:1.5"),
        (kinds.Gap, "S+:0:a", "S+:0:1.5"),
        (kinds.Operator, "S:0:a..b'", "S:0:1.5..2"),
        (kinds.Operator, "0:1e-1..a", "0:0.1..1.5"),
        (kinds.TwistGap, "S:a@4", "S:1.5@4"),
        (kinds.StressTensor, "a", "1.5"),
        (kinds.Current, "S:a", "S:1.5"),
        (kinds.OpeSquared, "s s s = a..b'", "s s s=1.5..2"),
        (kinds.OpeSquared, "s s S:0:a=b'", "s s S:0:1.5=2"),
        (kinds.Relation, "s s s - a * s s S:0:b' = 0", "s s s - 1.5 * s s S:0:2 = 0"),
    ],
)
def test_a_name_stands_for_a_number_and_never_for_a_sector_or_an_external(kind, text, filled):
    template = read_assumption(kind, text)
    assert set(template.names) <= {"a", "b'"}
    assert template.at(VALUES) == read_assumption(kind, filled) == kind.from_text(filled)


def test_ranges_of_any_parameters_give_their_grid():
    arguments = {"delta_phi": "0.6", "dim": "2:3:1", "symmetry": "O(N)", "N": [2, 4], "x": "3.5"}
    arguments["assumptions"] = [read_assumption(kinds.Gap, text) for text in ("S:0:dim", "T:2:x")]
    points, fixed = scan_points(None, arguments)
    found = [crossing_from(fixed, point) for point in points]
    assert [(c.dim, c.symmetry.name) for c, _ in found] == [
        (dim, group) for dim in (2, 3) for group in ("O(2)", "O(4)")
    ]
    assert found[2][1] == {"assumptions": [fb.Gap(0, 3, "S"), fb.Gap(2, 3.5, "T")]}


def test_one_ratio_varies_and_the_others_stay():
    arguments = {"externals": O2, "symmetry": "O(2)", "dim": 3, "order": 0}
    points, fixed = scan_points(None, arguments | {"ope_ratio": "1,2,3", "ope_ratio_2": "5:6:1"})
    assert [crossing_from(fixed, x)[1]["ope_ratio"] for x in points] == [[1, 5, 3], [1, 6, 3]]
    with pytest.raises(fb.InputError, match="Give ope_ratio_1 too"):
        crossing_from(arguments, points[0])
    with pytest.raises(fb.InputError, match="Choose from ope_ratio_1, ope_ratio_2, ope_ratio_3"):
        crossing_from(arguments | {"ope_ratio_4": 1})


@pytest.mark.parametrize("assumed", [read_assumption(kinds.Gap, "0:eps"), lambda point: []])
def test_a_file_has_columns_of_the_users_own(tmp_path, assumed):
    (tmp_path / "points").write_text("Some points\n\neps; dim; note\n1,25; 3; first\n")
    points, _ = scan_points(tmp_path / "points", {"delta_phi": 0.6, "assumptions": assumed})
    assert points == [{"delta_phi": Fraction(3, 5), "dim": 3, "eps": Fraction(5, 4)}]


def test_a_function_that_raises_fails_its_point_alone(tmp_path):
    """At Δφ = 1/8 the Ising model has the gap 1, and nothing has a higher one."""

    def assumed(point):
        return fb.Gap(0, 8 * point["delta_phi"] / point["gap"])

    scan = {"gap": [0, 0.95, 1.05], "order": 1, "workers": 1, "out": tmp_path / "s.h5"}
    results = fb.scan("check", "1/8", assumptions=assumed, **scan)
    assert [result.status for result in results] == ["failed", "excluded", "allowed"]
    assert "ZeroDivisionError" in results[0].note
    assert [len(result.assumptions) for result in results] == [0, 1, 1]
    fb.write_csv(results, table := io.StringIO())
    rows = csv.DictReader(table.getvalue().splitlines())
    assert [float(row["gap"]) for row in rows] == scan["gap"]
    again = fb.scan("check", "1/8", assumptions=assumed, **scan)
    assert again[1:] == results[1:]
    with pytest.raises(fb.InputError, match="other assumptions than the function gives now"):
        fb.scan("check", "1/8", assumptions=lambda point: fb.Gap(0, 1), **scan)
    with pytest.raises(fb.InputError, match="takes no oder"):
        fb.scan("check", "1/8", assumptions=assumed, oder=1)
