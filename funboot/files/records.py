"""A result as plain data, which can be sent between processes and stored, and back."""

from fractions import Fraction
from functools import cache
from importlib import metadata
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np

from funboot.driver.status import Status
from funboot.errors import FunbootError, InputError
from funboot.problem.assumptions import Gap, Operator
from funboot.problem.crossing import Crossing
from funboot.problem.symmetry import Symmetry
from funboot.problem.theory import External, Theory
from funboot.questions.evidence import Evidence, ExcludedInterval, Term
from funboot.questions.frozen import FrozenMapping
from funboot.questions.result import Functional, Result
from funboot.questions.spectrum import SpectrumLine
from funboot.symmetry.group import Group

Record = dict[str, Any]
_COPIED = (
    "question",
    "tolerance",
    "verified",
    "bound",
    "attained",
    "note",
    "engine",
    "precision_bits",
    "seconds",
)
_INTERNAL = (
    "exact_delta_phi",
    "exact_dim",
    "group",
    "versions",
    "labels",
    "functional",
    "evidence",
    "point",
)
_INTERNAL_IF_MIXED = ("exact_delta_s", "sectors")


@cache
def versions() -> dict[str, str]:
    packages = ("funboot", "numpy", "scipy", "numba", "python-flint", "highspy", "h5py")
    return {package: metadata.version(package) for package in packages}


def describe_symmetry(symmetry: Symmetry | Group) -> Record:
    if isinstance(symmetry, Group):
        return symmetry.describe()
    spins = (("even", "odd")[parity] for parity in symmetry.parities)
    identity = {"identity": list(map(str, symmetry.identity))} if symmetry.identity != (1,) else {}
    return {
        **identity,
        "name": symmetry.name,
        "sectors": [[name, spin] for name, spin in zip(symmetry.sectors, spins, strict=True)],
        "rows": [[kind, [_as_text(c) for c in row]] for kind, row in symmetry.rows],
        "components": str(symmetry.components),
    }


def _as_text(coefficient: Any) -> Any:
    return list(map(_as_text, coefficient)) if isinstance(coefficient, tuple) else str(coefficient)


def format_version(facts: Record) -> int:
    """Of a record or a scan's definition. Version 2 has operators with several OPE coefficients."""
    group = facts["group" if "group" in facts else "symmetry"]
    matrices = "identity" in group or any(isinstance(c, list) for c in group["rows"][0][1])
    return 2 if matrices or "delta_s" in facts else 1


def sector_names(record: Record) -> list[str]:
    return record.get("sectors") or [name for name, _ in record["group"]["sectors"]]


def to_record(result: Result) -> Record:
    crossing = result.crossing
    mixed = {"exact_delta_s": str(crossing.exact_delta_s), "sectors": list(crossing.sectors)}
    return {
        **result.to_dict(),
        **({} if crossing.delta_s is None else mixed),
        "exact_delta_phi": str(crossing.basis.delta_phi),
        "exact_dim": str(crossing.reducer.dim),
        "group": describe_symmetry(crossing.symmetry),
        "versions": dict(result.versions) or versions(),
        "labels": list(crossing.labels),
        "functional": None if result.functional is None else result.functional.limbs.tolist(),
        **({} if result.evidence is None else {"evidence": dict(vars(result.evidence))}),
    }


def public(record: Record) -> Record:
    """The keys of `--json`."""
    return {
        name: value for name, value in record.items() if name not in _INTERNAL + _INTERNAL_IF_MIXED
    }


def from_record(record: Record) -> Result:
    crossing = _crossing(record)
    limbs = record["functional"]
    return Result(
        **{name: record[name] for name in _COPIED},
        parameters=FrozenMapping(record["parameters"]),
        crossing=crossing,
        assumptions=assumptions_from(record),
        spins=None if record["spins"] is None else tuple(record["spins"]),
        status=Status(record["status"]),
        spectrum=tuple(
            SpectrumLine(**{**line, "ope": tuple(line.get("ope", ()))})
            for line in record["spectrum"]
        ),
        ope_ratio=record.get("ope_ratio"),
        gradient=tuple(record["gradient"]) if record.get("gradient") else None,
        functional=None if limbs is None else Functional(crossing, np.array(limbs)),
        timings=FrozenMapping(record["timings"]),
        versions=FrozenMapping(record["versions"]),
        evidence=_evidence(record["evidence"]) if "evidence" in record else None,
    )


def _evidence(plain: Record) -> Evidence:
    terms = plain["solution"]
    return Evidence(
        None if terms is None else tuple(Term(*term[:-1], tuple(term[-1])) for term in terms),  # type: ignore[call-arg]
        plain["gaps_lowered_by"],
        plain["is_ray"],
        tuple(
            ExcludedInterval(low, high, tuple(map(tuple, limbs)))
            for low, high, limbs in plain["intervals"]
        ),
    )


def assumptions_from(record: Record) -> tuple[Gap | Operator, ...]:
    kinds: dict[str, type[Gap | Operator]] = {"gap": Gap, "operator": Operator}
    return tuple(
        kinds[a["kind"]](a["spin"], a["delta"], a["sector"]) for a in record["assumptions"]
    )


def _crossing(record: Record) -> Crossing:
    group = record["group"]
    symmetry = Symmetry(
        group["name"],
        dict(group["sectors"]),
        group["rows"],
        group["components"],
        group.get("identity", (1,)),
    )
    arguments = (record[name] for name in ("exact_delta_phi", "exact_dim", "basis", "order"))
    try:
        delta_phi, dim, basis, order = arguments
        crossing = Crossing(
            delta_phi, dim, basis, order, symmetry, record["reducer"], record.get("exact_delta_s")
        )
    except FunbootError as error:
        return _Unavailable(record, symmetry, str(error))
    if list(crossing.labels) != record["labels"]:
        return _Unavailable(record, symmetry, "The basis of that name has other functionals.")
    return crossing


class _Unavailable(Crossing):
    """A crossing whose plugin is not installed. It describes itself, and cannot compute."""

    def __init__(self, record: Record, symmetry: Symmetry, reason: str) -> None:
        facts = {"name": record["basis"], "delta_phi": Fraction(record["exact_delta_phi"])}
        self.basis: Any = SimpleNamespace(**facts, caveat="")
        self.reducer: Any = SimpleNamespace(
            name=record["reducer"], dim=Fraction(record["exact_dim"])
        )
        self.delta_phi, self.dim, self.order = record["delta_phi"], record["dim"], record["order"]
        self.symmetry, self.labels = symmetry, tuple(record["labels"])
        self.delta_s, self.sectors = record.get("delta_s"), tuple(sector_names(record))
        self.exact_delta_s = self.delta_s and Fraction(record["exact_delta_s"])
        self.components, self._reason = len(self.labels), reason
        self.externals = (External("phi", self.basis.delta_phi, "V"),)
        if self.exact_delta_s:
            self.externals += (External("s", self.exact_delta_s, "S"),)
        self._theory, self.orders = Theory(self.externals, symmetry, is_shorthand=True), {}

    def require_available(self) -> NoReturn:
        raise InputError(f"The basis or reducer of this result is not available. {self._reason}")
