"""One result as an HDF5 group: its facts as JSON, and its arrays as datasets."""

import json
from typing import Any

import numpy as np

from funboot.files.hdf5 import member
from funboot.files.records import Record, sector_names

_SPECTRUM = np.dtype([("delta", "f8"), ("spin", "i8"), ("sector", "i4"), ("ope_squared", "f8")])
_ARRAYS = ("spectrum", "labels", "functional")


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
        limbs = np.array(member(group, "functional")[()], dtype=float)
        if limbs.shape[1:] != (len(record["labels"]),) or not 0 < len(limbs) <= 10:
            raise ValueError("the functional does not fit the labels")
        record["functional"] = limbs.tolist()
    return record
