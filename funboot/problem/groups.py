"""The built-in global symmetries, and how a name becomes a symmetry."""

import re
from typing import Any, NoReturn

from funboot.errors import InputError, PluginError
from funboot.numerics import inputs
from funboot.problem.symmetry import NO_SYMMETRY, Symmetry
from funboot.registry.discovery import registry
from funboot.registry.hookspecs import hookimpl
from funboot.symmetry import catalogue
from funboot.symmetry.group import Group

MAX_N = 10**6


@hookimpl
def funboot_symmetry(name: str) -> Symmetry | None:
    """O(N) with φ a vector, for any real N >= 2. None if the name is not of that form.

    φ × φ holds singlets S, traceless symmetric tensors T, and antisymmetric tensors A.
    """
    match = re.fullmatch(r"O\(([^()]+)\)|O(\d+)", re.sub(r"\s", "", name), re.IGNORECASE)
    if not match:
        return None
    n = inputs.exact(match[1] or match[2], "N of O(N)")
    if not 2 <= n <= MAX_N:
        advice = " For N = 1, leave the symmetry out." * (n == 1)
        raise InputError(f"N of O(N) must be from 2 to {MAX_N}, not {inputs.show(n)}.{advice}")
    return Symmetry(
        f"O({inputs.show(n)})",
        sectors={"S": "even", "T": "even", "A": "odd"},
        rows=[("F", [0, 1, -1]), ("F", [1, 1 - 2 / n, 1]), ("H", [1, -1 - 2 / n, -1])],
        components=n,
    )


@hookimpl
def funboot_group(name: str) -> Group | None:
    return catalogue.built_in_group(name)


@hookimpl
def funboot_symmetry_names() -> dict[str, str]:
    return {**catalogue.SIMPLE_GROUPS, "GxH": "a product of any of these, such as O(3)xO(2)"}


def symmetry_for_shorthand(given: Any) -> Symmetry | Group:
    """Return the symmetry of a field that `delta_phi` gives. Rows come before a group."""
    if isinstance(given, Symmetry | Group):
        return given
    if given is None or str(given).strip().lower() == NO_SYMMETRY.name:
        return NO_SYMMETRY
    return rows_named(str(given)) or group_named(str(given)) or _refuse(given)


def symmetry_for_externals(given: Any) -> Symmetry | Group:
    if isinstance(given, Symmetry | Group):
        return given
    name = NO_SYMMETRY.name if given is None else str(given)
    return group_named(name) or rows_named(name) or _refuse(given)


def rows_named(name: str) -> Symmetry | None:
    return _from_plugin("funboot_symmetry", name, Symmetry)


def group_named(name: str) -> Group | None:
    """A product may have factors from different plugins."""
    if (whole := _from_plugin("funboot_group", name, Group)) is not None:
        return whole
    names = catalogue.factor_names(name)
    factors = [_from_plugin("funboot_group", own, Group) for own in names if len(names) > 1]
    return catalogue.product_of(factors) if factors and all(factors) else None


def _from_plugin(hook: str, name: str, kind: type) -> Any:
    plugin, found = registry().first_answer(hook, name) or ("", None)
    if plugin and not isinstance(found, kind):
        raise PluginError(f"The plugin {plugin} gave {found!r}, not a {kind.__name__}.")
    return found


def _refuse(name: Any) -> NoReturn:
    raise InputError(f"Unknown symmetry {name!r}. Choose from {', '.join(catalogue.KNOWN_GROUPS)}.")


def is_built_in(symmetry: Symmetry) -> bool:
    """Tell whether all the data are those of a built-in group. The name alone is not enough."""
    try:
        return symmetry in (NO_SYMMETRY, funboot_symmetry(str(symmetry.name)))
    except InputError:
        return False
