"""The largest scalar gap at the Δφ of the 2d Ising model, and the functional that shows it."""

import funboot as fb

result = fb.maximize_gap(fb.Crossing(delta_phi="1/8", dim=2, basis="FB", order=4))
print(result)
print("\nThe functional at Δ = 0, 0.9, 2 and 6:", result.functional([0, 0.9, 2, 6], spin=0))
