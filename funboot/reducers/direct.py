"""d = 1 and d = 2, where a block is a single term."""

from fractions import Fraction

import numpy as np

from funboot.bases.action import Action
from funboot.bases.base import Basis
from funboot.bases.mixed import MixedAction
from funboot.numerics.arrays import Floats
from funboot.reducers.base import MixedReducer, Reducer, Terms


class _SingleTerm(Reducer):
    priority = 1

    @classmethod
    def supports(cls, dim: Fraction) -> bool:
        return dim == cls.basis_dim

    def terms(self, twist: float, spin: float) -> Terms:
        return Terms(np.array([twist]), np.array([spin]), np.ones(1))

    def lowest_twist(self, spin: Floats) -> Floats:
        return np.zeros(len(spin))

    def reduce(self, basis: Basis) -> Action:
        return basis


class Line(_SingleTerm):
    name, dims, basis_dim = "1d", "d = 1", 1
    summary = "the block k_Δ(z)"


class Plane(_SingleTerm, MixedReducer):
    name, dims, basis_dim = "2d", "d = 2", 2
    summary = "the block (k_x(z) k_y(z̄) + k_y(z) k_x(z̄))/2"

    def reduce_mixed(self, action: MixedAction, a: Fraction, b: Fraction) -> Action:
        return action
