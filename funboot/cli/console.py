"""What the commands show, and the statuses with which they exit."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from funboot.status import Progress

BAD_INPUT, UNVERIFIED, INTERRUPTED = 2, 3, 130


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


@contextmanager
def spinner() -> Iterator[Callable[[Progress], None] | None]:
    """A progress callback that draws on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    with Console(stderr=True).status("starting") as status:

        def show(progress: Progress) -> None:
            best = "" if progress.attained is None else f", at {progress.attained:.8g}"
            status.update(f"{progress.stage} (round {progress.rounds}{best})")

        yield show
