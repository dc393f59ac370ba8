"""With exactly one relevant scalar, how low can it be at Δφ = 1/8?"""

import funboot as fb

print(fb.minimize_gap(fb.Crossing(delta_phi="1/8", order=3), tolerance=1e-4))
