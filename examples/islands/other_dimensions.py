"""The Ising island in d = 2, 2.5 and 3.5."""

from common import island

import funboot as fb

# With only the relevant scalars forbidden, ⟨ssss⟩ constrains nothing in 2d.
gaps = [fb.Gap(0, 3, "even"), fb.Gap(0, 3, "odd")]
searches = ((2, (0.13, 1.02), gaps), (2.5, (0.31, 1.2), None), (3.5, (0.755, 1.7), None))
for dim, start, assumed in searches:
    found = island(f"ising_{dim}d", start, assumed, dim=dim)
    fb.plot_islands(found).savefig(f"ising_island_{dim}d.png")
