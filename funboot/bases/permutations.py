"""How permutations of equal externals act on the pairs of the basis `polyakov`.

A permutation σ takes the channel c to σc, and a member with the dual point n in c to the same
member in σc. On an operator of spin ℓ, a pair with the dual points n and n' obeys

    W_σc[σ pair] = sign(σ)^(n + n' + ℓ + 1) W_c[pair].
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, permutations

import numpy as np

from funboot.line.polyakov_family import PolyakovFamily
from funboot.numerics.arrays import Integers
from funboot.symmetry.structure import CHANNELS

Permutation = tuple[int, ...]
"""It takes the point i to the point permutation[i]."""


@dataclass(frozen=True)
class Orbits:
    """W_c[pair] = signs[c, ℓ mod 2, pair] × W_r[images[c, pair]], with r = representatives[c]."""

    pairs: Integers
    """The positions i <= j of two members whose levels add up to at most the order."""
    distinct: Integers
    """The first pair of each orbit."""
    representatives: tuple[int, ...]
    images: Integers
    """Of all the pairs that can stand for one, it is the first."""
    signs: Integers
    """It is zero if a permutation that keeps the channel shows that the action vanishes."""


def orbits_of(externals: tuple[int, ...], order: int) -> Orbits:
    return _orbits(tuple(map(externals.index, externals)), order)


@lru_cache(maxsize=64)
def _orbits(externals: tuple[int, ...], order: int) -> Orbits:
    # Only the list of members is needed, and its layout is the same at all dimensions.
    members = PolyakovFamily((Fraction(1),) * 4, order).members
    n, channel = np.array([(member.n, member.channel) for member in members]).T
    first, second = np.triu_indices(len(members))
    pairs = np.column_stack([first, second])[n[first] // 2 + n[second] // 2 <= order]
    number = np.zeros((len(members),) * 2, dtype=np.int64)
    number[pairs[:, 0], pairs[:, 1]] = number[pairs[:, 1], pairs[:, 0]] = np.arange(len(pairs))

    group = [s for s in permutations(range(4)) if tuple(externals[i] for i in s) == externals]
    channels = np.array([[_permuted_channel(s, c) for c in range(3)] for s in group])
    position = {member: index for index, member in enumerate(members)}
    moved = np.array(
        [
            [position[member._replace(channel=c)] for member, c in zip(members, own, strict=True)]
            for own in channels[:, channel].tolist()
        ]
    )
    moved = number[moved[:, pairs[:, 0]], moved[:, pairs[:, 1]]]
    exponents = n[pairs].sum(axis=1) + np.array([[1], [0]])
    every_sign = np.array([_signature(s) ** exponents for s in group])

    representatives, images, signs = channels.min(axis=0).tolist(), [], []
    for c, representative in enumerate(representatives):
        own = channels[:, c] == representative
        images.append(moved[own].min(axis=0))
        reaches = (moved[own] == images[-1])[:, None, :]
        signs.append(np.sign((every_sign[own] * reaches).sum(axis=0)))
    distinct = np.flatnonzero(moved.min(axis=0) == np.arange(len(pairs)))
    return Orbits(pairs, distinct, tuple(representatives), np.array(images), np.array(signs))


def _permuted_channel(permutation: Permutation, channel: int) -> int:
    pair = {permutation[point] for point in CHANNELS[channel][:2]}
    return next(c for c, order in enumerate(CHANNELS) if pair in (set(order[:2]), set(order[2:])))


def _signature(permutation: Permutation) -> int:
    return int((-1) ** sum(first > second for first, second in combinations(permutation, 2)))
