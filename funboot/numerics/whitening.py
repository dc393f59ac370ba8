"""Change the coordinates of the columns so that doubles can tell them apart."""

from dataclasses import dataclass

import numpy as np
import scipy

from funboot.numerics.arrays import TINY, Floats, Integers
from funboot.numerics.multifloat import MultiFloat

# One factorisation in doubles resolves a condition number of about this much, with room to spare.
_ONE_PASS = 1e-12
# A direction that rounding fills to this fraction holds no information.
_ONLY_NOISE = 1e-4
_SKETCH_ROWS = 7


def lengths(columns: Floats) -> Floats:
    """The norm of each row, safe from underflow, and one for a row of zeros."""
    largest = np.abs(columns).max(axis=1, initial=0)
    largest[largest == 0] = 1
    scaled = columns / largest[:, None]
    return largest * np.maximum(np.sqrt(np.einsum("ij,ij->i", scaled, scaled)), 1)


@dataclass(frozen=True)
class Whitening:
    """`raw @ matrix` are the coordinates that an engine sees.

    Any invertible matrix gives the same problem. So it may be found in doubles, as long as it is
    applied at the precision of the columns.
    """

    matrix: MultiFloat

    @classmethod
    def of(cls, sample: MultiFloat, weights: Floats, kept: Integers | None = None) -> "Whitening":
        """Make a weighted sample of columns isotropic. Components not `kept` are left out."""
        size, scale = np.abs(sample.rounded()), np.ones(sample.shape[1])
        for _ in range(3):
            balanced = size * scale
            scale /= lengths((balanced / lengths(balanced)[:, None]).T)
        matrix = np.diag(scale)[:, slice(None) if kept is None else kept]
        whitening = cls(MultiFloat.of(matrix, sample.precision))
        current: Floats = sample.rounded() @ matrix
        weights = (weights / lengths(current))[:, None]
        for _ in range(len(sample.limbs) + 1):
            factor = inverse_root(current * weights, _ONE_PASS)
            whitening = cls(whitening.matrix @ factor)
            if np.abs(factor).max() * lengths(current * weights).max() < 0.01 / _ONE_PASS:
                break
            current = whitening(sample).rounded()
        return whitening

    def __call__(self, raw: MultiFloat) -> MultiFloat:
        return raw @ self.matrix

    def at(self, precision: int) -> "Whitening":
        return Whitening(MultiFloat.of(self.matrix, precision))

    def rounding(self, raw: MultiFloat) -> Floats:
        """The length of the whitened error of each column, if its last bits are random."""
        return 2.0**-raw.precision * lengths(raw.rounded() * lengths(self.matrix.rounded()))

    def sketch(self) -> MultiFloat:
        """A few random directions. The norm along them estimates the whitened length cheaply."""
        shape = (self.matrix.shape[1], _SKETCH_ROWS)
        return self.matrix @ (np.random.default_rng(0).normal(size=shape) / np.sqrt(_SKETCH_ROWS))

    def independent_components(self, sample: MultiFloat) -> Integers | None:
        """The components to keep if the others are exactly dependent on them, and else None.

        Dependent ones leave directions that hold only rounding, well apart from all others.
        """
        raw = sample.rounded() / lengths(self(sample).rounded())[:, None]
        noise = self.matrix.rounded() * (2.0**-sample.precision * lengths(raw.T))[:, None]
        vectors, shares, _ = np.linalg.svd(noise, full_matrices=False)
        count = int((shares > _ONLY_NOISE).sum())
        if count in (0, len(shares)) or shares[count] > _ONLY_NOISE**2 * shares[count - 1]:
            return None
        dropped = scipy.linalg.qr(vectors[:, :count].T, mode="r", pivoting=True)[1][:count]
        return np.setdiff1d(np.arange(len(noise)), dropped)


def inverse_root(rows: Floats, floor: float) -> Floats:
    """R^-1, with R^T R = rows^T rows + (floor × the longest row)²."""
    identity = np.eye(rows.shape[1])
    stacked = np.vstack([rows, floor * lengths(rows).max() * identity])
    triangle = scipy.linalg.qr(stacked, mode="r", check_finite=False)[0][: len(identity)]
    return scipy.linalg.solve_triangular(triangle, identity, check_finite=False)


def sketched_lengths(projections: Floats) -> Floats:
    """Whitened lengths, estimated from the projections on a `Whitening.sketch`."""
    return np.maximum(np.abs(projections).sum(axis=-1) * np.sqrt(np.pi / 2 / _SKETCH_ROWS), TINY)
