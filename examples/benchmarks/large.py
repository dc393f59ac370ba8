"""Large problems on all cores, each in a process of its own and with an empty cache of tables.

    python examples/benchmarks/large.py OTHER/bin/python [ROW ...]

The rows are named in ROWS, and all of them take more than an hour. Those that have a baseline
run it in the other install of funboot.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import funboot as fb

ISING = {"delta_phi": "0.5181488", "dim": 3, "delta_s": "1.4126253"}
O2 = [("phi", "0.519088", "V"), ("s", "1.51136", "S"), ("t", "1.23629", "T")]
O2_GAPS = {"S": 3, "V": 3, "T": 3, "[3]": 1, "[4]": 3}
CURVE = [0.9 + 0.005 * step for step in range(80)]


def work(kind, size):
    """Return whether its answer is verified."""
    if kind == "navigator":
        return fb.navigator(fb.Crossing(**ISING, order=size)).verified
    if kind == "o2":
        externals = [fb.External(*external) for external in O2]
        crossing = fb.Crossing(externals=externals, symmetry="O(2)", dim=3, order=size)
        return fb.navigator(crossing, [fb.Gap(0, x, name) for name, x in O2_GAPS.items()]).verified
    if kind == "gap":
        return fb.maximize_gap(fb.Crossing(size, basis="FF", order=21)).verified
    if kind == "island":
        start = fb.Crossing(0.52, 3, order=size, delta_s=1.42)
        return fb.find_island(start, scan_ratio=True).verified
    if kind == "call":
        return fb.maximize_gap(fb.Crossing(size, basis="FF", order=6)).verified
    return all(result.verified for result in fb.scan("gap", CURVE[:size], basis="FF", order=6))


def measure(kind, size):
    for order in (1, 3):  # these load the compiled loops
        fb.maximize_gap(fb.Crossing(1.77, order=order))
    start = time.perf_counter()
    verified, seconds = work(kind, size), time.perf_counter() - start
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, verified]))


@cache
def run(kind, size, python=sys.executable):
    """Return the seconds, and a description of the run."""
    with tempfile.TemporaryDirectory() as folder:
        command = [python, Path(__file__).resolve(), "--measure", json.dumps([kind, size])]
        output = subprocess.check_output(command, env=os.environ | {"FUNBOOT_CACHE_DIR": folder})
    seconds, kilobytes, verified = json.loads(output)
    return (
        seconds,
        f"{seconds:.1f} s, {kilobytes / 2**20:.1f} GB{'' if verified else ', UNVERIFIED'}",
    )


def ratio(name, first, second, count=1):
    print(f"{name}: {first[1]} / {second[1]} = {first[0] / second[0] / count:.2f}", flush=True)


def against_other(name, *what):
    return lambda other: ratio(f"{name}, other / this", run(*what, other), run(*what))


def across_delta_phi(_):
    for delta_phi in (0.3, 1.3, 2.2, 3):
        ratio(
            f"2d gap, 1,012 rows, at {delta_phi} / 1.5875",
            run("gap", delta_phi),
            run("gap", 1.5875),
        )


def against_order_3(order):
    name = f"3d navigator, order {order} / order 3"
    return lambda _: ratio(name, run("navigator", order), run("navigator", 3))


ROWS = {
    "navigator": against_other("3d navigator, 596 rows", "navigator", 4),
    "gap": against_other("2d gap, 1,012 rows", "gap", 1.5875),
    "delta-phi": across_delta_phi,
    "order-6": against_order_3(6),
    "order-7": against_order_3(7),
    "o2": lambda _: ratio("O(2), 546 rows / Ising, 596 rows", run("o2", 1), run("navigator", 4)),
    "island": against_other("3d island, 390 rows", "island", 3),
    "scan": lambda _: ratio("A point of a scan / one call", run("scan", 80), run("call", 1.1), 80),
}

if __name__ == "__main__":
    if sys.argv[1] == "--measure":
        measure(*json.loads(sys.argv[2]))
    else:
        for row in sys.argv[2:] or ROWS:
            ROWS[row](sys.argv[1])
