"""`Evidence`: what a result keeps beside its functional, so that it can be checked again."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from funboot.errors import InputError
from funboot.numerics.arrays import Integers
from funboot.problem.domain import Domain
from funboot.problem.operators import CONTINUUM, Columns, QuantumNumbers, Solution


class Term(NamedTuple):
    """One term of a crossing solution: weight × couplings·M·couplings, with M rescaled."""

    sector: str
    """The name of its sector, or that of a set of operators whose OPE coefficients are tied."""
    spin: float
    twist: float
    isolated: bool
    """Whether it was assumed by name, and so may lie below a gap."""
    weight: float
    line: int
    """Terms with one number are merged in the spectrum. It is zero for those that are left out."""
    couplings: tuple[float, ...]


class ExcludedInterval(NamedTuple):
    """A range of twists that `minimize_gap` excluded, with the limbs of its functional."""

    low: float
    high: float
    limbs: tuple[tuple[float, ...], ...]


@dataclass(frozen=True, repr=False)
class Evidence:
    solution: tuple[Term, ...] | None = None
    gaps_lowered_by: float = 0.0
    """The solution meets the assumptions only with each gap lowered by this much."""
    is_ray: bool = False
    """Whether the solution is so large that the identity drops out."""
    intervals: tuple[ExcludedInterval, ...] = ()
    multipliers: tuple[tuple[float, ...], ...] = ()
    """The limbs of the functional on the rows that demand OPE coefficients. An interval's limbs
    end with its own."""

    def __repr__(self) -> str:
        return f"<evidence: {len(self.solution or ())} terms, {len(self.intervals)} intervals>"


def terms_of(domain: Domain, solution: Solution, lines: Integers) -> tuple[Term, ...]:
    """Return the solution in terms that do not depend on how a domain numbers its operators."""
    at, sectors = solution.operators, domain.contributions.sectors
    return tuple(
        Term(
            sectors[at.sector[i]].name,
            float(at.spin[i]),
            float(at.twist[i]),
            bool(solution.columns.index[i] != CONTINUUM),
            float(solution.weights[i]),
            int(lines[i]),
            tuple(solution.columns.couplings[i, : sectors[at.sector[i]].size].tolist()),
        )
        for i in np.flatnonzero(solution.weights)
    )


def solution_of(domain: Domain, terms: tuple[Term, ...]) -> Solution:
    """The inverse of `terms_of`. It raises `InputError` for a term that the problem cannot have."""
    sectors, isolated = domain.contributions.sectors, domain.isolated
    numbers = {(sector.name, float(sector.parity or 0)): i for i, sector in enumerate(sectors)}
    assumed = zip(isolated.sector, isolated.spin, isolated.twist, strict=True)
    positions = {operator: i for i, operator in enumerate(assumed)}
    owners, index = np.zeros((2, len(terms)), dtype=np.int64)
    couplings = np.zeros((len(terms), domain.contributions.size))
    for i, term in enumerate(terms):
        if not np.isfinite([term.spin, term.twist, term.weight, *term.couplings]).all():
            raise InputError("the crossing solution holds a number that is not finite")
        owner = numbers.get((term.sector, term.spin % 2))
        if owner is None or term.spin < 0 or len(term.couplings) != sectors[owner].size:
            raise InputError(f"the problem has no such {term.sector} of spin {term.spin:g}")
        owners[i], couplings[i, : len(term.couplings)] = owner, term.couplings
        if not term.isolated:
            index[i] = CONTINUUM
        elif (position := positions.get((owner, term.spin, term.twist))) is not None:
            index[i] = position
        else:
            raise InputError("the crossing solution has an isolated operator that is not assumed")
    spins, twists = [term.spin for term in terms], [term.twist for term in terms]
    columns = Columns(QuantumNumbers.of(owners, spins, twists), couplings, index)
    return Solution(columns, np.array([term.weight for term in terms]))
