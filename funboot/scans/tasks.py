"""What a scan asks at each of its points."""

import inspect
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID, uuid4

from funboot.errors import InputError
from funboot.files.point_keys import Point, key
from funboot.files.records import Record, describe_symmetry, to_record
from funboot.numerics import inputs
from funboot.problem.assumptions import Gap, checked
from funboot.problem.crossing import Crossing
from funboot.questions.base import Question
from funboot.scans.neighbours import ask_near_last

_OF_CROSSING = ("dim", "basis", "order", "symmetry", "reducer", "delta_s")
_OF_EVERY_QUESTION = ("assumptions", "engine", "precision", "tolerance", "spins", "ope_ratio")


@dataclass(frozen=True)
class Task:
    question: type[Question]
    arguments: dict[str, Any]
    """Those of `Crossing` but Δφ, and those of the question."""
    _name: UUID = field(default_factory=uuid4, compare=False)
    """By this a worker knows that its last point was of the same scan."""

    def at(self, point: Point) -> Question:
        given = {name: value for name, value in self.arguments.items() if value is not None}
        given |= {name: value for name, value in point.items() if name not in ("delta_phi", "gap")}
        self._check_names(given)
        crossing = Crossing(
            point["delta_phi"], **{n: given.pop(n) for n in _OF_CROSSING if n in given}
        )
        if "gap" in point:
            singlet = Gap(0, float(point["gap"]), crossing.sectors[0])
            given["assumptions"] = [*checked(given.get("assumptions")), singlet]
        return self.question(crossing, **given)

    def check(self, point: Point) -> Question:
        """`at`, with the point named in any error."""
        try:
            return self.at(point)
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
        mixed = {"delta_s": str(crossing.exact_delta_s), "ope_ratio": asked.ope_ratio}
        mixed = {name: "scanned" if name in point else value for name, value in mixed.items()}
        return {
            **({} if crossing.delta_s is None else mixed),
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
            "assumptions": sorted(
                {f"{type(a).__name__} {sector(a.sector)}:{a.spin}:{a.delta}" for a in assumed}
            ),
            "spins": asked.spins,
            "tolerance": asked.tolerance,
            "engine": getattr(engine, "name", engine).strip().lower(),
            "precision": asked.tier.fixed_bits,
        }

    def _check_names(self, given: dict[str, Any]) -> None:
        own = list(inspect.signature(self.question).parameters.values())[1:]
        known = [
            *_OF_CROSSING,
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
