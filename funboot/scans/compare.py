"""`compare`: one problem across bases, orders and engines."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from funboot.bases.mixed import CorrelatorBasis
from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.problem.assumptions import checked
from funboot.problem.crossing import Crossing
from funboot.problem.spins import reusable_spins
from funboot.questions.base import Question
from funboot.questions.catalogue import question_named
from funboot.questions.result import Result
from funboot.questions.room import require_room
from funboot.registry.discovery import registry
from funboot.scans.tasks import Task

MAX_COMPONENTS = 1000


def compare(
    delta_phi: inputs.Number,
    basis: str | Iterable[str] | None = None,
    max_components: int = 100,
    *,
    engine: Any = "auto",
    question: Any = "gap",
    progress: Callable[[Result], None] | None = None,
    **arguments: Any,
) -> list[Result]:
    """Solve one problem in each basis, at each order from 1 up to `max_components`, by each engine.

    `basis` and `engine` are lists, or names separated by commas. The bases default to FF, FB and
    derivative, to F and B in d = 1, and with `delta_s` to FB, from order 0, and derivative.
    The other `arguments` are those of `Crossing` and of the question. A case that fails has the
    status "failed", and the rest go on.
    """
    results = []
    for case in cases(delta_phi, basis, max_components, engine, question, arguments):
        results.append(solve_case(case))
        if progress:
            progress(results[-1])
    return results


def solve_case(case: Question) -> Result:
    try:
        return case.ask()
    except Exception as error:
        return case.failure(f"{type(error).__name__}: {error}")


def cases(
    delta_phi: Any,
    basis: Any,
    max_components: Any,
    engine: Any,
    question: Any,
    arguments: dict[str, Any],
) -> Iterator[Question]:
    """All are checked before the first is given."""
    most = inputs.integer(max_components, "max_components", 1, MAX_COMPONENTS)
    if arguments.get("order") is not None:
        raise InputError("A comparison takes every order. Limit it with max_components instead.")
    if basis is None:
        basis = "F,B" if inputs.exact(arguments.get("dim", 2), "dim") == 1 else "FF,FB,derivative"
        basis = basis if arguments.get("delta_s") is None else "FB,derivative"
    lists = {
        "assumptions": checked(arguments.get("assumptions")),
        "spins": reusable_spins(arguments.get("spins")),
    }
    point = {"delta_phi": inputs.exact(delta_phi, "delta_phi")}
    tasks: list[Task] = []
    shape = {
        name: arguments[name]
        for name in ("dim", "symmetry", "reducer", "delta_s")
        if name in arguments
    }
    for name in _listed(basis):
        count = len(tasks)
        first = Crossing(delta_phi, basis=name, **shape).basis
        mixed = shape.get("delta_s") is not None
        orders = (
            first.mixed_orders
            if mixed and isinstance(first, CorrelatorBasis)
            else orders_of(name, 1)
        )
        for order in orders:
            if (
                components := Crossing(delta_phi, basis=name, order=order, **shape).components
            ) > most:
                break
            chosen = ({"basis": name, "order": order, "engine": each} for each in _listed(engine))
            tasks += [
                Task(question_named(question), {**arguments, **lists, **own}) for own in chosen
            ]
        if len(tasks) == count:
            raise InputError(f"{name} starts at {components} components. Raise max_components.")
    for task in tasks:
        _require_room_for(task.at(point))
    tasks[0].at(point).warn()
    return (task.at(point) for task in tasks)


def _require_room_for(case: Question) -> None:
    try:
        require_room(case.crossing, case.domain, case.tier)
    except InputError as error:
        raise InputError(
            f"{case.crossing.basis.name}: {error} Set --max-components (max_components) below "
            f"{case.crossing.components}."
        ) from None


def orders_of(name: Any, least: int) -> list[int]:
    """Of a basis, or of a sum of them."""
    parts = [
        registry().find("basis", part).orders()
        for part in (name.split("+") if isinstance(name, str) else [name])
    ]
    lowest, highest = (
        max(least, *(orders[0] for orders in parts)),
        min(orders[-1] for orders in parts),
    )
    return [n for n in range(lowest, highest + 1) if any(n in orders for orders in parts)]


def _listed(given: Any) -> list[Any]:
    found = (
        given.split(",")
        if isinstance(given, str)
        else list(given)
        if isinstance(given, Iterable)
        else [given]
    )
    if not found:
        raise InputError("Name at least one basis and one engine.")
    return found
