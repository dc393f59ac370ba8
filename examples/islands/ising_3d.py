"""The 3d Ising island, with the OPE ratio free and with it scanned."""

from common import island

import funboot as fb

free = island("ising", (0.52, 1.42), dim=3, order=2)
fb.plot_islands(free).savefig("ising_island.png")
scanned = island("ising_ratio", (0.5182, 1.413), dim=3, order=3, scan_ratio=True)
fb.plot_islands(scanned).savefig("ising_island_ratio.png")
