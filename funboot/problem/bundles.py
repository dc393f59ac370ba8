"""Bundles: a few fixed operators whose OPE coefficients are tied to each other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np

from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.contributions import FACTOR_ERROR, RATIO_ERROR, Applied, Contributions
from funboot.problem.matrices import Matrices, Piece
from funboot.problem.operators import QuantumNumbers
from funboot.problem.placement import Placement
from funboot.problem.system import CrossingSystem, Sector
from funboot.reducers.higher.fast import finest


@dataclass(frozen=True)
class Bundle:
    """With its own coefficients λ, the member m has the OPE coefficients couplings[m] @ λ."""

    members: QuantumNumbers
    couplings: Floats
    """Of shape (members, the size of the largest sector, the size of the bundle)."""
    is_offset: bool = False
    """Whether it is no part of a spectrum. The identity then has one unit of it subtracted."""
    name: str = ""
    """A stored solution refers to it by this."""


class Bundled(Contributions):
    """Each bundle is one more sector, whose only operator has no twist and no spin."""

    def __init__(self, system: CrossingSystem, bundles: Sequence[Bundle]) -> None:
        outline = system.sectors[0].outline
        super().__init__(
            system, tuple(Sector(b.name, None, b.couplings.shape[2], outline) for b in bundles)
        )
        self.bundles = dict(enumerate(bundles, start=len(system.sectors)))
        """By sector."""
        self._finest = Contributions(system.with_blocks(finest))
        self._pieces: dict[tuple[int, int], dict[tuple[int, int], MultiFloat]] = {}
        self._wholes: dict[tuple[int, int], Placement] = {}

    def __call__(self, operators: QuantumNumbers, precision: int, lazy: bool = False) -> Matrices:
        matrices = super().__call__(operators, precision, lazy)
        pieces = list(matrices.pieces)
        for sector in self.bundles:
            if len(own := np.flatnonzero(operators.sector == sector)):
                for place, vector in self.bundle_vectors(sector, precision).items():
                    pieces.append(Piece(own, vector[0 * own], [(self._whole(place), None)]))
        return replace(matrices, pieces=pieces)

    def applied(self, operators: QuantumNumbers, functional: MultiFloat) -> Applied:
        values, sizes, errors = applied = super().applied(operators, functional)
        for sector in set(self.bundles) & set(operators.sector):
            own = operators.sector == sector
            for (a, b), vector in self.bundle_vectors(sector, functional.precision).items():
                values[own, a, b] = values[own, b, a] = (vector @ functional).rounded()
                size = np.abs(vector.rounded()) @ np.abs(functional.rounded())
                sizes[own, a, b] = sizes[own, b, a] = size
            errors[own] = RATIO_ERROR * np.abs(values[own]) * (1 - np.eye(self.size))
        return applied

    def identity(self, precision: int) -> MultiFloat:
        total = super().identity(precision)
        for sector in self._offsets():
            total = total - self.bundle_vectors(sector, precision)[0, 0][0]
        return total

    def identity_error(self, functional: MultiFloat) -> float:
        errors = (self._error(sector, functional)[0, 0] for sector in self._offsets())
        return super().identity_error(functional) + float(sum(errors))

    def uncertainty(
        self, operators: QuantumNumbers, functional: MultiFloat, closely: bool = False
    ) -> Floats:
        errors = super().uncertainty(operators, functional, closely)
        for sector in set(self.bundles) & set(operators.sector):
            size = self.sizes[sector]
            errors[operators.sector == sector, :size, :size] = self._error(sector, functional)
        return errors

    def summed_over_members(
        self, function: Callable[[QuantumNumbers], Floats], operators: QuantumNumbers
    ) -> Floats:
        """Extend a function that gives rescaled matrices, such as a cost, to the bundles."""
        out = np.zeros((len(operators), self.size, self.size))
        plain = ~np.isin(operators.sector, list(self.bundles))
        out[plain] = function(operators[plain])
        for sector, bundle in self.bundles.items():
            own, size = self._couplings(sector), self.sizes[sector]
            total = np.einsum("mia,mij,mjb->ab", own, function(bundle.members), own)
            out[operators.sector == sector, :size, :size] = total
        return out

    def _whole(self, place: tuple[int, int]) -> Placement:
        """Return the placement of a vector that has all the rows."""
        if place not in self._wholes:
            unit = {(row, row): Fraction(1) for row in range(self.components)}
            self._wholes[place] = Placement(place, self.components, [(0, unit)])
        return self._wholes[place]

    def _offsets(self) -> list[int]:
        return [sector for sector, bundle in self.bundles.items() if bundle.is_offset]

    def _couplings(self, sector: int) -> Floats:
        """To the members' rescaled matrices."""
        bundle = self.bundles[sector]
        return bundle.couplings * self._finest.roots(bundle.members)[:, :, None]

    def bundle_vectors(self, sector: int, precision: int) -> dict[tuple[int, int], MultiFloat]:
        if (sector, precision) not in self._pieces:
            matrices, own = (
                self._finest(self.bundles[sector].members, precision),
                self._couplings(sector),
            )
            self._pieces[sector, precision] = {
                (a, b): np.ones((1, len(own)))
                @ matrices.combined(own[:, :, None, a] * own[:, None, :, b])
                for a, b in combinations_with_replacement(range(self.sizes[sector]), 2)
            }
        return self._pieces[sector, precision]

    def _error(self, sector: int, functional: MultiFloat) -> Floats:
        members, own = self.bundles[sector].members, np.abs(self._couplings(sector))
        errors = FACTOR_ERROR * self._finest(members, functional.precision).shares(functional)
        errors += self._finest.uncertainty(members, functional)
        return np.einsum("mia,mij,mjb->ab", own, errors, own)


def bundles_of(contributions: Contributions) -> dict[int, Bundle]:
    return contributions.bundles if isinstance(contributions, Bundled) else {}
