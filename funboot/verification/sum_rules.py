"""Check that each functional of a basis vanishes on exact solutions of the crossing equation."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from funboot.bases.action import Action, directions, log_factors
from funboot.bases.base import Basis
from funboot.bases.mixed import CrossedPair
from funboot.numerics import inputs
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.summation import series_rule
from funboot.verification.theories import Expansion, Rule, mixed_solutions, solutions

TOLERANCE = 1e-9
"""Of a sum, next to the sum of its terms' sizes. The rules are good to about 1e-11."""
# Where all its terms vanish, a sum is judged by this share of the size that they have nearby.
_NEARBY_SHARE, _NEARBY_TWIST = 1e-3, 0.74
# The two rules may differ by this much, for a basis whose terms are rough or fall slowly.
_MOST_RULE_ERROR = 1e-8
_CHUNK = 4096


class _Side(NamedTuple):
    """The terms of a theory on which one action acts."""

    action: Action
    terms: Expansion
    shares: Floats
    """How each column of the action enters each sum: as 1, -1 or 0."""


_Theories = Callable[[Rule], Iterable[tuple[str, Sequence[_Side]]]]
"""For a rule that picks the terms: the name and the sides of each theory."""


@dataclass(frozen=True)
class _Sum:
    theory: str
    sides: Sequence[_Side]
    total: Floats
    size: Floats


def broken_sum_rule(basis: Basis, row: str = "F", odd_spins: bool = False) -> str | None:
    """What is wrong with the basis as functionals on the crossing vector `row`, or None."""

    def theories(rule: Rule) -> Iterator[tuple[str, list[_Side]]]:
        for name, terms in solutions(basis.delta_phi, basis.dim, row, odd_spins, rule):
            yield name, [_Side(basis, terms, np.eye(len(basis.labels)))]

    return _fault(basis.labels, theories, basis.outline.onset / basis.dim)


def broken_mixed_sum_rule(pair: CrossedPair) -> str | None:
    """Return what is wrong with two actions as the sides of a crossing equation, or None.

    Their sums must cancel for a functional on F_-, and must be equal for one on F_+.
    """
    deltas, action, crossed = pair
    signs = dict(zip(action.labels, action.signs, strict=True))
    labels = [label for label in action.labels if label in crossed.labels]
    own, other = (np.equal.outer(side.labels, labels).astype(float) for side in (action, crossed))
    other *= [1 if signs[label] == "-" else -1 for label in labels]

    def theories(rule: Rule) -> Iterator[tuple[str, list[_Side]]]:
        for name, terms, crossed_terms in mixed_solutions(deltas, rule):
            yield name, [_Side(action, terms, own), _Side(crossed, crossed_terms, other)]

    fault = _fault(labels, theories, max(action.outline.onset, crossed.outline.onset) / 2)
    return fault and f"at the dimensions ({', '.join(map(inputs.show, deltas))}), {fault}"


def _fault(labels: Sequence[str], theories: _Theories, onset: float) -> str | None:
    """The terms are smooth from the onset on, which is a dimension of a 1d block."""
    head = math.ceil(onset / 2) + 6
    coarse = list(_sums(theories, series_rule(2 * head, 23, 13)))
    if all((np.abs(found.total) <= TOLERANCE * found.size).all() for found in coarse):
        return None
    for rough, found in zip(coarse, _sums(theories, series_rule(4 * head, 25, 17)), strict=True):
        of_rule = np.minimum(np.abs(found.total - rough.total) / found.size, _MOST_RULE_ERROR)
        error = np.nan_to_num(np.abs(found.total) / found.size, nan=np.inf)
        for index in np.argsort(-error):
            if error[index] <= TOLERANCE + of_rule[index]:
                continue
            declared = sum(_declared_error(side, index) for side in found.sides) / found.size[index]
            if not error[index] <= TOLERANCE + of_rule[index] + declared:
                return (
                    f"its functional '{labels[index]}' misses the sum rule of {found.theory} "
                    f"by {error[index]:.1e} of its terms, where {TOLERANCE:g} is allowed"
                )
    return None


def _sums(theories: _Theories, rule: Rule) -> Iterator[_Sum]:
    for theory, sides in theories(rule):
        total, size = np.sum([_add_up_side(*side) for side in sides], axis=0)
        yield _Sum(theory, sides, total, size + 1e-300)


def _add_up_side(action: Action, terms: Expansion, shares: Floats) -> tuple[Floats, Floats]:
    total, size = _add_up(action, terms)
    low = terms.twist + terms.spin < action.outline.onset + 4
    nearby = Expansion(*(array[low] for array in vars(terms).values()))
    size += _NEARBY_SHARE * _add_up(action, replace(nearby, twist=nearby.twist + _NEARBY_TWIST))[1]
    return total @ shares, size @ np.abs(shares)


def _add_up(action: Action, terms: Expansion) -> tuple[Floats, Floats]:
    """For each functional, the sum and the sum of the sizes."""
    total, size = np.zeros((2, len(action.labels)))
    factors = _factors(action, terms)
    needed = np.flatnonzero(factors)
    for start in range(0, len(needed), _CHUNK):
        part = needed[start : start + _CHUNK]
        values = directions(action, terms.twist[part], terms.spin[part], DOUBLE).rounded()
        total += factors[part] @ values
        size += np.abs(factors[part]) @ np.abs(values)
    return total, size


def _factors(action: Action, terms: Expansion) -> Floats:
    """What multiplies each direction."""
    logs = log_factors(action, terms.twist, terms.spin, DOUBLE).rounded() + terms.log_size
    logs = logs + (terms.twist + terms.spin) * math.log(action.growth / 4)
    return terms.weight * np.exp(logs.clip(max=600))


def _declared_error(side: _Side, index: int) -> float:
    """The error of one sum that the action owns up to, and that the verifier counts."""
    action, terms, shares = side
    errors = action.uncertainty(terms.twist, terms.spin, MultiFloat.of(shares[:, index].copy()))
    return float(np.abs(_factors(action, terms)) @ errors)
