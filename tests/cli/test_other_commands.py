import csv
import io
import json

import pytest


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "status", "bound"),
    [
        ("check --assume-gap 0:1.1", "excluded", None),
        ("check --assume-gap 0:3 --assume-operator 0:1", "allowed", None),
        ("ope --delta 1 --spin 0 --minimize --assume-gap 0:3", "optimal", 0.25),
        ("central-charge --assume-gap 0:1", "optimal", 0.5),
        ("correlator --z 0.3 --zbar 0.3 --assume-gap 0:1", "optimal", 0.7**-0.25),
        ("min-gap --tolerance 1e-3", "optimal", 1 / 6),
    ],
)
def test_each_question_is_answered_stored_and_shown(run, arguments, status, bound):
    code, out, _ = run(arguments, "--delta-phi 1/8 --order 3 --json --out r.h5")
    result = json.loads(out)
    assert (code, result["status"]) == (0, status)
    assert result["bound"] == (bound and pytest.approx(bound, abs=2e-3))
    assert json.loads(run("show r.h5 --json")[1]) == result
    assert status in run("show r.h5")[1]
    assert run("verify r.h5")[0] == 0
    assert run("plot r.h5 --out r.svg")[0] == 0


@pytest.mark.slow
def test_from_a_scan_to_its_plots(run, tmp_path):
    scan = "scan gap --delta-phi 0.3:0.9:0.3 --basis FF --order 1 --workers 1 --out s.h5"
    assert "3 computed now" in run(scan)[1]
    assert [row["delta_phi"] for row in json.loads(run(scan, "--json")[1])] == [0.3, 0.6, 0.9]
    rows = list(csv.DictReader(io.StringIO(run("show s.h5 --csv")[1])))
    assert float(rows[2]["bound"]) == pytest.approx(3.3305, abs=1e-4)
    assert run("verify s.h5")[0] == run("kinks s.h5")[0] == run("show s.h5")[0] == 0
    for kind in ("s.h5", "--kind spectrum", "--kind functional --delta-phi 0.6"):
        assert run("plot s.h5", kind, "--out p.png")[0] == 0
        assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_compare(run, tmp_path):
    command = "compare --delta-phi 0.9 --basis FF,FB --max-components 12 --workers 1"
    assert [row["components"] for row in json.loads(run(command, "--json")[1])] == [12, 8]
    assert run(command, "--csv")[1].count("\n") == run(command, "--plot c.pdf")[1].count("\n") == 3
    assert (tmp_path / "c.pdf").exists()


def test_a_table_is_written_used_and_verified(run):
    assert (
        run("table write --delta-phi 0.9 --order 1 --max-delta 60 --layout julia --out t.h5")[0]
        == 0
    )
    assert json.loads(run("table show t.h5 --json")[1])["points"] == 6001
    assert "3.33051" in run("gap --table t.h5 --basis FF --out r.h5")[1]
    assert run("verify r.h5 --table t.h5")[0] == 0


def test_export(run, refuses, tmp_path):
    command = "export --delta-phi 0.9 --order 3 --gap 5 --spins 0:4 --out p.xml"
    assert run(command)[0] == 0
    assert (tmp_path / "p.xml").read_text().count("<polynomialVectorMatrix>") == 3
    refuses("p.xml exists", command)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("gap --delta-phi 1 --out missing/r.h5", "Cannot write missing/r.h5"),
        ("gap --delta-phi 1 --out .", "not a regular file"),
        ("scan gap --delta-phi 1:2:1 --out missing/s.h5", "Cannot write missing/s.h5"),
        ("scan gap --delta-phi 0:1:0.5 --out s.h5", "At delta_phi = 0"),
        ("scan gap --out s.h5", "either a range"),
        ("scan gap --points none.csv --out s.h5", "Cannot read none.csv"),
        ("scan gap --delta-phi 1 --workers 0 --out s.h5", "workers must be"),
        ("scan ope --delta-phi 1 --out s.h5", "needs delta"),
        ("ope --delta-phi 1", "needs delta"),
        ("correlator --delta-phi 1 --z 1.5", "does not converge"),
        ("show none.h5", "none.h5 is missing"),
        ("plot none.h5 --out p.txt", "must end in .png"),
        ("compare --delta-phi 1 --basis FF,XX", "Unknown basis 'XX'"),
        ("compare --delta-phi 1 --basis FF --max-components 5", "starts at 12"),
        ("export --delta-phi 1 --basis FF --order 1 --out p.xml", "derivative, at order 7"),
        ("export --delta-phi 1 --order 8 --out p.xml", "Try 7 or 9"),
        ("table write --delta-phi 6 --layout julia --out t.h5", "layout funboot"),
    ],
)
def test_bad_input_leaves_nothing_behind(refuses, tmp_path, arguments, cause):
    refuses(cause, arguments)
    assert list(tmp_path.iterdir()) == []
