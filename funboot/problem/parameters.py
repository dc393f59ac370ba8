"""The numbers of a problem by name, so that an option, a column or a keyword can set each.

The dimension of the external NAME is the parameter `delta_NAME`. That of the first external is
also `delta_phi`, which is its *canonical* name: the one under which scans and tables list it.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from funboot.errors import InputError
from funboot.problem.choose_basis import orders_of
from funboot.problem.crossing import Crossing
from funboot.problem.theory import External, checked_externals

OF_CROSSING = ("delta_phi", "delta_s", "externals", "dim", "symmetry", "reducer", "basis", "order")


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


def canonical(values: Mapping[str, Any], externals: Sequence[str]) -> dict[str, Any]:
    """Return the values that are not None, with each dimension under its canonical name."""
    found: dict[str, Any] = {}
    for name, value in values.items():
        if value is None:
            continue
        own = _canonical_dimension(name, externals) if externals and is_dimension(name) else name
        if own in found:
            raise InputError(f"{name} sets the same dimension as {own}. Give only one of them.")
        found[own] = value
    return found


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

    The `point` has canonical names, and overrides the arguments.
    """
    listed = arguments.get("externals")
    externals = () if listed is None else checked_externals(listed)
    names = [external.name for external in externals]
    given: dict[str, Any] = canonical(arguments, names) | dict(point or {})
    if names:
        given["externals"] = [
            External(own.name, given.pop(name, own.exact_delta), own.sector)
            for own, name in zip(externals, dimension_names(names), strict=True)
        ]
    return Crossing(**{name: given.pop(name) for name in OF_CROSSING if name in given}), given


def shifted_order(crossing: Crossing, order: int) -> int | dict[str, int]:
    """Return this order, with those of single correlators moved by as much as the basis allows."""
    if not crossing.orders:
        return order
    valid, shift = orders_of(crossing.basis, len(crossing.externals)), order - crossing.order
    moved = {name: own + shift for name, own in crossing.orders.items()}
    return {"default": order} | {
        name: min(max(x, valid[0]), valid[-1]) for name, x in moved.items()
    }
