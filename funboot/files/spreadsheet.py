"""Results as CSV."""

import csv
from collections.abc import Iterable
from itertools import chain, islice
from typing import IO, Any

from funboot.questions.result import Result

RESULT_COLUMNS = [
    "delta_phi",
    "bound",
    "attained",
    "status",
    "verified",
    "question",
    "dim",
    "basis",
    "order",
    "components",
    "symmetry",
    "engine",
    "precision_bits",
    "seconds",
    "central_charge",
]
_MIXED = ["delta_s", "ope_ratio", "allowed"]


def write_csv(results: Iterable[Result], stream: IO[str]) -> None:
    """One row for each result. No text in it can become a spreadsheet's formula."""
    rows = [result.to_dict() for result in results]
    mixed = dict.fromkeys(_MIXED) if any("delta_s" in row for row in rows) else {}
    write_rows(({**mixed, **row} for row in rows), stream)


def write_rows(rows: Iterable[dict[str, Any]], stream: IO[str]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    rows = iter(rows)
    first = list(islice(rows, 1))
    mixed = [name for name in _MIXED if first and name in first[0]]
    writer.writerow([*RESULT_COLUMNS, "parameters", "assumptions", "spins", "note", *mixed])
    for row in chain(first, rows):
        parameters = " ".join(f"{name}={value}" for name, value in row["parameters"].items())
        assumed = " ".join(
            "{kind}({sector}:{spin}:{delta})".format_map({**a, "sector": a["sector"] or ""})
            for a in row["assumptions"]
        )
        spins = "all" if row["spins"] is None else " ".join(map(str, row["spins"]))
        cells = [*(row[name] for name in RESULT_COLUMNS), parameters, assumed, spins, row["note"]]
        writer.writerow(map(inert, [*cells, *map(row.get, mixed)]))


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run gets an apostrophe in front. So does what follows a
    semicolon or a tab, as some split the row there."""
    if not isinstance(cell, str):
        return cell
    pieces = " ".join(cell.split()).split(";")
    return ";".join("'" + p if p.lstrip(' "')[:1] in tuple("=+-@＝＋－＠") else p for p in pieces)
