"""`FactoredRows`: the directions of a product basis, kept as their 1d factors."""

from dataclasses import dataclass

import numpy as np

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat, concatenate
from funboot.numerics.multifloat.array import row_dots
from funboot.numerics.multifloat.layout import padded
from funboot.numerics.multifloat.sums import grouped_products, run_products

# Functionals that the compiled loops take side by side.
_AT_ONCE = 8


@dataclass(frozen=True)
class FactoredRows:
    """Row p is weights[p, 0] ω(x) ω'(y) + weights[p, 1] ω(y) ω'(x), for each pair of the runs.

    Many operators share their x. A functional is contracted with the factors there first, so that
    an operator costs time and memory in proportion to the order, and not to its square.
    """

    at_x: tuple[MultiFloat, MultiFloat]
    """ω and ω', at each distinct x."""
    at_y: tuple[MultiFloat, MultiFloat]
    which: Integers
    """The x of each operator."""
    weights: MultiFloat
    runs: Integers

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), int(self.runs[:, 2].sum())

    def __len__(self) -> int:
        return len(self.which)

    def __getitem__(self, index: Integers | slice) -> MultiFloat:
        """These rows, multiplied out."""
        x = self.which[index]
        y = len(self.at_x[0]) + np.arange(len(x))
        left, right = (
            concatenate([a, b[index]]) for a, b in zip(self.at_x, self.at_y, strict=True)
        )
        rows = np.array([[x, y], [y, x]]).transpose(2, 0, 1)
        return run_products(left, right, rows, self.weights[index], self.runs)

    def __matmul__(self, functionals: MultiFloat) -> MultiFloat:
        if len(functionals.shape) > 1:
            starts = range(0, functionals.shape[1], _AT_ONCE)
            return concatenate(
                [self._several(functionals[:, i : i + _AT_ONCE]) for i in starts], axis=1
            )
        square = MultiFloat.of(self._square(functionals), self.weights.precision)
        first = row_dots(self.at_y[1], self.at_x[0] @ square, self.which)
        second = row_dots(self.at_y[0], self.at_x[1] @ square.T, self.which)
        return first.multiply_add(self.weights[:, 0], second * self.weights[:, 1])

    def _several(self, functionals: MultiFloat) -> MultiFloat:
        count, precision = functionals.shape[1], self.weights.precision
        squares = MultiFloat.of(
            self._square(MultiFloat(padded(functionals.limbs, axis=2))), precision
        )
        terms = []
        for at_x, at_y, square in zip(
            self.at_x, self.at_y[::-1], (squares.limbs, squares.limbs.swapaxes(1, 2)), strict=True
        ):
            contracted = at_x @ MultiFloat(square).reshape(at_x.shape[1], -1)
            contracted = contracted.reshape(len(at_x), at_y.shape[1], _AT_ONCE)
            terms.append(grouped_products(at_y, contracted, self.which))
        return terms[0].multiply_add(self.weights[:, :1], terms[1] * self.weights[:, 1:])[:, :count]

    def sizes(self, functional: Floats) -> Floats:
        """The sum of the sizes of all terms, which is no less than `abs(rows) @ functional`."""
        square = self._square(MultiFloat.of(functional)).rounded()
        (a, b), (c, d) = ([np.abs(f.rounded()) for f in at] for at in (self.at_x, self.at_y))
        terms = [
            np.einsum("ij,ij->i", at_x[self.which], at_y)
            for at_x, at_y in ((a @ square, d), (b @ square.T, c))
        ]
        return (np.abs(self.weights.rounded()).T * terms).sum(axis=0)

    def is_finite(self) -> bool:
        parts = (*self.at_x, *self.at_y, self.weights)
        return all(np.isfinite(part.rounded().sum()) for part in parts)

    def _square(self, functional: MultiFloat) -> MultiFloat:
        """Its coefficient for each ω and each ω'."""
        i, first, count = self.runs.T
        j = np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)
        widths = (factor.shape[1] for factor in self.at_x)
        limbs = np.zeros((len(functional.limbs), *widths, *functional.shape[1:]))
        limbs[:, np.repeat(i, count), j] = functional.limbs
        return MultiFloat(limbs)
