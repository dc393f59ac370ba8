"""The largest scalar gap in 2d, from Δφ = 0 to 3, with its kinks."""

from common import scan

import funboot as fb

results = scan("scalar_2d", "0.025:3:0.025", basis="FF", order=7, refine_kinks=1)
figure = fb.plot_bounds(results)
for kink in fb.find_kinks(results):
    at = (kink.delta_phi, kink.bound)
    style = {"xytext": (-6, 30), "textcoords": "offset points", "arrowprops": {"arrowstyle": "-"}}
    figure.axes[0].annotate(f"({at[0]:.3g}, {at[1]:.3g})", at, fontsize=9, **style)
figure.savefig("scalar_bound_2d.png")
