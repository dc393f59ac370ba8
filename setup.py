"""Compile funboot's loops with numba while it is installed. That needs no C compiler.

If this fails, or FUNBOOT_PREBUILT is 0, the install goes on, and first runs compile what they need.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parent
JOBS = ("arithmetic", "blocks")
MOST_SECONDS = 600


class BuildWithLoops(build_py):
    def run(self) -> None:
        super().run()
        if os.environ.get("FUNBOOT_PREBUILT") == "0":
            return
        folder = Path(ROOT if self.editable_mode else self.build_lib, "funboot/numerics/prebuilt")
        try:
            prebuild(folder)
        except (OSError, subprocess.SubprocessError) as error:
            self.warn(f"The loops were not compiled ahead: {error}")


def prebuild(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        settings = dict.fromkeys(("NUMBA_CACHE_DIR", "FUNBOOT_CACHE_DIR"), scratch)
        settings |= {"FUNBOOT_PREBUILT": "0", "FUNBOOT_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-m", "funboot.registry.prebuild"]
        jobs = [
            subprocess.Popen([*command, job], cwd=ROOT, env=os.environ | settings) for job in JOBS
        ]
        try:
            for job in jobs:
                if job.wait(MOST_SECONDS):
                    raise subprocess.CalledProcessError(job.returncode, job.args)
        finally:
            for job in jobs:
                job.kill()
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for path in Path(scratch).rglob("*.nbc"):
            shutil.copy(path, folder)


setup(cmdclass={"build_py": BuildWithLoops})
