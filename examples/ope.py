"""The squared OPE coefficient of ε in the 2d Ising model, from both sides. It is exactly 1/4."""

import funboot as fb

crossing = fb.Crossing(delta_phi="1/8")
assumptions = [fb.Operator(spin=0, delta=1), fb.Gap(spin=0, delta=3)]
lower, upper = (
    fb.bound_ope(crossing, delta=1, spin=0, minimize=minimize, assumptions=assumptions)
    for minimize in (True, False)
)
print(f"{lower.bound:.8f} <= a <= {upper.bound:.8f}")
