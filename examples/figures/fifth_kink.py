"""Is there a kink near (2.85, 10)? The slope of the bound there, as the basis grows."""

import numpy as np
from common import scan

import funboot as fb

RANGES = {7: "2.7:3.15:0.05", 11: "2.7:3.15:0.05", 15: "2.75:3.1:0.05", 19: "2.8:3.05:0.05"}

scans = [
    scan(f"fifth_kink_{order}", points, basis="FF", order=order, tolerance=1e-4)
    for order, points in RANGES.items()
]
figure = fb.plot_bounds(*scans, known=False)
inset = figure.axes[0].inset_axes((0.6, 0.1, 0.37, 0.33))
for results, curve in zip(scans, figure.axes[0].lines, strict=False):
    x, y = np.array([(r.delta_phi, r.bound or np.nan) for r in results]).T
    inset.plot((x[1:] + x[:-1]) / 2, np.diff(y) / np.diff(x), color=curve.get_color())
inset.set_ylabel("slope")
figure.savefig("fifth_kink.png")
