"""Split a Lie algebra, which is given by matrices X, into parts that are irreducible as sectors.

Take the overlaps with the vertices of each external i with itself and one sector R:

    M[g r, i α] = Σ_ab X_i[g, a, b] C_α[a, b, r].

The map from g to X is equivariant. So by Schur's lemma each row of M holds the components of the
generators of one copy of R in the algebra, and the independent rows give all the copies. Rows that
differ by an imaginary unit of R are the same copy.
"""

from collections.abc import Mapping

import numpy as np

from funboot.symmetry.precise import Array
from funboot.symmetry.tensors import Generators, Vertices

ROUNDING = 1e-12
"""A component of a generator that is smaller than this, relative to the generator, is zero."""

_INDEPENDENT = 1e-9


def irreducible_parts(
    algebra: Mapping[str, Array],
    arrays: Mapping[str, Mapping[str, Array]],
    vertices: Mapping[str, Mapping[str, Vertices]],
) -> list[Generators]:
    """Each argument is keyed by an external's sector, and the last two then by R."""
    from scipy.linalg import block_diag

    matrices = {name: each.astype(float) for name, each in algebra.items()}
    if not matrices:
        return []
    sizes = np.max([abs(each).max(axis=(1, 2)) for each in matrices.values()], axis=0)
    scales = np.where(sizes > ROUNDING * sizes.max(), sizes, np.inf)[:, None, None]
    parts = []
    for adjoint in dict.fromkeys(name for each in arrays.values() for name in each):
        sectors = [name for name in matrices if adjoint in arrays[name]]
        blocks = [_overlaps(matrices[name] / scales, arrays[name][adjoint]) for name in sectors]
        own_units = zip(*(vertices[name][adjoint].units[2] for name in sectors), strict=True)
        units = [block_diag(*(unit.astype(float) for unit in each)) for each in own_units]
        for row in _independent_rows(np.hstack(blocks), units):
            pairs = zip(sectors, blocks, strict=True)
            parts.append(Generators(adjoint, {name: m[row] for name, m in pairs if m[row].any()}))
    return parts


def _overlaps(matrices: Array, vertices: Array) -> Array:
    """The array M[g r, α] of one external."""
    overlaps = np.tensordot(matrices, vertices.astype(float), ((1, 2), (1, 2)))
    overlaps[abs(overlaps) < ROUNDING * abs(matrices).max()] = 0
    return overlaps.transpose(0, 2, 1).reshape(-1, len(vertices))


def _independent_rows(rows: Array, units: list[Array]) -> list[int]:
    """Choose large rows, which with their images under the units span all the others."""
    chosen = []
    for _ in range(rows.shape[1]):
        sizes = np.linalg.norm(rows, axis=1)
        if sizes.max() < _INDEPENDENT:
            break
        # An odd threshold, so that equal sizes never leave the choice to rounding.
        chosen.append(int(np.argmax(sizes > 0.7319 * sizes.max())))
        direction = rows[chosen[-1]] / sizes[chosen[-1]]
        span = np.array([direction, *(direction @ unit for unit in units)])
        rows = rows - rows @ span.T @ span
    return sorted(chosen)
