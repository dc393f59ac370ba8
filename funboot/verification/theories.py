"""Exact solutions of the crossing equation, as sums of the terms on which a basis acts.

Each is built from one or two 1d functions, whose expansions in blocks are known:

    (z/(1-z))^r      = Σ_n (r)_n² / (n! (2r+n-1)_n) k_{r+n}(z)
    (z²/(1-z))^(r/2) = Σ_m 4^-m (r/2)_m² / (m! (r+m-1/2)_m) k_{r+2m}(z)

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


def _ratio(r: Fraction, rule: Rule, parity: int) -> Expansion:
    """The terms of (z/(1-z))^r with even n, or with odd n."""
    n = 2 * rule[0] + parity
    logs = _log_coefficients(r, 2 * r - 1, n) + float(r) * np.log(4)
    return Expansion(float(r) + n, 0 * n, rule[1], logs)


def _even_tower(r: Fraction, rule: Rule) -> Expansion:
    logs = _log_coefficients(r / 2, r - Fraction(1, 2), rule[0]) + float(r) * np.log(4)
    return Expansion(float(r) + 2 * rule[0], 0 * rule[0], rule[1], logs)


def _log_coefficients(a: Fraction, c: Fraction, n: Floats) -> Floats:
    """log 4^n (a)_n² / (n! (c+n)_n). In doubles the logarithms would cancel at large n."""
    from flint import arb, ctx

    with ctx.workprec(128):
        x, y = (arb(v.numerator) / v.denominator for v in (a, c))

        def log(k: int) -> float:
            top = 2 * ((x + k).lgamma() - x.lgamma()) + k * arb(4).log()
            return float(top - arb(k + 1).lgamma() - (y + 2 * k).lgamma() + (y + k).lgamma())

        return np.array([log(int(k)) if k else 0.0 for k in n])


def _squared(tower: Expansion) -> Expansion:
    """f(z) f(z̄) as 2d terms."""
    h, (i, j) = tower.twist, np.triu_indices(len(tower.twist))
    weight = tower.weight[i] * tower.weight[j] * np.where(i == j, 1, 2)
    twist, spin = 2 * np.minimum(h[i], h[j]), np.rint(np.abs(h[i] - h[j]))
    return Expansion(twist, spin, weight, tower.log_size[i] + tower.log_size[j])
