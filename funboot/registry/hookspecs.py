"""The hooks that a plugin may implement.

A plugin is a module named by an entry point in the group "funboot". A hook is a function of that
module which has one of the names below, and carries the decorator `@funboot.hookimpl`. Names of
bases, reducers and engines ignore letter case.

Hooks with the decorator `@funboot.hookimpl(tryfirst=True)` are asked first, and then funboot's own.
Those of other plugins follow in the alphabetical order of the plugins' names, and those with
`trylast=True` come last. The first to give a symmetry, or to offer a name, wins. No plugin can take
the name of a basis, reducer or engine that comes with funboot.
"""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import pluggy

from funboot.bases.base import Basis
from funboot.engines.base import Engine
from funboot.reducers.base import Reducer

if TYPE_CHECKING:
    from funboot.problem.symmetry import Symmetry
    from funboot.symmetry.group import Group

hookspec = pluggy.HookspecMarker("funboot")
hookimpl = pluggy.HookimplMarker("funboot")
"""The decorator that marks a function of a plugin as a hook."""


@hookspec
def funboot_bases() -> Iterable[type[Basis]]:
    """Return the plugin's subclasses of `Basis`, which are sets of functionals.

    This fires once, when funboot loads its plugins. Each class is later called as
    `cls(delta_phi, order)`.
    """
    return ()


@hookspec
def funboot_reducers() -> Iterable[type[Reducer]]:
    """Return the plugin's subclasses of `Reducer`, which write a block as a sum of 2d blocks.

    This fires once, when funboot loads its plugins. Each class is later called as `cls(dim)`.
    """
    return ()


@hookspec
def funboot_engines() -> Iterable[type[Engine]]:
    """Return the plugin's subclasses of `Engine`, which solve linear or semidefinite programs.

    This fires once, when funboot loads its plugins. Each class is later called as `cls()`.
    """
    return ()


@hookspec
def funboot_symmetry(name: str) -> "Symmetry | None":
    """Return the crossing equations of one field with this symmetry, or None if it is not yours.

    This fires when a symmetry is given by name. For a theory with `delta_phi` it is asked before
    `funboot_group`, and for one with `externals` after it.
    """


@hookspec
def funboot_group(name: str) -> "Group | None":
    """Return the group of this name, or None if it is not yours.

    This fires when a group, or a factor of a product of groups, is given by name.
    """


@hookspec
def funboot_symmetry_names() -> Mapping[str, str]:
    """Return a short description for each name to which the plugin's symmetry or group answers.

    A name may be a form such as "Sp(N)". This fires when `funboot plugins` lists the symmetries.
    """
    return {}
