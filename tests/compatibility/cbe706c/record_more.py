"""What record.py leaves out: work that was killed, and islands. Run it first, with `killed`, and
after record.py with `islands`."""

import json
import os
import subprocess
import sys
from pathlib import Path

import funboot as fb

HERE = Path(__file__).resolve().parent
GAPS = "assumptions=[fb.Gap(0, 3.5, 'even'), fb.Gap(0, 5, 'odd')], workers=1"
KILLED = {
    "unfinished/scan.h5": "fb.scan('check', '0.125:0.2:0.075', delta_s=1, order=0, "
    f"out='unfinished/scan.h5', {GAPS}, progress=lambda result: os._exit(0))",
    "islands/killed.h5": "fb.find_island(fb.Crossing(0.13, order=0, delta_s=1.02), tolerance=0.1, "
    f"out='islands/killed.h5', {GAPS}, progress=lambda so_far: so_far.evaluations < 3 "
    "or os._exit(0))",
}

os.chdir(HERE / "files")
if sys.argv[1] == "killed":
    for name, program in KILLED.items():
        subprocess.run([sys.executable, "-c", f"import os, funboot as fb; {program}"], check=True)
        Path(f"{name}.lock").unlink()
else:
    islands = {path.name: fb.load(path) for path in sorted(Path("islands").glob("*.h5"))}
    facts = {
        name: {"island": island.to_dict(), "points": [point.to_dict() for point in island.points]}
        for name, island in islands.items()
    }
    (HERE / "islands.json").write_text(json.dumps(facts) + "\n")
