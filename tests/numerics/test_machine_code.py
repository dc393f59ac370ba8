"""Machine code on the disk is used whenever it is valid, and only then."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT, funboot

SLOW = pytest.mark.slow
SETTINGS = """
from typing import NamedTuple
import numpy as np
NUMBER, OF_CALLEE, IN_MODULE, DEFAULT, TABLE = 1, 1, 1, 1, np.array([1])
class Pair(NamedTuple):
    first: int
    second: int
"""
LOOPS = """
from funboot.numerics.compiled import compiled
from toy import settings
from toy.settings import DEFAULT, NUMBER, OF_CALLEE, TABLE

@compiled(inner=True, _nrt=False)
def callee(): return OF_CALLEE
@compiled(inner=True)
def with_default(value=DEFAULT): return value
@compiled()
def number(): return NUMBER
@compiled()
def through_callee(): return callee()
@compiled()
def through_module(): return settings.IN_MODULE
@compiled()
def through_default(): return with_default()
@compiled()
def table(): return TABLE[0]
@compiled()
def field(pair): return pair.first
"""
ALL = """
from toy.loops import *
loops = number, through_callee, through_module, through_default, table
print(*[loop() for loop in loops], field(settings.Pair(1, 2)))
print(sum(len(loop.stats.cache_misses) for loop in (*loops, field)), "compiled")
"""
ONE = """
from toy.loops import through_callee as loop
print(loop(), len(loop.stats.cache_misses), "compiled")
"""


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, text in {"__init__": "", "settings": SETTINGS, "loops": LOOPS}.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    return tmp_path


def output(folder, script, **settings):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    finished = subprocess.run(
        [sys.executable, "-B", "-c", script],
        cwd=folder,
        env=inherited | {"FUNBOOT_PREBUILT": "1"} | settings,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


@SLOW
def test_a_change_to_anything_that_a_loop_freezes_compiles_it_again(toy):
    assert output(toy, ALL) == "1 1 1 1 1 1\n6 compiled\n"
    assert output(toy, ALL) == "1 1 1 1 1 1\n0 compiled\n"
    swapped = SETTINGS.replace("first: int\n    second", "second: int\n    first")
    (toy / "toy" / "settings.py").write_text(swapped.replace("1", "2"))
    assert output(toy, ALL) == "2 2 2 2 2 2\n6 compiled\n"


def test_the_limit_on_gauss_nodes_is_part_of_every_loop_that_reaches_it(monkeypatch):
    from funboot.numerics.fingerprint import fingerprint
    from funboot.reducers.higher import closed_form, quadrature, terms

    loops = quadrature.level_rule, terms.rules, closed_form.weights
    before = [fingerprint(loop) for loop in loops]
    monkeypatch.setattr(quadrature, "MAX_GAUSS_NODES", 80)
    changed = [fingerprint(loop) != old for loop, old in zip(loops, before, strict=True)]
    assert changed == [True, True, False]


@SLOW
def test_prebuilt_code_serves_where_no_folder_is_writable(toy):
    """Files stand where the folders would be, as permissions do not stop the superuser."""
    skipped = shutil.ignore_patterns("__pycache__", "*.nbc")
    shutil.copytree(ROOT / "funboot", toy / "funboot", ignore=skipped)
    assert output(toy, ONE, NUMBA_CACHE_DIR=str(toy / "install")) == "1 1 compiled\n"
    prebuilt = toy / "funboot" / "numerics" / "prebuilt"
    prebuilt.mkdir(exist_ok=True)
    for path in (toy / "install").rglob("*.nbc"):
        shutil.copy(path, prebuilt)
    (toy / "toy" / "__pycache__").touch()
    (toy / "home").touch()
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(toy / "home"))
    assert output(toy, ONE, **homeless) == "1 0 compiled\n"


@SLOW
@pytest.mark.parametrize(
    "removal",
    [
        "del caching.FunctionCache, caching.NullCache",
        "del compiler.CompileResult._rebuild, compiler.CompileResult._reduce",
        "[delattr(base, '_nrt') for base in cpu.CPUTargetOptions.mro() if '_nrt' in vars(base)]",
    ],
)
def test_a_numba_without_its_private_parts_only_compiles(toy, removal):
    prepare = "import numba; numba.njit(lambda: 0)()\nfrom numba.core import caching, compiler, cpu"
    assert output(toy, f"{prepare}\n{removal}{ONE}") == "1 1 compiled\n"


def test_a_disabled_compiler_is_named():
    finished = funboot("gap", "--delta-phi", "0.125", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert finished.returncode == 2
    assert finished.stderr.startswith("funboot: NUMBA_DISABLE_JIT is set")
    assert finished.stderr.count("\n") == 1
