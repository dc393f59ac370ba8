"""The 1d functionals for two external dimensions: their rules, and their interpolants.

A functional acts on three kinds of block: even, odd+ and odd-. docs/mixed.md has the densities.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from flint import arb, arb_mat, arb_poly, ctx

from funboot.line.balls import Arbs, each, to_arb
from funboot.line.contour import (
    GUARD_BITS,
    ContourRule,
    accurate_rules,
    closeness_bits,
    pole_precision,
)
from funboot.line.equal import NUDGE_BITS
from funboot.line.family import Member, MixedFamily
from funboot.line.integrand import Dual, Integrand, crossed_block, kernel
from funboot.line.interpolant import LineInterpolant
from funboot.line.sampling import Smoothing, fit_rules
from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import MultiFloat, PiecewisePolynomial, concatenate


def mixed_rules(family: MixedFamily, precision: int) -> tuple[list[ContourRule], Arbs]:
    """The rules of the three kinds, and the multiple of the leader that each member has lost."""
    p1, p2 = family.p1, family.p2
    if _closeness(p1, p2) == 0:
        nudge = Fraction(1, 2 ** (precision + NUDGE_BITS))
        p1, p2 = p1 + nudge, p2 + 3 * nudge
    family, closeness = replace(family, p1=p1, p2=p2), min(_closeness(p1, p2), Fraction(1, 16))
    contact = [Member("beta", n) for n in range(2 - family.fermionic)]
    members = [*family.members, *contact]
    tails: list[arb] = []

    def build(bits: int) -> list[ContourRule]:
        with ctx.workprec(pole_precision(bits, closeness)):
            integrands = [
                _even(family, members),
                *(_odd(family, members, kappa) for kappa in (0, 1)),
            ]
            edge = max(1, math.ceil(abs(p1 - p2)))
            rules = [ContourRule(integrand, bits, closeness, edge) for integrand in integrands]
            for step in (
                partial(_without_contact, len(contact)),
                partial(_met, family),
                _without_tails,
            ):
                matrix = step(rules[0])
                for rule in rules:
                    rule.combine(matrix)
            tails[:] = [arb(0), *-matrix[0, 1:]]
        return rules

    # Where 2δ is whole, the terms of an E have poles that cancel along the whole line.
    cancelling = closeness_bits(abs(2 * (p1 - p2) - round(2 * (p1 - p2))))
    bits = precision + GUARD_BITS + 2 * family.order + cancelling
    return accurate_rules(build, bits, precision), np.array(tails)


def _closeness(p1: Fraction, p2: Fraction) -> Fraction:
    """How near two poles are to colliding, at most."""
    return min(abs(x - round(x)) for x in (4 * p1, 4 * p2, 2 * (p1 + p2), 2 * (p1 - p2)))


def _even(family: MixedFamily, members: list[Member]) -> Integrand:
    towers = 2 * family.p1 + family.fermionic, 2 * family.p2 + family.fermionic
    q, delta = to_arb(family.p1 + family.p2), to_arb(family.p1 - family.p2)
    polynomials, duals = [], []
    for index, (kind, n) in enumerate(members):
        if kind[0] == "E":
            polynomials.append([arb_poly([0])] * 2)
            duals.append(Dual(index, towers[kind == "E2"], n, False))
        else:
            polynomials.append(
                [-p for p in crossed_block(n, q, arb(0), (delta, -delta))[kind == "beta"]]
            )
    plus = family.sign == "+"
    lefts = (towers[0] - 1, towers[1] - 1, *kernel(plus))
    return Integrand(towers, lefts, plus, Fraction(0), polynomials, duals, 2 - family.fermionic)


def _odd(family: MixedFamily, members: list[Member], kappa: int) -> Integrand:
    tower, shift = family.p1 + family.p2 + kappa, family.p1 - family.p2
    q, delta, none = to_arb(family.p1 + family.p2), to_arb(shift), arb_poly([0])
    eta = 1 if family.sign == "-" else -1
    polynomials, duals = [], []
    for index, (kind, n) in enumerate(members):
        if kind[0] == "E":
            own = _from_even(2 * n + family.fermionic, q, delta if kind == "E1" else -delta)
            polynomials.append([none, none, own, none] if kind == "E1" else [none, none, none, own])
            continue
        block = crossed_block(n, q, delta, (-delta, -delta))[kind == "beta"]
        polynomials.append([*(p * (-eta * (-1) ** (kappa + n)) for p in block), none, none])
        if n % 2 == kappa:
            duals.append(Dual(index, tower, n // 2, kind == "beta"))
    o = (kappa + family.fermionic + (eta < 0)) % 2
    lefts = (tower - 1, o + shift, o - shift) * 2
    return Integrand((tower, tower), lefts, False, shift, polynomials, duals, 2 - kappa - o)


def _from_even(nu: int, q: arb, y: arb) -> Any:
    """2 Γ(-2y) Σ_j t_{ν-j}(q+y+j) / (j! (1+2y)_j) Π_{r<j} (c - (y+r)(y+r+1))."""
    total, factor = arb_poly([0]), arb_poly([2 * (-2 * y).gamma()])
    for j in range(nu + 1):
        i, x = nu - j, q + y + j
        total += factor * (x.rising(i) ** 2 / (arb.fac_ui(i) * (2 * x + i - 1).rising(i)))
        factor *= arb_poly([-(y + j) * (y + j + 1), 1]) * (1 / ((j + 1) * (1 + 2 * y + j)))
    return total


def _unit_matrix(size: int) -> Arbs:
    return np.eye(size, dtype=int) * arb(1)


def _without_contact(count: int, even: ContourRule) -> Arbs:
    """Subtract the last `count` functionals, so that as many moments vanish on the even kind."""
    moments = np.array([even.moment(degree) for degree in range(count)])
    contact, others = (
        arb_mat(part.tolist()) for part in (moments[:, -count:], moments[:, :-count])
    )
    multiples = np.array(contact.solve(others, algorithm="approx").tolist(), dtype=object)
    return np.vstack([_unit_matrix(multiples.shape[1]), -multiples])


def _met(family: MixedFamily, even: ContourRule) -> Arbs:
    members = family.members
    matrix = _unit_matrix(len(members))
    for index, member in enumerate(members):
        if partner := family.partner(member):
            matrix[members.index(partner), index] = arb(1)
        elif family.is_scaled(member):
            matrix[index, index] = to_arb(2 * (family.p2 - family.p1 - (family.meeting or 0)))
    return matrix


def _without_tails(even: ContourRule) -> Arbs:
    """At large Δ each is the first of its moments that does not vanish, times a power."""
    tails = even.moment(even.integrand.subtractions)
    matrix = _unit_matrix(len(tails))
    matrix[0, 1:] = each(arb.mid, -tails[1:] / tails[0])
    return matrix


def fit_mixed_family(family: MixedFamily, precision: int) -> tuple[LineInterpolant, ...]:
    """For the even kind, and for half the sum and then half the difference of odd+ and odd-."""
    rules, tails = mixed_rules(family, precision)
    shape = family.offset, family.falloff
    even = Smoothing(2 * family.p1, *shape, family.cuts(odd=False))
    odd = Smoothing(family.p1 + family.p2, *shape, family.cuts(odd=True), family.p1 != family.p2)

    def halves(kinds: list[MultiFloat]) -> MultiFloat:
        return concatenate([kinds[0] + kinds[1], kinds[0] - kinds[1]], axis=2).ldexp(-1)

    fits = (
        fit_rules(rules[:1], even, precision, has_tails=True),
        fit_rules(rules[1:], odd, precision, halves, True),
    )
    return tuple(_with_exact_tails(*fit, MultiFloat.of(tails, precision)) for fit in fits)


def _with_exact_tails(
    edges: tuple[Floats, Floats], cells: list[MultiFloat], tails: MultiFloat
) -> LineInterpolant:
    """Tails are series in 1/c. One that vanishes at infinity has a double zero there."""
    polynomial = PiecewisePolynomial.of_cells(cells)
    interpolant = LineInterpolant(float(edges[0][-1]), *edges, polynomial, tails).about_infinity()
    last = interpolant.polynomial.coefficients[polynomial.starts[-2] :]
    sizes = np.abs(last.rounded())
    last.limbs[:, :2, sizes[0] < 2.0 ** (-last.precision / 2) * sizes.max(axis=0)] = 0
    return interpolant
