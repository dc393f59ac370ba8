"""Save and load results, and read scans, finished or not."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from funboot.errors import InputError
from funboot.files import hdf5, journal
from funboot.files.claims import claimed
from funboot.files.extrema import Extremum, extremum_from
from funboot.files.islands import island_from
from funboot.files.layout import read_record, write_record
from funboot.files.point_keys import point_order
from funboot.files.records import Record, format_version, from_record, to_record
from funboot.files.regions import Region, region_from
from funboot.questions.island import Island
from funboot.questions.result import Result

Where = str | os.PathLike[str]
KINDS = {
    "result": "a single result",
    "scan": "a scan",
    "island": "an island",
    "comparison": "a comparison",
    "region": "a region",
    "extremum": "an extremum on an island",
}
"""What a file of results can hold, and the words for it."""


def save(result: Result, path: Where, overwrite: bool = False) -> None:
    """Write a result to an HDF5 file, with its problem, spectrum, functional and versions."""
    if not isinstance(result, Result):
        raise InputError(
            f"save takes one Result, and was given a value of type {type(result).__name__}. "
            + _how_to_store(result)
        )
    target = as_path(path)
    with claimed(target):
        check_replaceable(target, overwrite)
        write_result(result, target)


def _how_to_store(given: Any) -> str:
    if isinstance(given, Island):
        return "Give find_island out='island.h5' to store an island, or save each of its points."
    if isinstance(given, list | tuple):
        return "Save each result to a file of its own, or give scan out='scan.h5' to store all."
    return "Call it as save(result, 'result.h5'), with what a question such as check returns."


def as_path(where: Any) -> Path:
    """Return the path that the user gave, or refuse what is none."""
    try:
        return Path(where)
    except TypeError:
        raise InputError(
            "A file is named by a string or a Path, such as 'result.h5', and not by a value of "
            f"type {type(where).__name__}."
        ) from None


def write_result(result: Result, path: Path) -> None:
    record = to_record(result)
    with hdf5.writing(path, "result", format_version(record)) as file:
        write_record(file.create_group("result"), record)
    journal.journal_of(path).unlink(missing_ok=True)


def load(path: Where) -> Result | list[Result] | Island | Region | Extremum:
    """The result in a file, those of a scan in rising order, an island, a region or an extremum.

    Nothing in a file is unpickled or run.
    """
    with opened(as_path(path)) as stored:
        if stored.kind == "island":
            return island_from(stored.summaries(), stored.records())
        if stored.kind == "region":
            return region_from(stored.definition(), stored.records())
        if stored.kind == "extremum":
            return extremum_from(stored.definition(), stored.records())
        # A finished file keeps its order, so that an index into an older one names the same point.
        records = stored.records(point_order if stored.journal else None)
        results = [from_record(record) for record in records]
        return results if stored.is_scan else results[0]


def kind_of(path: Path) -> str:
    """Return which of `KINDS` a file holds."""
    with opened(path) as stored:
        return stored.kind


@dataclass
class Stored:
    """An open file, and its journal if it has one."""

    file: Any
    journal: IO[bytes] | None

    @property
    def kind(self) -> str:
        return str(self.file.attrs["kind"])

    @property
    def is_scan(self) -> bool:
        """Or another file of many points, such as an island or a comparison."""
        return self.kind != "result"

    def summaries(self) -> list[Record]:
        """Of an island: one for each order."""
        return json.loads(hdf5.member(self.file, "islands")[()])

    @property
    def identifier(self) -> str:
        return str(self.file.attrs["scan_id"])

    def definition(self) -> Record:
        return json.loads(hdf5.member(self.file, "definition")[()])

    def index(self) -> dict[str, tuple[float, str, int]]:
        """For each point: (Δφ, status, where). That is a journal offset, or ~ a group's number."""
        columns = (hdf5.member(self.file, name)[()] for name in ("point", "delta_phi", "status"))
        rows = enumerate(zip(*columns, strict=True))
        found = {key.decode(): (float(x), status.decode(), ~i) for i, (key, x, status) in rows}
        for offset, record in journal.entries(self.journal, self.identifier):
            found[record["point"]] = (record["delta_phi"], record["status"], offset)
        return found

    def records(self, order: Callable[[str], Any] | None = point_order) -> Iterator[Record]:
        """Yield them one at a time, sorted by the `order` of their keys, or else as stored."""
        if not self.is_scan:
            yield read_record(hdf5.member(self.file, "result"))
            return
        limit_cache(self.file)
        points = hdf5.member(self.file, "points")
        index = self.index()
        for key in sorted(index, key=order) if order else index:
            where = index[key][2]
            if where < 0:
                yield read_record(hdf5.member(points, f"{~where:06}"))
            elif self.journal:
                yield journal.entry_at(self.journal, where)


def limit_cache(file: Any) -> None:
    """HDF5 would keep the headers of thousands of groups in memory."""
    config = file.id.get_mdc_config()
    config.set_initial_size, config.min_size = True, 2**16
    config.initial_size = config.max_size = 2**18
    file.id.set_mdc_config(config)


@contextmanager
def opened(path: Path) -> Iterator[Stored]:
    with ExitStack() as stack:
        # The journal first: a scan that ends deletes it only after the file has its points.
        try:
            stream = stack.enter_context(journal.journal_of(path).open("rb"))
        except (FileNotFoundError, NotADirectoryError):
            stream = None
        except OSError as error:
            raise InputError(f"Cannot read the journal of {path}: {error.strerror}.") from None
        yield Stored(stack.enter_context(hdf5.reading(path, tuple(KINDS))), stream)


def check_replaceable(path: Path, overwrite: bool) -> None:
    """Only funboot's own readable results are ever replaced, and only on request."""
    hdf5.check_writable(path)
    if path.exists():
        with opened(path):
            hdf5.check_new(path, overwrite)
