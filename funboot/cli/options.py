"""The options that many commands share. Numbers stay text until the library checks them."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from funboot.errors import InputError
from funboot.problem.assumptions import Gap, Operator
from funboot.scans.workers import WAIT_HOURS


def option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is at --out.")]
StoredFile = Annotated[
    Path, typer.Argument(metavar="FILE.h5", help="A result, a scan or an island.")
]
DeltaPhi = option("--delta-phi", "NUMBER", "Δφ, such as 0.125 or 1/8.")
Spin = Annotated[str | None, option("--spin", "INT", "The channel's spin.  [default: its lowest]")]
Sector = Annotated[str | None, option("--sector", "NAME", "The channel's sector, such as S.")]
_ASSUMPTION = "[SECTOR:]SPIN:DELTA"


@dataclass
class Setup:
    """The crossing equation, apart from Δφ, and how to solve it."""

    delta_s: Annotated[
        str | None, option("--delta-s", "NUMBER", "Δs, of a second scalar: mixed correlators.")
    ] = None
    ope_ratio: Annotated[str | None, option("--ope-ratio", "NUMBER", "Fix λsss/λφφs.")] = None
    dim: Annotated[str, option("--dim", "NUMBER", "1, or any real dimension from 2 to 10.")] = "2"
    basis: Annotated[
        str | None, option("--basis", "NAME", "Or a sum, as FF+FB.  [default: FB; in d = 1, F]")
    ] = None
    order: Annotated[
        str | None,
        option("--order", "INT", "The basis's order.  [default: its own; 4 for FB, 1 if mixed]"),
    ] = None
    symmetry: Annotated[str | None, option("--symmetry", "GROUP", "Such as 'O(2)'.")] = None
    reducer: Annotated[str | None, option("--reducer", "NAME", "[default: the best for --dim]")] = (
        None
    )
    engine: Annotated[str, option("--engine", "NAME", "See `funboot plugins`.")] = "auto"
    precision: Annotated[
        str | None, option("--precision", "BITS", "Fix it, from 53 to 512.  [default: as needed]")
    ] = None
    tolerance: Annotated[
        str | None,
        option("--tolerance", "NUMBER", "The bracket's width.  [default: 1e-6; navigator 1e-3]"),
    ] = None
    spins: Annotated[
        str | None, option("--spins", "LIST", "Only these, as 0:120:2,256.  [default: all]")
    ] = None
    assume_gap: Annotated[
        list[str] | None,
        option("--assume-gap", _ASSUMPTION, "No operator below DELTA. Repeatable."),
    ] = None
    assume_operator: Annotated[
        list[str] | None,
        option("--assume-operator", _ASSUMPTION, "Allow one at DELTA. Repeatable."),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Those of `Crossing` and of a question."""
        named = dict(vars(self))
        assumptions = [_assumption(Gap, text) for text in named.pop("assume_gap") or ()]
        assumptions += [_assumption(Operator, text) for text in named.pop("assume_operator") or ()]
        return {**named, "assumptions": assumptions}


@dataclass
class Cluster:
    """Who solves the points."""

    workers: Annotated[str | None, option("--workers", "INT", "[default: all cores]")] = None
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Or a Dask scheduler.")] = (
        None
    )
    wait_hours: Annotated[str, option("--wait-hours", "NUMBER", "For its workers.")] = str(
        WAIT_HOURS
    )


def one_format(as_json: bool, as_csv: bool) -> bool:
    """Whether neither was asked for."""
    if as_json and as_csv:
        raise InputError("Give either --json or --csv, not both.")
    return not (as_json or as_csv)


def _assumption(kind: Any, text: str) -> Gap | Operator:
    *sector, spin, delta = fields = ["", *text.split(":")]
    if len(fields) not in (3, 4):
        raise InputError(f"Cannot read the assumption {text!r}. Write {_ASSUMPTION}, as in 0:3.")
    return kind(spin, delta, sector[-1].strip() or None)


def combined(
    action: Callable[..., None],
    *groups: Callable[..., Any],
    doc: str | None,
    without: tuple[str, ...] = (),
) -> Any:
    """A command with the options of several groups. It calls `action` with each group's value."""
    signatures = [
        {name: p for name, p in inspect.signature(group).parameters.items() if name not in without}
        for group in groups
    ]

    def command(**given: Any) -> None:
        pairs = zip(groups, signatures, strict=True)
        action(*(group(**{name: given[name] for name in names}) for group, names in pairs))

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [p.replace(kind=keyword) for names in signatures for p in names.values()]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = doc
    return command
