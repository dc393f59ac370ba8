import os
import subprocess
import sys

import pytest
from support import COMMAND

import funboot as fb


def test_a_result_prints_in_any_encoding():
    result = fb.bound_ope(fb.Crossing("1/8", order=1), delta=1)
    assert "Delta_phi = 0.125" in str(result)
    assert str(result).isascii()


@pytest.mark.parametrize("encoding", ["cp1252", "latin-1"])
@pytest.mark.parametrize("line", ["gap --help", "gap --dim 3 --delta-phi 0.5"])
def test_greek_letters_are_spelled_out(line, encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([*COMMAND, *line.split()], env=environment, capture_output=True)
    assert b"Delta_phi" in done.stdout + done.stderr
    assert b"\\u" not in done.stdout + done.stderr


@pytest.mark.parametrize("module", ["numpy", "typer", "funboot.errors"])
def test_ctrl_c_during_start_up(module):
    script = f"""
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, about: event == "import" and about[0] == {module!r}
                 and signal.raise_signal(signal.SIGINT))
sys.argv = ["funboot", "gap", "--delta-phi", "1"]
runpy.run_module("funboot", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "funboot: Interrupted.\n")


def test_an_end_of_file_is_no_ctrl_c(run, monkeypatch):
    def fail(*arguments, **keywords):
        raise EOFError("Ran out of input")

    monkeypatch.setattr(fb.Crossing, "__init__", fail)
    status, _, error = run("gap --delta-phi 1")
    assert (status, "EOFError" in error) == (3, True)
