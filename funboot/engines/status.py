"""Why an engine stopped."""

from enum import StrEnum


class LpStatus(StrEnum):
    """Why an engine stopped."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    UNSTABLE = "unstable"
    """Rounding prevents an answer."""
    LIMIT = "limit"
    """It ran out of time or iterations."""
