"""What a first run, size, dimension, symmetry and precision cost, each as a ratio.

With --largest it solves only the two largest problems, which takes minutes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

import harness  # isort: skip
import loky

import funboot as fb

PLANE = {"delta_phi": 0.9, "basis": "FF"}
ISING = {"delta_phi": 0.518149, "dim": 3}
CORES = loky.cpu_count()


def row(name, top, bottom):
    print(f"{name:52} {top:6.2f} s / {bottom:5.2f} s = {top / bottom:5.2f}", flush=True)


def seconds(problem, repeats=2, threads=CORES, **settings):
    os.environ["FUNBOOT_THREADS"] = str(threads)
    result, taken = harness.cold(fb.maximize_gap, problem, repeats, **settings)
    assert result.verified
    return taken


def command(options, folder, **environment):
    """(result, seconds, megabytes) of a whole process, whose caches are in this folder."""
    environment |= {"NUMBA_CACHE_DIR": folder, "FUNBOOT_CACHE_DIR": folder}
    arguments = [sys.executable, "-m", "funboot", "gap", *options.split(), "--json"]
    start, environment = (
        time.perf_counter(),
        os.environ | environment | {"FUNBOOT_THREADS": str(CORES)},
    )
    with subprocess.Popen(arguments, env=environment, stdout=subprocess.PIPE) as process:
        result, usage = json.load(process.stdout), os.wait4(process.pid, 0)[2]
    assert result["verified"]
    return result, time.perf_counter() - start, usage.ru_maxrss / 1024


def first_runs():
    problems = {"3d, FB 72": "--delta-phi 0.518149 --dim 3 --order 5", "2d": "--delta-phi 0.125"}
    for name, options in problems.items():
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as other:
            first, *later = (command(options, folder)[1] for _ in range(3))
            row(f"first run / later runs, {name}", first, min(later))
            compiling = command(options, other, FUNBOOT_PREBUILT="0")[1]
            row("  if the install compiled nothing", compiling, min(later))


def sizes(*problems):
    for options in problems:
        with tempfile.TemporaryDirectory() as folder:
            result, taken, megabytes = command(options, folder)
        size = f"{result['components']} components, d = {result['dim']}"
        print(f"{size}: {result['bound']:.7f} in {taken:.0f} s and {megabytes:.0f} MB", flush=True)


def main():
    first_runs()
    sizes("--delta-phi 0.9 --basis FF --order 12")
    harness.warm_up()
    harness.warm_up(dim=3)
    small, large = seconds({**PLANE, "order": 6}, 3), seconds({**PLANE, "order": 12}, 1)
    row("364 / 112 components", large, small)
    row(
        f"one thread / {CORES}, 364 components",
        seconds({**PLANE, "order": 12}, 1, threads=1),
        large,
    )
    space = seconds(ISING, 3)
    row("3d / 2d, 50 components", space, seconds({**ISING, "dim": 2}, 3))
    row(f"one thread / {CORES}, 3d", seconds(ISING, threads=1), space)
    for order in (2, 4):
        both, *parts = (
            seconds({**ISING, "basis": b, "order": order}, 1) for b in ("FF+FB", "FF", "FB")
        )
        row(f"FF+FB / its parts, 3d, order {order}", both, sum(parts))
    many, few = (
        seconds({"delta_phi": delta_phi, "dim": 3, "order": 1, "symmetry": group}, 1, sector="S")
        for delta_phi, group in ((0.5001, "O(1000)"), (0.52, "O(3)"))
    )
    row("O(1000) / O(3)", many, few)
    times = {bits: seconds({**PLANE, "order": 3}, precision=bits) for bits in (106, 212, 512)}
    for bits in (106, 212):
        row(f"512 / {bits} bits, whose square is {(512 / bits) ** 2:.1f}", times[512], times[bits])
    for workers in (1, CORES):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["FUNBOOT_CACHE_DIR"], start = folder, time.perf_counter()
            points = fb.scan("gap", "0.8:0.895:0.005", basis="FF", order=6, workers=workers)
            each = (time.perf_counter() - start) / len(points)
        row(f"a point of a scan / one call, {workers} workers", each, small)


if __name__ == "__main__":
    if "--largest" in sys.argv:
        sizes("--delta-phi 0.518149 --dim 3 --order 14", "--delta-phi 1.5875 --basis FF --order 21")
    else:
        main()
