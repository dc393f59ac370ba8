"""Check that each functional of a basis vanishes on exact solutions of the crossing equation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from funboot.bases.action import directions, log_factors
from funboot.bases.base import Basis
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.summation import series_rule
from funboot.verification.theories import Expansion, solutions

TOLERANCE = 1e-9
"""Of a sum, next to the sum of its terms' sizes. The rules are good to about 1e-11."""
# Where all its terms vanish, a sum is judged by this share of the size that they have nearby.
_NEARBY_SHARE, _NEARBY_TWIST = 1e-3, 0.74
# The two rules may differ by this much, for a basis whose terms are rough or fall slowly.
_MOST_RULE_ERROR = 1e-8
_CHUNK = 4096


@dataclass(frozen=True)
class _Sum:
    theory: str
    terms: Expansion
    total: Floats
    size: Floats


def broken_sum_rule(basis: Basis, row: str = "F", odd_spins: bool = False) -> str | None:
    """What is wrong with the basis as functionals on the crossing vector `row`, or None."""
    coarse = list(_sums(basis, row, odd_spins, fine=False))
    if all((np.abs(found.total) <= TOLERANCE * found.size).all() for found in coarse):
        return None
    for rough, found in zip(coarse, _sums(basis, row, odd_spins, fine=True), strict=True):
        of_rule = np.minimum(np.abs(found.total - rough.total) / found.size, _MOST_RULE_ERROR)
        error = np.nan_to_num(np.abs(found.total) / found.size, nan=np.inf)
        for index in np.argsort(-error):
            if error[index] <= TOLERANCE + of_rule[index]:
                continue
            declared = _declared_error(basis, found.terms, index) / found.size[index]
            if not error[index] <= TOLERANCE + of_rule[index] + declared:
                return (
                    f"its functional '{basis.labels[index]}' misses the sum rule of {found.theory} "
                    f"by {error[index]:.1e} of its terms, where {TOLERANCE:g} is allowed"
                )
    return None


def _sums(basis: Basis, row: str, odd_spins: bool, fine: bool) -> Iterator[_Sum]:
    head = math.ceil(basis.outline.onset / (2 * basis.dim)) + 6
    rule = series_rule(4 * head, 25, 17) if fine else series_rule(2 * head, 23, 13)
    for theory, terms in solutions(basis.delta_phi, basis.dim, row, odd_spins, rule):
        total, size = _add_up(basis, terms)
        low = terms.twist + terms.spin < basis.outline.onset + 4
        nearby = Expansion(*(array[low] for array in vars(terms).values()))
        size += (
            _NEARBY_SHARE * _add_up(basis, replace(nearby, twist=nearby.twist + _NEARBY_TWIST))[1]
        )
        yield _Sum(theory, terms, total, size + 1e-300)


def _add_up(basis: Basis, terms: Expansion) -> tuple[Floats, Floats]:
    """For each functional, the sum and the sum of the sizes."""
    total, size = np.zeros((2, len(basis.labels)))
    factors = _factors(basis, terms)
    needed = np.flatnonzero(factors)
    for start in range(0, len(needed), _CHUNK):
        part = needed[start : start + _CHUNK]
        values = directions(basis, terms.twist[part], terms.spin[part], DOUBLE).rounded()
        total += factors[part] @ values
        size += np.abs(factors[part]) @ np.abs(values)
    return total, size


def _factors(basis: Basis, terms: Expansion) -> Floats:
    """What multiplies each direction."""
    logs = log_factors(basis, terms.twist, terms.spin, DOUBLE).rounded() + terms.log_size
    logs = logs + (terms.twist + terms.spin) * math.log(basis.growth / 4)
    return terms.weight * np.exp(logs.clip(max=600))


def _declared_error(basis: Basis, terms: Expansion, index: int) -> float:
    """The error of one sum that the basis owns up to, and that the verifier counts."""
    functional = MultiFloat.of(np.eye(len(basis.labels))[index])
    errors = basis.uncertainty(terms.twist, terms.spin, functional)
    return float(np.abs(_factors(basis, terms)) @ errors)
