import json
import subprocess
import sys
import time
import types

import pytest

import funboot as fb

SMALL = {"basis": "FF", "order": 1}
SLOW = pytest.mark.slow


def bounds(results):
    return [(result.delta_phi, pytest.approx(result.bound, abs=1e-6)) for result in results]


@SLOW
def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    def dask(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        return subprocess.Popen(
            [*command, "--dashboard-address", "127.0.0.1:0"],
            cwd=tmp_path,
            stderr=subprocess.DEVNULL,
        )

    def kill_one(result):
        processes[1].kill()

    import distributed

    card, span = tmp_path / "scheduler.json", "0.3:1.2:0.05"
    processes = [dask("scheduler", "--port", "0", "--scheduler-file", str(card))]
    try:
        for _ in range(600):
            time.sleep(0.1)
            if card.exists() and card.read_text().rstrip().endswith("}"):
                break
        address = json.loads(card.read_text())["address"]
        processes += [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        remote = fb.scan(
            "gap", span, scheduler=address, out=tmp_path / "s.h5", progress=kill_one, **SMALL
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert bounds(fb.scan("gap", span, workers=1, **SMALL)) == [
        (r.delta_phi, r.bound) for r in remote
    ]


@SLOW
def test_a_scan_waits_as_long_as_a_queue_takes(monkeypatch):
    import distributed

    from funboot.scans import workers

    def hours_pass():
        hours.append(3600.0 * 20 * len(hours))
        if len(hours) == 3:
            cluster.scale(1)
        return hours[-1]

    hours, local = [], {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, processes=False, **local
    ) as cluster:
        monkeypatch.setattr(workers, "time", types.SimpleNamespace(monotonic=hours_pass))
        (result,) = fb.scan("gap", [0.9], scheduler=cluster.scheduler_address, **SMALL)
        assert result.verified
        cluster.scale(0)
        cluster.sync(cluster._correct_state)
        with pytest.raises(fb.FunbootError, match="no worker for 2 hours"):
            fb.scan("gap", [0.9], scheduler=cluster.scheduler_address, wait_hours=2, **SMALL)
