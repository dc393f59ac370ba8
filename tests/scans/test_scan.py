import os
import random
import resource
import signal
import subprocess
import sys
import time

import pytest
from support import COMMAND, funboot

import funboot as fb
from funboot.engines.mcv import Mcv

SMALL = {"basis": "FF", "order": 1}
SLOW = pytest.mark.slow


def bounds(results):
    return [(result.delta_phi, pytest.approx(result.bound, abs=1e-6)) for result in results]


def test_a_second_run_computes_only_what_is_missing(tmp_path):
    out, seen = tmp_path / "scan.h5", []

    def while_running(result):
        seen.append(result.delta_phi)
        assert set(seen) <= {r.delta_phi for r in fb.load(out)}
        with pytest.raises(fb.InputError, match="being written by another"):
            fb.scan("gap", [0.5], out=out, **SMALL)

    first = fb.scan("gap", [0.9, 0.3], out=out, workers=1, progress=while_running, **SMALL)
    second = fb.scan(
        fb.maximize_gap,
        "0.3:1.2:0.3",
        out=out,
        workers=1,
        progress=while_running,
        basis="ff",
        order="1",
    )
    assert seen == [0.9, 0.3, 0.6, 1.2]
    assert second[::2] == first
    assert second == fb.load(out)
    assert [entry.name for entry in tmp_path.iterdir()] == ["scan.h5"]


@pytest.mark.parametrize(
    "change", [{"order": 2}, {"spin": 2}, {"tolerance": 1e-3}, {"assumptions": [fb.Gap(2, 3)]}]
)
def test_a_different_scan_is_refused(tmp_path, change):
    out = tmp_path / "scan.h5"
    fb.scan("gap", [0.9], out=out, workers=1, **SMALL)
    before = out.read_bytes()
    with pytest.raises(fb.InputError, match=r"scan\.h5 holds a different scan"):
        fb.scan("gap", [0.9], out=out, **SMALL | change)
    assert out.read_bytes() == before
    assert len(fb.scan("gap", [0.3], out=out, workers=1, overwrite=True, **SMALL | change)) == 1


@pytest.mark.parametrize(
    ("question", "arguments"),
    [
        ("ope", {"delta": 1}),
        ("central-charge", {}),
        ("correlator", {"z": "0.4+0.1j"}),
        ("min-gap", {"tolerance": 0.01}),
    ],
)
def test_every_question_scans(tmp_path, question, arguments):
    gap = [fb.Gap(0, 0.1 if question == "min-gap" else 0.9)]
    (result,) = fb.scan(
        question, [0.15], out=tmp_path / "s.h5", workers=1, order=2, assumptions=gap, **arguments
    )
    assert (result.question, result.status) == (question, "optimal")
    assert fb.verify(result)


def test_points_with_a_gap_each():
    points = [{"delta_phi": 0.9, "gap": gap} for gap in (3.3, 3.4)]
    results = fb.scan("check", points=points, workers=1, **SMALL)
    assert {r.assumptions[0].delta: r.status for r in results} == {3.3: "allowed", 3.4: "excluded"}
    assert len(fb.plot_bounds(results).axes[0].lines) == 2


def troubled(trouble):
    """An engine that meets trouble at one point of the scan."""

    class Troubled(Mcv):
        def open(self, target):
            frame = sys._getframe()
            while "point" not in frame.f_locals:
                frame = frame.f_back
            if float(frame.f_locals["point"]["delta_phi"]) == 0.6:
                trouble()
            return super().open(target)

    return Troubled()


def test_a_point_that_fails_is_recorded_and_tried_again_on_resuming(tmp_path):
    arguments = {"out": tmp_path / "scan.h5", "workers": 1, **SMALL}
    first = fb.scan("gap", "0.3:0.9:0.3", engine=troubled(lambda: 1 / 0), **arguments)
    assert [result.status for result in first] == ["optimal", "failed", "optimal"]
    assert "ZeroDivisionError" in first[1].note
    assert "not verified" in [line.get_label() for line in fb.plot_bounds(first).axes[0].lines]
    assert all(
        result.verified for result in fb.scan("gap", "0.3:0.9:0.3", engine="mcv", **arguments)
    )


@SLOW
def test_a_point_that_kills_its_workers_does_not_stop_the_scan():
    results = fb.scan(
        "gap", "0.3:1.2:0.3", workers=2, engine=troubled(lambda: os._exit(1)), **SMALL
    )
    assert [result.status for result in results] == ["optimal", "failed", "optimal", "optimal"]


def scan_command(out, span, *more):
    return [
        "scan",
        "gap",
        "--delta-phi",
        span,
        "--basis",
        "FF",
        "--order",
        "1",
        "--out",
        str(out),
        *more,
    ]


def reported(text):
    return {float(line.split()[0]) for line in text.splitlines() if line.endswith("optimal")}


@SLOW
def test_a_full_disk_stops_it_with_every_point_intact(tmp_path):
    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (14_000, 14_000))

    out = tmp_path / "scan.h5"
    command = scan_command(out, "0.3:1.2:0.1", "--workers", "1")
    fb.maximize_gap(fb.Crossing(0.3, **SMALL))  # so that the loops are compiled and cached
    full = funboot(*command, preexec_fn=small_disk)
    assert full.returncode == 3
    assert "Free some space" in full.stderr
    assert full.stderr.count("\n") == 1
    assert set() < reported(full.stdout) == {result.delta_phi for result in fb.load(out)}
    assert funboot(*command).returncode == 0
    assert len(fb.load(out)) == 10


@SLOW
def test_twenty_kills_lose_nothing(tmp_path):
    out, span, draw, seen = tmp_path / "scan.h5", "0.3:0.89:0.01", random.Random(0), set()
    for _ in range(20):
        command = [*COMMAND, *scan_command(out, span, "--workers", draw.choice("112"))]
        process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        )
        text = "".join(process.stdout.readline() for _ in range(draw.choice([0, 2, 2])))
        time.sleep(draw.uniform(0, 0.3 if text else 1.5))
        process.kill()
        seen |= reported(text + process.communicate()[0])
        assert seen <= {result.delta_phi for result in (fb.load(out) if out.exists() else [])}
    assert 10 < len(seen) < 60
    assert funboot(*scan_command(out, span)).returncode == 0
    assert bounds(fb.scan("gap", span, workers=1, **SMALL)) == [
        (r.delta_phi, r.bound) for r in fb.load(out)
    ]


@pytest.mark.parametrize("fatal", ["os.fsync", "os.replace", "pathlib.Path.unlink"])
def test_a_kill_while_the_journal_is_folded_in(tmp_path, fatal):
    script = f"""
import os, pathlib, funboot as fb
def arm(result):
    {fatal} = lambda *a, **k: os._exit(9)
fb.scan("gap", [0.9], out={str(tmp_path / "s.h5")!r}, workers=1, basis="FF", order=1, progress=arm)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    with (tmp_path / "s.h5.journal").open("ab") as journal:
        journal.write(b'12345678 {"cut short')
    assert len(fb.load(tmp_path / "s.h5")) == 1
    assert len(fb.scan("gap", [0.9, 0.3], out=tmp_path / "s.h5", workers=1, **SMALL)) == 2
    assert [entry.name for entry in tmp_path.iterdir()] == ["s.h5"]
