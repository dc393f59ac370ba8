"""The options that many commands share. Numbers stay text until the library checks them."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from funboot.errors import InputError
from funboot.files.theory_file import read_theory
from funboot.numerics import inputs
from funboot.problem.assumptions import KINDS
from funboot.problem.parameters import OF_QUESTIONS, Names, is_dimension
from funboot.problem.templates import read_assumption
from funboot.scans.workers import WAIT_HOURS


def option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is at --out.")]
StoredFile = Annotated[
    Path, typer.Argument(metavar="FILE.h5", help="A result, a scan or an island.")
]
DeltaPhi = option(
    "--delta-phi", "NUMBER", "Δφ, such as 0.125 or 1/8. With --theory, Δ of the first external."
)
TheoryPath = Annotated[
    Path | None,
    option(
        "--theory", "FILE.toml", "The externals, their symmetry and gaps. Other options add to it."
    ),
]
Spin = Annotated[str | None, option("--spin", "INT", "The channel's spin.  [default: its lowest]")]
Sector = Annotated[str | None, option("--sector", "NAME", "The channel's sector, such as S.")]
_ALSO_OPTIONS = ("delta_phi", "delta_s", "dim", "ope_ratio")
_ASSUMPTION = "[SECTOR:]SPIN:DELTA"


@dataclass
class Setup:
    """The crossing equation, apart from Δφ, and how to solve it."""

    theory: TheoryPath = None
    delta_s: Annotated[
        str | None, option("--delta-s", "NUMBER", "Δs, of a second scalar: mixed correlators.")
    ] = None
    parameters: Annotated[
        list[str] | None,
        option(
            "--set",
            "NAME=NUMBER",
            "A parameter: delta_NAME of an external, or a name of your own in an assumption "
            "or in O(N). In a scan, also a range. Repeatable.",
        ),
    ] = None
    ope_ratio: Annotated[
        str | None,
        option(
            "--ope-ratio",
            "NUMBER",
            "Fix λsss/λφφs, or each later coupling over the first, as 1.7,1.2.",
        ),
    ] = None
    dim: Annotated[
        str | None,
        option("--dim", "NUMBER", "1, or any real dimension from 2 to 10.  [default: 2]"),
    ] = None
    basis: Annotated[
        str | None,
        option(
            "--basis",
            "NAME",
            "Or a sum, as FF+FB.  [default: FB; in d = 1, F; for a theory, polyakov]",
        ),
    ] = None
    order: Annotated[
        str | None,
        option(
            "--order",
            "INT",
            "The basis's order. For polyakov also each correlator's, as '1, s s s s=0'.  "
            "[default: its own; 4 for FB, 2 for polyakov, and 1 for both with several externals]",
        ),
    ] = None
    symmetry: Annotated[
        str | None, option("--symmetry", "GROUP", "Such as 'O(2)', 'SU(3)' or 'S(3)xZ2'.")
    ] = None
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
        option(
            "--assume-operator", _ASSUMPTION, "Allow one at DELTA, or in LOW..HIGH. Repeatable."
        ),
    ] = None
    assume_twist_gap: Annotated[
        list[str] | None,
        option(
            "--assume-twist-gap",
            "[SECTOR:]TWIST[@SPIN]",
            "No operator of spin 1 or more, or of SPIN or more, below TWIST. Repeatable.",
        ),
    ] = None
    assume_stress_tensor: Annotated[
        list[str] | None,
        option("--assume-stress-tensor", "GAP", "One stress tensor, and no other below GAP."),
    ] = None
    assume_current: Annotated[
        list[str] | None,
        option("--assume-current", "[SECTOR:]GAP", "One current, and no other below GAP."),
    ] = None
    assume_ope_squared: Annotated[
        list[str] | None,
        option(
            "--assume-ope",
            "COUPLING=VALUE",
            "Demand its square, as 0:1=0.25 or 's s s=2.3..2.4'. Repeatable.",
        ),
    ] = None
    assume_relation: Annotated[
        list[str] | None,
        option("--assume-relation", "EQUATION", "As 's s s = 1.457 * phi phi s'. Repeatable."),
    ] = None

    def arguments(self, delta_phi: str | None, basis: str | None = None) -> dict[str, Any]:
        """Return those of `Crossing` and of a question that the options and the theory file give.

        A command with a `basis` of its own takes a file's order only if it is for that basis.
        """
        named = {
            **vars(self),
            "delta_phi": delta_phi,
            "order": _by_correlator(self.order, "default"),
        }
        named["ope_ratio"] = _by_correlator(self.ope_ratio, None)
        texts = [(kind, named.pop(f"assume_{name}", None) or ()) for name, kind in KINDS.items()]
        assumptions = [read_assumption(kind, text) for kind, own in texts for text in own]
        path = named.pop("theory")
        values: dict[str, str] = {}
        for name, value in map(_parameter, named.pop("parameters") or ()):
            if name in values or (name in _ALSO_OPTIONS and named[name] is not None):
                raise InputError(f"{name} is given twice. Leave one out.")
            values[name] = value
        given = {name: value for name, value in named.items() if value is not None}
        arguments = {**given, "assumptions": assumptions}
        if path is not None:
            arguments = _with_theory(path, arguments, values, basis)
        names = Names.of(arguments)
        if path is None and (
            others := [n for n in values if is_dimension(n) and not names.is_known(n)]
        ):
            raise InputError(f"{others[0]} needs a theory with that external. Give --theory.")
        names.refuse_unknown(names.canonical(values), but=OF_QUESTIONS)
        return arguments | values

    def at_one_point(self, delta_phi: str | None, basis: str | None = None) -> dict[str, Any]:
        """Return the `arguments` of a command that cannot do without the dimensions."""
        arguments = self.arguments(delta_phi, basis)
        if "delta_phi" not in arguments and "externals" not in arguments:
            raise InputError("Give --delta-phi, such as --delta-phi 0.125, or --theory FILE.toml.")
        return arguments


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


def _with_theory(
    path: Path, given: dict[str, Any], values: dict[str, str], basis: str | None
) -> dict[str, Any]:
    """Return the arguments that a theory file states, with those of the options on top."""
    # The file is checked at one point, so a range leaves its value as it is.
    changes = {
        name: value
        for name, value in (values | given).items()
        if not (name in values or name in _ALSO_OPTIONS) or _is_one_number(value)
    }
    if "ope_ratio" in given:
        changes["ope_ratio"] = given["ope_ratio"]
    if basis is not None:
        changes = {n: x for n, x in changes.items() if n not in ("basis", "order")}
    stated = read_theory(path, changes)
    if basis is not None and stated.pop("basis", "").lower() != basis:
        stated.pop("order", None)
    own = {name: stated[name] for name in ("order", "assumptions") if name in changes}
    return stated | given | own


def one_format(as_json: bool, as_csv: bool) -> bool:
    """Whether neither was asked for."""
    if as_json and as_csv:
        raise InputError("Give either --json or --csv, not both.")
    return not (as_json or as_csv)


def _parameter(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not value or not name:
        raise InputError(f"Cannot read --set {text!r}. Write NAME=NUMBER, as in delta_t=1.2.")
    return name, value


def _by_correlator(text: str | None, unnamed: str | None) -> str | dict[str, str] | None:
    """Return a mapping for text such as "1, s s s s=0", and else the text.

    A number without names is that of the key `unnamed`, if there is one.
    """
    if text is None or "=" not in text:
        return text
    found: dict[str, str] = {}
    for part in re.split(r"[,;]", text):
        name, _, value = (own.strip() for own in part.rpartition("="))
        if (key := name or unnamed) is None or key in found:
            raise InputError(
                f"Cannot read {text!r}. Give each number once, after its externals, with blanks "
                "between their names and commas between the entries."
            )
        found[key] = value
    return found


def _is_one_number(text: str) -> bool:
    try:
        inputs.exact(text, "A dimension")
    except InputError:
        return False
    return True


def with_named_dimensions(words: list[str]) -> list[str]:
    """Return a command line with --set for each --delta-NAME, whose names only a theory knows.

    >>> with_named_dimensions(["--theory", "o2.toml", "--delta-t", "1.2", "--delta-s", "1.5"])
    ['--theory', 'o2.toml', '--set', 'delta_t=1.2', '--delta-s', '1.5']
    """
    if not any(word.partition("=")[0] == "--theory" for word in words):
        return words
    spelled, rest = [], iter(words)
    for word in rest:
        match = re.fullmatch(r"--delta[-_]([^=]+)(?:=(.*))?", word)
        if match is None or word.partition("=")[0] in ("--delta-phi", "--delta-s"):
            spelled.append(word)
        else:
            spelled += ["--set", f"delta_{match[1]}={match[2] or next(rest, '')}"]
    return spelled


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
