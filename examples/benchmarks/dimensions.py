"""A verified scalar gap with empty caches, in d = 3 and 4 against d = 2."""

import harness

import funboot as fb

DELTA_PHI = {2: 0.518149, 3: 0.518149, 4: 1.1}


def main():
    harness.warm_up()
    harness.warm_up(dim=3)
    print("components  d  seconds  over 2d  split")
    for order in (4, 6):
        for dim, delta_phi in DELTA_PHI.items():
            problem = {"delta_phi": delta_phi, "dim": dim, "basis": "FB", "order": order}
            result, seconds = harness.cold(fb.maximize_gap, problem, repeats=3)
            assert result.verified
            if dim == 2:
                plane = seconds
            print(
                f"{result.components:10}  {dim}  {seconds:7.2f}  {seconds / plane:7.1f}  "
                f"{harness.split(result)}"
            )
    print(f"peak memory {harness.peak_megabytes():.0f} MB")


if __name__ == "__main__":
    main()
