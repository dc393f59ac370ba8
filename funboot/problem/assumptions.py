"""What may be assumed of a spectrum, beyond unitarity."""

import re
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

MAX_DELTA = 1000
MAX_LISTED_SPIN = 10**6
MAX_LISTED_SPINS = 1000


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


def spin_list(spins: Any) -> tuple[int, ...] | None:
    """Spins from a list, or from text such as "0:120:2,256". A range includes its end."""
    if spins is None:
        return None
    if isinstance(spins, str):
        spins = [spin for part in spins.split(",") for spin in _spin_range(part)]
    elif not isinstance(spins, Iterable):
        raise InputError(f"spins must be a list such as [0, 2, 4], or '0:20:2', not {spins!r}.")
    found = set()
    for spin in spins:
        found.add(inputs.integer(spin, "A listed spin", 0, MAX_LISTED_SPIN))
        if len(found) > MAX_LISTED_SPINS:
            raise InputError(f"List at most {MAX_LISTED_SPINS} spins, or none to get them all.")
    if not found:
        raise InputError("The list of spins is empty. Give some, or leave it out to get them all.")
    return tuple(sorted(found))


def _spin_range(text: str) -> range:
    match = re.fullmatch(r"(-?\d{1,9})(?::(-?\d{1,9})(?::(-?\d{1,9}))?)?", re.sub(r"\s", "", text))
    if not match:
        raise InputError(f"Cannot read the spins {text!r}. Write them as in 0:120:2,256.")
    first, last, step = int(match[1]), int(match[2] or match[1]), int(match[3] or 2)
    if step <= 0 or last < first:
        raise InputError(f"The range of spins {text!r} must rise, by a step above zero.")
    if match[3] and step > (last - first or max(last, 2)):
        raise InputError(
            f"The step of the spins {text!r} is longer than the range. "
            "A range is FIRST:LAST:STEP, such as 0:120:2."
        )
    return range(first, last + 1, step)[: MAX_LISTED_SPINS + 1]


def build_domain(
    crossing: Crossing,
    assumptions: Iterable[Gap | Operator],
    spins: tuple[int, ...] | None,
    bundles: Sequence[Bundle] = (),
) -> Domain:
    """An assumed operator that is a member of one of the `bundles` is that member."""
    gaps: dict[tuple[int, int], float] = {}
    isolated = []
    if spins is not None:
        _check_spins(crossing, spins)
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


def require_listed(spin: int, spins: tuple[int, ...] | None) -> None:
    if spins is not None and spin not in spins:
        raise InputError(f"The spin {spin} is not in the list of spins. Add it there.")


def _check_spins(crossing: Crossing, spins: tuple[int, ...]) -> None:
    if crossing.reducer.basis_dim == 1 and spins != (0,):
        raise InputError("There is no spin in d = 1. Leave the list of spins out.")
    only_even = not any(parity for _, parity in equation_of(crossing).sectors)
    if only_even and (odd := [spin for spin in spins if spin % 2]):
        raise InputError(f"The listed spins must be even, but {odd[0]} is not. Try 0:20:2.")
