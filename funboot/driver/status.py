"""How a solve ends, and what it reports on its way."""

from dataclasses import dataclass
from enum import StrEnum

ENDLESS_AT_NO_COST = "The weights grow without end, at no cost. Assume a gap above the identity."


class Status(StrEnum):
    """The first four are answers. The others say why there is none within the tolerance."""

    OPTIMAL = "optimal"
    ALLOWED = "allowed"
    EXCLUDED = "excluded"
    UNBOUNDED = "unbounded"
    PRECISION_LIMIT = "precision_limit"
    ITERATION_LIMIT = "iteration_limit"
    FAILED = "failed"
    """Only in a scan or a comparison, which goes on where a single question would raise."""

    @property
    def is_answer(self) -> bool:
        return self not in (Status.PRECISION_LIMIT, Status.ITERATION_LIMIT, Status.FAILED)


class Stop(Exception):
    """A limit was reached. The solver turns it into an outcome."""

    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(reason)
        self.status, self.reason = status, reason


@dataclass(frozen=True)
class Progress:
    """What a progress callback receives."""

    stage: str
    """A few words, such as "verifying"."""
    rounds: int
    """How many times the pool has gained columns."""
    attained: float | None
    """The best value so far, not yet verified."""
    bound: float | None = None
    """An estimate of the other end of the bracket, not yet verified."""
