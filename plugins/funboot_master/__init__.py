"""Bases with the master functionals of Paulos, arXiv:2012.10454.

Ω_w = Σ_n G_n(w) α_n + ∂G_n(w) β_n, where G_n is z^-2p k_Δ(z) at Δ = Δ_n. Its terms fall as
ρ(w)^2n, and here the sum ends at `TERMS`. That is still an exact functional.
"""

from abc import abstractmethod
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

import funboot as fb

TERMS = 13
_BITS = 106
# The functionals are combined with a limb to spare.
_WORKING = _BITS + 53


@fb.hookimpl
def funboot_bases() -> list[type[fb.Basis]]:
    return [MasterFF, MasterFB, FFWithMaster, FBWithMaster]


class _WithMasters(fb.ProductBasis):
    statistics: str
    """Of the + family and of the - family."""
    default_order, max_order = 2, 5

    @abstractmethod
    def members(self) -> tuple[list[tuple[Fraction, int]], int]:
        """(w, degree) of each master functional, and the highest n of α_n and β_n."""

    def families(self) -> tuple[fb.Family, fb.Family]:
        plus, minus = (self._family(*name) for name in zip("+-", self.statistics, strict=True))
        return plus, minus

    def _family(self, sign: str, statistics: str) -> fb.Family:
        p, (masters, highest) = self.delta_phi / 2, self.members()
        line, first = _line_basis(p, sign, statistics), 2 * p + (statistics == "F")
        degrees = [int("".join(filter(str.isdigit, label))) for label in line.labels]
        plain = [i for i, n in enumerate(degrees) if n <= highest]

        def function(delta: Any) -> fb.MultiFloat:
            weights = [_coefficients(p, first, w, line.labels) for w, _ in masters]
            mixture = np.array([*weights, *(weights[0] ** 0 * np.eye(len(degrees))[plain])]).T
            return _scaled_actions(line, delta) @ fb.MultiFloat.of(mixture, _WORKING)

        return fb.Family(
            labels=[
                *(f"master({w}){sign}{statistics}" for w, _ in masters),
                *(line.labels[i] for i in plain),
            ],
            function=function,
            degrees=[*(degree for _, degree in masters), *(degrees[i] for i in plain)],
            falloff=4 * p + (Fraction(7, 2) if sign == "+" else Fraction(3, 2)),
            first_zero=first + 2 * TERMS,
            precision=_BITS,
        )


class _OnlyMasters(_WithMasters):
    """Each order adds two points, as it adds an α and a β to the plain bases."""

    def members(self) -> tuple[list[tuple[Fraction, int]], int]:
        points = [Fraction(w, 100) for w in (50, 30, 70, 40, 60, 20, 65, 10, 55, 35, 45, 25)]
        return [(w, i // 2) for i, w in enumerate(points[: 2 * self.order + 2])], -1


class _OneMore(_WithMasters):
    point = Fraction(1, 2)
    """A subclass may set the point at which it bounds a correlator."""

    def members(self) -> tuple[list[tuple[Fraction, int]], int]:
        return [(self.point, 0)], self.order


class MasterFF(_OnlyMasters):
    name, statistics = "masterFF", "FF"
    summary = "products of fermionic master functionals"


class MasterFB(_OnlyMasters):
    name, statistics = "masterFB", "FB"
    summary = "products of fermionic + and bosonic - master functionals"


class FFWithMaster(_OneMore):
    name, statistics = "FFmaster", "FF"
    summary = "FF, with the master functional of w = 1/2 in each family"


class FBWithMaster(_OneMore):
    name, statistics = "FBmaster", "FB"
    summary = "FB, with the master functional of w = 1/2 in each family"


@lru_cache(maxsize=8)
def _line_basis(p: Fraction, sign: str, statistics: str) -> fb.Basis:
    """α_n and β_n for n < TERMS. The + family is what d = 1 takes for a symmetry's H rows."""
    basis = fb.Crossing(p, dim=1, basis=statistics, order=TERMS - 1).basis
    return basis if sign == "-" else basis.for_symmetric_rows(Fraction(1)).usable[0]


def _scaled_actions(line: fb.Basis, delta: Any) -> fb.MultiFloat:
    """4^-Δ ω(Δ)."""
    from flint import arb

    limbs = fb.MultiFloat.of(line.log_factor(delta, 0 * delta, _WORKING), _WORKING).limbs.T
    factors = np.array(
        [sum(map(arb, own), arb(0)).exp() if np.isfinite(own[0]) else arb(0) for own in limbs]
    )
    directions = fb.MultiFloat.of(line.direction(delta, 0 * delta, _WORKING), _WORKING)
    return directions * fb.MultiFloat.of(factors, _WORKING)[:, None]


@lru_cache(maxsize=64)
def _coefficients(p: Fraction, first: Fraction, w: Fraction, labels: tuple[str, ...]) -> Any:
    """G_n(w) for each α_n, and ∂G_n(w) for each β_n."""
    from flint import arb, ctx, fmpq

    with ctx.workprec(3 * _WORKING):
        two_p, start, z = (arb(fmpq(x.numerator, x.denominator)) for x in (2 * p, first, w))
        step, found = arb(2) ** -_WORKING, []
        for label in labels:
            delta = start + 2 * int("".join(filter(str.isdigit, label)))
            above, below = (
                z ** (h - two_p) * z.hypgeom_2f1(h, h, 2 * h) for h in (delta + step, delta - step)
            )
            found.append(
                (
                    (above + below) / 2
                    if label.startswith("alpha")
                    else (above - below) / (2 * step)
                ).mid()
            )
        return np.array(found)
