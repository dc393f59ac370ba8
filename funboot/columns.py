"""`Columns`: what operators contribute to the rows of a crossing equation, as vectors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from funboot.action import Action, directions, log_factors
from funboot.arrays import DOUBLE, Floats
from funboot.bases.base import Basis
from funboot.bases.sums import SumBasis
from funboot.multifloat import MultiFloat
from funboot.operators import Operators
from funboot.reducers.base import Reducer
from funboot.symmetry import NO_SYMMETRY, Symmetry


def row_labels(symmetry: Symmetry, bases: Mapping[str, Sequence[Basis]]) -> list[tuple[int, str]]:
    """(row, functional) for each component, given the bases for "F" and for "H"."""
    rows = enumerate(symmetry.rows)
    return [(row, x) for row, (kind, _) in rows for basis in bases[kind] for x in basis.labels]


class Columns:
    """Rescaled actions of many operators, at any precision. This is all that the solver sees."""

    def __init__(
        self,
        reducer: Reducer,
        symmetry: Symmetry,
        bases: Mapping[str, Sequence[Basis]],
        exact: bool,
    ) -> None:
        self.reducer, self.symmetry, self.bases = reducer, symmetry, bases
        self.entries = row_labels(symmetry, bases)
        parts = [basis for kind in bases.values() for basis in kind]
        self._terms = SumBasis(parts) if len(parts) > 1 else parts[0]
        blocks = reducer.reduce(self._terms)
        self._blocks = blocks = blocks.exact() if exact else blocks
        self.components, self.growth = len(self.entries), blocks.growth
        self.starting_precision, self.max_precision = (
            blocks.starting_precision,
            blocks.max_precision,
        )
        # At odd spin the two terms of a product have their zeros in different places.
        odd = any(symmetry.parities) and self.has_spin and blocks.outline.has_zeros
        self.outline = replace(blocks.outline, oscillates=odd or blocks.outline.oscillates)

        self._plain = symmetry.rows == NO_SYMMETRY.rows
        self._sources = np.array([self._terms.labels.index(label) for _, label in self.entries])
        self._exact_coefficients = np.array([symmetry.rows[row][1] for row, _ in self.entries]).T
        self._converted: dict[int, MultiFloat] = {}

    @property
    def has_spin(self) -> bool:
        return self.reducer.basis_dim > 1

    def __call__(self, operators: Operators, precision: int) -> MultiFloat:
        """The action, divided by exp(log_factor) growth^Δ."""
        return self._spread(self._blocks, operators, precision)

    def log_factor(self, operators: Operators) -> Floats:
        return log_factors(self._blocks, operators.twist, operators.spin, DOUBLE).rounded()

    def log_scale(self, operators: Operators) -> Floats:
        """The logarithm of a column's weight per unit of squared OPE coefficient."""
        return self.log_factor(operators) + operators.delta * np.log(self.growth)

    def identity(self, precision: int) -> MultiFloat:
        """The action on the identity, itself and not rescaled."""
        terms, origin = self._terms, Operators.of(0, 0, 0)
        factor = np.exp(log_factors(terms, origin.twist, origin.spin, precision).rounded()[0])
        return self._spread(terms, origin, precision)[0] * factor

    def uncertainty(self, operators: Operators, functional: MultiFloat) -> Floats:
        """The error of `self(operators) @ functional` beyond rounding."""
        if self._plain:
            return self._blocks.uncertainty(operators.twist, operators.spin, functional)
        errors = np.zeros(len(operators))
        gather = np.eye(len(self._blocks.labels))[:, self._sources]
        for sector in np.unique(operators.sector):
            own = operators.sector == sector
            folded = gather @ (functional * self._coefficients(functional.precision)[sector])
            errors[own] = self._blocks.uncertainty(
                operators.twist[own], operators.spin[own], folded
            )
        return errors

    def _spread(self, action: Action, operators: Operators, precision: int) -> MultiFloat:
        values = directions(action, operators.twist, operators.spin, precision)
        if self._plain:
            return values
        values = MultiFloat(values.limbs.take(self._sources, axis=2))
        return values * self._coefficients(precision)[operators.sector]

    def _coefficients(self, precision: int) -> MultiFloat:
        if precision not in self._converted:
            self._converted[precision] = MultiFloat.of(self._exact_coefficients, precision)
        return self._converted[precision]
