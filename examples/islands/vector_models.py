"""The O(2) and O(3) islands in 3d. Nothing is assumed of the tensors."""

from common import island

import funboot as fb

for n, start in ((2, (0.52, 1.52)), (3, (0.52, 1.6))):
    found = island(f"o{n}", start, dim=3, symmetry=f"O({n})")
    fb.plot_islands(found).savefig(f"o{n}_island.png")
