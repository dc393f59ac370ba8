"""The shifted product functionals of d = 4, against the reducer that sums 2d terms.

Times (z - z̄)²/(z z̄)², a 4d block is four 2d terms, and crossing keeps its form at Δφ - 2:

    (A - Ā) [k_y(z) k_{x-1}(z̄) - (z <-> z̄)],      A k_h = (1/z - 1/2) k_h = k_{h-1} + a(h) k_{h+1}.

So products of 1d functionals at p = Δφ/2 - 1 act on it in closed form. They need subtractions, each
of which takes a power Δ^-2 off their tail. This script finds how many the sum rules need, and then
looks for crossing solutions on a grid. No bound in that basis can exclude the gap of a solution.
"""

import time
from fractions import Fraction
from functools import cache

import numpy as np
from flint import arb, arb_mat, ctx
from scipy.optimize import linprog

import funboot as fb

ctx.prec = 500
STEP, SPINS, GAPS = Fraction(1, 12), (*range(0, 22, 2), 30, 60, 200), (5.5, 6, 7, np.inf)
# Of the sum of a sum rule's terms' sizes. The sums converge as 1/ℓ², and are extrapolated.
SUM_RULE = 1e-5


def ball(x):
    return arb(x.numerator) / x.denominator


def poles(x):
    return np.prod([ball(2 * x + k) for k in range(1, 13, 2)])


class Factor:
    """α_n and β_n, less the lowest ones so that their tails fall faster. All are times 4^-Δ."""

    def __init__(self, p, name, order, subtractions):
        self._line, self._bosonic = fb.LineFunctionals(p, *name, order), name[1] == "B"
        self.degrees = np.delete(np.repeat(np.arange(order + 1), 2), [1] * self._bosonic)[
            subtractions:
        ]
        far = [Fraction(10**12 * (k + 1)) + Fraction(1, 2) + 2 * p for k in range(subtractions)]
        self._mixture = np.eye(len(self.degrees) + subtractions, dtype=int)[:, subtractions:] * arb(
            1
        )
        if subtractions:
            tails = self._exact(far)
            lowest, others = (arb_mat(x.tolist()) for x in np.hsplit(tails, [subtractions]))
            self._mixture[:subtractions] = (-lowest.solve(others, algorithm="approx")).tolist()
        # Without a block's first poles, a polynomial carries the functionals below Δ = 0.
        self._nodes = [
            Fraction(round(1e6 * (1 - np.cos(t))), 10**6) for t in np.linspace(0.03, 3.1, 70)
        ]
        known = self._exact(self._nodes, bits=270) @ self._mixture
        self._regular = known * np.array(list(map(poles, self._nodes)))[:, None]
        self._weights = np.array(
            [1 / np.prod([ball(x - y) for y in self._nodes if y != x]) for x in self._nodes]
        )

    def __call__(self, deltas):
        high = [x for x in deltas if x >= 0]
        rows = dict(zip(high, self._exact(high) @ self._mixture, strict=True))
        for x in set(deltas) - set(high):
            shares = self._weights / [ball(x - node) for node in self._nodes]
            rows[x] = shares @ self._regular / shares.sum() / poles(x)
        return {x: row.astype(float) for x, row in rows.items()}

    def _exact(self, deltas, bits=110):
        both = [f(deltas, scaled=True, precision=bits) for f in (self._line.alpha, self._line.beta)]
        return np.delete(
            np.stack(both, axis=2).reshape(len(deltas), -1), [1] * self._bosonic, axis=1
        )


class Shifted:
    """FB, the only pair whose double zeros survive the shifts."""

    def __init__(self, delta_phi, order, subtractions):
        self.factors = [
            Factor(delta_phi / 2 - 1, name, order, count)
            for name, count in zip(("+F", "-B"), subtractions, strict=True)
        ]
        self.levels = np.add.outer(*(factor.degrees for factor in self.factors))

    def action(self, operators):
        """On (x, y), up to a positive factor. The identity is (0, 0)."""
        nudge = Fraction(1, 10**9)  # off the poles of single terms, which cancel
        operators = [(x + nudge, y + nudge) for x, y in operators]
        needed = {h + k for x, y in operators for h in (x - 1, y) for k in (-1, 0, 1)}
        plus, minus = (factor(list(needed)) for factor in self.factors)

        def shifted(table, h):
            return (table[h - 1] + float(4 * h * h / (4 * h * h - 1)) * table[h + 1]) / 4

        def both(u, v):
            return np.outer(shifted(plus, u), minus[v]) - np.outer(plus[u], shifted(minus, v))

        return np.array([both(x - 1, y) - both(y, x - 1) for x, y in operators])


