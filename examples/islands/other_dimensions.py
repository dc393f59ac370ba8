"""The Ising island in d = 2, 2.5 and 3.5."""

from common import island

import funboot as fb

# Below d = 3, forbidding only the relevant scalars is too weak at this order.
for dim, start, even, odd in (
    (2, (0.13, 1.02), 3, 3),
    (2.5, (0.31, 1.2), 3.5, 4),
    (3.5, (0.755, 1.7), 3.5, 3.5),
):
    gaps = [fb.Gap(0, even, "even"), fb.Gap(0, odd, "odd")]
    found = island(f"ising_{dim}d", start, gaps, dim=dim)
    fb.plot_islands(found).savefig(f"ising_island_{dim}d.png")
