"""What the commands show, and the statuses with which they exit."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from funboot.driver.status import Progress

BAD_INPUT, UNVERIFIED = 2, 3


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def print_json_list(items: Iterable[Any]) -> None:
    """One item at a time, so that a long list need not fit in memory."""
    print("[", end="")
    for index, item in enumerate(items):
        print("," * (index > 0), json.dumps(item, indent=2, allow_nan=False), sep="\n", end="")
    print("\n]")


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int | None], None]]:
    """A function of (done, total) that draws on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    options: dict[str, Any] = {"transient": True, "redirect_stdout": sys.stdout.isatty()}
    with progress.Progress(*columns, console=Console(stderr=True), **options) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """A function that replaces one line on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda text: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner

    wheel, options = Spinner("dots", "starting"), {"redirect_stdout": sys.stdout.isatty()}
    with Live(wheel, console=Console(stderr=True), transient=True, **options):  # type: ignore[arg-type]
        yield lambda text: wheel.update(text=text)


@contextmanager
def spinner() -> Iterator[Callable[[Progress], None]]:
    with status_line() as show:

        def report(progress: Progress) -> None:
            best = "" if progress.attained is None else f", at {progress.attained:.8g}"
            show(f"{progress.stage} (round {progress.rounds}{best})")

        yield report
