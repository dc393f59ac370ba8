"""The numbers of a problem by name, so that an option, a column or a keyword can set each.

The dimension of the external NAME is the parameter `delta_NAME`. That of the first external is
also `delta_phi`, which is its *canonical* name: the one under which scans and tables list it.
`dim` is d. `ope_ratio_1`, `ope_ratio_2` and so on are the fixed ratios of the couplings.

Any other number gets a name of the user's *own*, by standing in an assumption or a symmetry, as in
0:eps or O(N). The argument `parameters` holds defaults for these.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.problem.assumptions import Gap, checked
from funboot.problem.choose_basis import orders_of
from funboot.problem.crossing import Crossing, theory_of
from funboot.problem.externals import checked_ratios, coupling_names
from funboot.problem.templates import (
    Template,
    checked_templates,
    is_name,
    names_in_symmetry,
    symmetry_at,
)
from funboot.problem.theory import External, checked_externals

OF_CROSSING = ("delta_phi", "delta_s", "externals", "dim", "symmetry", "reducer", "basis", "order")
OF_QUESTIONS = ("spin", "delta", "threshold", "z", "zbar")
SETTINGS = ("dim", "ope_ratio", "gap", *OF_QUESTIONS)
"""The parameters with fixed names. `gap` is an assumed gap for scalar singlets."""

# Arguments of a scan, and columns of its table.
_TAKEN = {
    *("externals", "symmetry", "reducer", "basis", "order", "assumptions", "parameters", "engine"),
    *("precision", "tolerance", "spins", "sector", "minimize", "maximize", "coupling", "current"),
    *("question", "points", "out", "overwrite", "workers", "scheduler", "progress", "theory"),
    *("bound", "attained", "status", "verified", "components", "seconds", "note", "allowed"),
    *("central_charge", "correlator", "start", "resolution"),
}


def is_ratio(name: str) -> bool:
    """Return whether the name is that of one ratio among several, such as ope_ratio_2."""
    return re.fullmatch(r"ope_ratio_[1-9]\d?", name) is not None


def is_dimension(name: str) -> bool:
    return name.lower().startswith("delta_")


def dimension_names(externals: Sequence[str]) -> list[str]:
    """Return the canonical name of each external's dimension.

    >>> dimension_names(["sigma", "eps", "phi"])
    ['delta_phi', 'delta_eps', 'delta_phi_']
    """
    names, taken = ["delta_phi"], {name.lower() for name in externals}
    for name in externals[1:]:
        if name.lower() == "phi":
            while name.lower() in taken:
                name += "_"
        names.append(f"delta_{name}")
    return names


@dataclass(frozen=True)
class Names:
    """The names that the parameters of one problem have."""

    externals: tuple[str, ...] = ()
    """Of a theory. There are none if `delta_phi` and `delta_s` give the externals."""
    written: tuple[str, ...] = ()
    """Those that stand in its assumptions or its symmetry."""
    has_function: bool = False
    """Whether a function gives the assumptions. It may read a parameter of any name."""

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Names":
        listed, assumed = arguments.get("externals"), arguments.get("assumptions")
        externals = () if listed is None else checked_externals(listed)
        written = names_in_symmetry(arguments.get("symmetry"))
        for template in templates_in(arguments):
            if taken := _TAKEN.intersection(template.names):
                raise InputError(
                    f"In {template}, the name {min(taken)} has another meaning. Choose another."
                )
            written += template.names
        return cls(
            tuple(x.name for x in externals), tuple(dict.fromkeys(written)), callable(assumed)
        )

    @property
    def dimensions(self) -> list[str]:
        return dimension_names(self.externals or ["phi", "s"])

    @property
    def own(self) -> list[str]:
        return [name for name in self.written if self.is_own(name)]

    def is_own(self, name: str) -> bool:
        """Return whether the name means only what the user's assumptions or symmetry make of it."""
        if name not in self.written and not (self.has_function and is_name(name)):
            return False
        dimensions = (*self.dimensions, *(f"delta_{own}" for own in self.externals))
        if name.lower() in map(str.lower, dimensions) or name in _TAKEN or is_ratio(name):
            return False
        return name == "gap" or name not in SETTINGS

    def is_known(self, name: str) -> bool:
        return name in (*self.dimensions, *SETTINGS) or is_ratio(name) or self.is_own(name)

    def choices(self, of_question: Sequence[str]) -> list[str]:
        """Return the parameters that a message lists, for a question with these arguments."""
        dimensions = [f"delta_{own}" for own in self.externals] or self.dimensions
        settings = [own for own in SETTINGS if own not in OF_QUESTIONS or own in of_question]
        ratios = ["ope_ratio_1"] if len(self.externals) > 1 else []
        return list(dict.fromkeys([*self.own, *dimensions, *settings, *ratios]))

    def refuse_unknown(self, names: Iterable[str], but: Sequence[str] = ()) -> None:
        """Raise for a canonical name that is no parameter, or that is one of `but`."""
        for name in names:
            if name in but or not self.is_known(name):
                valid = self.choices([own for own in OF_QUESTIONS if own not in but])
                raise InputError(
                    f"Unknown parameter {name[:40]!r}. Choose from "
                    f"{', '.join(valid)}, or write a name of "
                    "your own in place of a number, as in --assume-gap 0:NAME or --symmetry 'O(N)'."
                )

    def canonical(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the values that are not None, with each dimension under its canonical name."""
        found: dict[str, Any] = {}
        for name, value in values.items():
            if value is None:
                continue
            if (own := self._canonical(str(name))) in found:
                raise InputError(f"{name} sets the same dimension as {own}. Give only one of them.")
            found[own] = value
        return found

    def _canonical(self, name: str) -> str:
        if self.externals and is_dimension(name) and not self.is_own(name):
            return _canonical_dimension(name, self.externals)
        return name


def templates_in(arguments: Mapping[str, Any]) -> list[Template]:
    assumed = arguments.get("assumptions")
    listed = assumed if isinstance(assumed, Sequence) else [assumed]
    return [own for own in listed if isinstance(own, Template)]


def _canonical_dimension(name: str, externals: Sequence[str]) -> str:
    names = dimension_names(externals)
    spelled = [f"delta_{externals[0]}", *names[1:]]
    for spelling, own in zip(spelled, names, strict=True):
        if name.lower() == spelling.lower():
            return own
    choices = f"Choose from {', '.join(spelled)}."
    if name.lower() != "delta_phi":
        raise InputError(f"The theory has no external for {name}. {choices}")
    if "phi" in map(str.lower, externals):
        raise InputError(f"delta_phi may mean the first external or the one named phi. {choices}")
    return "delta_phi"


def crossing_from(
    arguments: Mapping[str, Any], point: Mapping[str, Fraction] | None = None
) -> tuple[Crossing, dict[str, Any]]:
    """Return the crossing that these state, and the values that are not a crossing's.

    The `point` has canonical names, and overrides the arguments. Each name in an assumption or a
    symmetry is replaced by its value. A function that gives the assumptions is left as it is.
    """
    if arguments.get("externals") is not None:
        arguments = {**arguments, "externals": checked_externals(arguments["externals"])}
    names = Names.of(arguments)
    given: dict[str, Any] = names.canonical(arguments) | dict(point or {})
    own = own_values(arguments, point)
    given.pop("parameters", None)
    for name in own:
        given.pop(name, None)
    if names_in_symmetry(given.get("symmetry")):
        given["symmetry"] = symmetry_at(given["symmetry"], own)
    if names.externals:
        given["externals"] = [
            External(external.name, given.pop(name, external.exact_delta), external.sector)
            for external, name in zip(given["externals"], names.dimensions, strict=True)
        ]
    crossing = Crossing(**{name: given.pop(name) for name in OF_CROSSING if name in given})
    if single := {name: given.pop(name) for name in list(given) if is_ratio(name)}:
        given["ope_ratio"] = _with_ratios(crossing, given.get("ope_ratio"), single)
    if templates_in(given):
        known = given | single | values_of(crossing) | own
        values = {name: _value(name, known) for name in names.written}
        given["assumptions"] = [
            one.at(values) if isinstance(one, Template) else one
            for one in checked_templates(given["assumptions"])
        ]
    if "gap" in given and not names.has_function:
        singlet = Gap(0, given.pop("gap"), crossing.sectors[0])
        given["assumptions"] = [*checked(given.get("assumptions")), singlet]
    return crossing, given


def own_values(
    arguments: Mapping[str, Any], point: Mapping[str, Fraction] | None = None
) -> dict[str, Fraction]:
    """Return the value of each name of the user's own."""
    names, point = Names.of(arguments), point or {}
    defaults = arguments.get("parameters") or {}
    if not isinstance(defaults, Mapping) or not all(map(names.is_own, map(str, defaults))):
        raise InputError(
            "parameters must map names of your own to numbers. Those in the assumptions and the "
            f"symmetry are: {', '.join(names.own) or 'none'}."
        )
    given = {**defaults, **names.canonical(arguments), **point}
    own = (*names.own, *defaults, *filter(names.is_own, point))
    return {name: _value(name, given) for name in own}


def values_of(crossing: Crossing) -> dict[str, Fraction]:
    """Return d, and the dimension of each external under all its names."""
    externals = crossing.externals
    names = dimension_names([own.name for own in externals])
    return {
        "dim": crossing.reducer.dim,
        **{name: own.exact_delta for name, own in zip(names, externals, strict=True)},
        **{f"delta_{own.name}": own.exact_delta for own in externals},
    }


def _value(name: str, given: Mapping[str, Any]) -> Fraction:
    if given.get(name) is not None:
        return inputs.exact(given[name], name)
    advice = f"give it --set {name}=NUMBER ({name}=NUMBER in Python)"
    if name in OF_QUESTIONS:
        advice = "choose another name, as this one is an option of some questions"
    raise InputError(f"The parameter {name} has no value. It must be a number, so {advice}.")


def _with_ratios(crossing: Crossing, stated: Any, single: Mapping[str, Any]) -> list[Any]:
    """Return all the ratios of the couplings: the single ones, and for the rest those stated."""
    theory = theory_of(crossing)
    valid = [f"ope_ratio_{number}" for number in range(1, len(coupling_names(theory)))]
    if unknown := [name for name in single if name not in valid]:
        advice = f"Choose from {', '.join(valid)}" if valid else "Leave it out"
        raise InputError(f"The couplings of the externals have no ratio {unknown[0]}. {advice}.")
    ratios = checked_ratios(theory, stated)
    listed = ratios if isinstance(ratios, tuple) else [ratios] * len(valid)
    found = dict(zip(valid, listed, strict=True)) | dict(single)
    if missing := [name for name in valid if found[name] is None]:
        raise InputError(f"The ratios are fixed all together. Give {missing[0]} too.")
    return list(found.values())


def shifted_order(crossing: Crossing, order: int) -> int | dict[str, int]:
    """Return this order, with those of single correlators moved by as much as the basis allows."""
    if not crossing.orders:
        return order
    valid, shift = orders_of(crossing.basis, len(crossing.externals)), order - crossing.order
    moved = {name: own + shift for name, own in crossing.orders.items()}
    return {"default": order} | {
        name: min(max(x, valid[0]), valid[-1]) for name, x in moved.items()
    }
