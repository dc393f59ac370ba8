"""The navigator near the 3d Ising model, beside the values of a separate implementation."""

import json
from pathlib import Path

import funboot as fb

table = json.loads((Path(__file__).parents[2] / "tests/data/navigator.json").read_text())
print("order  Delta_phi    Delta_s    ratio   separate      bound   attained  verified  agrees")
for row in table["rows"]:
    crossing = fb.Crossing(row["delta_phi"], 3, order=row["order"], delta_s=row["delta_s"])
    result, theirs = fb.navigator(crossing, ope_ratio=row["ope_ratio"]), row["navigator"]
    agrees = abs(result.attained - theirs) <= 0.01 * abs(theirs) + 1e-5
    print(
        f"{row['order']:5} {row['delta_phi']:>10} {row['delta_s']:>10} {row['ope_ratio'] or '':8} "
        f"{theirs:10.3g} {result.bound:10.4g} {result.attained:10.4g}  "
        f"{result.verified!s:8}  {agrees}",
        flush=True,
    )
