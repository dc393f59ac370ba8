"""Ask SDPB 1.0 whether a gap is allowed."""

import re
import subprocess
import tempfile
import time
from pathlib import Path

import funboot as fb

# At 256 bits SDPB has called an excluded point allowed. With its default primal threshold it does
# so too, if no functional is strictly positive.
OPTIONS = (
    "--precision=448 --maxThreads=1 --noFinalCheckpoint --findPrimalFeasible --findDualFeasible "
    "--primalErrorThreshold=1e-60"
)
VERDICTS = {"found primal feasible solution": "allowed", "found dual feasible solution": "excluded"}


def verdict(crossing, gap, spins, more_options=""):
    """("allowed" or "excluded", the seconds that SDPB itself took), for a scalar gap or a list."""
    assumptions = gap if isinstance(gap, list) else [fb.Gap(0, gap)]
    return solve(fb.sdpb_xml(crossing, assumptions, spins), more_options)


def solve(xml, more_options=""):
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder) / "problem.xml"
        problem.write_text(xml)
        start = time.perf_counter()
        command = ["sdpb", "-s", problem, *OPTIONS.split(), *more_options.split()]
        subprocess.run(command, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        output = problem.with_suffix(".out").read_text()
    own = re.search(r"runtime\s*=\s*([\d.]+)", output)
    reason = re.search(r'terminateReason = "(.*)"', output)[1]
    return VERDICTS[reason], min(seconds, float(own[1])) if own else seconds
