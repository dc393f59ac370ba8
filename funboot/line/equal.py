"""The 1d functionals for equal external dimensions: their rule, and their interpolant."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from funboot.line.balls import each, to_arb
from funboot.line.contour import GUARD_BITS, NUDGE_BITS, ContourRule, accurate_rules, pole_precision
from funboot.line.family import LineFamily
from funboot.line.integrand import Dual, Integrand, crossed_block, kernel, logarithmic_features
from funboot.line.interpolant import LineInterpolant, cell_maps
from funboot.line.sampling import Smoothing, fit_rules
from funboot.numerics.multifloat import MultiFloat, PiecewisePolynomial

# At these p two poles of the integrand collide. The sum of their residues is regular.
_SPECIAL_P = (Fraction(0), Fraction(1, 4), Fraction(1, 2))


def family_rule(family: LineFamily, precision: int) -> ContourRule:
    """For α_0..α_n and then β_0..β_n."""
    closeness = min(abs(family.p - special) for special in _SPECIAL_P)
    if closeness == 0:
        closeness = Fraction(1, 2 ** (precision + NUDGE_BITS))
        family = replace(family, p=family.p + closeness)
    closeness = min(closeness, Fraction(1, 16))

    def build(bits: int) -> list[ContourRule]:
        with ctx.workprec(pole_precision(bits, closeness)):
            rule = ContourRule(_integrand(family), bits, closeness, left_edge=1)
            if not family.fermionic:  # X[f] -> X[f] - X[1] B_0[f]/B_0[1], and β_0 then vanishes
                on_one, beta_0 = rule.moment(0), family.order + 1
                matrix = np.eye(len(on_one), dtype=int) * arb(1)
                matrix[beta_0] = each(arb.mid, -on_one / on_one[beta_0])
                matrix[beta_0, beta_0] = arb(0)
                rule.combine(matrix)
        return [rule]

    return accurate_rules(build, precision + GUARD_BITS + 3 * family.order // 2, precision)[0]


def _integrand(family: LineFamily) -> Integrand:
    first, plus, count, zero = (
        family.dual_dimension(0),
        family.sign == "+",
        family.order + 1,
        arb(0),
    )
    blocks = [
        crossed_block(2 * n + family.fermionic, to_arb(2 * family.p), zero, (zero, zero))
        for n in range(count)
    ]
    return Integrand(
        towers=(first, first),
        lefts=(first - 1, first - 1, *kernel(plus)),
        over_casimir=plus,
        features=logarithmic_features(Fraction(0)),
        polynomials=[[p * (2 if plus else -2) for p in b[kind]] for kind in (0, 1) for b in blocks],
        duals=[Dual(n, first, n % count, n >= count) for n in range(2 * count)],
        subtractions=1 + plus + (not family.fermionic),
    )


def fit_family(family: LineFamily, precision: int) -> LineInterpolant:
    cut = float(family.zeros_from)
    smoothing = Smoothing(family.dual_dimension(0), family.offset, family.falloff, (cut, cut))
    edges, cells = fit_rules([family_rule(family, precision)], smoothing, precision)
    for middle, cell in zip(cell_maps(edges[0])[0], cells, strict=False):
        if middle > 0 and middle % 2 == 0:
            _impose_duality(cell, int(middle) // 2)
    return LineInterpolant(cut, *edges, PiecewisePolynomial.of_cells(cells))


def _impose_duality(cell: MultiFloat, n: int) -> None:
    """At Δ_n, β_n has a simple zero, and all but α_n and β_n have a double zero."""
    count = cell.shape[1] // 2
    cell.limbs[:, :2, np.arange(2 * count) % count != n] = 0
    cell.limbs[:, 0, count + n] = 0
