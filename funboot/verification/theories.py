"""Exact solutions of the crossing equation, as sums of the terms on which a basis acts.

Each is built from one or two 1d functions, whose expansions in blocks are known:

    (z/(1-z))^r      = Σ_n (r)_n² / (n! (2r+n-1)_n) k_{r+n}(z)
    (z²/(1-z))^(r/2) = Σ_m 4^-m (r/2)_m² / (m! (r+m-1/2)_m) k_{r+2m}(z)

For unequal dimensions, with k_h = z^h 2F1(h + a, h + b; 2h; z), they are

    (z/(1-z))^r (1-z)^-b = Σ_n (r-a)_n (r+b)_n / (n! (2r+n-1)_n) k_{r+n}(z)
    z^r                  = Σ_n (-1)^n (r+a)_n (r+b)_n / (n! (2r+n-1)_n) k_{r+n}(z)

Analytic functionals make these sums converge only as a power, so a rule picks their terms.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from funboot.numerics.arrays import Floats

Rule = tuple[Floats, Floats]
"""Whole nodes m, and weights, for a sum over m >= 0 of terms that are smooth in m."""


@dataclass(frozen=True)
class Expansion:
    """Σ weight × exp(log_size) × 4^-Δ × (the term of this twist and spin)."""

    twist: Floats
    spin: Floats
    weight: Floats
    log_size: Floats

    def __add__(self, other: "Expansion") -> "Expansion":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Expansion(*map(np.concatenate, pairs))

    def __mul__(self, factor: float) -> "Expansion":
        return replace(self, weight=self.weight * factor)


IDENTITY = Expansion(np.zeros(1), np.zeros(1), np.ones(1), np.zeros(1))


def solutions(
    delta_phi: Fraction, dim: int, row: str, odd_spins: bool, rule: Rule
) -> Iterator[tuple[str, Expansion]]:
    """(name, expansion) of correlators whose crossing vector `row`, "F" or "H", sums to zero."""
    sign, total = (1 if row == "F" else -1), 2 * delta_phi / dim
    if dim == 2 and row == "F":
        free = _squared(_ratio(delta_phi, rule, 0)) + _squared(_ratio(delta_phi, rule, 1))
        yield "a generalized free field", IDENTITY + free * 2
        # Three vertex operators of equal charge. Their twists are off the double-twist lattice.
        yield "G = (u²/v)^(Δφ/3)", _squared(_even_tower(2 * delta_phi / 3, rule))
    if dim == 1 or odd_spins or row == "H":

        def power(r: Fraction) -> Expansion:
            tower = _ratio(r, rule, 0) + _ratio(r, rule, 1)
            return tower if dim == 1 else _squared(tower)

        yield "a charged generalized free field", IDENTITY + power(total) * sign
        yield "a product of two such fields", power(total / 3) + power(2 * total / 3) * sign


def mixed_solutions(
    deltas: tuple[Fraction, ...], rule: Rule
) -> Iterator[tuple[str, Expansion, Expansion]]:
    """Yield (name, its terms in the ordering ijkl, its terms in the ordering kjil).

    Each is f(z) f(z̄), with f = z^(r-q) (1-z)^(s-q) and q the mean of the dimensions, as four vertex
    operators give. Crossing swaps r and s. Those here have r + s = (Δj + Δl)/2 or (Δi + Δk)/2.
    """
    i, j, k, m = deltas
    orderings = ((j - i) / 2, (k - m) / 2), ((j - k) / 2, (i - m) / 2)

    def sides(r: Fraction, s: Fraction, sign: int) -> Iterator[Expansion]:
        for h, (a, b) in zip((r, s), orderings, strict=True):
            towers = (_ratio(h, rule, parity, (-sign * a, sign * b)) for parity in (0, 1))
            yield _squared(next(towers) + next(towers)) if h else IDENTITY

    for total, share, sign in ((j + m) / 2, Fraction(1, 3), 1), ((i + k) / 2, Fraction(3, 5), -1):
        first, second = sides(total * share, total * (1 - share), sign)
        yield "four vertex operators", first, second
    if not all(map(any, orderings)):
        r = (j + m) / 2 if any(orderings[0]) else Fraction(0)
        first, second = sides(r, (j + m) / 2 - r, 1)
        yield "two generalized free fields", first, second
    if (i, j) == (k, m):
        even, odd = (_ratio((i + j) / 2, rule, parity, orderings[0]) for parity in (0, 1))
        terms = _squared(even + odd * -1)
        yield "two generalized free fields", terms, terms


def _ratio(r: Fraction, rule: Rule, parity: int, shifts: tuple[Fraction, ...] = ()) -> Expansion:
    """The terms of (z/(1-z))^r with even n, or with odd n. `shifts` move the r of each (r)_n."""
    n, (a, b) = 2 * rule[0] + parity, shifts or (0, 0)
    signs, logs = _coefficients(r + a, r + b, 2 * r - 1, n)
    return Expansion(float(r) + n, 0 * n, rule[1] * signs, logs + float(r) * np.log(4))


def _even_tower(r: Fraction, rule: Rule) -> Expansion:
    _, logs = _coefficients(r / 2, r / 2, r - Fraction(1, 2), rule[0])
    return Expansion(float(r) + 2 * rule[0], 0 * rule[0], rule[1], logs + float(r) * np.log(4))


def _coefficients(a: Fraction, b: Fraction, c: Fraction, n: Floats) -> tuple[Floats, Floats]:
    """Return the signs and logarithms of 4^n (a)_n (b)_n / (n! (c+n)_n).

    In doubles the logarithms would cancel at large n.
    """
    from flint import arb, ctx

    signs, logs = np.zeros((2, len(n)))
    with ctx.workprec(128):
        x, y, w = (arb(v.numerator) / v.denominator for v in (a, b, c))
        for index, k in enumerate(map(int, n)):
            value = arb(4) ** k * x.rising(k) * y.rising(k) / (arb.fac_ui(k) * (w + k).rising(k))
            if not value.is_zero():
                signs[index], logs[index] = 1 if value > 0 else -1, float(abs(value).log())
    return signs, logs


def _squared(tower: Expansion) -> Expansion:
    """f(z) f(z̄) as 2d terms."""
    h, (i, j) = tower.twist, np.triu_indices(len(tower.twist))
    weight = tower.weight[i] * tower.weight[j] * np.where(i == j, 1, 2)
    twist, spin = 2 * np.minimum(h[i], h[j]), np.rint(np.abs(h[i] - h[j]))
    return Expansion(twist, spin, weight, tower.log_size[i] + tower.log_size[j])
