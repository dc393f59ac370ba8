"""What may be assumed of a spectrum, beyond unitarity."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.problem.bundles import Bundle, Bundled
from funboot.problem.crossing import Crossing, equation_of
from funboot.problem.domain import Domain
from funboot.problem.equation import MAX_SPIN
from funboot.problem.operators import QuantumNumbers
from funboot.problem.spins import require_listed
from funboot.problem.symmetry import Symmetry
from funboot.problem.typos import require_group

MAX_DELTA = 1000


@dataclass(frozen=True)
class _Assumption:
    spin: int
    delta: float
    sector: str | None = None

    def __post_init__(self) -> None:
        delta = inputs.exact(self.delta, "delta")
        if delta > MAX_DELTA:
            raise InputError(f"delta must be at most {MAX_DELTA}, not {self.delta}.")
        object.__setattr__(self, "spin", inputs.integer(self.spin, "The spin", 0, MAX_SPIN))
        object.__setattr__(self, "delta", float(delta))

    def __str__(self) -> str:
        prefix = f"{self.sector}:" if self.sector else ""
        return f"{prefix}{self.spin}:{inputs.show(self.delta)}"


class Gap(_Assumption):
    """No operator of this spin and sector has a dimension below `delta`, but those assumed."""


class Operator(_Assumption):
    """An operator that may appear at exactly `delta`, even below a gap."""


def locate(crossing: Crossing, assumption: Gap | Operator) -> tuple[int, int, float]:
    """The checked (index of the sector, spin, twist)."""
    equation = equation_of(crossing)
    sector, spin = equation.channel(assumption.spin, assumption.sector)
    what = f"The {type(assumption).__name__.lower()} at delta"
    return sector, spin, float(equation.twists(np.array([assumption.delta]), spin, what)[0])


def checked(assumptions: Any) -> tuple[Gap | Operator, ...]:
    """One assumption, or any number of them, as a tuple."""
    single = isinstance(assumptions, Gap | Operator | str) or not isinstance(assumptions, Iterable)
    found = () if assumptions is None else (assumptions,) if single else tuple(assumptions)
    for assumption in found:
        if not isinstance(assumption, Gap | Operator):
            raise InputError(
                f"An assumption must be a Gap or an Operator, not {assumption!r}. "
                "For example: [funboot.Gap(spin=0, delta=3)]."
            )
    return found


def build_domain(
    crossing: Crossing,
    assumptions: Iterable[Gap | Operator],
    spins: tuple[int, ...] | None,
    bundles: Sequence[Bundle] = (),
) -> Domain:
    """An assumed operator that is a member of one of the `bundles` is that member."""
    if isinstance(crossing.symmetry, Symmetry):  # a group has checked itself
        require_group(crossing.symmetry)
    gaps: dict[tuple[int, int], float] = {}
    isolated = []
    for assumption in assumptions:
        sector, spin, twist = locate(crossing, assumption)
        require_listed(spin, spins)
        if isinstance(assumption, Gap):
            gaps[sector, spin] = max(twist, gaps.get((sector, spin), twist))
        else:
            isolated.append((sector, spin, twist))
    contributions = equation_of(crossing).contributions
    if bundles:
        members = QuantumNumbers.join([b.members for b in bundles if not b.is_offset])
        tied = set(zip(members.sector, members.spin, members.twist, strict=True))
        contributions = Bundled(contributions.system, bundles)
        isolated = [x for x in isolated if x not in tied] + [
            (i, 0, 0) for i in contributions.bundles
        ]
    pinned = np.array(list(dict.fromkeys(isolated))).reshape(-1, 3)
    return Domain(contributions, gaps, QuantumNumbers.of(*pinned.T), spins)
