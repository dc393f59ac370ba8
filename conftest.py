import os
import tempfile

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
