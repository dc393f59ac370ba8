"""The 2d Ising correlator at a few points, from crossing and its gap alone."""

import cmath

import funboot as fb

crossing, gap = fb.Crossing(delta_phi="1/8"), [fb.Gap(spin=0, delta=1)]
for z in (0.3, 0.5 + 0.4j):
    lower, upper = (
        fb.bound_correlator(crossing, z, minimize=minimize, assumptions=gap).bound
        for minimize in (True, False)
    )
    root = cmath.sqrt(1 - z)
    exact = (abs(1 + root) + abs(1 - root)) / (2 * abs(1 - z) ** 0.25)
    print(f"z = {z}: {lower:.7f} <= G <= {upper:.7f}, exactly {exact:.7f}")
