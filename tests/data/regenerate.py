"""Compute the tests' data again, for the inputs that each file lists.

    python tests/data/regenerate.py NAME... [--write]

It prints the largest difference from the stored values, and with --write replaces them. The files
*_v1.h5 are what e32b1e8 writes for `VERSION_1`, and no later commit may make them again.
`island_spectra ISLAND.h5` takes the file of `examples/islands/ising_3d.py` with the ratio scanned.
mixed_*, general_* and navigator come from a separate implementation, and stay as they are.
So does diverging_weights.h5, as the size of its weights depends on the processor's rounding.
"""

import json
import math
import sys
from fractions import Fraction
from functools import cache
from pathlib import Path

import mpmath as mp
import numpy as np

import funboot as fb

VERSION_1 = [
    "funboot gap --delta-phi 1/8 --out result_v1.h5",
    "funboot scan gap --delta-phi 0.9:1.2:0.3 --basis FF --order 1 --out scan_v1.h5",
    "funboot table write --delta-phi 0.9 --order 0 --max-delta 5 --step 0.5 --out table_v1.h5",
]


def ising_2d_spectrum(row):
    """G = |f|² + |g|², with f, g = (1-z)^(-1/8) (1 ± √(1-z))^(1/2) / √2. In exact fractions."""
    size = row["delta"] + row["spin"] + 2

    def power(series, exponent):
        out = [Fraction(1)]
        for n in range(1, size):
            out.append(
                sum((exponent * k - n + k) * series[k] * out[n - k] for k in range(1, n + 1)) / n
            )
        return out

    def block(h):
        out = [Fraction(1)]
        for n in range(size):
            out.append(out[n] * (h + n) ** 2 / ((n + 1) * (2 * h + n)) if h else 0)
        return out

    one_minus_z = [1, -1, *[0] * size]
    mean = [(c + (n == 0)) / 2 for n, c in enumerate(power(one_minus_z, Fraction(1, 2)))]
    x = Fraction(row["delta"] - row["spin"], 2)
    lowest = x % 1  # g is √z/2 times the inverse of f's root
    root = power(mean, Fraction(-1 if lowest else 1, 2))
    rest = np.convolve(np.array(power(one_minus_z, Fraction(-1, 8))), np.array(root))[:size]
    coefficients = {}
    for n in range(size):
        coefficients[lowest + n] = rest[n] / (2 if lowest else 1)
        rest[n:] -= rest[n] * np.array(block(lowest + n)[: size - n])
    product = coefficients[x] * coefficients[x + row["spin"]] * (2 if row["spin"] else 1)
    return {"ope_squared": str(product)}


def line_functionals(row):
    """The contour integral of docs/explanation/functionals.md, in mpmath, without funboot."""
    mp.mp.dps = 130  # a residue is a difference at 1e-50 of differences at 1e-45
    family, count = (row["delta_phi"], row["sign"], row["statistics"]), len(row["alpha"])
    first, density, nodes, kernels = _contour(*family, count)
    delta = mp.mpf(row["delta"]) + mp.mpf(10) ** -32 * mp.pi  # off the special points

    def integrals(test, pole=None):
        total = sum(weight * test(h) for h, weight in nodes)
        if pole is not None and pole < _line(first) + 1:
            share = 1 / (1 + mp.exp(2 * mp.pi * (pole - _line(first)) / _STEP))
            total = total - kernels(pole) * density(pole) / (2 * pole - 1) * share
        return np.array([mp.re(x) for x in total])

    values = integrals(lambda h: 1 / (h * (h - 1) - delta * (delta - 1)), delta)
    if row["statistics"] == "B":
        contact = integrals(lambda h: 1)
        values -= contact * values[count] / contact[count]
    values *= -(2 * delta - 1) / density(delta) / 4**delta
    text = [mp.nstr(mp.chop(x, 1e-28 * max(map(abs, values))), 25) for x in values]
    return {"alpha": text[:count], "beta": text[count:]}


_STEP = mp.mpf(1) / 20


def _line(first):
    return first + 1 if first >= 1 else first + 3


