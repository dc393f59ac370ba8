"""Check the generators X of a compact Lie algebra, and refine them to hundreds of digits.

The X_a are real matrices, so a group element is exp(X), with no factor i. A user types them as
doubles, and errors up to `TOLERANCE` are accepted. The crossing equations need hundreds of digits,
and *exact* here means that accurate. The group may also have a finite part, such as the reflection
of O(2), whose generators are the `elements` g. Newton's method moves the X to a solution of three
sets of equations, in the direct sum of all the representations:

    [X_a, X_b] is in the span of the X,
    g X_a g⁻¹ is in that span, for each g,
    exp(2π Y) = 1, for a basis Y of the centre that has whole charges.

The *centre* holds the generators that commute with all others: those of U(1) factors. The
eigenvalues of such a Y are i times its *charges*. Without the last equation, the charges could
drift to irrational ratios.

`made_exact` is the entry point. The arrays `algebra` and `elements` have the shape (number of
matrices, size, size). In error messages, `place` names the representation.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from flint import arb
from scipy.linalg import null_space, qr
from scipy.sparse.linalg import LinearOperator, lsqr

from funboot.errors import InputError
from funboot.symmetry import precise
from funboot.symmetry.matrices.finite import TOLERANCE
from funboot.symmetry.matrices.irreducible import arbitrary
from funboot.symmetry.precise import Array, dot, on_index

MAX_CHARGE = 1000
"""The charges of a U(1) must be in the ratios of whole numbers up to this."""
_DIGITS = "Give each entry as a fraction, or to 16 digits."


def least_squares(
    forward: Callable[[Array], Array], backward: Callable[[Array], Array], shape: tuple[int, ...]
) -> Callable[[Array], Array]:
    """Return the pseudo-inverse of a linear map on arrays of doubles of this shape.

    `forward` applies the map, and `backward` its transpose, so that its matrix is never formed.
    """

    def solution(image: Array) -> Array:
        operator = LinearOperator(
            (image.size, math.prod(shape)),
            lambda x: forward(x.reshape(shape)).ravel(),
            lambda y: backward(y.reshape(image.shape)).ravel(),
            dtype=float,
        )
        # These limits set only how much a Newton step gains. `precise.refined` checks the result.
        step, *_ = lsqr(operator, image.ravel(), atol=1e-11, btol=1e-11, conlim=1e9, iter_lim=5000)
        return step.reshape(shape)

    return solution


def _images(algebra: Array, elements: Array) -> Array:
    """Return the matrices that must be in the span of the X.

    They are the array [a, b] of the [X_a, X_b], followed by the array [g, b] of the g X_b g⁻¹.
    """
    brackets = algebra[:, None] @ algebra - algebra @ algebra[:, None]
    return np.vstack([brackets, elements[:, None] @ algebra @ np.linalg.inv(elements)[:, None]])


def structure_constants(algebra: Array, elements: Array, place: str) -> Array:
    """Return the coefficients of each of the `_images` on the generators, in doubles.

    Raise `InputError` if one of them is not in the span of the generators.
    """
    images = _images(algebra, elements)
    constants = np.tensordot(
        images,
        np.linalg.pinv(algebra.reshape(len(algebra), -1), 1e-9).T.reshape(algebra.shape),
        ((2, 3), (1, 2)),
    )
    errors = abs(images - np.tensordot(constants, algebra, 1)).max(axis=(2, 3))
    scale = max(1, abs(algebra).max(), abs(elements).max(initial=0))
    if errors.max() > 4 * TOLERANCE * scale**3:
        a, b = np.argwhere(errors > errors.max() / 2)[0]
        what = (
            f"the commutator of generators {a + 1} and {b + 1}"
            if a < len(algebra)
            else f"generator {b + 1}, conjugated by element {a - len(algebra) + 1},"
        )
        advice = "List a whole basis of the algebra, in the same order for each representation."
        raise InputError(
            f"In the algebra of {place}, {what} misses the span of the generators by "
            f"{errors[a, b]:.0e}. {_DIGITS if errors.max() < 1e-3 else advice}"
        )
    return constants


def _centre(algebra: Array, constants: Array, place: str) -> tuple[Array, Array, Array]:
    """Return the generators Y of the centre that have whole charges.

    The three results are their coefficients on the X, their common eigenvectors, and the charge of
    each eigenvector under each Y. Raise `InputError` if no such Y exist.
    """
    brackets = constants[: len(algebra)].reshape(len(algebra), -1).T
    # `null_space` measures singular values against the largest. A further diagonal entry 1 keeps
    # that at least 1, so that the threshold also works if all commutators vanish.
    padded = np.block([[brackets, np.zeros((len(brackets), 1))], [np.zeros(len(algebra)), 1]])
    central = null_space(padded, 1e-9)[:-1].T
    matrices = np.tensordot(central, algebra, 1)
    size = algebra.shape[1]
    if not len(central):
        return central, np.eye(size), np.zeros((0, size))
    # Commuting matrices share the eigenvectors of an arbitrary combination of them.
    vectors = np.linalg.eig(np.tensordot(arbitrary(len(central), 0), matrices, 1))[1]
    diagonal = np.linalg.pinv(vectors) @ matrices @ vectors
    weights = np.einsum("jnn->jn", diagonal).imag
    # In a basis that gives a few eigenvectors unit charges, all the charges are rational. The
    # pivots of a QR factorisation choose independent ones.
    change = np.linalg.inv(weights[:, qr(weights, pivoting=True)[2][: len(central)]])
    ratios = change @ weights
    denominators = [
        math.lcm(*(Fraction(x).limit_denominator(MAX_CHARGE).denominator for x in row))
        for row in ratios
    ]
    scales = np.minimum(np.array(denominators, dtype=float), MAX_CHARGE)[:, None]
    charges = np.rint(scales * ratios)
    with_whole_charges = vectors * 1j * charges[:, None] @ np.linalg.pinv(vectors)
    error = abs(np.tensordot(scales * change, matrices, 1) - with_whole_charges).max()
    if error > 10 * TOLERANCE * scales.max():
        raise InputError(
            f"The charges of a U(1) in {place} are not in the ratios of whole numbers up to "
            f"{MAX_CHARGE}, so the group is not compact. {_DIGITS}"
        )
    return np.frompyfunc(_simplest, 1, 1)(scales * change @ central), vectors, charges


def _simplest(value: float) -> Fraction:
    """Return the simple fraction of which a value is a rounding, or else the value itself.

    Any nearby Y will do, and a simple one is often exact already.
    """
    simple = Fraction(value).limit_denominator(MAX_CHARGE)
    return simple if abs(simple - value) < 1e-13 else Fraction(value)


def made_exact(algebra: Array, elements: Array, blocks: Array, place: str) -> Array:
    """Return the exact generators next to the given ones. The elements must be exact already.

    All the matrices are those of the direct sum of the representations. `blocks` is 1 within the
    diagonal block of each representation, and 0 elsewhere.
    """
    x, g = algebra.astype(float), elements.astype(float)
    count, size = x.shape[:2]
    constants = structure_constants(x, g, place)
    centre, vectors, charges = _centre(x, constants, place)
    centre_in_doubles = centre.astype(float)
    inverses = np.array([precise.solve(each, precise.identity(size)) for each in elements])

    def residual(guess: Array) -> Array:
        """Return the error of each equation, precisely."""
        products = dot(guess, guess.swapaxes(0, 1)).swapaxes(1, 2)
        conjugated = (
            on_index(a, dot(guess, b), 1) for a, b in zip(elements, inverses, strict=True)
        )
        images = np.array([*(products - products.swapaxes(0, 1)), *conjugated]).reshape(-1, size**2)
        flat = guess.reshape(count, -1)
        # These are the coefficients of each image on the X. The rest of it is the error.
        along = precise.solve(dot(flat, flat.T), dot(flat, images.T))
        full_turns = [
            (precise.exponential(2 * arb.pi() * y) - precise.identity(size)) / (2 * arb.pi())
            for y in dot(precise.array(centre), guess)
        ]
        return np.array([*(images - dot(along.T, flat)).reshape(-1, size, size), *full_turns])

    span = np.linalg.qr(x.reshape(count, -1).T)[0]
    g_inverse, covectors = np.linalg.inv(g), np.linalg.inv(vectors)
    # In the basis of the eigenvectors, these entries of a matrix commute with each Y.
    commuting = charges[:, :, None] == charges[:, None, :]

    def outside(matrices: Array) -> Array:
        """Return the part of each matrix that is orthogonal to the span of the X."""
        flat = matrices.reshape(-1, size**2)
        return (flat - flat @ span @ span.T).reshape(-1, size, size)

    def forward(step: Array) -> Array:
        """Apply the Jacobian of `residual` to a change of the X, in doubles."""
        # The change of [X_a, X_b] is [δX_a, X_b], which is `half`, minus that with a and b swapped.
        half = step[:, None] @ x - x @ step[:, None]
        images = np.vstack([half - half.swapaxes(0, 1), g[:, None] @ step @ g_inverse[:, None]])
        # To first order, exp(2π Y) sees the part of the step that commutes with Y.
        full_turns = vectors @ (
            commuting * (covectors @ np.tensordot(centre_in_doubles, step, 1) @ vectors)
        )
        return np.vstack(
            [outside(images - np.tensordot(constants, step, 1)), (full_turns @ covectors).real]
        )

    def backward(errors: Array) -> Array:
        """Apply the transpose of `forward`, and keep the diagonal blocks."""
        cut = len(errors) - len(centre_in_doubles)
        images = outside(errors[:cut]).reshape(-1, count, size, size)
        half = images[:count] - images[:count].swapaxes(0, 1)
        step = (half @ x.mT - x.mT @ half).sum(axis=1)
        step += (g.mT[:, None] @ images[count:] @ g_inverse.mT[:, None]).sum(axis=0)
        step -= np.tensordot(constants, images, ((0, 1), (0, 1)))
        full_turns = (
            covectors.T @ (commuting * (vectors.T @ errors[cut:] @ covectors.T)) @ vectors.T
        )
        return blocks * (step + np.tensordot(centre_in_doubles.T, full_turns.real, 1))

    exact = precise.refined(algebra, residual, least_squares(forward, backward, x.shape))
    # The steps may mix the generators. So project each given one onto the refined span, with the
    # product tr(X Y). The result then does not depend on the path of the steps.
    rows, columns = exact.reshape(count, -1), exact.swapaxes(1, 2).reshape(count, -1)
    mixing = precise.solve(dot(columns, rows.T), dot(columns, algebra.reshape(count, -1).T))
    return dot(mixing.T, exact)
