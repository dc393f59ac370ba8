"""One result as an HDF5 group: its facts as JSON, and its arrays as datasets."""

import json
from typing import Any

import numpy as np

from funboot.files.hdf5 import member
from funboot.files.records import Record
from funboot.files.stored_crossing import sector_names

_SPECTRUM = np.dtype([("delta", "f8"), ("spin", "i8"), ("sector", "i4"), ("ope_squared", "f8")])
_ARRAYS = ("spectrum", "labels", "functional", "evidence")
_MOST_LIMBS = 10


def write_record(group: Any, record: Record) -> None:
    sectors = sector_names(record)
    lines = [
        (line["delta"], line["spin"], sectors.index(line["sector"]), line["ope_squared"])
        for line in record["spectrum"]
    ]
    group["facts"] = np.bytes_(json.dumps({k: v for k, v in record.items() if k not in _ARRAYS}))
    group["spectrum"] = np.array(lines, dtype=_SPECTRUM)
    if size := max((len(line.get("ope", ())) for line in record["spectrum"]), default=0):
        opes = ([*line.get("ope", ()), *[np.nan] * size][:size] for line in record["spectrum"])
        group["ope"] = np.array(list(opes))
    group["labels"] = np.array([label.encode() for label in record["labels"]], dtype=bytes)
    if record["functional"] is not None:
        group["functional"] = np.array(record["functional"])
    if "evidence" in record:
        _write_evidence(group.create_group("evidence"), record["evidence"])


def read_record(group: Any) -> Record:
    record = json.loads(member(group, "facts")[()])
    sectors = sector_names(record)
    record["spectrum"] = [
        {"delta": delta, "spin": spin, "sector": sectors[sector], "ope_squared": ope_squared}
        for delta, spin, sector, ope_squared in member(group, "spectrum")[()].tolist()
    ]
    if "ope" in group:
        for line, opes in zip(record["spectrum"], member(group, "ope")[()], strict=True):
            if known := opes[~np.isnan(opes)].tolist():
                line["ope"] = known
    record["labels"] = [label.decode() for label in member(group, "labels")[()]]
    record["functional"] = None
    if "functional" in group:
        record["functional"] = _limbs(member(group, "functional")[()], len(record["labels"]))
    if "evidence" in group:
        record["evidence"] = _read_evidence(member(group, "evidence"), record)
    return record


def _limbs(stored: Any, count: int) -> list[list[float]]:
    limbs = np.array(stored, dtype=float)
    if limbs.shape[1:] != (count,) or not 0 < len(limbs) <= _MOST_LIMBS:
        raise ValueError("the functional does not fit the labels")
    return limbs.tolist()


def _write_evidence(group: Any, evidence: Record) -> None:
    group.attrs.update(gaps_lowered_by=evidence["gaps_lowered_by"], is_ray=evidence["is_ray"])
    if (terms := evidence["solution"]) is not None:
        size = max((len(term[-1]) for term in terms), default=1)
        longest = max((len(term[0].encode()) for term in terms), default=1)
        fields = [("sector", f"S{longest}"), ("spin", "f8"), ("twist", "f8"), ("isolated", "?")]
        layout = np.dtype([*fields, ("weight", "f8"), ("line", "i4"), ("couplings", "f8", (size,))])
        rows = [
            (sector.encode(), *numbers, [*couplings, *[np.nan] * size][:size])
            for sector, *numbers, couplings in terms
        ]
        group["solution"] = np.array(rows, dtype=layout)
    if multipliers := evidence.get("multipliers"):
        group["multipliers"] = np.array(multipliers)
    if intervals := evidence["intervals"]:
        group["intervals"] = np.array([(low, high) for low, high, _ in intervals])
        for number, (_, _, limbs) in enumerate(intervals):
            group[f"functional_{number}"] = np.array(limbs)


def _read_evidence(group: Any, record: Record) -> Record:
    terms, intervals, multipliers, count = None, [], [], len(record["labels"])
    if "multipliers" in group:
        stored = member(group, "multipliers")[()]
        multipliers, count = _limbs(stored, stored.shape[-1]), count + stored.shape[-1]
    if "solution" in group:
        terms = [
            (sector.decode(), *numbers, couplings[~np.isnan(couplings)].tolist())
            for sector, *numbers, couplings in member(group, "solution")[()].tolist()
        ]
    if "intervals" in group:
        intervals = [
            (low, high, _limbs(member(group, f"functional_{number}")[()], count))
            for number, (low, high) in enumerate(member(group, "intervals")[()].tolist())
        ]
    return {
        "solution": terms,
        "gaps_lowered_by": float(group.attrs["gaps_lowered_by"]),
        "is_ray": bool(group.attrs["is_ray"]),
        "intervals": intervals,
        "multipliers": multipliers,
    }
