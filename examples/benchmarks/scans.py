"""`funboot scan` with one worker and with two, and from 200 to 2,000 points."""

import os
import subprocess
import sys
import tempfile
import time
from fractions import Fraction

PLANE = "--basis FF --order 4"
# These points are so cheap that any growth in the cost of storing them would show.
LINE = "--dim 1 --order 0 --tolerance 1e-3"

# Runs the command, and then prints the peak memory of the scan's own process and of its workers.
MEASURED = """
import atexit, resource, sys
from funboot.cli import main
who = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
atexit.register(lambda: print(*(resource.getrusage(w).ru_maxrss // 1024 for w in who)))
main()
"""


def scan(points, problem, workers):
    """(seconds, megabytes of the scan, megabytes of a worker), with an empty cache."""
    step = Fraction(1, 2 * points)
    span = f"{Fraction(3, 10) + step}:0.8:{step}"
    with tempfile.TemporaryDirectory() as folder:
        options = f"scan gap --delta-phi {span} {problem} --workers {workers}"
        command = [sys.executable, "-c", MEASURED, *options.split(), "--out", f"{folder}/scan.h5"]
        environment = {**os.environ, "FUNBOOT_CACHE_DIR": folder}
        start = time.perf_counter()
        done = subprocess.run(command, env=environment, check=True, capture_output=True, text=True)
        return time.perf_counter() - start, *map(int, done.stdout.split()[-2:])


def main():
    scan(2, PLANE, 1)  # compiles the loops, if this is the first run
    one, two = (scan(80, PLANE, workers)[0] for workers in (1, 2))
    print(f"80 points of 60 components: {one:.0f} s with one worker, {two:.0f} s with two")
    print(f"two workers are {one / two:.2f} times faster", flush=True)
    for points in (200, 2000):
        seconds, own, worker = scan(points, LINE, 2)
        print(f"{points} points: {seconds / points:.3f} s a point, {own} MB, a worker {worker} MB")


if __name__ == "__main__":
    main()
