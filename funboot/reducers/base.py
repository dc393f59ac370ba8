"""The `Reducer` interface."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from funboot.bases.action import Action, directions, log_factors
from funboot.bases.base import Basis
from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import MultiFloat, concatenate, exp, where

MAX_DIM = 10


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
        """The action of the basis on blocks. Override it where summing `terms` is too slow."""
        return TermByTerm(self, basis)

    def __repr__(self) -> str:
        return f"<reducer {self.name}, d = {inputs.show(self.dim)}>"


class TermByTerm(Action):
    """The action of any basis on the blocks of any reducer, as a plain sum."""

    def __init__(self, reducer: Reducer, basis: Basis) -> None:
        self._reducer, self._basis = reducer, basis
        self.labels, self.growth, self.outline = basis.labels, basis.growth, basis.outline
        self.starting_precision, self.max_precision = basis.starting_precision, basis.max_precision

    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
        rows = []
        for operator in zip(twist, spin, strict=True):
            terms, weights, _ = self._weigh(*operator, precision)
            values = directions(self._basis, terms.twist, terms.spin, precision)
            rows.append(weights[None, :] @ values)
        return concatenate(rows)

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> Floats:
        return np.array([self._weigh(*op, precision)[2] for op in zip(twist, spin, strict=True)])

    def _weigh(self, twist: float, spin: float, precision: int) -> tuple[Terms, MultiFloat, float]:
        """The terms, what multiplies their directions, and the logarithm of a common factor."""
        terms = self._reducer.terms(twist, spin)
        logs = log_factors(self._basis, terms.twist, terms.spin, precision)
        all_vanish = np.isinf(logs.rounded()).all()
        if all_vanish:  # the direction is a limit
            beside = terms.twist + 8 * np.spacing(terms.twist.max() + 1)
            logs = log_factors(self._basis, beside, terms.spin, precision)
        logs = where(np.isfinite(logs.rounded()), logs, -1e200)
        excess = (terms.twist - twist) + (terms.spin - spin)
        logs = logs + excess * np.log(self.growth / 4)
        largest = logs.rounded().max()
        size = np.abs(terms.weight) @ np.exp(logs.rounded() - largest)
        common = -np.inf if all_vanish else largest + np.log(size) + terms.log_factor
        return terms, exp(logs - largest) * (terms.weight / size), common
