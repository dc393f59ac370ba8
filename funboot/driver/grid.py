"""`Grid`: the comprehensive grid of operators, with their contributions."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.symmetric import balanced, diagonals, lowest_eigenvalues
from funboot.problem.cells import cover
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import QuantumNumbers
from funboot.problem.sample import COMPREHENSIVE

# A minimum is worth following if it is below this share of the largest value on its cell.
_LOW_DIP = 0.02
_BETWEEN = -np.cos(np.linspace(0, np.pi, 41))
_UPSAMPLE = COMPREHENSIVE.to_series() @ chebyshev.chebvander(_BETWEEN, COMPREHENSIVE.nodes - 1).T


class Grid:
    def __init__(
        self, domain: Domain, precision: int, lazy: bool = False, more_spins: float = 1.0
    ) -> None:
        """`more_spins` multiplies the range in which no spin is skipped."""
        resolution = replace(COMPREHENSIVE, every_spin=more_spins * COMPREHENSIVE.every_spin)
        self._cells, self.sparse_from = cover(domain, resolution), resolution.sparse_from(domain)
        self.operators = self._cells.at(COMPREHENSIVE.points)
        self.matrices = domain.contributions(self.operators, precision, lazy)
        self._costs: tuple[Cost | None, Floats] = (None, np.zeros(0))
        self._lengths: tuple[MultiFloat | None, Floats] = (None, np.zeros(0))

    def costs(self, cost: Cost) -> Floats:
        if cost is not self._costs[0]:
            self._costs = cost, cost.matrices(self.operators, self.matrices.size)
        return self._costs[1]

    def lengths(self, sketch: MultiFloat) -> Floats:
        """Return the whitened length of each diagonal entry, roughly."""
        if sketch is not self._lengths[0]:
            self._lengths = sketch, self.matrices.diagonal_lengths(sketch)
        return self._lengths[1]

    def minima(self, depth: Floats, threshold: float) -> Integers:
        """The points that are local minima below the threshold, deepest first."""
        same = self.operators.same_channel()
        below_next = np.append(~same | (depth[:-1] <= depth[1:]), True)
        below_last = np.insert(~same | (depth[1:] < depth[:-1]), 0, True)
        minima = np.flatnonzero(below_next & below_last & (depth < threshold))
        return minima[np.argsort(depth[minima])]

    def dips(self, values: Floats) -> QuantumNumbers:
        """The low minima of the lowest eigenvalue between the points, deepest first."""
        nodes = COMPREHENSIVE.nodes
        values = values.reshape(len(self._cells), nodes, *values.shape[1:])
        values = balanced(values, np.abs(diagonals(values)).max(axis=1, keepdims=True))
        entries = np.moveaxis(values, 1, -1)
        between = (entries.reshape(-1, nodes) @ _UPSAMPLE).reshape(
            *entries.shape[:-1], len(_BETWEEN)
        )
        fine = lowest_eigenvalues(np.moveaxis(between, -1, 1), self.matrices.sizes[::nodes])
        middle = fine[:, 1:-1]
        cell, where = np.nonzero(
            (middle <= fine[:, :-2]) & (middle < fine[:, 2:]) & (middle < _LOW_DIP)
        )
        order = np.argsort(middle[cell, where])
        return self._cells[cell[order]].at(_BETWEEN[where[order] + 1, None])
