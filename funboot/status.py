"""How a solve ends, and what it reports on its way."""

from dataclasses import dataclass
from enum import StrEnum


class Status(StrEnum):
    """The first four are answers. The last two say why there is none within the tolerance."""

    OPTIMAL = "optimal"
    ALLOWED = "allowed"
    EXCLUDED = "excluded"
    UNBOUNDED = "unbounded"
    PRECISION_LIMIT = "precision_limit"
    ITERATION_LIMIT = "iteration_limit"


@dataclass(frozen=True)
class Progress:
    """What a progress callback receives."""

    stage: str
    """A few words, such as "verifying"."""
    rounds: int
    """How many times the pool has gained columns."""
    attained: float | None
    """The best value so far, not yet verified."""
