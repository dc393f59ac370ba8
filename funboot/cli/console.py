"""What the commands show, and the statuses with which they exit."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from funboot.driver.status import Progress

BAD_INPUT, UNVERIFIED = 2, 3
SECONDS_BETWEEN_LINES = 120.0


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
    """Away from a terminal, as in the log of a job, a long solve prints a line now and then."""
    with status_line() as show:
        last_line = time.monotonic()

        def report(progress: Progress) -> None:
            nonlocal last_line
            show(text := _describe(progress))
            if not sys.stderr.isatty() and time.monotonic() - last_line >= SECONDS_BETWEEN_LINES:
                print(text, file=sys.stderr, flush=True)
                last_line = time.monotonic()

        yield report


def _describe(progress: Progress) -> str:
    ends = sorted(end for end in (progress.attained, progress.bound) if end is not None)
    bracket = ["", ", at {:.8g}", ", from {:.8g} to {:.8g}"][len(ends)].format(*ends)
    return f"{progress.stage} (round {progress.rounds}{bracket})"
