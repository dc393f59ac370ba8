"""The navigator of the 3d O(2) model with the scalars φ, s and t, at four points.

    python examples/mixed/o2_points.py

The first two are at the dimensions of arXiv:1912.03324, with free couplings and with that paper's.
The others lie outside its island. Each takes about a minute on two cores.
"""

import math

import funboot as fb

PUBLISHED = (0.519088, 1.51136, 1.23629)
# For tensors of unit norm, the paper's couplings but λsss are larger by √2.
FIRST = 0.687126 * math.sqrt(2)
RATIOS = {
    "phi phi t": 1.213408 * math.sqrt(2) / FIRST,
    "s s s": 0.830914 / FIRST,
    "s t t": 1.25213 * math.sqrt(2) / FIRST,
}
POINTS = [
    (PUBLISHED, None),
    (PUBLISHED, RATIOS),
    ((0.518888, 1.50976, 1.23549), None),
    ((0.519488, 1.51456, 1.23789), None),
]
GAPS = [fb.Gap(0, 3, sector) for sector in ("S", "V", "T", "[4]")] + [fb.Gap(0, 1, "[3]")]

for deltas, ratios in POINTS:
    externals = list(map(fb.External, ("phi", "s", "t"), deltas, "VST"))
    crossing = fb.Crossing(externals=externals, symmetry="O(2)", dim=3, order=1)
    result = fb.navigator(crossing, GAPS, ope_ratio=ratios)
    print(
        f"{deltas}, {'free' if ratios is None else 'fixed'} couplings: "
        f"from {result.bound:.4g} to {result.attained:.4g}, allowed = {result.allowed}, "
        f"verified = {result.verified}, {result.seconds:.0f} s",
        flush=True,
    )
