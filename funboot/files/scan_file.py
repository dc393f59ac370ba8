"""The writer of a scan's file. Points go to the journal, and into the file when the scan stops."""

import contextlib
import glob
import json
import math
import time
import uuid
from collections.abc import Generator, Iterable, Iterator
from pathlib import Path

import numpy as np

from funboot.driver.status import Status
from funboot.errors import InputError, StorageError
from funboot.files import hdf5, journal
from funboot.files.claims import claimed
from funboot.files.layout import write_record
from funboot.files.records import Record, format_version
from funboot.files.results import KINDS, check_replaceable, limit_cache, opened

_REWRITE_SECONDS = 3
_COLUMNS = {
    "point": bytes,
    "delta_phi": float,
    "status": bytes,
    "verified": bool,
    "bound": float,
    "attained": float,
}


class ScanFile:
    def __init__(
        self, path: Path, definition: Record, overwrite: bool, summary: Record | None, kind: str
    ) -> None:
        """With a first `summary`, it is the file of an island."""
        self._kind, self._summaries = ("island", [summary]) if summary else (kind, [])
        self._is_stale, self._written = False, -math.inf
        self.path, self._journal = path, journal.journal_of(path)
        self._definition, self._identifier = json.loads(json.dumps(definition)), uuid.uuid4().hex
        self.done: set[str] = set()
        """The points that need not be computed again."""
        if path.exists() and not overwrite:
            self._resume()
        else:
            check_replaceable(path, overwrite)
            self._rewrite([])
        real = path.resolve()
        for abandoned in real.parent.glob(f".{glob.escape(real.name)}.*.partial"):
            abandoned.unlink(missing_ok=True)

    def add(self, record: Record) -> None:
        journal.append(self._journal, self._identifier, record)
        self.done.add(record["point"])

    def summarise(self, summary: Record) -> None:
        """Replace that of the same order. Readers see it soon, and at the end in any case."""
        if summary not in self._summaries:
            others = [old for old in self._summaries if old["order"] != summary["order"]]
            self._summaries = sorted([*others, summary], key=lambda own: own["order"])
            self._is_stale = True
        if time.monotonic() > self._written + _REWRITE_SECONDS:
            self.fold_in()

    def fold_in(self) -> None:
        """Move the journal's points into the file."""
        if self._is_stale or self._journal.exists():
            with contextlib.closing(self._records()) as records:
                self._rewrite(records)

    def _records(self) -> Generator[Record, None, None]:
        """The file closes after the last one, as Windows cannot replace an open file."""
        with opened(self.path) as stored:
            yield from stored.records()

    def _resume(self) -> None:
        with opened(self.path) as stored:
            advice = "Name another file, or pass --overwrite (overwrite=True)."
            if stored.kind != self._kind:
                held = KINDS[stored.kind]
                raise InputError(f"{self.path} holds {held}. {advice}")
            theirs = stored.definition()
            for name in {**self._definition, **theirs}:
                if theirs.get(name) != (ours := self._definition.get(name)):
                    change = f"its {name} is {theirs.get(name)}, not {ours}"
                    raise InputError(
                        f"{self.path} holds a different {self._kind}: {change}. {advice}"
                    )
            self._identifier = stored.identifier
            self._summaries = self._summaries and stored.summaries()
            self.done = {key for key, row in stored.index().items() if row[1] != Status.FAILED}
            foreign = next(journal.entries(stored.journal, self._identifier), None) is None
        if foreign:  # or empty
            self._journal.unlink(missing_ok=True)

    def _rewrite(self, records: Iterable[Record]) -> None:
        is_released = self._kind in ("scan", "island")
        version = format_version(self._definition) if is_released else 3
        with hdf5.writing(self.path, self._kind, version) as file:
            limit_cache(file)
            file.attrs["scan_id"] = self._identifier
            file["definition"] = np.bytes_(json.dumps(self._definition))
            if self._summaries:
                file["islands"] = np.bytes_(json.dumps(self._summaries))
            points, rows = file.create_group("points"), []
            for number, record in enumerate(records):
                write_record(points.create_group(f"{number:06}"), record)
                cells = {**record, "point": record["point"].encode()}  # a name may be Greek
                rows.append([cells[name] for name in _COLUMNS])
            for i, (name, kind) in enumerate(_COLUMNS.items()):
                file[name] = np.array([row[i] for row in rows], dtype=kind)
        self._journal.unlink(missing_ok=True)
        self._is_stale, self._written = False, time.monotonic()


@contextlib.contextmanager
def scan_file(
    path: Path,
    definition: Record,
    overwrite: bool,
    summary: Record | None = None,
    kind: str = "scan",
) -> Iterator[ScanFile]:
    with claimed(path):
        file = ScanFile(path, definition, overwrite, summary, kind)
        try:
            yield file
        except BaseException:
            with contextlib.suppress(StorageError):  # the journal still has them all
                file.fold_in()
            raise
        file.fold_in()
