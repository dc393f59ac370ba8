"""Find plugins, and look up what they provide by name."""

import inspect
import logging
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from typing import Any

import pluggy

from funboot import hookspecs
from funboot.bases.base import Basis
from funboot.engines.base import Capabilities, Engine
from funboot.errors import FunbootError, InputError, PluginError
from funboot.reducers.base import Reducer
from funboot.symmetry import Symmetry

AUTO = "auto"
_KINDS: dict[str, tuple[str, type]] = {
    "basis": ("funboot_bases", Basis),
    "reducer": ("funboot_reducers", Reducer),
    "engine": ("funboot_engines", Engine),
}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entry:
    """A registered class, and the plugin that it came from."""

    kind: str
    provides: Any
    plugin: str


@dataclass
class Registry:
    manager: pluggy.PluginManager
    entries: dict[tuple[str, str], Entry] = field(default_factory=dict)
    problems: list[tuple[str, str]] = field(default_factory=list)
    """(plugin, what is wrong with it)."""

    def classes(self, kind: str) -> list[Any]:
        return [entry.provides for entry in self.entries.values() if entry.kind == kind]

    def find(self, kind: str, name: Any) -> Any:
        entry = self.entries.get((kind, name.strip().lower())) if isinstance(name, str) else None
        if entry is None:
            names = [AUTO] * (kind == "engine") + [found.name for found in self.classes(kind)]
            broken = "".join(f" The plugin {plugin} {why}" for plugin, why in self.problems)
            raise InputError(f"Unknown {kind} {name!r}. Choose from {', '.join(names)}.{broken}")
        return entry.provides

    def symmetry(self, name: str) -> Symmetry:
        for implementation in self.manager.hook.funboot_symmetry.get_hookimpls():
            try:
                found = implementation.function(*[name][: len(implementation.argnames)])
            except FunbootError:
                raise
            except Exception as error:
                _log.warning(
                    "The plugin %s failed on %r: %r", implementation.plugin_name, name, error
                )
                continue
            if isinstance(found, Symmetry):
                return found
            if found is not None:
                raise PluginError(
                    f"The plugin {implementation.plugin_name} gave {found!r}, not a Symmetry."
                )
        raise InputError(f"Unknown symmetry {name!r}. Try O(N) with N >= 2, such as 'O(2)'.")

    def add(self, name: str, plugin: object) -> None:
        """Register a plugin, and take from it all that is sound."""
        try:
            self.manager.register(plugin, name)
            self.manager.check_pending()
        except (ValueError, pluggy.PluginValidationError) as error:
            if self.manager.get_plugin(name) is plugin and not isinstance(error, ValueError):
                self.manager.unregister(plugin)
            self.report(name, f"cannot be registered: {str(error).splitlines()[0]}")
            return
        for kind, (hook, interface) in _KINDS.items():
            for implementation in getattr(self.manager.hook, hook).get_hookimpls():
                if implementation.plugin is plugin:
                    self._collect(name, kind, interface, implementation.function)

    def report(self, plugin: str, problem: str) -> None:
        self.problems.append((plugin, problem.rstrip(".") + "."))
        _log.warning("The plugin %s %s", *self.problems[-1])

    def _collect(self, plugin: str, kind: str, interface: type, hook: Any) -> None:
        try:
            classes = list(hook())
        except Exception as error:
            self.report(plugin, f"failed in {hook.__name__}: {error!r}")
            return
        for provided in classes:
            if fault := _fault(provided, interface):
                self.report(plugin, f"offers {getattr(provided, '__name__', provided)}, {fault}")
            elif owner := self.entries.get((kind, provided.name.lower())):
                self.report(plugin, f"reuses the {kind} name {provided.name} of {owner.plugin}")
            else:
                self.entries[kind, provided.name.lower()] = Entry(kind, provided, plugin)


def _fault(provided: Any, interface: type) -> str | None:
    if not (inspect.isclass(provided) and issubclass(provided, interface)):
        return f"which is not a subclass of funboot.{interface.__name__}"
    if missing := sorted(getattr(provided, "__abstractmethods__", ())):
        return f"which does not define {', '.join(missing)}"
    name = getattr(provided, "name", None)
    if not isinstance(name, str) or not name or set(name) & set("+, ") or name.lower() == AUTO:
        return f"whose name must be a word without '+' or ',', other than '{AUTO}'"
    if interface is Engine and not isinstance(getattr(provided, "capabilities", 0), Capabilities):
        return "whose capabilities are not a funboot.Capabilities"
    return None


@cache
def registry() -> Registry:
    manager = pluggy.PluginManager("funboot")
    manager.add_hookspecs(hookspecs)
    found = Registry(manager)
    # Our own come first, so that a stranger who reuses a name is the one reported.
    points = metadata.entry_points(group="funboot")
    for point in sorted(points, key=lambda p: (getattr(p.dist, "name", "") != "funboot", p.name)):
        try:
            plugin = point.load()
        except (Exception, SystemExit) as error:
            found.report(point.name, f"failed to import: {error!r}")
        else:
            found.add(point.name, plugin)
    return found
