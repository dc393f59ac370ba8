"""Start local worker processes, and say why one has ended."""

import contextlib
import multiprocessing
import os
import re
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from functools import cache
from typing import Any

from funboot.errors import FunbootError
from funboot.numerics.threads import VARIABLE, thread_count

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# loky would take the tables that a worker keeps for a leak, and replace the worker.
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
# Without this a new Python imports from the current folder first, even for its standard library.
_SAFE_PATH = "PYTHONSAFEPATH"


def start_pool(count: int) -> Any:
    """Return a pool that has answered once, so that no point is blamed for a failure to start."""
    import loky

    settings = _ONE_THREAD | _NO_RESTARTS
    settings |= {VARIABLE: str(max(thread_count() // count, 1)), _SAFE_PATH: "1"}
    arguments = _lifeline()[0], os.environ.get(_SAFE_PATH, "")
    with contextlib.ExitStack() as on_failure:
        try:
            with _safe_path():
                pool = loky.ProcessPoolExecutor(
                    count, initializer=_serve, initargs=arguments, env=settings
                )
                on_failure.callback(pool.shutdown, kill_workers=True)
                answer = pool.submit(os.getpid)
            answer.result()
        except (BrokenExecutor, OSError) as error:
            raise FunbootError(
                f"The worker processes cannot start ({cause_of_death(error)}). See any message "
                "that they printed, or use --workers 1 (workers=1)."
            ) from error
        on_failure.pop_all()
    return pool


def cause_of_death(error: Exception) -> str:
    """loky gives the exit codes only in the text of its error, as in `{SIGSEGV(-11)}`."""
    found = re.search(r"\{(\w+)\((-?\d+)\)", str(error))
    if found is None:
        return str(error).partition("\n")[0].rstrip(".")
    name, code = found.groups()
    if name == "SIGKILL":
        return "killed by SIGKILL, perhaps for want of memory"
    return f"killed by {name}" if int(code) < 0 else f"exit status {code}"


@contextlib.contextmanager
def _safe_path() -> Iterator[None]:
    """loky also starts resource trackers, which take the environment of this process."""
    if os.environ.get(_SAFE_PATH):
        yield
        return
    os.environ[_SAFE_PATH] = "1"
    try:
        yield
    finally:
        os.environ.pop(_SAFE_PATH, None)


@cache
def _lifeline() -> tuple[Any, Any]:
    """Only this process holds the writing end of this pipe. Every system closes it on our death."""
    return multiprocessing.Pipe(duplex=False)


def _serve(lifeline: Any, safe_path: str) -> None:
    """A worker leaves Ctrl-C to the scan, and does not outlive it."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    os.environ[_SAFE_PATH] = safe_path  # programs that a plugin starts get the user's setting
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


if hasattr(os, "register_at_fork"):  # a forked child must not keep its parent's workers alive
    os.register_at_fork(after_in_child=_lifeline.cache_clear)
