"""Find a global symmetry by its name, among the built-in ones and those of plugins.

A symmetry comes in two forms. A `Symmetry` lists the *rows* of one field's crossing equation, that
is, the coefficients with which each sector enters it. A `Group` derives the equations of any
externals. O(N) exists in both forms, which differ in the normalisation of the OPE coefficients. A
theory that is given by `delta_phi`, which is called the *shorthand*, prefers the rows. One that
lists its externals prefers the group.

The three hooks at the top register the built-in symmetries, in the way that a plugin would.
"""

import re
from typing import Any, NoReturn

from funboot.errors import InputError, PluginError
from funboot.numerics import inputs
from funboot.problem.symmetry import NO_SYMMETRY, Symmetry
from funboot.registry.discovery import registry
from funboot.registry.hookspecs import hookimpl
from funboot.symmetry import catalogue
from funboot.symmetry.catalogue import MAX_N
from funboot.symmetry.group import Group


@hookimpl
def funboot_symmetry(name: str) -> Symmetry | None:
    """Return the rows of O(N) with φ a vector, for any real N >= 2, or None for another name.

    φ × φ holds singlets S and traceless symmetric tensors T, both with even spins, and
    antisymmetric tensors A with odd spins. Each row has the coefficients of S, T and A in one
    equation. They multiply F, which is a block minus its image under crossing, or H, the sum.
    """
    match = re.fullmatch(r"O\(([^()]+)\)|O(\d+)", re.sub(r"\s", "", name), re.IGNORECASE)
    if not match:
        return None
    n = inputs.exact(match[1] or match[2], "N of O(N)")
    if not 2 <= n <= MAX_N:
        advice = " For N = 1, leave the symmetry out." if n == 1 else ""
        if 1 < n < 2:
            advice = " A theory that lists its externals, as in a file, may have any N above 1."
        raise InputError(f"N of O(N) must be from 2 to {MAX_N}, not {inputs.show(n)}.{advice}")
    return Symmetry(
        f"O({inputs.show(n)})",
        sectors={"S": "even", "T": "even", "A": "odd"},
        rows=[("F", [0, 1, -1]), ("F", [1, 1 - 2 / n, 1]), ("H", [1, -1 - 2 / n, -1])],
        components=n,
    )


@hookimpl
def funboot_group(name: str) -> Group | None:
    """Return the built-in group of this name, or None if there is none."""
    return catalogue.built_in_group(name)


@hookimpl
def funboot_symmetry_names() -> dict[str, str]:
    """Return the form of each built-in name, with a phrase that describes it."""
    return {**catalogue.SIMPLE_GROUPS, "GxH": "a product of any of these, such as O(3)xO(2)"}


def symmetry_for_shorthand(given: Any) -> Symmetry | Group:
    """Return the symmetry of a shorthand. A name is looked up as a `Symmetry` first."""
    if isinstance(given, Symmetry | Group):
        return given
    if given is None or str(given).strip().lower() == NO_SYMMETRY.name:
        return NO_SYMMETRY
    return rows_named(str(given)) or group_named(str(given)) or _refuse(given)


def symmetry_for_externals(given: Any) -> Symmetry | Group:
    """Return the symmetry of a theory with externals. A name is looked up as a `Group` first."""
    if isinstance(given, Symmetry | Group):
        return given
    name = NO_SYMMETRY.name if given is None else str(given)
    return group_named(name) or rows_named(name) or _refuse(given)


def rows_named(name: str) -> Symmetry | None:
    """Return the `Symmetry` of this name, or None if no plugin has one."""
    return _from_plugin("funboot_symmetry", name, Symmetry)


def group_named(name: str) -> Group | None:
    """Return the `Group` of this name, or None. A product may mix factors of different plugins."""
    whole = _from_plugin("funboot_group", name, Group)
    names = catalogue.factor_names(name)
    if whole is not None or len(names) == 1:
        return whole
    factors = [_from_plugin("funboot_group", factor, Group) for factor in names]
    return catalogue.product_of(factors) if all(factors) else None


def _from_plugin(hook: str, name: str, kind: type) -> Any:
    """Return the first answer of any plugin to a hook, which must be of this kind, or else None."""
    plugin, answer = registry().first_answer(hook, name) or ("", None)
    if plugin and not isinstance(answer, kind):
        raise PluginError(f"The plugin {plugin} gave {answer!r}, not a {kind.__name__}.")
    return answer


def _refuse(name: Any) -> NoReturn:
    raise InputError(f"Unknown symmetry {name!r}. Choose from {', '.join(catalogue.KNOWN_GROUPS)}.")


def is_built_in(symmetry: Symmetry) -> bool:
    """Return whether all the data are those of a built-in symmetry. Its name is not enough."""
    try:
        return symmetry in (NO_SYMMETRY, funboot_symmetry(str(symmetry.name)))
    except InputError:
        return False
