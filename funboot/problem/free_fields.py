"""Two generalized free fields, which solve the mixed crossing equations at any dimensions."""

import math
from collections.abc import Iterator

import numpy as np

from funboot.problem.bundles import Bundle
from funboot.problem.domain import Domain
from funboot.problem.mixed import MixedCorrelators
from funboot.problem.operators import QuantumNumbers


def double_twist(first: float, second: float, dim: float, n: int, spin: int) -> float:
    """The OPE coefficient of [φ1 φ2]_{n,ℓ} in φ1 × φ2, for two different fields.

    Its square is that of Fitzpatrick and Kaplan, arXiv:1112.4845, over a block's leading weight.
    """
    h, total = dim / 2, first + second
    top = [(first - h + 1, n), (second - h + 1, n), (first, spin + n), (second, spin + n)]
    bottom = [(1, n), (1, spin), (spin + h, n), (total + n - dim + 1, n)]
    bottom += [(total + 2 * n + spin - 1, spin), (total + n + spin - h, n)]
    # (2ν)_ℓ/(ν)_ℓ, in a form that holds at ν = 0
    top += [(2, 1), (dim - 1, spin - 1)] * (spin > 0)
    bottom += [(h, spin - 1)] * (spin > 0)
    above, below = (
        sum(math.lgamma(x + count) - math.lgamma(x) for x, count in factors if count)
        for factors in (top, bottom)
    )
    return math.exp((above - below) / 2)


def free_operators(
    equation: MixedCorrelators, sector: int, spin: int, below: float
) -> Iterator[tuple[int, float, tuple[float, float]]]:
    """(n, twist, OPE coefficients) of those in one channel, up to a twist."""
    phi, s, dim = map(float, (equation.basis.delta_phi, equation.delta_s, equation.reducer.dim))
    if sector == 0:
        share = 2 / float(equation.symmetry.components)
        towers = [(phi, phi, (math.sqrt(share), 0.0)), (s, s, (0.0, math.sqrt(2)))]
    else:
        towers = [(phi, s if sector >= equation.odd else phi, (1.0, 0.0))]
    for first, second, (a, b) in towers:
        for n in range(math.ceil((below - first - second) / 2)):
            ope = double_twist(first, second, dim, n, spin)
            yield n, first + second + 2 * n, (a * ope, b * ope)


def navigator_offset(equation: MixedCorrelators, domain: Domain) -> Bundle:
    """M: the free fields' lowest scalars, and all their other operators that the domain lacks."""
    phi, s = float(equation.basis.delta_phi), float(equation.delta_s)
    isolated = set(
        zip(domain.isolated.sector, domain.isolated.spin, domain.isolated.twist, strict=True)
    )
    members = []
    for sector, spin in {**domain.gaps, (0, 0): 0, (equation.odd, 0): 0}:
        gap, lowest = (
            domain.gaps.get((sector, spin), 0.0),
            spin == 0 and sector in (0, equation.odd),
        )
        members += [
            (sector, spin, twist, opes)
            for n, twist, opes in free_operators(
                equation, sector, spin, max(gap, 2 * max(phi, s) + 1)
            )
            if (lowest and n == 0) or (twist < gap and (sector, spin, twist) not in isolated)
        ]
    *numbers, opes = zip(*members, strict=True)
    couplings = np.array(opes)[:, :, None]
    return Bundle(QuantumNumbers.of(*numbers), couplings, is_offset=True, name="free fields")
