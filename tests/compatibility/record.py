"""Record what the installed funboot offers and writes. Run it on a released commit only:

    python tests/compatibility/record.py tests/compatibility/COMMIT

The folder holds the commands to run, as stores.txt and commands.txt.
"""

import contextlib
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import interface

# A scan that is killed after its second point leaves a journal.
KILLED = """
import os, funboot as fb
fb.scan("gap", [0.3], out="half.h5", workers=1, basis="FF", order=1)
fb.scan("gap", "0.3:1.2:0.3", out="half.h5", workers=1, basis="FF", order=1,
        progress=lambda result: os._exit(0))
"""


def write(path, data):
    lines = (f"{json.dumps(k)}: {json.dumps(v, ensure_ascii=False)}" for k, v in data.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def main(folder):
    write(folder / "names.json", interface.names())
    write(folder / "instances.json", interface.instances())
    write(folder / "flags.json", interface.flags())
    with contextlib.chdir(folder / "files"):
        for line in (folder / "stores.txt").read_text().splitlines():
            print(interface.run(line)[0], line)
        subprocess.run([sys.executable, "-c", KILLED], check=True)
        Path("half.h5.lock").unlink()
        stored = sorted(path.name for path in Path().glob("*.h5") if "table" not in path.name)
        shown = {name: interface.outcome(f"show {name} --json")["json"] for name in stored}
    write(folder / "stored.json", shown)
    outcomes = {}
    for line in (folder / "commands.txt").read_text().splitlines():
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            shutil.copytree(folder / "files", ".", dirs_exist_ok=True)
            outcomes[line] = interface.outcome(line)
            print(outcomes[line]["status"], line)
    write(folder / "outcomes.json", outcomes)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
