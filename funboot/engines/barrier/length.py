"""How far to go along a Newton direction.

A few matrices may reach the boundary of the cone long before the others, above all those beside a
new one. The step then goes further, and those few are *clipped*: they stop just inside the cone.
What they lack is a new residual, which the next steps remove with the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from funboot.engines.barrier.newton import Scaling, from_eigensystem
from funboot.numerics.arrays import Floats
from funboot.numerics.symmetric import balanced, diagonalised

TO_BOUNDARY = 0.9
"""No matrix goes more than this share of the way to the boundary of the cone."""
_LENGTHS_TRIED = 13


@dataclass(frozen=True)
class Advance:
    """One side after its step."""

    matrices: list[Floats]
    """In the scaled frame."""
    length: float
    progress: float
    """The share of its residual that is gone. It is less than the length if any were clipped."""


def advance(
    scalings: Sequence[Scaling],
    changes: Sequence[Floats],
    reach: float,
    most_clipped: float,
    longest: float = 1.0,
) -> Advance:
    """Return Λ + length × change. `reach` is the length at which the first matrix is singular.

    The norm of what is clipped may be the share `most_clipped` of that of the step. Clipping takes
    the length up to `longest` at most.
    """
    pairs, plain = list(zip(scalings, changes, strict=True)), min(1.0, TO_BOUNDARY * reach)
    if plain < longest:
        relative = [diagonalised(balanced(change, own.values)) for own, change in pairs]
        rates = np.concatenate([values.ravel() for values, _ in relative])
        lengths = np.geomspace(plain, longest, _LENGTHS_TRIED + 1)[1:]
        excess = (-TO_BOUNDARY - lengths[:, None] * rates[rates < -TO_BOUNDARY]).clip(0)
        # A change that all have in common only lowers the duality gap.
        size = np.linalg.norm(rates - np.median(rates))
        shares = np.linalg.norm(excess, axis=1) / (lengths * size)
        if len(usable := np.flatnonzero(shares <= most_clipped)):
            length, share = float(lengths[usable[-1]]), float(shares[usable[-1]])
            matrices = [
                from_eigensystem(
                    1 + np.maximum(length * values, -TO_BOUNDARY),
                    vectors * np.sqrt(own.values)[:, :, None],
                )
                for own, (values, vectors) in zip(scalings, relative, strict=True)
            ]
            return Advance(matrices, length, length * (1 - share))
    return Advance([own.diagonal + plain * change for own, change in pairs], plain, plain)
