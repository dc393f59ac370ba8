"""Local workers start anywhere, end with their scan, and report the true cause of a failure."""

import os
import signal
import subprocess
import sys
import threading
import types

import pytest

import funboot as fb
from funboot.engines.mcv import Mcv
from funboot.scans.workers import solver_for

SMALL = {"basis": "FF", "order": 1}
SLOW = pytest.mark.slow
TASK = """
import os, time
from funboot.scans.workers import solver_for

class Task:
    def solve(self, point):
        return {"point": point, "pid": os.getpid()}

    def failure(self, point, reason):
        return {"failure": reason}
"""


def run(script, **options):
    command = [sys.executable, "-P", "-c", script]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def with_startup_code(folder, code):
    """Return an environment in which every new Python first runs this code."""
    (folder / "sitecustomize.py").write_text(code)
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), *filter(None, sys.path)])}


@SLOW
def test_no_process_imports_from_the_current_folder(tmp_path):
    for name in ("random", "signal", "loky", "numpy"):
        (tmp_path / f"{name}.py").write_text("open('executed', 'w').close()\nraise SystemExit(1)")
    script = """
before = dict(os.environ)
with solver_for(2, None) as solve:
    print(sorted(record["point"] for record in solve(Task(), [1, 2])), os.environ == before)
"""
    finished = run(TASK + script, cwd=tmp_path)
    assert (finished.stdout, finished.stderr) == ("[1, 2] True\n", "")
    assert not (tmp_path / "executed").exists()


def test_workers_that_cannot_start_stop_the_scan(tmp_path, monkeypatch):
    crash = "import os, sys\nif '--pipe' in sys.orig_argv: os._exit(7)"
    monkeypatch.setenv("PYTHONPATH", with_startup_code(tmp_path, crash)["PYTHONPATH"])
    with pytest.raises(fb.FunbootError, match=r"cannot start .*workers=1"):
        fb.scan("gap", [0.3, 0.9], workers=2, **SMALL)


@SLOW
def test_a_plugin_that_workers_cannot_import_is_named(monkeypatch):
    module = types.ModuleType("made_on_the_spot")
    module.Engine = type("Engine", (Mcv,), {"__module__": module.__name__})
    monkeypatch.setitem(sys.modules, module.__name__, module)
    with pytest.raises(fb.PluginError, match="No module named 'made_on_the_spot'"):
        fb.scan("gap", [0.3, 0.9], workers=2, engine=module.Engine(), **SMALL)


@SLOW
def test_a_plugin_that_cannot_be_pickled_is_named():
    engine = Mcv()
    engine.lock = threading.Lock()
    with pytest.raises(fb.PluginError, match=r"cannot pickle '_thread\.lock'.*workers=1"):
        fb.scan("gap", [0.3, 0.9], workers=2, engine=engine, **SMALL)


@SLOW
@pytest.mark.parametrize(
    ("die", "cause"),
    [
        (lambda: os._exit(5), "exit status 5"),
        (lambda: signal.raise_signal(signal.SIGTERM), "killed by SIGTERM"),
        (
            lambda: signal.raise_signal(signal.SIGKILL),
            "killed by SIGKILL, perhaps for want of memory",
        ),
    ],
)
def test_a_death_is_reported_with_its_cause(die, cause):
    task = types.SimpleNamespace(solve=lambda point: die(), failure=lambda point, reason: reason)
    with solver_for(2, None) as solve:
        assert list(solve(task, [1])) == [f"Its worker died twice ({cause})."]


@SLOW
def test_a_scan_inside_a_multiprocessing_pool():
    script = """
import multiprocessing, funboot as fb

def scan(workers):
    return [r.verified for r in fb.scan("gap", [0.3, 0.9], workers=workers, basis="FF", order=1)]

with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(scan, [None, 2]))
"""
    finished = run("import logging; logging.basicConfig()" + script)
    assert finished.stdout == "[[True, True], [True, True]]\n"
    assert finished.stderr.count("cannot start workers") == 1


@SLOW
def test_workers_end_with_their_scan_where_a_dead_parent_keeps_its_id(tmp_path):
    """That is so on Windows. A forked child of the scan must not keep them alive either."""
    import psutil

    script = """
with solver_for(2, None) as solve:
    (record,) = solve(Task(), [1])
    if (child := os.fork()) != 0:
        print(record["pid"], child, flush=True)
    time.sleep(240)
"""
    as_windows = "import os\nos.getppid = lambda first=os.getppid(): first"
    with subprocess.Popen(
        [sys.executable, "-c", TASK + script],
        env=with_startup_code(tmp_path, as_windows),
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as scan:
        worker, child = (psutil.Process(int(pid)) for pid in scan.stdout.readline().split())
        scan.kill()
    try:
        assert any(has_ended(worker) for _ in range(300))
    finally:
        for process in (worker, child):
            if process.is_running():
                process.kill()


def has_ended(process):
    import psutil

    try:
        return not psutil.wait_procs([process], 0.1)[1] or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
