"""Read operators and their OPE coefficients off a solution of the crossing equation."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from funboot.numerics.arrays import Floats
from funboot.problem.bundles import Bundle, bundles_of
from funboot.problem.contributions import Contributions
from funboot.problem.crossing import Crossing
from funboot.problem.operators import CONTINUUM, Solution

# Columns closer than this share of the local scale are one operator, somewhere between them.
_MERGED = 0.03
# Merged columns are two operators if the second direction has this share of their weight.
_SECOND_OPERATOR = 1e-2
# The stress tensor is the singlet of spin 2 whose twist is this close to d - 2.
_CONSERVED = 1e-3


@dataclass(frozen=True)
class SpectrumLine:
    """One operator of a crossing solution."""

    delta: float
    spin: int
    sector: str
    ope_squared: float
    ope: tuple[float, ...] = ()
    """In a sector with several OPE coefficients, all of them. `ope_squared` is the square of the
    first, which is not negative. For mixed correlators they are (λφφO, λssO)."""


def line_as_dict(line: SpectrumLine) -> dict[str, Any]:
    facts = {**vars(line), "ope": list(line.ope)}
    return {name: value for name, value in facts.items() if name != "ope" or value}


def read_spectrum(contributions: Contributions, solution: Solution) -> tuple[SpectrumLine, ...]:
    """The operators by rising Δ.

    Limits are left out: infinite spin or twist, and the common zeros of the basis, where a column
    stands for an infinite coefficient. So is a coefficient too small for a double.
    """
    solution = solution[solution.operators.order()]
    bundles = bundles_of(contributions)
    with np.errstate(all="ignore"):
        logs = np.log(solution.weights)[:, None] - contributions.log_scales(solution.operators)
        roots = np.exp(logs / 2) * contributions.signs(solution.operators)
        opes = np.where(solution.columns.couplings == 0, 0, solution.columns.couplings * roots)
        listed = np.isfinite(sizes := (opes**2).sum(axis=1)) & (sizes > 0)
    solution, opes = solution[listed], opes[listed]
    if len(opes) == 0:
        return ()
    operators, loose = solution.operators, solution.columns.index == CONTINUUM
    close = np.diff(operators.twist) < _MERGED * contributions.twist_scale(operators[1:])
    same = loose[1:] & loose[:-1] | (np.diff(solution.columns.index) == 0)
    joined = operators.same_channel() & close & same
    lines = [
        line
        for group in np.split(np.arange(len(opes)), np.flatnonzero(~joined) + 1)
        for whole in _merged(contributions, solution[group], opes[group])
        for line in _members(contributions, whole, bundles.get(operators.sector[group[0]]))
    ]
    return tuple(sorted(_summed(lines), key=lambda line: (round(line.delta, 6), line.spin)))


def _summed(lines: list[SpectrumLine]) -> Iterator[SpectrumLine]:
    """A bundle with two directions gives a member with one coefficient twice."""
    totals: dict[SpectrumLine, float] = defaultdict(float)
    for line in lines:
        totals[replace(line, ope_squared=0.0)] += line.ope_squared
    return (replace(line, ope_squared=total) for line, total in totals.items())


def _members(
    contributions: Contributions, whole: SpectrumLine, bundle: Bundle | None
) -> Iterator[SpectrumLine]:
    if bundle is None:
        yield whole
    elif not bundle.is_offset:
        opes = bundle.couplings @ (whole.ope or [whole.ope_squared**0.5])
        for index, ope in enumerate(opes):
            member = bundle.members[index]
            sector = contributions.sectors[int(member.sector)]
            both = tuple(ope.tolist()) * (sector.size > 1)
            yield SpectrumLine(
                float(member.delta), int(member.spin), sector.name, float(ope[0] ** 2), both
            )


def _merged(contributions: Contributions, near: Solution, opes: Floats) -> Iterator[SpectrumLine]:
    """One operator for each direction in which the columns have weight."""
    twists, spin = near.operators.twist, int(near.operators.spin[0])
    sector = contributions.sectors[near.operators.sector[0]]
    opes = opes[:, : sector.size]
    scaled = near.columns.couplings[:, : sector.size] * np.sqrt(near.weights)[:, None]
    mixings, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
    for mixing in mixings.T[sizes**2 >= _SECOND_OPERATOR * sizes[0] ** 2]:
        # Relative to the lowest, so that an operator on its unitarity bound stays there.
        delta = float(twists[0] + mixing**2 @ (twists - twists[0]) + spin)
        if sector.size == 1:
            yield SpectrumLine(delta, spin, sector.name, float((opes**2).sum()))
        else:
            ope = mixing @ opes * (-1 if mixing @ opes[:, 0] < 0 else 1)
            yield SpectrumLine(delta, spin, sector.name, float(ope[0] ** 2), tuple(ope.tolist()))


def central_charge(crossing: Crossing, ope_squared: float) -> float:
    """C_T in units of as many free scalars as φ has components. In 2d it is c."""
    return crossing.delta_phi**2 / (float(crossing.symmetry.components) * ope_squared)


def stress_tensor(crossing: Crossing, spectrum: tuple[SpectrumLine, ...]) -> SpectrumLine | None:
    for line in spectrum:
        conserved = line.spin == 2 and line.delta - crossing.dim < _CONSERVED
        if conserved and line.sector == crossing.sectors[0]:
            return line
    return None
