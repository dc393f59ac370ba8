"""Check inexact generators X of a compact Lie algebra, and make them exact.

Newton's method solves three sets of equations, in the direct sum of all representations:

    [X_a, X_b] is in the span of the X,
    g X_a g⁻¹ is in that span, for each element g,
    exp(2π Y) = 1, for a basis Y of the centre that has whole charges.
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
_DIGITS = "Give each entry as a fraction, or to 16 digits."


def least_squares(
    forward: Callable[[Array], Array], backward: Callable[[Array], Array], shape: tuple[int, ...]
) -> Callable[[Array], Array]:
    """The pseudo-inverse of a linear map of doubles, which is given with its transpose."""

    def solution(image: Array) -> Array:
        operator = LinearOperator(
            (image.size, math.prod(shape)),
            lambda x: forward(x.reshape(shape)).ravel(),
            lambda y: backward(y.reshape(image.shape)).ravel(),
            dtype=float,
        )
        found = lsqr(operator, image.ravel(), atol=1e-11, btol=1e-11, conlim=1e9, iter_lim=5000)
        return found[0].reshape(shape)

    return solution


def _images(algebra: Array, elements: Array) -> Array:
    """The array [a, b] of the matrices [X_a, X_b], followed by [g, b] with g X_b g⁻¹."""
    brackets = algebra[:, None] @ algebra - algebra @ algebra[:, None]
    return np.vstack([brackets, elements[:, None] @ algebra @ np.linalg.inv(elements)[:, None]])


def structure_constants(algebra: Array, elements: Array, place: str) -> Array:
    """The coefficients of `_images` on the generators, or an `InputError` if there are none."""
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
    """The coefficients of each Y, their common eigenvectors, and each vector's charges."""
    brackets = constants[: len(algebra)].reshape(len(algebra), -1).T
    # A row of ones in a further column fixes the scale below which a singular value is zero.
    padded = np.block([[brackets, np.zeros((len(brackets), 1))], [np.zeros(len(algebra)), 1]])
    central = null_space(padded, 1e-9)[:-1].T
    matrices = np.tensordot(central, algebra, 1)
    size = algebra.shape[1]
    if not len(central):
        return central, np.eye(size), np.zeros((0, size))
    vectors = np.linalg.eig(np.tensordot(arbitrary(len(central), 0), matrices, 1))[1]
    diagonal = np.linalg.pinv(vectors) @ matrices @ vectors
    weights = np.einsum("jnn->jn", diagonal).imag
    change = np.linalg.inv(weights[:, qr(weights, pivoting=True)[2][: len(central)]])
    ratios = change @ weights
    units = [
        math.lcm(*(Fraction(x).limit_denominator(MAX_CHARGE).denominator for x in row))
        for row in ratios
    ]
    scales = np.minimum(np.array(units, dtype=float), MAX_CHARGE)[:, None]
    charges = np.rint(scales * ratios)
    exact = vectors * 1j * charges[:, None] @ np.linalg.pinv(vectors)
    if (
        abs(np.tensordot(scales * change, matrices, 1) - exact).max()
        > 10 * TOLERANCE * scales.max()
    ):
        raise InputError(
            f"The charges of a U(1) in {place} are not in the ratios of whole numbers up to "
            f"{MAX_CHARGE}, so the group is not compact. {_DIGITS}"
        )
    return np.frompyfunc(_simplest, 1, 1)(scales * change @ central), vectors, charges


def _simplest(value: float) -> Fraction:
    """Any nearby Y will do, and a simple one is often exact already."""
    simple = Fraction(value).limit_denominator(MAX_CHARGE)
    return simple if abs(simple - value) < 1e-13 else Fraction(value)


def polished(algebra: Array, elements: Array, blocks: Array, place: str) -> Array:
    """The exact generators next to the given ones. The elements must be exact already.

    `blocks` is 1 within the diagonal blocks of the representations, and 0 elsewhere.
    """
    x, g = algebra.astype(float), elements.astype(float)
    count, size = x.shape[:2]
    constants = structure_constants(x, g, place)
    centre, vectors, charges = _centre(x, constants, place)
    lattice = centre.astype(float)
    inverses = np.array([precise.solve(each, precise.identity(size)) for each in elements])

    def residual(guess: Array) -> Array:
        products = dot(guess, guess.swapaxes(0, 1)).swapaxes(1, 2)
        turned = (on_index(a, dot(guess, b), 1) for a, b in zip(elements, inverses, strict=True))
        images = np.array([*(products - products.swapaxes(0, 1)), *turned]).reshape(-1, size**2)
        flat = guess.reshape(count, -1)
        along = precise.solve(dot(flat, flat.T), dot(flat, images.T))
        turns = [
            (precise.exponential(2 * arb.pi() * y) - precise.identity(size)) / (2 * arb.pi())
            for y in dot(precise.array(centre), guess)
        ]
        return np.array([*(images - dot(along.T, flat)).reshape(-1, size, size), *turns])

    span = np.linalg.qr(x.reshape(count, -1).T)[0]
    g_inverse, covectors = np.linalg.inv(g), np.linalg.inv(vectors)
    commuting = charges[:, :, None] == charges[:, None, :]

    def outside(matrices: Array) -> Array:
        flat = matrices.reshape(-1, size**2)
        return (flat - flat @ span @ span.T).reshape(-1, size, size)

    def forward(step: Array) -> Array:
        half = step[:, None] @ x - x @ step[:, None]
        images = np.vstack([half - half.swapaxes(0, 1), g[:, None] @ step @ g_inverse[:, None]])
        # To first order, exp(2π Y) sees the part of the step that commutes with Y.
        turns = vectors @ (commuting * (covectors @ np.tensordot(lattice, step, 1) @ vectors))
        return np.vstack(
            [outside(images - np.tensordot(constants, step, 1)), (turns @ covectors).real]
        )

    def backward(errors: Array) -> Array:
        cut = len(errors) - len(lattice)
        images = outside(errors[:cut]).reshape(-1, count, size, size)
        half = images[:count] - images[:count].swapaxes(0, 1)
        step = (half @ x.mT - x.mT @ half).sum(axis=1)
        step += (g.mT[:, None] @ images[count:] @ g_inverse.mT[:, None]).sum(axis=0)
        step -= np.tensordot(constants, images, ((0, 1), (0, 1)))
        turns = covectors.T @ (commuting * (vectors.T @ errors[cut:] @ covectors.T)) @ vectors.T
        return blocks * (step + np.tensordot(lattice.T, turns.real, 1))

    exact = precise.refined(algebra, residual, least_squares(forward, backward, x.shape))
    # The steps may mix the generators. Undo that, so that the rounding of doubles leaves no trace.
    rows, columns = exact.reshape(count, -1), exact.swapaxes(1, 2).reshape(count, -1)
    mixing = precise.solve(dot(columns, rows.T), dot(columns, algebra.reshape(count, -1).T))
    return dot(mixing.T, exact)
