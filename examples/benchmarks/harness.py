"""Time a solve on one core, with tables that are in no cache. Import this before NumPy."""

import os
import resource
import tempfile

for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"

import time  # noqa: E402

import funboot as fb  # noqa: E402


def warm_up(**problem):
    """Load the compiled loops, by small solves at a Δφ that no benchmark uses."""
    for order in (1, 3):
        cold(fb.maximize_gap, {"delta_phi": 1.77, "basis": "FB", "order": order, **problem})


def cold(question, problem, repeats=1, **settings):
    """(result, seconds) of the fastest of some calls, each with an empty cache of tables."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["FUNBOOT_CACHE_DIR"] = folder
            start = time.perf_counter()
            result = question(fb.Crossing(**problem), **settings)
            runs.append((result, time.perf_counter() - start))
        del os.environ["FUNBOOT_CACHE_DIR"]
    return min(runs, key=lambda run: run[1])


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def split(result):
    return "  ".join(f"{name} {seconds:.2f}" for name, seconds in result.timings.items())
