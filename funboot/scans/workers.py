"""Solve points in this process, in local worker processes, or on a Dask cluster."""

import itertools
import logging
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, Protocol

from funboot.errors import FunbootError, InputError
from funboot.files.records import Record
from funboot.numerics import inputs
from funboot.numerics.threads import VARIABLE, one_thread, thread_count

MAX_WORKERS = 1024
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CONNECT_SECONDS = 10
WAIT_HOURS = 24 * 30
"""For a cluster's first worker, or its next. A queue can take days."""
_SILENT_SECONDS = 60

Point = Any


class Task(Protocol):
    def solve(self, point: Point) -> Record: ...

    def failure(self, point: Point, reason: str) -> Record: ...


Records = Generator[Record, None, None]
Solver = Callable[[Task, list[Point]], Records]


_log = logging.getLogger(__name__)


def solver_for(
    workers: Any, scheduler: str | None, wait_hours: Any = WAIT_HOURS
) -> AbstractContextManager[Solver]:
    if (hours := float(inputs.exact(wait_hours, "wait_hours"))) <= 0:
        raise InputError(f"wait_hours must be above zero, not {wait_hours}.")
    if scheduler is not None:
        if workers is not None:
            raise InputError("Give either a number of workers or a scheduler, not both.")
        return _cluster(scheduler, hours)
    if workers is None:
        import loky

        workers = loky.cpu_count()
    return _processes(inputs.integer(workers, "workers", 1, MAX_WORKERS))


@contextmanager
def _processes(count: int) -> Generator[Solver, None, None]:
    """Workers wait for the next points, as starting them takes seconds."""
    idle: dict[int, Any] = {}
    try:
        yield partial(_locally, count, idle)
    finally:
        for pool in idle.values():
            pool.shutdown()


def _locally(count: int, idle: dict[int, Any], task: Task, points: list[Point]) -> Records:
    """When a worker dies, all the points in hand are suspects. Each is tried again alone."""
    if count == 1:
        yield from map(task.solve, points)
        return
    waiting = deque(points)
    while waiting:
        suspects = yield from _in_processes(min(count, len(waiting)), idle, task, waiting)
        for point in suspects:
            if (yield from _in_processes(1, idle, task, deque([point]))):
                yield task.failure(point, "Its worker died twice, perhaps for want of memory.")


def _alone(task: Task, point: Point) -> Record:
    """A cluster counts one core for a point."""
    with one_thread():
        return task.solve(point)


def _in_processes(
    count: int, idle: dict[int, Any], task: Task, waiting: deque[Point]
) -> Generator[Record, None, list[Point]]:
    """Work off the queue. Returns the points in hand if a worker dies.

    `idle` holds at most one pool of processes, by its size.
    """
    import loky

    pool: Any
    threads = {VARIABLE: str(max(thread_count() // count, 1))}
    size, pool = idle.popitem() if idle else (0, None)
    if size < count:
        if pool:
            pool.shutdown()
        size, pool = (
            count,
            loky.ProcessPoolExecutor(
                count, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD | threads
            ),
        )
    running: dict[Future[Record], Point] = {}
    try:
        while waiting or running:
            while waiting and len(running) < count + 1:
                future = pool.submit(task.solve, waiting[0])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del running[future]
        idle[size] = pool
    except BrokenExecutor:
        if not running:  # so that every turn of the caller's loop makes progress
            return [waiting.popleft()]
    finally:
        if not idle:
            pool.shutdown(kill_workers=bool(running))
    return list(running.values())


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to the scan, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str, wait_hours: float) -> Generator[Solver, None, None]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install funboot with its extra: '.[cluster]'."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start `dask scheduler`."
        ) from None
    with client:
        yield partial(_on_cluster, client, wait_hours)


def _on_cluster(client: Any, wait_hours: float, task: Task, points: Iterable[Point]) -> Records:
    """Dask itself moves the points of a worker that dies to the others."""
    import distributed

    waiting, last_worker, warned = iter(points), time.monotonic(), False
    running: dict[Any, Point] = {}
    while True:  # ends with the points, or when no worker has come for too long
        try:
            threads = sum(client.nthreads().values())
        except (OSError, RuntimeError) as error:
            raise FunbootError(
                f"The scheduler is gone ({error}). Run this again to resume."
            ) from None
        for point in itertools.islice(waiting, max(0, 2 * threads + 2 - len(running))):
            running[client.submit(_alone, task, point, pure=False)] = point
        if not running:
            return
        last_worker = time.monotonic() if threads else last_worker
        idle = time.monotonic() - last_worker
        if idle > 3600 * wait_hours:
            raise FunbootError(
                f"The cluster has had no worker for {wait_hours:g} hours. Start one, or raise "
                "--wait-hours (wait_hours), and run this again to resume."
            )
        if idle > _SILENT_SECONDS and not warned:
            _log.warning("The cluster has no worker. Waiting up to %g hours.", wait_hours)
        warned = idle > _SILENT_SECONDS
        try:
            distributed.wait(list(running), timeout=2, return_when="FIRST_COMPLETED")
        except TimeoutError:
            continue
        except distributed.CancelledError:
            raise FunbootError("The scheduler is gone. Run this again to resume.") from None
        for future in [future for future in running if future.done()]:
            point = running.pop(future)
            try:
                record = future.result()
            except Exception as error:
                record = task.failure(point, f"{type(error).__name__}: {str(error)[:200]}")
            yield record
