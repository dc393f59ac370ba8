"""Be the only writer of a file, also where the file system has no locks."""

import contextlib
import os
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from funboot.errors import InputError
from funboot.files import hdf5

_TRIES = 5
# Without locks, the owner touches its mark this often, and one this old has no owner.
_HEARTBEAT_SECONDS, _ABANDONED_SECONDS = 10, 120
# A mark that stays empty for this long was not just made.
_SIGNING_SECONDS = 0.5


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """A writer that is killed does not keep the next one out."""
    hdf5.check_writable(path)
    name = path.resolve().with_name(path.resolve().name + ".lock")
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context((_locked if _has_locks(name.parent) else _marked)(name, path))
        except OSError as error:
            raise InputError(
                f"Cannot write {name}: {error.strerror}. Name another place."
            ) from None
        yield


def _busy(path: Path, owner: str = "") -> InputError:
    return InputError(
        f"{path} is being written by another funboot{owner}. Wait, or name another file."
    )


def _has_locks(folder: Path) -> bool:
    """Lustre and NFS are often mounted without flock, and refuse it in several ways."""
    if os.name != "posix":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as trial:
        try:
            fcntl.flock(trial.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


@contextmanager
def _locked(name: Path, path: Path) -> Iterator[None]:
    """The system frees the lock of a process that ends."""
    from filelock import FileLock, Timeout

    for _ in range(_TRIES):
        lock = FileLock(name, timeout=0)
        try:
            name.touch()
            before = name.stat().st_ino
            lock.acquire()
            if name.stat().st_ino == before:  # or else its last owner deleted it meanwhile
                break
        except Timeout:
            raise _busy(path) from None
        except FileNotFoundError:
            pass
        lock.release()
    else:
        raise _busy(path)
    try:
        yield
    finally:
        if os.name == "posix":
            name.unlink(missing_ok=True)
        lock.release()


@contextmanager
def _marked(name: Path, path: Path) -> Iterator[None]:
    """A file that only one process can create, with its owner's host and number in it."""
    for _ in range(_TRIES):
        with contextlib.suppress(FileExistsError), name.open("x", encoding="utf-8") as mark:
            mark.write(f"{socket.gethostname()} {os.getpid()}")
            break
        with contextlib.suppress(FileNotFoundError):
            if owner := _living_owner(name):
                raise _busy(path, f" ({owner})")
            name.unlink()
    else:
        raise _busy(path)
    done = threading.Event()

    def beat() -> None:
        while not done.wait(_HEARTBEAT_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(name)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        name.unlink(missing_ok=True)


def _living_owner(name: Path) -> str | None:
    if name.stat().st_size == 0:
        time.sleep(_SIGNING_SECONDS)
    host, _, number = name.read_text(encoding="utf-8", errors="replace").rpartition(" ")
    if not number.isdecimal() or time.time() - name.stat().st_mtime > _ABANDONED_SECONDS:
        return None
    if host != socket.gethostname():
        return f"on {host}; if that has ended, the file is free within {_ABANDONED_SECONDS} s"
    try:
        os.kill(int(number), 0)
    except (ProcessLookupError, OverflowError):
        return None
    except PermissionError:  # another user's
        pass
    return f"process {number}"
