"""The journal of a running scan: one line for each finished point, appended and synced.

HDF5 does not survive a kill during a write. A line does: if it is cut short, its checksum fails
and it is ignored. The first line holds the format version and the identifier of the scan's file.
"""

import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from funboot.errors import StorageError
from funboot.files.hdf5 import sync, sync_folder
from funboot.files.records import Record, format_version


def journal_of(path: Path) -> Path:
    path = path.resolve()
    return path.with_name(path.name + ".journal")


def _parse(line: bytes) -> Any:
    checksum, _, text = line.rstrip(b"\n").partition(b" ")
    return json.loads(text) if checksum == b"%08x" % zlib.crc32(text) and text else None


def entries(stream: IO[bytes] | None, identifier: str) -> Iterator[tuple[int, Record]]:
    """(offset, record) of the whole lines, if the journal belongs to this scan."""
    if stream is None:
        return
    stream.seek(0)
    if (_parse(stream.readline()) or {}).get("scan_id") != identifier:
        return
    offset = stream.tell()
    for line in stream:
        if record := _parse(line):
            yield offset, record
        offset += len(line)


def entry_at(stream: IO[bytes], offset: int) -> Record:
    stream.seek(offset)
    return _parse(stream.readline())


def append(path: Path, identifier: str, record: Record) -> None:
    """When this returns, the record is on the disk."""
    try:
        with path.open("ab") as stream:
            new = stream.tell() == 0
            header = [{"format_version": format_version(record), "scan_id": identifier}] * new
            texts = [json.dumps(item).encode() for item in (*header, record)]
            # The line break in front ends any line that a kill cut short.
            stream.write(
                b"\n" * (not new) + b"".join(b"%08x %s\n" % (zlib.crc32(t), t) for t in texts)
            )
            stream.flush()
            sync(stream.fileno())
        if new:
            sync_folder(path)
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror}. Every point that was reported is safe. "
            "Free some space, and run the scan again to resume."
        ) from None
