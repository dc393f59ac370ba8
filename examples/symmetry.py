"""A symmetry given as data: SO(2) is O(2) in other words, with sectors named by charge."""

import funboot as fb

u1 = fb.Symmetry(
    "U(1)",
    sectors={"neutral": "even", "charged": "even", "current": "odd"},
    rows=[("F", [0, 1, -1]), ("F", [1, 0, 1]), ("H", [1, -2, -1])],
    components=2,
)
for symmetry, sector in (("O(2)", "T"), (u1, "charged")):
    crossing = fb.Crossing(delta_phi=0.1, basis="derivative", order=5, symmetry=symmetry)
    print(f"{crossing.symmetry.name}: {fb.maximize_gap(crossing, sector=sector).bound:.6f}")
