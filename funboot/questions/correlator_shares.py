"""How much of each operator is in a correlator ⟨iiii⟩ or ⟨iijj⟩.

An operator with the OPE coefficients λ adds λ·Sλ × its block. The *shares* are the symmetric matrix
S of each sector. Each external is one real component, averaged over its direction.
"""

import numpy as np

from funboot.errors import InputError
from funboot.numerics.arrays import Floats
from funboot.problem.symmetry import Symmetry
from funboot.problem.theory import Theory
from funboot.symmetry.structure import Place, Structure, Vertex

# A share that is zero may come out of a linear solve this far below.
_SHARE_ROUNDING = 1e-14
# A group's coefficients have over 190 digits, so a share that is this small is zero.
_ZERO_SHARE = 1e-150


def singlet_vertex(structure: Structure, external: int) -> int:
    """Return the place of i × i among the OPE coefficients of a singlet."""
    return structure.exchanges[0].vertices.index(Vertex(external, external))


def shares_of(theory: Theory, first: int, second: int) -> Floats:
    """Return those of ⟨iijj⟩ for these two externals, which may be the same."""
    structure = theory.structure
    size = max(len(exchange.vertices) for exchange in structure.exchanges)
    shares = np.zeros((len(structure.exchanges), size, size))
    if first == second and not isinstance(theory.symmetry, Symmetry):
        _fill_from_group(shares, structure, first)
    elif first == second == 0 and isinstance(theory.symmetry, Symmetry):
        own = _shares_of_rows(theory.symmetry)
        shares[: len(own), 0, 0] = own
    else:  # only singlets remain, and the identity adds one
        i, j = singlet_vertex(structure, first), singlet_vertex(structure, second)
        half = float(1 / (2 * structure.identity[i] * structure.identity[j]))
        shares[0, i, j] += half
        shares[0, j, i] += half
    return shares


def _fill_from_group(shares: Floats, structure: Structure, external: int) -> None:
    """The average of four equal directions is the tensor δδ + δδ + δδ, up to a factor.

    In each channel, δδ is in proportion to the K of the identity's vertex.
    """
    (channels,) = (x.channels for x in structure.correlators if x.externals == (external,) * 4)
    vertex = singlet_vertex(structure, external)
    identity = Place(0, vertex, vertex)
    tensor = sum(np.array(channel[identity]) for channel in channels)
    unit = structure.identity[vertex] ** 2 * (np.array(channels[0][identity]) @ tensor)
    for (sector, row, column), values in channels[0].items():
        share = np.array(values) @ tensor / unit
        if abs(share) > _ZERO_SHARE:
            shares[sector, row, column] = shares[sector, column, row] = share


def _shares_of_rows(symmetry: Symmetry) -> Floats:
    """The correlator of one real component is the sum of F rows that has no odd spins."""
    if any(isinstance(c, tuple) for c in symmetry.rows[0][1]):
        raise InputError(f"{symmetry.name} has several correlators. Ask for OPE bounds.")
    rows = np.array([c for kind, c in symmetry.rows if kind == "F"], dtype=float)
    fixed = [0, *np.flatnonzero(symmetry.parities)]
    if len(rows) == len(fixed) == np.linalg.matrix_rank(rows[:, fixed]):
        shares = np.linalg.solve(rows[:, fixed].T, np.eye(len(fixed))[0]) @ rows
        if (shares > -_SHARE_ROUNDING).all():
            return shares.clip(0)
    raise InputError(
        f"The F rows of {symmetry.name} do not single out a correlator. Ask for OPE bounds."
    )
