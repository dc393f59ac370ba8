"""This checkout against another install of funboot, in turns, on the same problems.

python examples/benchmarks/against_release.py OTHER/bin/python
"""

import json
import subprocess
import sys
from pathlib import Path

ROUNDS = 3
FB, FF = {"delta_phi": 0.125, "basis": "FB"}, {"delta_phi": 0.9, "basis": "FF"}
ISING = {"delta_phi": 0.518149, "dim": 3, "basis": "FB"}
CASES = {
    "2d gap, FF 24": ("maximize_gap", {**FF, "order": 2}, {}),
    "2d gap, FF 112": ("maximize_gap", {**FF, "order": 6}, {}),
    "2d gap, 45 derivatives": ("maximize_gap", {**FF, "basis": "derivative", "order": 17}, {}),
    "2d correlator, FB 50": ("bound_correlator", FB, {"z": 0.4, "minimize": True}),
    "2d O(2) gap": ("maximize_gap", {**FB, "order": 2, "symmetry": "O(2)"}, {"sector": "S"}),
    "3d gap, FB 50": ("maximize_gap", ISING, {}),
    "3d central charge, FB 50": ("minimize_central_charge", ISING, {}),
    "4d gap, FB 50": ("maximize_gap", {**ISING, "dim": 4, "delta_phi": 1.1}, {}),
}


def measure():
    import harness

    import funboot as fb

    harness.warm_up()
    harness.warm_up(dim=3)
    runs = (harness.cold(getattr(fb, name), on, **more) for name, on, more in CASES.values())
    print(json.dumps([seconds for _, seconds in runs]))


def main(other):
    script = Path(__file__).resolve()
    rounds = [
        [
            json.loads(subprocess.check_output([python, script]))
            for python in (sys.executable, other)
        ]
        for _ in range(ROUNDS)
    ]
    print(f"{'':26}  this   other  ratio")
    for index, name in enumerate(CASES):
        ours, theirs = (min(turn[side][index] for turn in rounds) for side in (0, 1))
        print(f"{name:26} {ours:5.2f}  {theirs:5.2f}  {ours / theirs:5.2f}")


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) > 1 else measure()
