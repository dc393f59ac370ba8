"""The least c of a 2d theory with Δφ = 1/8 and no scalar below 1. The Ising model has 1/2."""

import funboot as fb

print(fb.minimize_central_charge(fb.Crossing("1/8"), assumptions=[fb.Gap(spin=0, delta=1)]))
