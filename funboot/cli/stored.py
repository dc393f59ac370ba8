"""`funboot show`, `verify` and `kinks`: the commands that read a file of results."""

import sys
from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from funboot.cli.console import UNVERIFIED, print_json, print_json_list
from funboot.cli.options import AsCsv, AsJson, StoredFile, one_format, option
from funboot.driver.status import Status
from funboot.errors import InputError
from funboot.files import spreadsheet
from funboot.files.islands import island_from
from funboot.files.records import Record, from_record
from funboot.files.results import Stored, load, opened
from funboot.files.tables import table_basis
from funboot.numerics import inputs
from funboot.problem.crossing import Crossing
from funboot.questions import report
from funboot.questions.catalogue import objection
from funboot.questions.island import Island, objections
from funboot.questions.proof import claim_of, prove
from funboot.questions.result import Result
from funboot.scans.kinks import kinks_of

_INTERNAL = ("exact_delta_phi", "exact_dim", "group", "versions", "labels", "functional", "point")
_INTERNAL_IF_MIXED = ("exact_delta_s", "sectors")


def public(record: Record) -> Record:
    """The keys of `--json`."""
    return {
        name: value for name, value in record.items() if name not in _INTERNAL + _INTERNAL_IF_MIXED
    }


def summary(stored: Stored) -> tuple[str, bool]:
    """A sentence on a scan's points, and whether they are all verified."""
    counts = Counter(status for _, status, _ in stored.index().values())
    parts = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    text = f"{counts.total()} points" + f" ({parts})" * bool(counts) + "."
    return text, all(Status(status).is_answer for status in counts)


def show(file: StoredFile, as_json: AsJson = False, as_csv: AsCsv = False) -> None:
    """Print a stored result, a scan or an island, even while it runs."""
    one_format(as_json, as_csv)
    with opened(file) as stored:
        if as_csv:
            spreadsheet.write_rows(stored.records(), sys.stdout)
        elif stored.kind != "scan":
            result = (
                island_from(stored.summaries(), ())
                if stored.is_scan
                else from_record(next(stored.records()))
            )
            print_json(result.to_dict()) if as_json else print(result)
        elif as_json:
            print_json_list(map(public, stored.records()))
        else:
            definition = stored.definition()
            for index, record in enumerate(stored.records()):
                if index == 0:
                    print(report.scan_title(record, definition), report.SCAN_HEADER, sep="\n")
                print(report.scan_line(record, definition))
            unfinished = " The scan is running, or was stopped." * (stored.journal is not None)
            print(summary(stored)[0] + unfinished)


def verify(
    file: StoredFile,
    table: Annotated[Path | None, option("--table", "FILE.h5", "The table that it used.")] = None,
    as_json: AsJson = False,
    rigorous: Annotated[
        bool, typer.Option("--rigorous", help="Prove it in ball arithmetic.")
    ] = False,
) -> None:
    """Check every stored functional again, without solving."""
    found = load(file)
    if rigorous:
        raise typer.Exit(0 if _prove_all(found, as_json) else UNVERIFIED)
    if isinstance(found, Island):
        raise typer.Exit(0 if _verify_island(found, as_json) else UNVERIFIED)
    results, rows = found if isinstance(found, list) else [found], []
    for result in (_with_table(r, table) if table else r for r in results):
        # An answer such as "allowed" rests on a solution, and makes no claim that could be false.
        nothing = (
            result.functional is None
            and result.verified
            and result.bound in (None, -1 if result.question == "navigator" else 0)
            and result.status != Status.EXCLUDED
        )
        problem = None if nothing else objection(result)
        verdict = (
            f"REJECTED: {problem}"
            if problem
            else "no functional to check"
            if nothing
            else "verified"
        )
        rows.append(
            {
                "delta_phi": result.delta_phi,
                "bound": result.bound,
                "verified": not (problem or nothing),
                "verdict": verdict,
            }
        )
        if not as_json:
            mixed = "" if result.delta_s is None else f", Δs = {inputs.show(result.delta_s)}"
            print(
                f"Δφ = {inputs.show(result.delta_phi)}{mixed}, {result.status}: {verdict}",
                flush=True,
            )
    if as_json:
        print_json(rows)
    sound = any(row["verified"] for row in rows) and not any(
        "REJECTED" in str(row["verdict"]) for row in rows
    )
    raise typer.Exit(0 if sound else UNVERIFIED)


def _prove_all(found: Result | list[Result] | Island, as_json: bool) -> bool:
    """A scan's points that are allowed or unbounded claim nothing, and are passed over."""
    results = (
        found.points if isinstance(found, Island) else found if isinstance(found, list) else [found]
    )
    if not results:
        raise InputError("The file has no points yet, so there is nothing to prove.")
    results = [r for r in results if r.functional or not r.verified] or results
    for result in results:  # so that a refusal comes first
        claim_of(result)
    rows = []
    for result in results:
        proof = prove(result)
        facts = {"delta_phi": result.delta_phi, "bound": result.bound, "verified": proof.proved}
        rows.append({**facts, "verdict": " ".join(repr(proof).split()), **proof.to_dict()})
        if not as_json:
            print(f"Δφ = {inputs.show(result.delta_phi)}, {result.status}:\n{proof}", flush=True)
    if as_json:
        print_json(rows)
    return all(row["proved"] for row in rows)


def _verify_island(island: Island, as_json: bool) -> bool:
    """Each end, by the points that bracket it."""
    rows = []
    for own in (*island.lower, island):
        for name, end, problem in objections(own):
            verdict = f"REJECTED: {problem}" if problem else "verified"
            facts = {"order": own.order, "coordinate": name, "bound": end}
            rows.append({**facts, "verified": not problem, "verdict": verdict})
            if not as_json:
                print(f"order {own.order}, {name} = {end}: {verdict}", flush=True)
    if as_json:
        print_json(rows)
    elif not island.verified:
        print(f"The island of order {island.order} is not closed: its status is {island.status}.")
    return island.verified and all(row["verified"] for row in rows)


def _with_table(result: Result, table: Path) -> Result:
    basis = table_basis(table, result.basis.removeprefix("table:"), result.order)
    return replace(result, crossing=Crossing(result.crossing.basis.delta_phi, result.dim, basis))


def kinks(file: StoredFile, as_json: AsJson = False) -> None:
    """Find the kinks of a stored scan. `funboot scan ... --refine-kinks N` sharpens them."""
    with opened(file) as stored:
        if stored.kind == "island":
            raise InputError(f"{file} holds an island, and kinks need a curve. Name a scan.")
        found = kinks_of(stored.records())
    if as_json:
        print_json([asdict(kink) for kink in found])
        return
    rows = [
        [f"{x:.6g}" for x in (k.delta_phi, k.bound, k.slope_before, k.slope_after, *k.between)]
        for k in found
    ]
    header = ("Delta_phi", "bound", "slope before", "after", "bends from", "to")
    print(
        report.table(header, rows)
        if rows
        else "No kink stands out. Try a finer step or a higher order."
    )
