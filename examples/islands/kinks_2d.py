"""Do mixed correlators close an island round the third and the fourth kink in 2d?

The extremal spectra there, at FF 144, have their next heavy scalars at 10.3 and at 12.3. One
correlator says nothing of the odd sector, so its gap is 3Δφ, that of φ³ for a free field.
"""

from common import island

import funboot as fb

for name, start, gap in (("third", (1.59, 6.15), 10), ("fourth", (2.14, 8.15), 12)):
    gaps = [fb.Gap(0, gap, "even"), fb.Gap(0, round(3 * start[0], 1), "odd")]
    island(f"{name}_kink", start, gaps, order=2, max_evaluations=40)
