"""Where the time of a solve goes."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    """Seconds by activity. An activity within another is counted once, for the inner one."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(("tables", "columns", "lp", "verification", "other"), 0.0)
        self._activity, self._since = "other", time.perf_counter()

    def _switch(self, activity: str) -> None:
        now = time.perf_counter()
        self.seconds[self._activity] += now - self._since
        self._activity, self._since = activity, now

    @contextmanager
    def __call__(self, activity: str) -> Iterator[None]:
        outer = self._activity
        self._switch(activity)
        try:
            yield
        finally:
            self._switch(outer)

    def read(self) -> dict[str, float]:
        self._switch(self._activity)
        return dict(self.seconds)
