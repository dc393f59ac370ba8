"""The matrices of SO(3), SU(2) and small SU(N), whose tensors include ε.

The first vector of each basis has the largest overlap with the first of V. So the natural vertices,
such as φ_a φ_b t_ab, are positive.
"""

from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from funboot.symmetry import precise
from funboot.symmetry.matrices.irreducible import (
    Part,
    Representation,
    restricted,
    trivial,
    with_probes,
)
from funboot.symmetry.matrices.vertices import MatrixTensors, Naming
from funboot.symmetry.precise import Array, dot

if TYPE_CHECKING:
    from funboot.symmetry.groups.spins import Spins
    from funboot.symmetry.groups.unitary import SpecialUnitary


def real_form(real: Array, imaginary: Array) -> Array:
    """Complex matrices as real ones, which act on (Re z_1, Im z_1, Re z_2, ...)."""
    return np.kron(real, [[[1, 0], [0, 1]]]) + np.kron(imaginary, [[[0, -1], [1, 0]]])


def _generated(algebra: Array, start: Array) -> Representation:
    """The real representation that holds a vector."""
    span = newest = precise.orthonormal(precise.array(start)[None])
    for _ in start:
        images = dot(newest, algebra.transpose(2, 0, 1)).reshape(-1, len(start))
        newest = precise.orthonormal(images - dot(dot(images, span.T), span))
        if not len(newest):
            break
        span = np.vstack([span, newest])
    basis = precise.orthonormal(np.vstack([span[:1], dot(span.T, span)]))
    return with_probes(precise.zeros(0, len(basis), len(basis)), restricted(algebra, basis))


def _tensors(externals: Mapping[str, Representation], naming: Naming) -> MatrixTensors:
    return MatrixTensors({"S": trivial(next(iter(externals.values()))), **externals}, naming)


def spin_tensors(group: "Spins", sectors: frozenset[str]) -> MatrixTensors:
    def naming(part: Part) -> tuple[str, int]:
        return group.name_of(part.dimension // (1 if part.commutant == 1 else 2) - 1), 1

    names = sectors - {"S"} or {"V"}
    return _tensors({name: _spin(group.doubled(name)) for name in names}, naming)


def _spin(doubled: int) -> Representation:
    """The generators i J, on the states m = j, j - 1, ..., -j."""
    size = doubled + 1
    up, none = precise.zeros(size, size), precise.zeros(size, size)
    for row in range(doubled):
        up[row, row + 1] = precise.root((row + 1) * (doubled - row)) / 2
    weights = precise.array(np.diag(doubled / 2 - np.arange(size)))
    algebra = real_form(np.array([none, up - up.T, none]), np.array([up + up.T, none, weights]))
    # The state m = 0 of a whole spin is real.
    return _generated(algebra, np.eye(2 * size)[0 if doubled % 2 else doubled])


def unitary_tensors(group: "SpecialUnitary", sectors: frozenset[str]) -> MatrixTensors:
    n = int(group.n)
    unit = np.eye(n)
    algebra = [1j * np.diag(unit[k] - unit[k + 1]) for k in range(n - 1)]
    for a, b in combinations(unit, 2):
        algebra += [np.outer(a, b) - np.outer(b, a), 1j * (np.outer(a, b) + np.outer(b, a))]
    square = [np.kron(x, unit) + np.kron(unit, x) for x in algebra]
    antisymmetric = np.outer(unit[0], unit[1]) - np.outer(unit[1], unit[0])
    if n == 4:  # A is real, and holds the sum of a tensor and its dual.
        antisymmetric += antisymmetric[np.ix_([2, 3, 0, 1], [2, 3, 0, 1])]
    starts = {
        "V": (algebra, unit[0]),
        "T": (square, np.diag(unit[0])),
        "A": (square, antisymmetric),
        "adjoint": (
            [np.kron(x, unit) + np.kron(unit, x.conj()) for x in algebra],
            n * np.diag(unit[0]) - unit,
        ),
    }
    externals = {}
    for name in sectors - {"S"}:
        matrices, start = starts[name]
        real = precise.array(real_form(np.real(matrices), np.imag(matrices)))
        externals[name] = _generated(real, np.kron(start.ravel(), [1, 0]))

    def naming(part: Part) -> tuple[str, int]:
        cartan = -1j * part.matrices.algebra[: n - 1]
        # A falling, uneven diagonal singles out the highest weight of R or of its conjugate.
        diagonal = -np.sqrt(np.arange(2, n + 2))
        ordering = np.tensordot(np.cumsum(diagonal - diagonal.mean())[:-1], cartan, 1)
        state = np.linalg.eigh(ordering)[1][:, -1]
        dynkin = np.rint((state.conj() @ cartan @ state).real).astype(int)
        label = (tuple(int(row) for row in np.cumsum(dynkin[::-1])[::-1] if row), ())
        charged = part.unit is None or (state.conj() @ part.unit @ state).imag > 0
        return group.name_of(label), 1 if charged == group.is_positive(label) else -1

    return _tensors(externals, naming)
