"""Released command lines give the same exit statuses, JSON keys and answers."""

import signal
import subprocess
import sys

import pytest
from compatibility import interface

ASKED = ("question", "parameters", "assumptions", "spins", "tolerance", "verified")
EQUATION = ("delta_phi", "dim", "basis", "order", "components", "symmetry")
SAME = (*ASKED, *EQUATION, "max_delta", "points")


def assert_same_keys(old, new):
    if isinstance(old, dict):
        assert old.keys() <= new.keys()
        for key in old:
            assert_same_keys(old[key], new[key])
    elif isinstance(old, list):
        assert isinstance(new, list)
        if old and new:
            assert_same_keys(old[0], new[0])
    elif old is not None and new is not None:
        assert isinstance(new, str) == isinstance(old, str)


def assert_same_answer(old, new):
    assert {k: new[k] for k in SAME if k in old} == {k: old[k] for k in SAME if k in old}
    if old.get("verified") and "status" in old:
        assert (new["status"], bool(new["spectrum"])) == (old["status"], bool(old["spectrum"]))
        for side in ("bound", "attained"):
            width = old["tolerance"] * max(1, abs(old[side] or 0))
            assert new[side] == (None if old[side] is None else pytest.approx(old[side], abs=width))


def test_a_command(key, outcomes):
    old, new = outcomes, interface.outcome(key)
    assert new["status"] == old["status"]
    assert_same_keys(old["json"], new["json"])
    if old["csv"]:
        assert f"{new['csv']},".startswith(f"{old['csv']},")
    if "plugins" in key:
        for kind in ("bases", "reducers", "engines"):
            assert {e["name"] for e in old["json"][kind]} <= {e["name"] for e in new["json"][kind]}
    elif old["json"]:
        rows = [x["json"] if isinstance(x["json"], list) else [x["json"]] for x in (old, new)]
        for before, after in zip(*rows, strict=True):
            assert_same_answer(before, after)


def test_ctrl_c_exits_with_130():
    line = "--verbose gap --delta-phi 0.9 --basis FF --order 6"
    with subprocess.Popen(
        [sys.executable, "-m", "funboot", *line.split()],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
    assert process.returncode == 130
