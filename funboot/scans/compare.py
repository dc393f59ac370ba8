"""`compare`: one problem across bases, orders and engines."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.problem import choose_basis
from funboot.problem.crossing import Crossing, is_shorthand
from funboot.problem.parameters import crossing_from
from funboot.questions.base import Question
from funboot.questions.catalogue import question_named
from funboot.questions.result import Result
from funboot.questions.room import require_room
from funboot.registry.discovery import registry
from funboot.scans.tasks import Task, reusable

MAX_COMPONENTS = 1000


def compare(
    delta_phi: inputs.Number | None = None,
    basis: str | Iterable[str] | None = None,
    max_components: int = 100,
    *,
    engine: Any = "auto",
    question: Any = "gap",
    progress: Callable[[Result], None] | None = None,
    **arguments: Any,
) -> list[Result]:
    """Solve one problem in each basis, at each order up to `max_components`, by each engine.

    `basis` and `engine` are lists, or names separated by commas. The bases default to FF, FB and
    derivative, to F and B in d = 1, and with `delta_s` to FB and derivative. For a theory, which
    `externals` gives, they are polyakov, derivative, and FB where it applies.
    The other `arguments` are those of `Crossing` and of the question. A case that fails has the
    status "failed", and the rest go on.
    """
    results = []
    problem = {**arguments, "delta_phi": delta_phi}
    for case in cases(basis, max_components, engine, question, problem):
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
    arguments, engines = reusable(arguments), _listed(engine)
    tasks: list[Task] = []
    for name in _default_bases(arguments, most) if basis is None else _listed(basis):
        count = len(tasks)
        for order in _compared_orders(_crossing(arguments, name, None)):
            if (components := _crossing(arguments, name, order).components) > most:
                break
            chosen = ({"basis": name, "order": order, "engine": each} for each in engines)
            tasks += [Task(question_named(question), arguments | own) for own in chosen]
        if len(tasks) == count:
            raise InputError(f"{name} starts at {components} components. Raise max_components.")
    for task in tasks:
        _require_room_for(task.at({}))
    tasks[0].at({}).warn()
    return (task.at({}) for task in tasks)


def _crossing(arguments: dict[str, Any], basis: Any, order: int | None) -> Crossing:
    return crossing_from(arguments | {"basis": basis, "order": order})[0]


def _default_bases(arguments: dict[str, Any], most: int) -> list[str]:
    crossing = _crossing(arguments, None, 0)
    if is_shorthand(crossing):
        single = ["F", "B"] if crossing.dim == 1 else ["FF", "FB", "derivative"]
        return single if crossing.delta_s is None else ["FB", "derivative"]
    try:
        has_fb = _crossing(arguments, "FB", 0).components <= most
    except InputError:  # it has no functionals for most theories
        has_fb = False
    return ["polyakov", "derivative", "FB"] if has_fb else ["polyakov", "derivative"]


def _compared_orders(crossing: Crossing) -> list[int]:
    """Order 0 is left out for one correlator that is given by delta_phi."""
    least = 1 if is_shorthand(crossing) and crossing.delta_s is None else 0
    return [order for order in orders_of(crossing) if order >= least]


def _require_room_for(case: Question) -> None:
    try:
        require_room(case.crossing, case.domain, case.tier)
    except InputError as error:
        raise InputError(
            f"{case.crossing.basis.name}: {error} Set --max-components (max_components) below "
            f"{case.crossing.components}."
        ) from None


def orders_of(crossing: Crossing) -> list[int]:
    """Return those that its basis, or its sum of bases, has for its externals."""
    parts = [
        choose_basis.orders_of(registry().find("basis", name), len(crossing.externals))
        for name in crossing.basis.name.split("+")
    ]
    lowest, highest = (
        max(orders[0] for orders in parts),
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
