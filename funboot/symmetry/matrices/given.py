"""From the matrices that a user gave to exact, orthogonal, irreducible representations."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from funboot.errors import InputError
from funboot.symmetry import precise
from funboot.symmetry.matrices import algebra as lie
from funboot.symmetry.matrices import finite
from funboot.symmetry.matrices.classical import real_form
from funboot.symmetry.matrices.entries import Given
from funboot.symmetry.matrices.irreducible import Representation, split, trivial, with_probes
from funboot.symmetry.matrices.vertices import MAX_DIMENSION, standard_basis
from funboot.symmetry.precise import Array, dot, on_index

_MISMATCH = (
    "List the same generators in the same order for each. If they are right, and no single "
    "representation tells all the group's elements apart, pass faithful=False."
)


class _Real(NamedTuple):
    """The real form of a representation, before it is exact."""

    name: str
    elements: Array
    algebra: Array
    unit: Array | None
    """Multiplication by i, if the matrices were complex."""


class Exact(NamedTuple):
    representations: dict[str, Representation]
    orientations: dict[str, int]
    """For those given by complex matrices, the `orientation` of multiplication by i."""
    faithful: list[str]


def exact_representations(group: str, given: Sequence[Given], faithful: bool) -> Exact:
    real = [_real(each, f"{each.name} in {group}") for each in given]
    elements, one_to_one = _exact_elements(real, group)
    algebras, independent = _exact_algebras(real, elements, group)
    defining = [each.name for each in real if each.name in one_to_one & independent]
    named_v = [each.name for each in real if each.name.upper() == "V"]
    if faithful and not (set(named_v) <= set(defining) and defining):
        which = f"{named_v[0]} does not define" if named_v else "none of them defines"
        raise InputError(
            f"The generators of the representations of {group} do not match: together they form "
            f"a larger group, which {which}. {_MISMATCH}"
        )
    found = Exact({}, {}, defining)
    for each, *matrices in zip(real, elements, algebras, strict=True):
        probed = with_probes(*matrices)
        if each.unit is not None:
            found.orientations[each.name] = orientation(probed.rough(), each.unit)
        orthogonal = _orthogonal(probed)
        _require_irreducible(orthogonal, each, group)
        found.representations[each.name] = orthogonal.restricted(standard_basis(orthogonal))
    return found


def orientation(matrices: Representation, unit: Array) -> int:
    """The sign of the first imaginary trace of a generator, or else of a product of probes."""
    products = matrices.probes[:, None] @ matrices.probes
    candidates = [*matrices.algebra, *matrices.elements, *np.vstack(products)]
    traces = (-np.trace(unit @ matrix) for matrix in candidates)
    return int(np.sign(next((trace for trace in traces if abs(trace) > 1e-6), 1)))


def _real(given: Given, place: str) -> _Real:
    for number, matrix in enumerate(_doubles(given.elements), 1):
        sizes = abs(np.linalg.eigvals(matrix))
        if abs(sizes - 1).max() > 1e-2:
            fault = (
                "is singular" if sizes.min() < 1e-9 else "has an eigenvalue of a size other than 1"
            )
            raise InputError(
                f"Element {number} of {place} {fault}, so it is in no compact group. "
                "Check its entries. Give the generators of a Lie algebra as `algebra`."
            )
    algebra, sign = given.algebra.copy(), 1
    for number, matrix in enumerate(_doubles(algebra)):
        values = np.linalg.eigvals(matrix)
        if min(abs(values.real).max(), abs(values.imag).max()) > 1e-6 * abs(values).max() or (
            abs(values).max() < 1e-4 * abs(matrix).max()
        ):
            raise InputError(
                f"Generator {number + 1} of the algebra of {place} is in no compact group. Give a "
                "Hermitian or an anti-Hermitian basis, without raising and lowering operators."
            )
        if abs(values.real).max() > abs(values.imag).max():  # X = -i T
            algebra[number], sign = algebra[number, ..., ::-1] * [1, -1], -1
    if not (given.elements[..., 1].any() or algebra[..., 1].any()):
        found = _Real(given.name, given.elements[..., 0], algebra[..., 0], None)
    else:
        unit = np.kron(np.eye(algebra.shape[1]), [[0, -sign], [sign, 0]])
        forms = (real_form(each[..., 0], each[..., 1]) for each in (given.elements, algebra))
        found = _Real(given.name, next(forms), next(forms), unit)
    if found.algebra.shape[1] > MAX_DIMENSION:
        raise InputError(
            f"The representation {place} has {found.algebra.shape[1]} real components, and at most "
            f"{MAX_DIMENSION} are possible. Leave it out: it is still exchanged."
        )
    return found


def _doubles(matrices: Array) -> Array:
    return matrices.astype(float) @ np.array([1, 1j])


def _direct_sum(stacks: Sequence[Array]) -> Array:
    size = sum(stack.shape[1] for stack in stacks)
    return np.reshape([block_diag(*each) for each in zip(*stacks, strict=True)], (-1, size, size))


def _exact_elements(real: list[_Real], group: str) -> tuple[list[Array], set[str]]:
    """The exact elements, and the names of the representations that tell all of them apart."""
    if not len(real[0].elements):
        return [each.elements for each in real], {each.name for each in real}
    doubles = [each.elements.astype(float) for each in real]
    tables = {
        each.name: finite.multiplication_table(matrices, f"{each.name} in {group}")
        for each, matrices in zip(real, doubles, strict=True)
    }
    order = finite.common_order(list(tables.values()))
    return (
        [finite.polished(precise.array(each.elements), tables[each.name]) for each in real],
        {name for name, table in tables.items() if len(table.products) == order},
    )


def _exact_algebras(
    real: list[_Real], elements: list[Array], group: str
) -> tuple[list[Array], set[str]]:
    """The exact generators, and the names of the representations in which they are independent."""
    count = len(real[0].algebra)
    if not count:
        return [each.algebra for each in real], {each.name for each in real}
    # Each generator gets entries of about 1, in the representation where they are smallest.
    scales = []
    for matrices in zip(*(each.algebra for each in real), strict=True):
        sizes = [abs(matrix).max() for matrix in matrices]
        scales.append(min((size for size in sizes if size > max(sizes) / 10**6), default=1))
    scaled = [precise.array(each.algebra / np.array(scales)[:, None, None]) for each in real]
    independent = set()
    for each, algebra, exact in zip(real, scaled, elements, strict=True):
        lie.structure_constants(
            algebra.astype(float), exact.astype(float), f"{each.name} in {group}"
        )
        if _rank(algebra) == count:
            independent.add(each.name)
    whole = precise.array(_direct_sum(scaled))
    if _rank(whole) < count:
        raise InputError(f"The generators of the algebra of {group} are dependent. Give a basis.")
    doubles = whole.astype(float)
    if np.linalg.eigvalsh(np.einsum("aij,bji->ab", doubles, doubles)).max() > -1e-9:
        raise InputError(f"The algebra of {group} is not that of a compact group. Check its signs.")
    blocks = block_diag(*(np.ones(algebra.shape[1:]) for algebra in scaled))
    place = f"all representations of {group} together"
    exact = lie.polished(whole, precise.array(_direct_sum(elements)), blocks, place)
    ends = np.cumsum([0] + [algebra.shape[1] for algebra in scaled])
    return [exact[:, a:b, a:b] for a, b in pairwise(ends)], independent


def _rank(algebra: Array) -> int:
    return int(np.linalg.matrix_rank(algebra.astype(float).reshape(len(algebra), -1), 1e-8))


def _orthogonal(matrices: Representation) -> Representation:
    """Change to an orthonormal basis of a metric M with gᵀ M g = M."""
    probes = matrices.probes.astype(float)
    guess = np.eye(probes.shape[1])
    for _ in range(200):
        guess = (guess + (probes.mT @ guess @ probes).mean(axis=0)) / 2
    metric = precise.refined(
        precise.array(guess / abs(guess).max()),
        lambda metric: np.array([dot(g.T, dot(metric, g)) - metric for g in matrices.probes]),
        lie.least_squares(
            lambda step: probes.mT @ step @ probes - step,
            lambda errors: (probes @ errors @ probes.mT - errors).sum(axis=0),
            guess.shape,
        ),
    )
    metric = (metric + metric.T) / 2
    basis = precise.orthonormal_combinations(metric)
    dual = dot(basis, metric)
    return Representation(*(on_index(dual, dot(each, basis.T), 1) for each in matrices))


def _require_irreducible(matrices: Representation, real: _Real, group: str) -> None:
    parts = split(matrices.rough(), trivial(matrices).rough()).parts
    dimensions = [p.dimension for p in parts for _ in range(len(p.columns) // p.commutant)]
    # Complex matrices of a real representation hold it twice.
    twice = real.unit is not None and len(parts) == 1 and parts[0].commutant == 1
    if len(dimensions) > (2 if twice else 1):
        raise InputError(
            f"The representation {real.name} of {group} is reducible: its parts have "
            f"{' + '.join(map(str, sorted(dimensions)))} real components. Give each part as a "
            "representation of its own, or add the generators that mix them."
        )
