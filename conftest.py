import os
import random
import tempfile
from collections import defaultdict

from hypothesis import settings

# Tables go to a folder of their own, which the workers and subprocesses of one run share.
if "FUNBOOT_TEST_CACHE" not in os.environ:
    _folder = tempfile.TemporaryDirectory(prefix="funboot-tests-")
    os.environ["FUNBOOT_TEST_CACHE"] = _folder.name
os.environ["FUNBOOT_CACHE_DIR"] = os.environ["FUNBOOT_TEST_CACHE"]
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if "PYTEST_XDIST_WORKER" in os.environ:  # the other cores run other tests
    os.environ.setdefault("FUNBOOT_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--whole-sweeps", action="store_true", help="run every case of each sweep")


def pytest_collection_modifyitems(config, items):
    """Of the slow cases of a test that is marked sweep(n), keep a fixed sample of n."""
    if config.getoption("--whole-sweeps"):
        return
    sweeps = defaultdict(list)
    for item in items:
        if (sweep := item.get_closest_marker("sweep")) and item.get_closest_marker("slow"):
            sweeps[item.nodeid.partition("[")[0], *sweep.args].append(item)
    left_out = set()
    for (name, kept), cases in sweeps.items():
        left_out.update(random.Random(name).sample(cases, max(len(cases) - kept, 0)))
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]
