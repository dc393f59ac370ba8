"""Is there a kink near (2.85, 10)? The slope of the bound there, as the basis grows."""

import numpy as np
from common import scan

import funboot as fb

scans = [scan(f"fifth_kink_{n}", "2.6:3.1:0.025", basis="FF", order=n) for n in (7, 9, 11)]
figure = fb.plot_bounds(*scans, known=False)
inset = figure.axes[0].inset_axes((0.6, 0.1, 0.37, 0.33))
for results, curve in zip(scans, figure.axes[0].lines, strict=False):
    x, y = np.array([(r.delta_phi, r.bound or np.nan) for r in results]).T
    inset.plot((x[1:] + x[:-1]) / 2, np.diff(y) / np.diff(x), color=curve.get_color())
inset.set_ylabel("slope")
figure.savefig("fifth_kink.png")
