"""The largest gap at spin 2 in 2d, for theories without a stress tensor."""

from common import scan

import funboot as fb

scans = [scan(f"spin_two_{n}", "0.1:3:0.1", basis="FF", order=n, spin=2) for n in (3, 5)]
fb.plot_bounds(*scans).savefig("spin_two_bound_2d.png")
