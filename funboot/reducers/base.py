"""The `Reducer` interface."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from funboot.bases.action import Action, as_numbers, directions, log_factors
from funboot.bases.base import Basis
from funboot.bases.mixed import MixedAction
from funboot.errors import InputError, PluginError
from funboot.numerics import inputs
from funboot.numerics.arrays import DOUBLE, Floats, Integers
from funboot.numerics.multifloat import MultiFloat, concatenate
from funboot.numerics.multifloat.sums import segment_sums

MAX_DIM = 10
_TERMS_PER_BATCH = 4096


@dataclass(frozen=True)
class Terms:
    """A block of dimension Δ as exp(log_factor) Σ weight × 4^(Δ - Δ') × (term of dimension Δ').

    Δ' = twist + spin is the dimension of a term, and the 4^-Δ' keeps the weights near one. A
    slowly converging series may be replaced by a quadrature.
    """

    twist: Floats
    spin: Floats
    weight: Floats
    log_factor: float = 0.0


class Reducer(ABC):
    """Conformal blocks in `dim` dimensions, as sums of 2d terms (or 1d ones, if `basis_dim = 1`).

    A subclass sets `name` and `dims`, and defines `supports` and `terms`. Blocks behave as z^Δ
    for z = z̄ -> 0.
    """

    name: str
    summary: str = ""
    dims: str = ""
    """The dimensions that it supports, in words."""
    basis_dim: int = 2
    priority: int = 0
    """Of the reducers for a dimension, the one with the highest priority is the default."""

    def __init__(self, dim: inputs.Number) -> None:
        self.dim: Fraction = inputs.exact(dim, "dim")
        if not self.supports(self.dim):
            raise InputError(
                f"The reducer {self.name} is for {self.dims}, not d = {inputs.show(self.dim)}. "
                "Leave the reducer out to get one that fits."
            )

    @classmethod
    @abstractmethod
    def supports(cls, dim: Fraction) -> bool: ...

    @abstractmethod
    def terms(self, twist: float, spin: float) -> Terms:
        """The block of an operator at or above the unitarity bound."""

    def lowest_twist(self, spin: Floats) -> Floats:
        """The unitarity bound on Δ - ℓ."""
        return np.where(spin == 0, float(self.dim - 2) / 2, float(self.dim - 2))

    def reduce(self, basis: Basis) -> Action:
        """The action of the basis on blocks. For d > 2 it is summed on tiles, and interpolated."""
        from funboot.reducers.higher.fast import fast_action
        from funboot.reducers.higher.weights import GivenTerms

        if self.dim <= 2 or self.basis_dim != 2:
            return TermByTerm(self, basis)
        return fast_action(GivenTerms(self), basis, partial(TermByTerm, self))

    def __repr__(self) -> str:
        return f"<reducer {self.name}, d = {inputs.show(self.dim)}>"


class MixedReducer(Reducer):
    """A reducer that also has the blocks for unequal external dimensions."""

    @abstractmethod
    def reduce_mixed(self, action: MixedAction, a: Fraction, b: Fraction) -> Action:
        """For the ordering ijkl, with a = (Δj - Δi)/2 and b = (Δk - Δl)/2."""

    def reduce_odd(self, action: MixedAction, delta: Fraction) -> Action:
        """For an operator in φ × s, with δ = (Δφ - Δs)/2."""
        return self.reduce_mixed(action, delta, delta)


def terms_of(reducer: Reducer, twist: float, spin: float) -> Terms:
    """`reducer.terms`, converted and checked."""
    given, name = reducer.terms(twist, spin), f"{type(reducer).__name__}.terms"
    if not isinstance(given, Terms):
        raise PluginError(f"{name} gave a {type(given).__name__}, not a funboot.Terms.")
    shape, layout = (max(np.size(given.weight), 1),), "a twist, a spin and a weight for each term"
    arrays = [
        as_numbers(array, DOUBLE, name, shape, layout).rounded()
        for array in (given.twist, given.spin, given.weight)
    ]
    if not math.isfinite(sum(array.sum() for array in arrays)) or math.isnan(given.log_factor):
        raise PluginError(
            f"{name} is not finite at twist {twist:g}, spin {spin:g}. It must be, at and above the "
            "unitarity bound: take the limit where a formula is 0/0."
        )
    return Terms(arrays[0], arrays[1], arrays[2], given.log_factor)


class TermByTerm(Action):
    """The action of any basis on the blocks of any reducer, as a plain sum."""

    def __init__(self, reducer: Reducer, basis: Basis) -> None:
        self._reducer, self._basis = reducer, basis
        self.labels, self.growth, self.outline = basis.labels, basis.growth, basis.outline
        self.starting_precision, self.max_precision = basis.starting_precision, basis.max_precision

    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        rows = []
        for terms, counts, _ in self._batches(twist, spin):
            values = directions(self._basis, terms.twist, terms.spin, precision)
            rows.append(segment_sums(values, terms.weight, counts))
        return concatenate(rows)

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> Floats:
        return np.concatenate([common for _, _, common in self._batches(twist, spin)])

    def _batches(self, twist: Floats, spin: Floats) -> Iterator[tuple[Terms, Integers, Floats]]:
        blocks: list[Terms] = []
        count = 0
        for end, operator in enumerate(zip(twist, spin, strict=True), start=1):
            blocks.append(terms_of(self._reducer, *operator))
            if (count := count + len(blocks[-1].weight)) > _TERMS_PER_BATCH or end == len(twist):
                own = slice(end - len(blocks), end)
                yield self._weigh(blocks, twist[own], spin[own])
                blocks, count = [], 0

    def _weigh(
        self, blocks: list[Terms], twist: Floats, spin: Floats
    ) -> tuple[Terms, Integers, Floats]:
        """All their terms with what multiplies each direction, their counts, and the logarithm of
        each block's common factor."""
        counts = np.array([len(block.weight) for block in blocks])
        own, first = np.repeat(np.arange(len(blocks)), counts), np.cumsum(counts) - counts
        twists, spins, weights = np.hstack([[b.twist, b.spin, b.weight] for b in blocks])
        logs = log_factors(self._basis, twists, spins, DOUBLE).rounded().copy()
        vanishes = np.maximum.reduceat(logs, first) == -np.inf
        if (limit := vanishes[own]).any():
            beside = twists + 8 * np.spacing(np.maximum.reduceat(twists, first) + 1)[own]
            logs[limit] = log_factors(self._basis, beside[limit], spins[limit], DOUBLE).rounded()
        logs += ((twists - twist[own]) + (spins - spin[own])) * np.log(self.growth / 4)
        largest = np.maximum.reduceat(logs, first)
        weights = weights * np.exp(logs - largest[own])
        sizes = np.add.reduceat(np.abs(weights), first)
        common = largest + np.log(sizes) + [block.log_factor for block in blocks]
        return (
            Terms(twists, spins, weights / sizes[own]),
            counts,
            np.where(vanishes, -np.inf, common),
        )