@cache
def free_field(delta_phi, levels, spins):
    """(x, y) and 4^Δ times the coefficients, from (A - Ā) on z^Δφ = Σ ± c_n k_{Δφ+n}."""
    c, d = {}, {}
    for n in range(-2, levels + spins + 2):
        h = ball(delta_phi) + n
        c[n] = (
            arb(4) ** h
            * ball(delta_phi).rising(n) ** 2
            / (arb.fac_ui(n) * (2 * h - n - 1).rising(n))
            if n >= 0
            else 0
        )
    for n in range(-1, levels + spins):
        h = ball(delta_phi) + n - 1
        d[n] = c[n + 1] / 4 + c[n - 1] * h * h / (4 * h * h - 1)
    pairs = [(n, n + spin) for spin in range(0, spins, 2) for n in range(levels)]
    weights = [float(2 * (c[m] * d[n - 1] - d[m] * c[n - 1])) for n, m in pairs]
    return [(delta_phi + n, delta_phi + m) for n, m in pairs], np.array(weights)


def obeys_sum_rule(basis, delta_phi, levels):
    operators, weights = free_field(delta_phi, levels, 256)
    terms = basis.action(operators) * weights[:, None, None]
    identity = basis.action([(Fraction(0), Fraction(0))])[0]
    ends = np.array([64, 90, 128, 180, 256]) // 2
    sums = np.cumsum(terms, axis=0)[ends * levels - 1].reshape(len(ends), -1)
    limit = np.linalg.solve(np.vander(1 / ends, 6, increasing=True)[:, [0, 2, 3, 4, 5]], sums)[0]
    return np.abs(limit.reshape(identity.shape) + identity / 4) / np.abs(terms).sum(axis=0)


def solutions(columns, identity, grid):
    """For each gap: the least weight of a crossing solution on the grid, in whitened columns."""
    matrix = np.vstack([columns, -identity])
    for _ in range(2):
        matrix /= np.linalg.norm(matrix, axis=1, keepdims=True)
        matrix = np.linalg.qr(matrix / np.linalg.norm(matrix, axis=0))[0]
    matrix /= np.linalg.norm(matrix, axis=1, keepdims=True)
    for gap in GAPS:
        kept = matrix[:-1][[y > x or 2 * x >= gap for x, y in grid]]
        found = linprog(np.ones(len(kept)), A_eq=kept.T, b_eq=matrix[-1])
        yield f"{found.fun:7.0e}" if found.status == 0 else "   none"


def main(delta_phi=Fraction(23, 10), order=6):
    print("subtractions of + and -: how many products obey the sum rule")
    for subtractions in ((0, 0), (1, 1)):
        errors = obeys_sum_rule(Shifted(delta_phi, 3, subtractions), delta_phi, 12)
        count = f"{(errors < SUM_RULE).sum()} of {errors.size}"
        print(f"  {subtractions}: {count}, and the worst misses by {errors.max():.0e}", flush=True)

    start, basis = time.perf_counter(), Shifted(delta_phi, order, (1, 1))
    xs = [1 + STEP * (k + Fraction(1, 3)) for k in range(int(16 / STEP))]
    xs += [Fraction(x) + STEP / 3 for x in (19, 22, 26, 32, 48)]
    grid = [(x, x + spin) for spin in SPINS for x in ([Fraction(1)] * (spin > 0) + xs)]
    columns, identity = basis.action(grid), basis.action([(Fraction(0), Fraction(0))])[0]
    admitted = obeys_sum_rule(basis, delta_phi, order + 9) < SUM_RULE
    print(f"the shifted columns and their sum rules took {time.perf_counter() - start:.0f} s")
    print("weights of solutions with the gaps", *GAPS)
    for level in range(3, order + 1):
        kept = admitted & (basis.levels <= level)
        print(f"  shifted, {kept.sum()}:", *solutions(columns[:, kept], identity[kept], grid))
    for level in range(2, order):
        crossing = fb.Crossing(delta_phi, 4, "FB", level)
        actions = [
            crossing.action([float(2 * x + s) for x, y in grid if y == x + s], s, True)
            for s in SPINS
        ]
        weights = list(solutions(np.vstack(actions), crossing.action(0)[0], grid))
        result = fb.maximize_gap(crossing)
        print(
            f"  reducer, {crossing.components}:",
            *weights,
            f" bound {result.bound:.5f} in {result.seconds:.1f} s",
        )


if __name__ == "__main__":
    main()
