"""Mixed correlators on the command line."""

import csv
import json

import h5py
import pytest

import funboot as fb

POINT = "--delta-phi 0.2 --order 0 --assume-gap even:0:3 --assume-gap odd:0:3"


@pytest.mark.parametrize(
    ("cause", "arguments"),
    [
        ("delta_s must be above the unitarity bound 0.5", "check --dim 3 --delta-s 0.4"),
        ("no sector 'T'. Give one of even, odd", "gap --delta-s 1 --sector T"),
        ("no sector 'odd'. Give one of S, T, A, V", "gap --delta-s 1 --symmetry O(2) --sector odd"),
        ("need a sector", "gap --delta-s 1"),
        ("sector even must be even", "gap --delta-s 1 --sector even --spin 1"),
        ("sector even must be even", "check --delta-s 1 --assume-gap even:3:5"),
        ("Give --delta-s", "check --ope-ratio 1.4"),
        ("Give --delta-s", "navigator"),
        (
            "FF has no form for mixed correlators. Choose from FB",
            "navigator --delta-s 1 --basis FF",
        ),
        ("FF+FB has no form", "navigator --delta-s 1 --basis FF+FB"),
        ("no form for mixed correlators. Try d >= 2", "check --delta-s 1 --dim 1"),
        ("from 0 to 8", "navigator --delta-s 1 --order 9"),
        ("within 10 of delta_phi", "navigator --delta-s 11"),
        ("ope_ratio must be a finite", "navigator --delta-s 1 --ope-ratio nan"),
        ("needs all spins", "navigator --delta-s 1 --spins 0:8"),
    ],
)
def test_bad_input(refuses, cause, arguments):
    refuses(cause, arguments, "--delta-phi 0.6")


@pytest.mark.slow
def test_a_result_is_saved_shown_and_verified(run, tmp_path):
    path = tmp_path / "point.h5"
    status, out, _ = run("navigator", POINT, "--delta-s 0.7 --ope-ratio 0.5 --json --out", path)
    found = json.loads(out)
    assert (status, found["allowed"], found["delta_s"], found["ope_ratio"]) == (0, False, 0.7, 0.5)
    assert len(found["gradient"]) == 3
    s = next(line for line in found["spectrum"] if line["delta"] == 0.7)
    assert s["ope"][1] == pytest.approx(0.5 * s["ope"][0])
    assert json.loads(run("show", path, "--json")[1]) == found
    assert "point     excluded" in run("show", path)[1]
    status, out, _ = run("verify", path)
    assert (status, out.splitlines()[0]) == (0, "Δφ = 0.2, Δs = 0.7, optimal: verified")
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 2


@pytest.mark.slow
def test_a_scan_takes_a_grid_and_resumes_from_a_file_of_points(run, refuses, tmp_path):
    path, points = tmp_path / "scan.h5", tmp_path / "points.csv"
    points.write_text("Delta_phi,Delta_s\n0.2,0.7\n0.2,0.8\n")
    scan = ["scan check --workers 1", POINT, "--out", path]
    assert "2 computed now" in run(*scan, "--delta-s 0.7:0.8:0.1")[1]
    others = ["scan check --workers 1", POINT.partition("0.2")[2], "--out", path]
    assert "0 computed now" in run(*others, "--points", points)[1]
    refuses("a different scan", *scan, "--delta-s 0.7")
    rows = list(csv.DictReader(run("show", path, "--csv")[1].splitlines()))
    assert [(row["delta_s"], row["allowed"]) for row in rows] == [
        ("0.7", "False"),
        ("0.8", "False"),
    ]
    (excluded,) = fb.plot_bounds(fb.load(path)).axes[0].lines
    assert (excluded.get_label(), list(excluded.get_xdata())) == ("excluded", [0.7, 0.8])


def test_the_export_has_a_matrix_for_each_channel_and_one_for_the_externals(run, tmp_path):
    path = tmp_path / "problem.xml"
    assert run("export --delta-phi 1/8 --delta-s 1 --order 3 --spins 0:2:1 --out", path)[0] == 0
    text = path.read_text()
    assert (text.count("<rows>2</rows>"), text.count("<rows>1</rows>")) == (3, 3)


@pytest.mark.parametrize(
    ("cause", "arguments"),
    [
        ("delta_phi must be above the unitarity bound 0.5", "--delta-phi 0.49 --delta-s 1.4"),
        ("delta_s must be above the unitarity bound 0.5", "--delta-phi 0.52 --delta-s 0.3"),
        ("Give --delta-s", "--delta-phi 0.52"),
        ("a share of its width", "--delta-phi 0.52 --delta-s 1.4 --tolerance 1e-6"),
        ("max_evaluations must be", "--delta-phi 0.52 --delta-s 1.4 --max-evaluations 0"),
        ("no sector 'T'", "--delta-phi 0.52 --delta-s 1.4 --assume-gap T:0:1"),
    ],
)
def test_a_bad_island_is_refused_before_its_file_is_made(refuses, tmp_path, cause, arguments):
    refuses(cause, "island --dim 3", arguments, "--out", tmp_path / "island.h5")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_an_island_at_its_limit_is_stored_and_shown(run, refuses, tmp_path):
    path = tmp_path / "island.h5"
    status, out, _ = run(
        "island", POINT, "--delta-s 0.7 --workers 1 --max-evaluations 1 --out", path
    )
    assert (status, out.splitlines()[0]) == (3, "order 0, point 1: no allowed point yet")
    assert "evaluation_limit, NOT verified" in out
    assert run("show", path)[1] in out
    found = json.loads(run("show", path, "--json")[1])
    assert (found["evaluations"], found["extents"]["delta_s"]) == (1, [None, None])
    assert run("verify", path)[0] == 3
    refuses("holds an island", "kinks", path)
