import json
import os
import pty
import signal
import subprocess
import sys

import pytest
from support import COMMAND

KEYS = "status bound attained verified delta_phi dim basis order components engine precision_bits"


def test_the_main_job(run):
    status, out, error = run("gap --delta-phi 1/8")
    assert (status, error) == (0, "")
    assert "gap at spin 0 <= 1.00000" in out
    assert "c         0.5000" in out


def test_json(run):
    status, out, _ = run("gap --delta-phi 0.9 --basis ff --order 1 --spin 2 --json")
    result = json.loads(out)
    assert status == 0
    assert {*KEYS.split(), "seconds", "spectrum"} <= result.keys()
    assert result["spectrum"][0].keys() == {"delta", "spin", "sector", "ope_squared"}
    assert (result["basis"], round(result["bound"], 4)) == ("FF", 3.8707)


def test_no_verified_answer_is_status_3(run):
    status, out, _ = run("gap --delta-phi 0.075 --basis FF --order 6 --engine mcv --precision 53")
    assert status == 3
    assert "NOT verified" in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--delta-phi abc", "must be a number"),
        ("--delta-phi nan", "finite"),
        ("--delta-phi inf", "finite"),
        ("--delta-phi 1e999999999", "beyond the range"),
        ("--delta-phi 1/0", "must be a number"),
        ("--delta-phi 0,125", "comma"),
        ("--delta-phi 0", "unitarity bound 0"),
        ("--delta-phi -0.1", "unitarity bound 0"),
        ("--delta-phi 21", "at most 20"),
        ("--delta-phi 1 --spin 1", "must be even"),
        ("--delta-phi 1 --spin -2", "from 0 to 200"),
        ("--delta-phi 1 --spin 202", "from 0 to 200"),
        ("--delta-phi 1 --basis XX", "FF, FB, BB, BF"),
        ("--delta-phi 1 --basis FF+", "Unknown basis"),
        ("--delta-phi 1 --engine cplex", "mcv"),
        ("--delta-phi 1 --reducer none", "2d"),
        ("--delta-phi 1 --order -1", "from 0 to 24"),
        ("--delta-phi 1 --order 2.5", "whole number"),
        ("--delta-phi 1 --tolerance 0", "tolerance must be"),
        ("--delta-phi 1 --spins 0:10:0", "step above zero"),
        ("--delta-phi 1 --spins 0,3", "must be even"),
        ("--delta-phi 1 --spins 0:2:20", "FIRST:LAST:STEP"),
        ("--delta-phi 1 --spins 2,4", "not in the list"),
        ("--delta-phi 1 --spins 0:99999999", "at most 1000"),
        ("--delta-phi 1 --engine mcv --precision 128", "Engines that can: arb"),
        ("--delta-phi 1 --engine highs --precision 54", "Engines that can: arb"),
        ("--delta-phi 1 --precision 9999", "arb"),
        ("--order 2", "--delta-phi"),
        ("--delta-phi 0.4 --dim 3", "unitarity bound 0.5"),
        ("--delta-phi 0.5 --dim 3", "free field"),
        ("--delta-phi 1 --dim 1.5", "1, or from 2 to 10"),
        ("--delta-phi 1 --dim 0", "1, or from 2 to 10"),
        ("--delta-phi 9 --dim 11", "1, or from 2 to 10"),
        ("--delta-phi 1 --dim 1 --spin 2", "no spin in d = 1"),
        ("--delta-phi 1 --dim 1 --basis FB", "Choose from F, B"),
        ("--delta-phi 1 --dim 3 --basis F", "does not fit d = 3"),
        ("--delta-phi 2 --dim 4 --reducer 3d", "is for d = 3"),
        ("--delta-phi 1 --basis derivative --order 10", "Try 9 or 11"),
        ("--delta-phi 1 --basis derivative --order 99", "Try 51"),
        ("--delta-phi 1 --symmetry O(2)", "needs a sector"),
        ("--delta-phi 1 --symmetry O(2) --sector X", "S, T, A"),
        ("--delta-phi 1 --symmetry O(2) --sector A --spin 2", "must be odd"),
        ("--delta-phi 1 --symmetry O(1.5) --sector S", "from 2 to"),
        ("--delta-phi 1 --symmetry O(1.25) --sector S", "may have any N above 1"),
        ("--delta-phi 1 --symmetry E(8) --sector S", "Unknown symmetry"),
        ("--delta-phi 1 --sector T", "needs a symmetry"),
        ("--delta-phi 1 --assume-gap 2:1.5", "unitarity bound 2"),
        ("--delta-phi 1 --assume-operator 1:3", "must be even"),
        ("--delta-phi 1 --assume-gap 3", "[SECTOR:]SPIN:DELTA"),
    ],
)
def test_bad_input(refuses, arguments, cause):
    refuses(cause, "gap", arguments)


@pytest.mark.parametrize("arguments", [["--help"], ["gap", "--delta-phi", "0"]])
def test_numba_is_imported_only_to_compute(arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments]
    imports = subprocess.run(command, capture_output=True, text=True).stderr
    assert "funboot.cli" in imports
    assert "numba" not in imports


def test_a_terminal_shows_progress_and_ctrl_c_stops_cleanly():
    ours, theirs = pty.openpty()
    command = [*COMMAND, "gap", "--delta-phi", "0.77", "--basis", "FF", "--order", "12"]
    process = subprocess.Popen(
        command,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    shown = b""
    while b"building tables" not in shown:
        shown += os.read(ours, 4096)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    os.set_blocking(ours, False)
    assert b"Traceback" not in os.read(ours, 65536)
