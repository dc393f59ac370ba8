"""Which scalar gaps can a 2d theory with Δφ = 1/5 have? The tricritical Ising model has 6/5."""

import funboot as fb

crossing = fb.Crossing(delta_phi="1/5", basis="FB", order=3)
for gap in (1.1, 1.2, 1.3):
    result = fb.check(crossing, [fb.Gap(spin=0, delta=gap)])
    print(f"gap {gap}: {result.status}")
