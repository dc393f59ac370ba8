import runpy
import sys

import pytest
from support import ROOT

EXAMPLES = ROOT / "examples"
PRINTS = {
    "central_charge": "c >= 0.49999",
    "check": "gap 1.2: allowed\ngap 1.3: excluded",
    "correlator": "exactly 1.0932651",
    "gap": "gap at spin 0 <= 1.00000",
    "min_gap": "gap at spin 0 >= 0.166",
    "ope": "<= a <= 0.25000",
    "single_functional": "1.24137 and 4.00000\n"
    "3d: -2.80772 on the identity, 2.208741 on ε, so C² < 1.27118",
    "symmetry": "U(1): ",
}


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_each_example(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script))
    assert PRINTS[script.stem] in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    "script",
    sorted(set(EXAMPLES.glob("figures/*.py")) - {EXAMPLES / "figures/common.py"}),
    ids=lambda path: path.stem,
)
def test_each_figure(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [script.name, "--quick"])
    runpy.run_path(str(script))
    assert (tmp_path / f"{script.stem}.png").exists()
