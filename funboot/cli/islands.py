"""`funboot island`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from funboot.cli.console import UNVERIFIED, print_json, status_line
from funboot.cli.options import AsJson, Cluster, Overwrite, Setup, combined, option
from funboot.errors import InputError
from funboot.problem.parameters import crossing_from
from funboot.questions.island import Island
from funboot.scans.islands.search import MAX_EVALUATIONS, ONLY_SHORTHAND, TOLERANCE, Search
from funboot.scans.resources import Resources


@dataclass
class _Island:
    """Find the allowed island in (Δφ, Δs), from a start that may lie well outside it."""

    delta_phi: Annotated[str | None, option("--delta-phi", "NUMBER", "Δφ of the start.")] = None
    out: Annotated[Path | None, option("--out", "FILE.h5", "Store it. Run it again to resume.")] = (
        None
    )
    scan_ratio: Annotated[
        bool, typer.Option("--scan-ratio", help="Make λsss/λφφs a third coordinate.")
    ] = False
    share: Annotated[
        str, option("--tolerance", "NUMBER", "Of each bracket, over the island's width.")
    ] = str(TOLERANCE)
    max_evaluations: Annotated[str, option("--max-evaluations", "INT", "Of the navigator.")] = str(
        MAX_EVALUATIONS
    )
    overwrite: Overwrite = False
    as_json: AsJson = False


def _island(given: _Island, cluster: Cluster, setup: Setup) -> None:
    if setup.theory:
        raise InputError(ONLY_SHORTHAND)
    if given.delta_phi is None or setup.delta_s is None:
        missing = "--delta-phi" if given.delta_phi is None else "--delta-s"
        raise InputError(f"An island needs a start in both dimensions. Give {missing} too.")
    crossing, others = crossing_from(setup.arguments(given.delta_phi))
    settings = {n: others.get(n) for n in ("assumptions", "ope_ratio", "engine", "precision")}
    search = Search(crossing, settings, given.scan_ratio, given.share, given.max_evaluations)
    resources = Resources(cluster.workers, cluster.scheduler, cluster.wait_hours)
    with status_line() as show:

        def progress(island: Island) -> None:
            line = island.headline().removeprefix(f"{island.status}; ")
            line = f"order {island.order}, point {island.evaluations}: {line}"
            show(line) if given.as_json else print(line, flush=True)

        island = search.run(given.out, given.overwrite, resources, progress)
    print_json(island.to_dict()) if given.as_json else print(island)
    raise typer.Exit(0 if island.verified else UNVERIFIED)


island = combined(
    _island, _Island, Cluster, Setup, doc=_Island.__doc__, without=("tolerance", "spins")
)
