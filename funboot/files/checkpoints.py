"""The present point of a long solve, stored so that the solve can go on after a kill."""

import json
import logging
import time
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from funboot.driver.warm_start import InteriorPoint, WarmStart
from funboot.errors import InputError, StorageError
from funboot.files import hdf5
from funboot.files.records import format_version
from funboot.files.stored_crossing import exact_facts
from funboot.numerics.symmetric import diagonals
from funboot.problem.operators import Columns, QuantumNumbers, Solution
from funboot.questions.base import Question

SECONDS_BETWEEN_SAVES = 60.0
_KIND, _LOWEST_VERSION = "checkpoint", 2

_log = logging.getLogger(__name__)


class Checkpoint:
    """What it holds is only a first guess. The answer is verified as if there had been none."""

    def __init__(self, out: Path, question: Question) -> None:
        self.path = out.with_name(f"{out.name}.checkpoint")
        self._question, self._last_save = question, time.monotonic()
        definition, self._version = _definition_of(question)
        self._definition = json.dumps(definition, sort_keys=True)

    def attach(self, overwrite: bool) -> None:
        """Let the question start from the stored point, if there is one, and store its own."""
        self._question.keep = self._save_if_due
        if not self.path.exists():
            return
        try:
            with hdf5.reading(self.path, (_KIND,)) as file:
                if hdf5.member(file, "definition")[()].decode() != self._definition:
                    raise InputError(f"{self.path} belongs to a solve with other options.")
                self._question.start = _read(file, self._question)
        except InputError as error:
            if not overwrite:
                raise InputError(f"{error} Or pass --overwrite, to start afresh.") from None
        else:
            _log.warning("Going on from %s.", self.path)

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)

    def _save_if_due(self, present: Callable[[], WarmStart | None]) -> None:
        if time.monotonic() - self._last_save < SECONDS_BETWEEN_SAVES or not (start := present()):
            return
        try:
            with hdf5.writing(self.path, _KIND, self._version) as file:
                file["definition"] = self._definition
                _write(file, start)
        except StorageError as error:
            _log.warning("%s The solve goes on, but may not resume after a kill.", error)
        self._last_save = time.monotonic()


def _definition_of(question: Question) -> tuple[dict[str, Any], int]:
    """Return the facts of its result that are known before the solve, and their format version."""
    facts = {key: value for key, value in question.failure("").to_dict().items() if key != "note"}
    whole = facts | exact_facts(question.crossing)
    version = format_version(whole)
    return (whole, version) if version > _LOWEST_VERSION else (facts, _LOWEST_VERSION)


def _write(file: Any, start: WarmStart) -> None:
    file["anchors"], file["weights"] = json.dumps(start.anchors), start.solution.weights
    for name, columns in (("solution", start.solution.columns), ("spare", start.spare)):
        arrays = {**vars(columns.operators), "couplings": columns.couplings, "index": columns.index}
        file.create_group(name).update(arrays)
    if start.interior is not None:
        file.create_group("interior").update(vars(start.interior))


def _read(file: Any, question: Question) -> WarmStart:
    """It raises `ValueError` if the arrays do not fit the question."""

    def arrays(group: str, *names: str) -> list[Any]:
        found = [hdf5.member(hdf5.member(file, group), name)[()] for name in names]
        _require(all(np.isfinite(array).all() for array in found))
        return found

    def columns(group: str) -> Columns:
        *numbers, couplings, index = arrays(group, "sector", "spin", "twist", "couplings", "index")
        found = Columns(QuantumNumbers.of(*numbers), couplings, index.astype(np.int64))
        _require(couplings.shape == (len(found.operators), size) and index.shape == (len(found),))
        _require(bool(question.domain.admits(found).all()))
        return found

    size, rows = question.domain.contributions.size, question.domain.contributions.components
    solution = Solution(columns("solution"), hdf5.member(file, "weights")[()])
    _require(solution.weights.shape == (len(solution.columns),) and (solution.weights >= 0).all())
    spare, point = columns("spare"), None
    if "interior" in file:
        point = InteriorPoint(*arrays("interior", *(own.name for own in fields(InteriorPoint))))
        sizes = question.domain.contributions.sizes[spare.operators.sector]
        _require(point.weights.shape == point.slacks.shape == ((sizes**2).sum(),))
        _require(point.functional.shape[1:] == point.whitening.shape[1:2] == (rows,))
        for _, batch in question.domain.contributions.batches(spare.operators):
            _require(all((diagonals(own) >= 0).all() for own in point.matrices(sizes, batch)))
        _require(point.whitening.ndim == 3 and point.edge.shape in ((0,), (2,)))
    anchors = tuple(map(tuple, json.loads(hdf5.member(file, "anchors")[()])))
    return WarmStart(solution, spare, anchors, point)


def _require(holds: Any) -> None:
    if not holds:
        raise ValueError("its arrays do not fit the problem")
