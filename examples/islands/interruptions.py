"""Search for the O(2) island of φ, s and t on a Dask cluster, and again with ten kills.

    python interruptions.py

To be quick, it uses the order 0 and fixes the ratios of the couplings. The first search runs on a
cluster on this computer, and needs the package `distributed`. The second is killed at ten random
times, and resumes from its file. The script fails unless both close, no kill loses a point, and
each end of one search lies within the bracket width of the same end of the other.
"""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import LocalCluster

import funboot as fb

KILLS = 10
TOLERANCE = 0.05
THEORY = Path(__file__).parent / "results/o2.toml"
COMMAND = [
    *(sys.executable, "-m", "funboot", "island", "--theory", str(THEORY), "--order", "0"),
    *("--tolerance", str(TOLERANCE)),
]


def on_a_cluster(path):
    shape = {"n_workers": 2, "threads_per_worker": 1}
    with LocalCluster(host="127.0.0.1", dashboard_address=None, **shape) as cluster:
        options = ["--scheduler", cluster.scheduler_address, "--out", path]
        subprocess.run([*COMMAND, *options], check=True)
    return fb.load(path)


def stored_points(path):
    """Return the time that each stored point took, which changes if it is solved again."""
    return {point.seconds for point in fb.load(path).points} if path.exists() else set()


def with_kills(path, seconds_of_whole_search):
    draw, before = random.Random(1), set()
    for kill in range(1, KILLS + 1):
        with subprocess.Popen([*COMMAND, "--out", path]) as search:
            time.sleep(draw.uniform(0.02, 0.12) * seconds_of_whole_search)
            if search.poll() is not None:
                sys.exit(f"The search had ended before kill {kill}.")
            search.kill()
        after = stored_points(path)
        if not before <= after:
            sys.exit(f"Kill {kill} has lost a point.")
        print(f"After kill {kill}, the file has {len(after)} points.", flush=True)
        before = after
    subprocess.run([*COMMAND, "--out", path], check=True)
    return fb.load(path)


def largest_difference(first, second):
    """Return how far two islands' outer ends are apart at most, as a share of the width."""
    shares = []
    for name in first.bounded:
        (low, high), (other_low, other_high) = first.extents[name], second.extents[name]
        shares.append(max(abs(low - other_low), abs(high - other_high)) / (high - low))
    return max(shares)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        begun = time.monotonic()
        whole = on_a_cluster(Path(folder, "cluster.h5"))
        killed = with_kills(Path(folder, "killed.h5"), time.monotonic() - begun)
    difference = largest_difference(whole, killed)
    print(f"The ends differ by {difference:.3f} of the width, and a bracket is {TOLERANCE}.")
    sys.exit(0 if difference <= TOLERANCE else "The two searches disagree.")
