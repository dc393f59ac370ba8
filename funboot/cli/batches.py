"""`funboot scan` and `funboot compare`."""

import sys
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from funboot.cli.console import UNVERIFIED, print_json_list, progress_bar
from funboot.cli.figures import check_picture, save_picture
from funboot.cli.options import (
    AsCsv,
    AsJson,
    Cluster,
    DeltaPhi,
    Overwrite,
    Setup,
    combined,
    one_format,
    option,
)
from funboot.cli.questions import OWN_OPTIONS
from funboot.cli.stored import summary
from funboot.files import spreadsheet
from funboot.files.plots import plot_convergence
from funboot.files.point_keys import json_order
from funboot.files.records import public
from funboot.files.results import opened
from funboot.questions import report
from funboot.scans.compare import cases, solve_case
from funboot.scans.resources import Resources
from funboot.scans.scan import Scan


@dataclass
class _Scan:
    out: Annotated[Path, option("--out", "FILE.h5", "Where to store it. Run it again to resume.")]
    delta_phi: Annotated[
        str | None,
        option(
            "--delta-phi", "FIRST:LAST:STEP", "Or a list. With --theory, Δ of the first external."
        ),
    ] = None
    points: Annotated[Path | None, option("--points", "FILE", "Or a file of points.")] = None
    refine_kinks: Annotated[str, option("--refine-kinks", "INT", "Halve the step at kinks.")] = "0"
    overwrite: Overwrite = False
    as_json: AsJson = False


def _scan(name: str, given: _Scan, cluster: Cluster, own: Any, setup: Setup) -> None:
    arguments = {**setup.arguments(given.delta_phi), **vars(own)}
    resources = Resources(cluster.workers, cluster.scheduler, cluster.wait_hours)
    job = Scan(name, given.points, arguments, given.refine_kinks, resources)
    records, computed = job.run(given.out, given.overwrite), 0
    with progress_bar() as advance, closing(records):
        for computed, record in enumerate(records, start=1):
            advance(computed, computed + job.remaining)
            if not given.as_json:
                print(
                    *[report.SCAN_HEADER] * (computed == 1),
                    report.scan_line(record, job.definition),
                    sep="\n",
                    flush=True,
                )
    with opened(given.out) as stored:
        if given.as_json:
            print_json_list(map(public, stored.records(json_order)))
        text, all_verified = summary(stored)
    if not given.as_json:
        print(f"{given.out}: {text} {computed} computed now.")
    raise typer.Exit(0 if all_verified else UNVERIFIED)


SCANS = {
    name: combined(partial(_scan, name), _Scan, Cluster, own, Setup, doc=own.__doc__)
    for name, own in OWN_OPTIONS.items()
}


@dataclass
class _Compare:
    """Bound one gap in several bases, at every order, with several engines.

    --basis and --engine take names separated by commas. The bases default to FF, FB and
    derivative, or for a theory to polyakov, derivative, and FB where it applies.
    """

    delta_phi: Annotated[str | None, DeltaPhi] = None
    max_components: Annotated[str, option("--max-components", "INT", "Where to stop.")] = "100"
    plot: Annotated[
        Path | None,
        typer.Option("--plot", "--out", metavar="FILE.png", help="Plot the convergence."),
    ] = None
    as_json: AsJson = False
    as_csv: AsCsv = False


def _compare(given: _Compare, own: Any, setup: Setup) -> None:
    as_table = one_format(given.as_json, given.as_csv)
    if given.plot:
        check_picture(given.plot)
    arguments, results = {**setup.at_one_point(given.delta_phi, "every"), **vars(own)}, []
    basis, engine = arguments.pop("basis", None), arguments.pop("engine")
    questions = cases(basis, given.max_components, engine, "gap", arguments)
    with progress_bar() as advance:
        for question in questions:
            results.append(solve_case(question))
            advance(len(results), None)
            if as_table:
                line = report.comparison_line(results[-1].to_dict())
                print(*[report.COMPARISON_HEADER] * (len(results) == 1), line, sep="\n", flush=True)
    if given.as_json:
        print_json_list(result.to_dict() for result in results)
    elif given.as_csv:
        spreadsheet.write_csv(results, sys.stdout)
    elif results[0].spins is not None:
        print("These hold for the listed spins only.")
    if given.plot:
        save_picture(plot_convergence(results), given.plot)
    raise typer.Exit(0 if all(result.verified for result in results) else UNVERIFIED)


compare = combined(_compare, _Compare, OWN_OPTIONS["gap"], Setup, doc=_Compare.__doc__)
