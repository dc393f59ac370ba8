"""A crossing system in the derivative basis, as matrices of polynomials in the twist.

Importing this module imports python-flint, whose precision the caller sets.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from flint import arb, arb_poly

from funboot.bases.action import Action
from funboot.bases.derivative import Derivative, MixedDerivative
from funboot.bases.sums import SumBasis, leaves
from funboot.files.radial import RadialBlocks
from funboot.line.balls import to_arb
from funboot.line.taylor import derivatives, logarithmic_slope, mixed_derivatives
from funboot.problem.bundles import Bundle
from funboot.problem.system import CrossingSystem

Pairs = Sequence[tuple[int, int]]


@dataclass(frozen=True)
class Block:
    """Of one spin. It is `scale(twist)` times polynomials over a denominator."""

    taylor: Callable[[Fraction, Pairs], Sequence[Any]]
    """For a power q: four times the Taylor coefficients (n, m) of (z z̄)^-q times the block."""
    denominator: Any
    poles: Sequence[float]
    """Roughly, the zeros of the denominator."""
    scale: Callable[[arb], arb]


@dataclass(frozen=True)
class PolynomialMatrix:
    numerators: np.ndarray
    """Of shape (n, n, components)."""
    denominator: Any
    poles: Sequence[float] = ()
    scale: Callable[[arb], arb] = lambda x: arb(1)

    def at(self, x: arb) -> np.ndarray:
        """The true values, which are the components over n! m!."""
        return self.rational_part(x) * self.scale(x)

    def rational_part(self, x: arb) -> np.ndarray:
        values = np.frompyfunc(lambda polynomial: polynomial(x), 1, 1)(self.numerators)
        return values / self.denominator(x)


class PolynomialForm:
    """A larger `finer` gives a better approximation, of a higher degree."""

    def __init__(self, system: CrossingSystem, dim: Fraction, order: int, finer: int = 0) -> None:
        self._system, self._dim, self._order, self._finer = system, dim, order, finer
        self._rho = 3 - arb(8).sqrt()
        self._radial = cache(self._radial_blocks)

    def channel(
        self, sector: int, spin: int, twist: Any, in_plane: bool = False
    ) -> PolynomialMatrix:
        """The twist is a polynomial. With `in_plane`, the block is that of d = 2."""
        size, start = self._system.sectors[sector].size, 0
        matrix = np.empty(
            (size, size, sum(len(g.labels) for g in self._system.groups)), dtype=object
        )
        matrix.fill(arb_poly([0]))
        make = self._plane if in_plane or self._dim == 2 else self._space
        blocks = cache(lambda a, b: make(a, b, spin, twist))
        columns = cache(lambda terms: list(_components(terms, blocks)))
        used = []
        for group in self._system.groups:
            first, start = start, start + len(group.labels)
            for entry in (entry for entry in group.entries if entry.sector == sector):
                terms, (i, j) = entry.source.on_terms, entry.place
                for (row, column), value in entry.coefficients.items():
                    matrix[i, j, first + row] += columns(terms)[column] * to_arb(value)
                    matrix[j, i, first + row] = matrix[i, j, first + row]
                used.append(terms.differences if isinstance(terms, MixedDerivative) else (0, 0))
        block = blocks(*used[0])
        return PolynomialMatrix(matrix, block.denominator, block.poles, block.scale)

    def identity(self) -> np.ndarray:
        matrix = self.channel(0, 0, arb_poly([0]), in_plane=True).at(arb(0))
        couplings = np.array(list(map(to_arb, self._system.identity)))
        return np.asarray(couplings @ np.tensordot(couplings, matrix, 1))

    def bundle(self, bundle: Bundle) -> PolynomialMatrix:
        members = bundle.members
        total: Any = 0
        for sector, spin, twist, own in zip(
            members.sector, members.spin, members.twist, bundle.couplings, strict=True
        ):
            values = self.channel(sector, int(spin), arb_poly([float(twist)])).at(arb(0))
            own = own[: len(values)].astype(object)
            total = total + np.tensordot(own.T, np.tensordot(own.T, values, (1, 1)), (1, 1))
        return PolynomialMatrix(np.frompyfunc(lambda x: arb_poly([x]), 1, 1)(total), arb_poly([1]))

    def _plane(self, a: Fraction, b: Fraction, spin: int, twist: Any) -> Block:
        """With equal dimensions, k'/k is a continued fraction. Otherwise k is a series in ρ. The
        Casimir equation gives the higher derivatives exactly."""
        weights, order = (twist * 0.5, twist * 0.5 + spin), self._order
        depth = 4 + order // 2 + self._finer
        if a:
            count = 2 * depth - 1
            bottoms = [math.prod(h * 2 + n for n in range(count)) for h in weights]
            zeros = [-n / 2 for n in range(count)]
        else:
            slopes = [logarithmic_slope(h, depth, self._rho) for h in weights]
            bottoms, zeros = [bottom for bottom, _ in slopes], [-0.5 - n for n in range(depth)]

        @cache
        def table(side: int, q: Fraction) -> Sequence[Any]:
            h = weights[side]
            if not a:
                return derivatives(h * (h - 1), *slopes[side], to_arb(q), order)

            def over(n: int, x: Any) -> Any:
                return divmod(x, h * 2 + (n - 1))[0] if n else bottoms[side]

            return mixed_derivatives(h, to_arb(q), to_arb(a), to_arb(b), order, 2 * depth, over)

        def taylor(q: Fraction, pairs: Pairs) -> list[Any]:
            x, y = table(0, q), table(1, q)
            return [
                (x[n] * y[m] + y[n] * x[m]) * (1 / arb(2 * math.factorial(n) * math.factorial(m)))
                for n, m in pairs
            ]

        def scale(x: arb) -> arb:
            each = (h(x) for h in weights)
            return math.prod(
                (4 * self._rho) ** h * (1 if a else (self._rho**2).hypgeom_2f1(0.5, h, h + 0.5))
                for h in each
            )

        poles = [2 * (zero - float(h(arb(0)))) for h in weights for zero in zeros]
        return Block(taylor, bottoms[0] * bottoms[1], poles, scale)

    def _space(self, a: Fraction, b: Fraction, spin: int, twist: Any) -> Block:
        blocks, delta = self._radial(a, b), twist + spin
        numerators, poles = [4 * p for p in blocks.numerators(spin, delta)], blocks.poles(spin)
        return Block(
            lambda q, pairs: blocks.taylor(numerators, q, pairs),
            math.prod(delta - pole for pole in poles),
            [float(pole - delta(arb(0))) for pole in poles],
            lambda x: (4 * self._rho) ** delta(x),
        )

    def _radial_blocks(self, a: Fraction, b: Fraction) -> RadialBlocks:
        more = 2 * (self._finer + math.ceil(abs(a)))
        depth, kept = 18 + 3 * self._order // 2 + more, 10 + self._order // 2 + more
        return RadialBlocks(self._dim, a, b, self._order, depth, kept)


def _components(terms: Action, blocks: Callable[[Any, Any], Block]) -> Iterator[Any]:
    """In the order of the labels."""
    if isinstance(terms, MixedDerivative):
        yield from blocks(*terms.differences).taylor(terms.mean, terms.pairs)
        return
    for basis in leaves(terms) if isinstance(terms, SumBasis) else [terms]:
        assert isinstance(basis, Derivative)
        yield from blocks(0, 0).taylor(basis.delta_phi, basis.pairs)
