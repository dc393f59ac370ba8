"""The form of the contour integral that defines all the 1d functionals.

`equal`, `unequal` and `polyakov` fill in this form, and `contour` evaluates it. Read
docs/explanation/polyakov.md first, which derives it.

In one dimension, an operator of dimension h contributes to a correlator of four externals through
its *block*. Let p_i be half the dimension of the external i. For the ordering ijkl, the block is

    z^(h - p_i - p_j) 2F1(h - p_i + p_j, h + p_k - p_l; 2h; z).

It solves a differential equation, the *Casimir equation*, with the eigenvalue c(h) = h(h - 1). A
functional's value on the block of dimension Δ is an integral over complex h:

    ω(Δ) = (2Δ - 1)/m(Δ) X[f],        at f(h) = 1/(c(h) - c(Δ)),
    X[f] = -D[f] + ∫ dh/(2πi) m(h) T(h) f(h).

- The *spectral density* m is a product of Γ functions, which the functionals share. It has two
  sequences of poles x, x + 2, ..., called *towers*, which are the dimensions in a generalized free
  theory. If the two coincide, the poles are double. The contour runs upwards, with the towers and Δ
  on its right.
- Each functional is *dual* to one point of a tower: it picks out the block of that dimension, or
  its derivative. D[f] is a residue of m f at that point.
- T is the coefficient of that point's block when the *crossed block*, which is the block of
  dimension h at 1 - z, is expanded in blocks at z. It is Γ(2h) times a sum of a few `Feature`s,
  each times a polynomial in c.

With unequal external dimensions there are several *kinds* of block, each with its own m and T. D is
then zero on all kinds but that of the functional's point. In the formulas, (x)_i is the rising
factorial x(x + 1)...(x + i - 1).

The dual points of two externals are h = p_i + p_j + n, for n = 0, 1, 2, .... The even n form one
tower and the odd n another. So the point n is the pole number n // 2 of the tower that starts at
p_i + p_j + n % 2. The formulas for T count points by n, and a `Dual` counts them by tower and pole.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_poly

from funboot.line.balls import Arbs, each, special, to_arb


class Dual(NamedTuple):
    """The point h = tower + 2 pole at which the functional with this index has its D.

    D[f] is the residue of m f there. If the functional is dual to the `slope` of the block, which
    is its derivative in h, then D[f] is the residue of (h - tower - 2 pole) m f.
    """

    functional: int
    tower: Fraction
    pole: int
    slope: bool


class Feature(NamedTuple):
    """The function 1/(Γ(h + first) Γ(h + second)).

    With `digammas`, it is multiplied by ψ(h + first) + ψ(h + second), where ψ = Γ'/Γ.
    """

    first: Fraction
    second: Fraction
    digammas: bool = False


def logarithmic_features(y: Fraction) -> tuple[Feature, Feature]:
    """Return the two features that multiply the polynomials of `crossed_block`."""
    return Feature(-y, y), Feature(-y, y, digammas=True)


@dataclass
class Integrand:
    """The m, T and D of some functionals, on one kind of block. The density is

        m = Π_x Γ((x - h)/2) Π_b Γ((h + b)/2) / (Γ(h) Γ(h - 1/2)),

    for x in `towers` and b in `lefts`. The poles of the second product lie left of the contour.
    """

    towers: tuple[Fraction, Fraction]
    lefts: tuple[Fraction, ...]
    over_casimir: bool
    """Whether m is also divided by c."""
    features: tuple[Feature, ...]
    polynomials: list[list[Any]]
    """For each functional, the `arb_poly` in c that multiplies each feature."""
    duals: list[Dual]
    """The functionals whose D is not zero on this kind of block."""
    subtractions: int
    """The number r with X[1] = X[c] = ... = X[c^(r-1)] = 0.

    These X are the first coefficients of X[f] in powers of 1/c(Δ). So `contour` can leave those
    powers out of f, which avoids a cancellation at large Δ.

    For some sets of functionals, the X vanish only in combinations. A few of the functionals are
    then removed from the set, and each other one is replaced by itself minus the multiples of those
    few that make its X vanish. That is called subtracting the *contact terms*.
    """
    negligible: float = 0.0
    """When accuracy is estimated, this share of the largest functional's size is added to the size
    of each. A functional that vanishes by symmetry then does not count as inaccurate."""

    def __post_init__(self) -> None:
        # Equal Γ functions are evaluated once. These list (half the number, how often it occurs).
        self._towers, self._lefts = (
            [(to_arb(x) / 2, count) for x, count in Counter(numbers).items()]
            for numbers in (self.towers, self.lefts)
        )

    def gammas(self, h: Any, left_out: Sequence[bool] = (False, False)) -> Any:
        """Return m Γ(h) Γ(h - 1/2), times sin(π(h - x)/2) for each tower x that is `left_out`.

        That sine cancels the tower's poles. As ω has the factor 1/m, using this in place of m
        divides out the zeros that ω has on that tower.
        """
        half = h / 2
        value = 1 / (h * (h - 1)) if self.over_casimir else 1
        for b, count in self._lefts:
            value *= special("gamma", half + b) ** count
        # Two equal towers share one entry of `_towers`, which may so be shorter than `left_out`.
        for (x, count), is_left_out in zip(self._towers, left_out, strict=False):
            if is_left_out:  # by the reflection formula, in which the poles have cancelled
                value *= (-arb.pi() * (half - x + 1).rgamma()) ** count
            else:
                value *= special("gamma", x - half) ** count
        return value


def feature_values(h: Arbs, features: Sequence[Feature]) -> Arbs:
    """Return the values of the features, with a row for each h and a column for each feature."""

    @cache
    def shifted(name: str, shift: Fraction) -> Arbs:
        return each(partial(special, name), h + to_arb(shift))

    columns = []
    for first, second, digammas in features:
        column = shifted("rgamma", first) * shifted("rgamma", second)
        if digammas:
            column = column * (shifted("digamma", first) + shifted("digamma", second))
        columns.append(column)
    return np.stack(columns, axis=1)


def crossed_block(n: int, q: arb, y: arb, tops: tuple[arb, arb]) -> tuple[list[Any], list[Any]]:
    """Return the polynomials of -T for α and for β, where the dual point q + n is a double pole.

    Here q = p_i + p_j. α is the functional that is dual to the block at that point, and β to its
    derivative. Each gets a pair of polynomials in c, which multiply the two
    `logarithmic_features(y)`. For β, T is -Γ(2h)/Γ(h - y)² times S_n at ε = 0. For α it has the
    derivative of S_n in ε instead. The caller supplies that minus sign, and

        S_n = Σ_{j=0..n} Γ(h-y+j+ε)/Γ(h+y-j-ε) t_{n-j}(q+j+ε)/Γ(1+j+ε)²,
        t_i(x) = (x + tops[0])_i (x + tops[1])_i / (i! (2x+i-1)_i).

    y and the `tops` are differences of the external dimensions, and are zero if those are equal.
    """
    # `ratio` is that of the two Γ functions of h, over its value at j = 0. A slope is d/dε.
    ratio, ratio_slope = arb_poly([1]), arb_poly([0])
    value, slope = arb_poly([0]), arb_poly([0])
    for j in range(n + 1):
        i, first, second, below = n - j, q + j + tops[0], q + j + tops[1], 2 * q + n + j - 1
        t = (
            first.rising(i)
            * second.rising(i)
            / (below.rising(i) * arb.fac_ui(i) * arb.fac_ui(j) ** 2)
        )
        # This is the slope of log t_{n-j}.
        harmonic = sum(1 / (first + k) + 1 / (second + k) - 2 / (below + k) for k in range(i))
        value += ratio * t
        slope += (ratio_slope + ratio * (harmonic - 2 * arb(1 + j).digamma())) * t
        step = arb_poly([-(j - y) * (j - y + 1), 1])
        ratio, ratio_slope = ratio * step, ratio_slope * step - ratio * (2 * (j - y) + 1)
    return [slope, value], [value, arb_poly([0])]


def power_block(n: int, x: arb, gamma: arb, e: arb, tops: tuple[arb, arb]) -> Any:
    """Return the polynomial of T where the dual point x + n is a simple pole. It is

        Γ(γ) Σ_{r=0..n} t_{n-r}(x+r) / (r! (1-γ)_r) Π_{a<r} (c - (e+a)(e+a+1)),

    with the t and the `tops` of `crossed_block`. The point's own tower starts at x, and the other
    at x + γ. For the external dimensions in the ordering ijkl, x = p_i + p_j and e = p_j - p_k. The
    polynomial multiplies the feature 1/(Γ(h - e) Γ(h + p_l - p_i)).
    """
    total, factor = arb_poly([0]), arb_poly([gamma.gamma()])
    for r in range(n + 1):
        i, at = n - r, x + r
        top = (at + tops[0]).rising(i) * (at + tops[1]).rising(i)
        total += factor * (top / (arb.fac_ui(i) * (2 * at + i - 1).rising(i)))
        factor *= arb_poly([-(e + r) * (e + r + 1), 1]) * (1 / ((r + 1) * (1 - gamma + r)))
    return total


def kernel(is_plus: bool) -> tuple[Fraction, ...]:
    """Return four `lefts` of m, for functionals that act on even (+) or odd (-) functions.

    Even and odd refer to z → 1 - z. These `lefts` give m the factor Γ((h+1)/2)⁴ in the first case,
    and Γ(h/2)⁴ in the second.
    """
    return (Fraction(1 if is_plus else 0),) * 4
