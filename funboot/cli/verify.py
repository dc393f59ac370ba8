"""`funboot verify`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from funboot.cli.console import UNVERIFIED, print_json
from funboot.cli.options import AsJson, StoredFile, option
from funboot.driver.status import Status
from funboot.errors import InputError
from funboot.files.results import load
from funboot.files.tables import table_basis
from funboot.numerics import inputs
from funboot.problem.crossing import Crossing
from funboot.questions.catalogue import objection
from funboot.questions.island import Island, objections
from funboot.questions.proof import claim_of, prove
from funboot.questions.result import Result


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
