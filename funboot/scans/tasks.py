"""What a scan asks at each of its points."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID, uuid4

from funboot.errors import InputError
from funboot.files.point_keys import Point, key
from funboot.files.records import Record, to_record
from funboot.files.stored_crossing import describe_symmetry
from funboot.numerics import inputs
from funboot.problem.assumptions import Gap, checked
from funboot.problem.crossing import Crossing, is_shorthand
from funboot.problem.parameters import crossing_from, dimension_names
from funboot.problem.spins import reusable_spins
from funboot.problem.theory import checked_externals
from funboot.questions.base import Question
from funboot.scans.neighbours import ask_near_last

_OF_EVERY_QUESTION = ("assumptions", "engine", "precision", "tolerance", "spins", "ope_ratio")


def reusable(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments with a list for each iterator, which would be empty when used again."""
    externals = arguments.get("externals")
    return arguments | {
        "assumptions": checked(arguments.get("assumptions")),
        "spins": reusable_spins(arguments.get("spins")),
        "externals": None if externals is None else checked_externals(externals),
    }


@dataclass(frozen=True)
class Task:
    question: type[Question]
    arguments: dict[str, Any]
    """Those of `Crossing` and of the question. A point overrides them."""
    _name: UUID = field(default_factory=uuid4, compare=False)
    """By this a worker knows that its last point was of the same scan."""

    def at(self, point: Point) -> Question:
        settings = {name: value for name, value in point.items() if name != "gap"}
        crossing, given = crossing_from(self.arguments, settings)
        self._check_names(given)
        if "gap" in point:
            singlet = Gap(0, float(point["gap"]), crossing.sectors[0])
            given["assumptions"] = [*checked(given.get("assumptions")), singlet]
        return self.question(crossing, **given)

    def check(self, point: Point) -> Question:
        """`at`, with the point named in any error."""
        with self.naming(point):
            return self.at(point)

    @staticmethod
    @contextmanager
    def naming(point: Point) -> Iterator[None]:
        """Name the point in any `InputError`."""
        try:
            yield
        except InputError as error:
            where = ", ".join(f"{name} = {inputs.show(value)}" for name, value in point.items())
            raise InputError(f"At {where}: {error}") from None

    def solve(self, point: Point) -> Record:
        """Never raises for a point that `check` accepts: a failure is a result too."""
        try:
            return {**to_record(ask_near_last(self._name, point, self.at)), "point": key(point)}
        except Exception as error:
            return self.failure(point, f"{type(error).__name__}: {error}")

    def failure(self, point: Point, reason: str) -> Record:
        """Return a failed record. A point that is not valid has none, and is refused."""
        return {**to_record(self.check(point).failure(reason)), "point": key(point)}

    def definition(self, point: Point) -> Record:
        """What makes two scans the same one, however each was spelled. Their points may differ."""
        asked = self.at(point)
        crossing, engine = asked.crossing, self.arguments.get("engine") or "auto"
        assumed = checked(self.arguments.get("assumptions"))

        sector = asked.equation.sector_name
        ratios = "scanned" if "ope_ratio" in point else asked.ope_ratio
        return {
            **_externals(crossing, point),
            **({"ope_ratio": ratios} if len(crossing.externals) > 1 or ratios is not None else {}),
            **({"correlator_orders": crossing.orders} if crossing.orders else {}),
            "question": asked.name,
            "columns": list(point),
            "parameters": {
                k: v
                for k, v in asked.parameters.items()
                if k not in point and (k != "zbar" or "z" not in point)
            },
            "dim": str(crossing.reducer.dim),
            "basis": crossing.basis.name,
            "order": crossing.order,
            "symmetry": describe_symmetry(crossing.symmetry),
            "reducer": crossing.reducer.name,
            "assumptions": sorted({own.identity(sector) for own in assumed}),
            "spins": asked.spins,
            "tolerance": asked.tolerance,
            "engine": getattr(engine, "name", engine).strip().lower(),
            "precision": asked.tier.fixed_bits,
        }

    def _check_names(self, given: dict[str, Any]) -> None:
        own = list(inspect.signature(self.question).parameters.values())[1:]
        known = [
            *_OF_EVERY_QUESTION,
            *(p.name for p in own if p.kind != p.VAR_KEYWORD),
        ]
        if unknown := [name for name in given if name not in known]:
            raise InputError(
                f"The question {self.question.name} takes no {unknown[0]}. Leave it out."
            )
        needed = (p.name for p in own if p.default is p.empty and p.kind != p.VAR_KEYWORD)
        if missing := [name for name in needed if name not in given]:
            raise InputError(f"The question {self.question.name} needs {missing[0]}. Give it.")


def _externals(crossing: Crossing, point: Point) -> Record:
    """Return the dimensions that a scan holds fixed, and for a theory the names and sectors."""
    externals = crossing.externals
    names = dimension_names([external.name for external in externals])
    deltas = [
        "scanned" if name in point else str(external.exact_delta)
        for name, external in zip(names, externals, strict=True)
    ]
    if is_shorthand(crossing):
        return dict(zip(names[1:], deltas[1:], strict=True))
    pairs = zip(externals, deltas, strict=True)
    return {"externals": [{"name": x.name, "sector": x.sector, "delta": own} for x, own in pairs]}
