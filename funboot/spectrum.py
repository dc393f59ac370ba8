"""Read operators and their OPE coefficients off a solution of the crossing equation."""

from dataclasses import dataclass

import numpy as np

from funboot.columns import Columns
from funboot.crossing import Crossing
from funboot.solver.descent import twist_scale
from funboot.solver.domain import CONTINUUM
from funboot.solver.pool import Solution

# Columns closer than this share of the local scale are one operator, somewhere between them.
_MERGED = 0.03
# The stress tensor is the singlet of spin 2 whose twist is this close to d - 2.
_CONSERVED = 1e-3


@dataclass(frozen=True)
class SpectrumLine:
    """One operator of a crossing solution."""

    delta: float
    spin: int
    sector: str
    ope_squared: float


def read_spectrum(columns: Columns, solution: Solution) -> tuple[SpectrumLine, ...]:
    """The operators by rising Δ.

    Limits are left out: infinite spin or twist, and the common zeros of the basis, where a column
    stands for an infinite coefficient. So is a coefficient too small for a double.
    """
    order = solution.operators.order()
    operators, weights = solution.operators[order], solution.weights[order]
    index = solution.index[order]
    with np.errstate(all="ignore"):
        coefficients = np.exp(np.log(weights) - columns.log_scale(operators))
    listed = np.isfinite(coefficients) & (coefficients > 0)
    operators, weights, coefficients = operators[listed], weights[listed], coefficients[listed]
    if len(operators) == 0:
        return ()
    loose = index[listed] == CONTINUUM
    close = np.diff(operators.twist) < _MERGED * twist_scale(columns.outline, operators.twist[1:])
    first = np.flatnonzero(
        np.append(True, ~(operators.same_channel() & close & loose[1:] & loose[:-1]))
    )
    lines = []
    for group in np.split(np.arange(len(operators)), first[1:]):
        share, lowest = weights[group] / weights[group].sum(), operators[group[0]]
        # Relative to the lowest, so that an operator on its unitarity bound stays there.
        twist = lowest.twist + share @ (operators.twist[group] - lowest.twist)
        sector = columns.symmetry.sectors[int(lowest.sector)]
        total = float(coefficients[group].sum())
        lines.append(SpectrumLine(float(twist + lowest.spin), int(lowest.spin), sector, total))
    return tuple(sorted(lines, key=lambda line: (round(line.delta, 6), line.spin)))


def central_charge(crossing: Crossing, ope_squared: float) -> float:
    """C_T in units of as many free scalars as φ has components. In 2d it is c."""
    return crossing.delta_phi**2 / (float(crossing.symmetry.components) * ope_squared)


def stress_tensor(crossing: Crossing, spectrum: tuple[SpectrumLine, ...]) -> SpectrumLine | None:
    for line in spectrum:
        conserved = line.spin == 2 and line.delta - crossing.dim < _CONSERVED
        if conserved and line.sector == crossing.symmetry.sectors[0]:
            return line
    return None
