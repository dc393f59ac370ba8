"""The largest scalar gap in 3d, around the Ising model."""

from common import scan

import funboot as fb

weak = scan("ising_3d_8", "0.502:0.55:0.004", dim=3, basis="FB", order=1)
strong = scan("ising_3d_32", "0.502:0.55:0.004", dim=3, basis="FB", order=3, refine_kinks=2)
fb.plot_bounds(weak, strong).savefig("bounds_3d.png")
