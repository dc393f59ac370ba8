"""The hooks that a plugin may implement.

A plugin is a module named by an entry point in the group "funboot". Its functions carry
`@funboot.hookimpl`. Names of bases, reducers and engines ignore letter case.

Hooks marked `tryfirst` are asked first, then funboot's own, then other plugins' by name, and then
those marked `trylast`. The first to give a symmetry, or to offer a name, wins. No plugin can take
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


@hookspec
def funboot_bases() -> Iterable[type[Basis]]:
    """Fires once, at the first look-up. Each class is later called as `cls(delta_phi, order)`."""
    return ()


@hookspec
def funboot_reducers() -> Iterable[type[Reducer]]:
    """Fires once, at the first look-up. Each class is later called as `cls(dim)`."""
    return ()


@hookspec
def funboot_engines() -> Iterable[type[Engine]]:
    """Fires once, at the first look-up. Each class is later called as `cls()`."""
    return ()


@hookspec
def funboot_symmetry(name: str) -> "Symmetry | None":
    """Fires when a symmetry is given by name, and gives the rows for one field.

    With `delta_phi` it is asked before `funboot_group`, and with `externals` after it. Return None
    for a name that is not yours.
    """


@hookspec
def funboot_group(name: str) -> "Group | None":
    """Fires when a group, or a factor of a product, is given by name. Return None for a name that
    is not yours."""


@hookspec
def funboot_symmetry_names() -> Mapping[str, str]:
    """Fires when symmetries are listed. It maps each name that the two hooks above answer to, or a
    form such as "Sp(N)", to a short description."""
    return {}
