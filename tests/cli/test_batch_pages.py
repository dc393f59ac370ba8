"""The examples of the pages on comparisons, parameters and regions."""

import json

import pytest
from support import run_page


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_the_page_on_comparisons(run, refuses):
    computed, shown, charge = run_page(run, "comparing.md")
    assert sorted(computed.splitlines()) == sorted(shown.splitlines())
    assert computed.count("at infinite order") == computed.count("not a bound") == 2
    assert 0.45 < float(charge.splitlines()[-1].split()[5]) <= 0.5
    rows = json.loads(run("show compare.h5 --json")[1])
    assert [row["components"] for row in rows if "estimated_limit" in row] == [32, 40]
    assert run("plot compare.h5 --out c.png")[0] == 0
    refuses("takes no z", "compare --delta-phi 1 --z 0.3")
    refuses("Choose from gap, check", "compare gaps --delta-phi 1")
    refuses("must end in .h5", "compare --delta-phi 1 --out c.jpg")


@pytest.mark.slow
def test_workers_store_a_comparison_that_verifies(run):
    command = "compare ope --delta-phi 1/8 --delta 1 --assume-gap 0:1 --basis FF,FB"
    status, out, _ = run(command, "--max-components 18 --workers 2 --out c.h5 --json")
    rows = json.loads(out)
    assert (status, [row["components"] for row in rows]) == (0, [12, 8, 18])
    assert all(0.25 <= row["bound"] < 0.26 for row in rows)
    assert run("verify c.h5")[0] == 0