@cache
def _contour(p, sign, statistics, count):
    """(Δ_0, m, nodes with their weights for every A_n and then B_n, -2σ a_ν and -2σ b_ν)."""
    p, odd, tiny = mp.mpf(p) + mp.mpf(10) ** -32, statistics == "F", mp.mpf(10) ** -45
    first, gamma = 2 * p + odd, mp.gamma

    def density(h):
        k = gamma(h / 2) ** 4 if sign == "-" else gamma((h + 1) / 2) ** 4 / (h * (h - 1))
        pair = gamma((first - h) / 2) * gamma((first + h - 1) / 2)
        return k * pair**2 / (gamma(h) * gamma(h - 0.5))

    @cache
    def t(i, j, e):
        q = 2 * p + j + e
        return mp.rf(q, i) ** 2 / (
            mp.factorial(i) * mp.rf(2 * q + i - 1, i) * gamma(1 + j + e) ** 2
        )

    def sums(h, e):
        ratios = [gamma(h + e) * mp.rgamma(h - e)]
        for j in range(2 * count):
            ratios.append(ratios[j] * (h + j + e) * (h - j - e - 1))
        levels = (2 * n + odd for n in range(count))
        return np.array(
            [mp.fdot((ratios[j], t(v - j, j, e)) for j in range(v + 1)) for v in levels]
        )

    def kernels(h):
        above, below = sums(h, tiny), sums(h, -tiny)
        both = np.append((above - below) / (2 * tiny), (above + below) / 2)
        return both * (2 if sign == "-" else -2) * gamma(2 * h) * mp.rgamma(h) ** 2

    line = [mp.mpc(_line(first), _STEP * (j + 0.5)) for j in range(int((4 * count + 40) / _STEP))]
    nodes = [(h, kernels(h) * density(h) * _STEP / mp.pi) for h in line]
    for n in range(count):
        # The residue of g at a double pole is ε (g(Δ_n + ε) - g(Δ_n - ε)) / 2.
        for e in (mp.mpf(10) ** -50, -(mp.mpf(10) ** -50)):
            h, own = first + 2 * n + e, np.zeros(2 * count, dtype=object)
            own[n], own[count + n] = 1, e
            passed = kernels(h) if h < _line(first) else 0
            nodes.append((h, (own - passed) * density(h) * e / 2))
    return first, density, nodes, kernels


def action_3d(row):
    """The closed form of the 3d block, summed term by term on funboot's 2d action."""
    mp.mp.dps = 40
    delta, spin = mp.mpf(row["delta"]) + mp.mpf(10) ** -25, row["spin"]
    plane, n = fb.Crossing(row["delta_phi"], 2, row["basis"], row["order"]), np.arange(4000)
    total = 0
    for j in range(spin % 2, spin + 1, 2):
        t, sides = delta - spin - 1, ((delta + j) / 2, (delta - j) / 2)
        tops = [0.5, delta - 1, *sides, (delta + spin) / 2, t / 2]
        bottoms = [1, delta - 0.5, *(s - 0.5 for s in sides), (delta + spin + 1) / 2, (t + 1) / 2]
        halves = ((spin - j + 1) / 2, (spin + j + 1) / 2)
        weights = [math.prod(mp.gamma(x) / mp.gamma(x + 0.5) for x in halves) / mp.pi]
        for m in range(len(n) - 1):
            weights.append(
                weights[m] * mp.fprod(a + m for a in tops) / mp.fprod(b + m for b in bottoms)
            )
        terms = plane.action(row["delta"] + 2 * n, j, scaled=True)
        total += (2 if j else 1) * np.array(weights, dtype=float) @ terms
    return {
        "action": {label: float(f"{x:.10g}") for label, x in zip(plane.labels, total, strict=True)}
    }


def gap_bounds_2d(row):
    """What crossing solutions reach. `published` is the paper's, and stays."""
    crossing = fb.Crossing(row["delta_phi"], 2, row["basis"], row["order"])
    lists = {"spins_to_256": "0:120:2,256", "all_spins": None}
    return {
        name: round(fb.maximize_gap(crossing, row["spin"], spins=spins).attained, 6)
        for name, spins in lists.items()
    }


def island_spectra(path):
    """The low scalars and the stress tensor, at each allowed point."""
    island, rows = fb.load(path), []
    for point in (p for own in (*island.lower, island) for p in own.points if p.allowed):
        low = [x for x in point.spectrum if x.delta < (7 if x.spin == 0 else 3.5)]
        lines = [[x.delta, x.spin, x.sector, x.ope_squared, x.ope] for x in low]
        where = {"order": point.order, "delta_phi": point.delta_phi, "delta_s": point.delta_s}
        rows.append(json.dumps({**where, "lines": lines}))
    about = "Spectra of the allowed points of the 3d Ising island, from funboot."
    text = f'{{"about": "{about}",\n"rows": [\n' + ",\n".join(rows) + "\n]}\n"
    Path(__file__).with_name("island_spectra.json").write_text(text)


def numbers(data):
    if isinstance(data, dict):
        return numbers([data[key] for key in sorted(data)])
    return (
        [x for part in data for x in numbers(part)] if isinstance(data, list) else [Fraction(data)]
    )


def difference(row, new):
    """Next to the largest of the row's values."""
    old = numbers({name: row[name] for name in new})
    return float(
        max(abs(a - b) for a, b in zip(old, numbers(new), strict=True)) / max(map(abs, old))
    )


def main(names, write):
    if names[:1] == ["island_spectra"]:
        return island_spectra(names[1])
    for name in names:
        path = Path(__file__).with_name(f"{name}.json")
        stored = json.loads(path.read_text())
        pairs = [(row, globals()[name](row)) for row in stored["rows"]]
        print(f"{name}: differs by {max(difference(*pair) for pair in pairs):.1e}")
        if write:
            rows = ",\n".join(json.dumps(row | new) for row, new in pairs)
            path.write_text(f'{{"about": {json.dumps(stored["about"])},\n"rows": [\n{rows}\n]}}\n')


if __name__ == "__main__":
    main([word for word in sys.argv[1:] if word != "--write"], "--write" in sys.argv)
