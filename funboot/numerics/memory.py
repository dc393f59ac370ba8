"""How much memory this process may take."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

# The libraries of a solve map about this much, most of which they never touch.
_MAPPED = 900 * 2**20
_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def memory_limit() -> float:
    """In bytes: the least of the machine's memory, a job's or a container's limit, and `ulimit`."""
    return min([shared_memory_limit(), *_of_process()])


def shared_memory_limit() -> float:
    """Return the bytes that this process and its workers share. Each has a `ulimit` of its own."""
    return min([math.inf, *_physical(), *_of_control_groups()])


def _physical() -> Iterator[float]:
    with contextlib.suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _of_control_groups() -> Iterator[float]:
    """Slurm and Docker set these, on the process's own group or on one above it."""
    with contextlib.suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            if controllers and "memory" not in controllers:
                continue
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for group in (Path(own), *Path(own).parents):
                with contextlib.suppress(OSError, ValueError):  # no limit reads "max"
                    yield int((_GROUPS / controllers / group.relative_to("/") / name).read_text())


def _of_process() -> Iterator[float]:
    with contextlib.suppress(ImportError):
        import resource

        for kind, unused in ((resource.RLIMIT_AS, _MAPPED), (resource.RLIMIT_DATA, _MAPPED // 3)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - unused
