"""Open funboot's HDF5 files with care, and write them so that no reader sees half of one."""

import contextlib
import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from funboot.errors import InputError, StorageError

FORMAT_VERSION = 3
"""The newest. A file has the lowest version that can hold it."""
_MOST_ENTRIES = 10**8
_DAMAGE = (
    OSError,
    KeyError,
    ValueError,
    TypeError,
    IndexError,
    RuntimeError,
    AttributeError,
    OverflowError,
)


@contextmanager
def reading(path: Path, kinds: tuple[str, ...] | None) -> Iterator[Any]:
    """The open file. `kinds` are those that it may hold, or None to take foreign files too."""
    import h5py

    if not path.is_file():
        raise InputError(
            f"{path} is {'a folder' if path.is_dir() else 'missing'}. Name an HDF5 file."
        )
    try:
        # Through a stream, HDF5 neither locks the file nor minds how else it is open.
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            if kinds is not None or "format_version" in file.attrs:
                _check_header(path, file.attrs, kinds)
            yield file
    except (InputError, BrokenPipeError):
        raise
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied.") from None
    except _DAMAGE as error:
        cause = str(error).splitlines()[0][:120] if str(error) else type(error).__name__
        raise InputError(
            f"{path} is damaged, truncated or not HDF5 ({cause}). Name another file."
        ) from None


def _check_header(path: Path, header: Any, kinds: tuple[str, ...] | None) -> None:
    if str(header.get("format")) != "funboot":
        raise InputError(f"{path} is an HDF5 file, but not one of funboot's. Name another file.")
    if header["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has the newer format version {header['format_version']}, and this funboot "
            f"reads up to {FORMAT_VERSION}. Upgrade funboot."
        )
    if kinds is not None and header["kind"] not in kinds:
        raise InputError(f"{path} holds a {header['kind']}, not a {' or '.join(kinds)}.")


def member(group: Any, name: str) -> Any:
    """A group or dataset of this very file: links and external storage are not followed."""
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise KeyError(f"no {name}")
    found = group[name]
    if isinstance(found, h5py.Dataset) and (
        found.external or found.is_virtual or found.size > _MOST_ENTRIES
    ):
        raise ValueError(f"{name} is external or too large")
    return found


def check_writable(path: Path) -> None:
    """Refuse, before any work, a place where the file could not be made."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file. Name a file to write.")
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(13, "Permission denied")
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Name another place.") from None


def check_new(path: Path, overwrite: bool) -> None:
    check_writable(path)
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Name another file, or pass --overwrite (overwrite=True).")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name to write to. On success the file takes the place of `path`, in one step."""
    path = path.resolve()
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        with partial.open("r+b") as stream:  # Windows syncs only what is open for writing
            sync(stream.fileno())
        os.replace(partial, path)
        sync_folder(path)
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror or error}. Free some space, and run this again."
        ) from None
    finally:
        partial.unlink(missing_ok=True)


def sync(handle: int) -> None:
    """Where a file system cannot be asked to, it writes in its own time."""
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP):
            raise


def sync_folder(path: Path) -> None:
    """Make the file's name durable too. It is saved already, so a refusal is no failure."""
    with contextlib.suppress(OSError):
        handle = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


class _Patient:
    """A file that keeps its first write error for later. HDF5 can crash if it meets one."""

    def __init__(self, stream: Any) -> None:
        self._stream, self.error = stream, None

    def __getattr__(self, name: str) -> Any:
        def call(*arguments: Any) -> Any:
            try:
                return getattr(self._stream, name)(*arguments)
            except OSError as error:
                self.error = self.error or error  # type: ignore[assignment]
                return len(arguments[0]) if name == "write" else 0

        return call


@contextmanager
def writing(path: Path, kind: str, version: int = 1) -> Iterator[Any]:
    import h5py

    with replacing(path) as partial, partial.open("w+b") as stream:
        patient = _Patient(stream)
        try:
            with h5py.File(patient, "w") as file:
                file.attrs.update(format="funboot", format_version=version, kind=kind)
                yield file
        finally:
            if patient.error:
                raise patient.error
