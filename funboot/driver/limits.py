"""When a solve stops: the count of its rounds, and the limit on them."""

from collections.abc import Callable

from funboot.driver.status import Progress, Status

MAX_ROUNDS = 400


class Stop(Exception):
    """A limit was reached. The question turns it into a result."""

    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(reason)
        self.status, self.reason = status, reason


class Rounds:
    """Every loop of the driver counts a round at each turn, so none can go on for ever."""

    def __init__(self, progress: Callable[[Progress], None] | None) -> None:
        self.count, self.limit, self._progress = 0, MAX_ROUNDS, progress
        self.attained: float | None = None
        """The best value so far."""

    def advance(self) -> None:
        self.count += 1
        if self.count > self.limit:
            reason = f"The columns had not converged after {self.limit} rounds."
            raise Stop(Status.ITERATION_LIMIT, reason)

    def allow(self, more: int) -> None:
        self.limit = self.count + more

    def report(self, stage: str) -> None:
        if self._progress:
            self._progress(Progress(stage, self.count, self.attained))
