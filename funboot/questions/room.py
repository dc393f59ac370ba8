"""Refuse a problem that the memory cannot hold."""

import sys
from bisect import bisect_right
from dataclasses import replace

from funboot.driver.footprint import peak_bytes
from funboot.driver.tiers import Tier
from funboot.errors import InputError
from funboot.numerics.memory import memory_limit, shared_memory_limit
from funboot.problem.assumptions import build_domain
from funboot.problem.crossing import Crossing, orders_below
from funboot.problem.domain import Domain


def simultaneous_solves(domain: Domain, tier: Tier) -> int:
    """Return how many processes of this machine can solve such a problem at the same time."""
    return int(min(shared_memory_limit() / _needed(domain, tier), sys.maxsize))


def _needed(domain: Domain, tier: Tier) -> float:
    return peak_bytes(domain, tier.column_bits, tier.engine_bits, tier.engine.capabilities.matrices)


def require_room(crossing: Crossing, domain: Domain, tier: Tier) -> None:
    needed, limit = _needed(domain, tier), memory_limit()
    if needed <= limit:
        return

    def bytes_at(order: int) -> float:
        smaller = build_domain(crossing.in_basis(crossing.basis.name, order), [], domain.spins)
        bits = tier.column_bits if tier.fixed_bits else smaller.contributions.starting_precision
        return _needed(smaller, replace(tier, column_bits=bits).for_size(smaller.contributions))

    lower = orders_below(crossing)
    try:
        fitting = lower[: bisect_right(lower, limit, key=bytes_at)]
        advice = f"The highest order that fits is {fitting[-1]}." if fitting else "No order fits."
    except InputError:  # a basis that is not registered has no other order by name
        advice = "Try a lower order."
    raise InputError(
        f"Order {crossing.order}, with {crossing.components} components, needs about "
        f"{needed / 2**30:.2f} GB of memory, and {max(limit, 0) / 2**30:.2f} GB can be had. "
        + advice
    )
