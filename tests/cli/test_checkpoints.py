"""A solve with --out goes on after a kill, and shows its bracket."""

import re

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

import funboot as fb
from funboot.cli import console
from funboot.cli.app import app
from funboot.files import checkpoints
from funboot.questions.base import Question

GAP = "gap --delta-phi 0.9 --basis FF --order 2"
OPE = "ope --delta-phi 1/8 --order 2 --delta 1 --assume-gap 0:3"


class Killed(BaseException):
    pass


@pytest.fixture
def run(tmp_path, monkeypatch):
    """It returns how many rounds a command took, and kills it after `most`."""
    monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_SAVES", 0.0)
    report = Question.report

    def run(command, most=np.inf):
        rounds = [0]

        def counting(question, stage, solver, objective=None):
            report(question, stage, solver, objective)
            rounds.append(solver.rounds)
            if solver.rounds > most:
                raise Killed

        monkeypatch.setattr(Question, "report", counting)
        arguments = [*command.split(), "--out", str(tmp_path / "result.h5")]
        CliRunner().invoke(app, arguments, catch_exceptions=False)
        return rounds[-1]

    return run


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["mcv", "barrier"])
@pytest.mark.parametrize("question", [GAP, OPE])
def test_a_killed_solve_goes_on_where_it_was(run, tmp_path, question, engine):
    command, out = f"{question} --engine {engine}", tmp_path / "result.h5"
    whole = run(command)
    first = fb.load(out)
    out.unlink()
    with pytest.raises(Killed):
        run(command, most=3 * whole // 4)
    assert not out.exists()
    assert run(command) < whole
    second = fb.load(out)
    assert second.verified
    assert max(first.attained, second.attained) <= min(first.bound, second.bound)
    assert not list(tmp_path.glob("*.checkpoint"))


def test_the_checkpoint_of_other_options_is_kept_unless_asked(run, tmp_path):
    with pytest.raises(Killed):
        run(GAP, most=8)
    stored = (tmp_path / "result.h5.checkpoint").read_bytes()
    with pytest.raises(fb.InputError, match=r"other options.*--overwrite"):
        run(f"{GAP} --spin 2")
    assert (tmp_path / "result.h5.checkpoint").read_bytes() == stored
    run(f"{GAP} --spin 2 --overwrite")
    assert fb.load(tmp_path / "result.h5").verified


@pytest.mark.parametrize("name", ["spare/twist", "spare/sector", "interior/slacks", "anchors"])
@pytest.mark.parametrize("edit", [lambda x: x[1:], lambda x: np.full(np.shape(x), -7)])
def test_a_damaged_checkpoint_is_named(run, tmp_path, name, edit):
    with pytest.raises(Killed):
        run(f"{GAP} --engine barrier", most=3)
    with h5py.File(tmp_path / "result.h5.checkpoint", "r+") as file:
        edited = edit(file[name][()])
        del file[name]
        file[name] = edited
    with pytest.raises(fb.InputError, match=r"checkpoint is damaged.*--overwrite"):
        run(f"{GAP} --engine barrier")


def test_the_log_of_a_long_solve_shows_the_bracket_closing(monkeypatch, capsys):
    monkeypatch.setattr(console, "SECONDS_BETWEEN_LINES", 0.0)
    with console.spinner() as progress:
        crossing = fb.Crossing(0.9, basis="FF", order=2)
        result = fb.maximize_gap(crossing, engine="barrier", progress=progress)
    brackets = np.array(re.findall(r"from (\S+) to (\S+)\)", capsys.readouterr().err), dtype=float)
    assert np.ptp(brackets[0]) > 1e-3
    assert brackets[-1] == pytest.approx([result.attained, result.bound], abs=1e-6)
