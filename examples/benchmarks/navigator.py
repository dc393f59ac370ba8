"""The navigator at a new point, against a 3d gap with 50 components. Both have empty caches."""

import harness

import funboot as fb

ISING = {"delta_phi": "0.5181488", "dim": 3, "basis": "FB"}


def main():
    harness.warm_up(dim=3)
    harness.cold(fb.navigator, {"delta_phi": 0.6, "delta_s": 1.3, "dim": 3, "order": 0})
    gap, unit = harness.cold(fb.maximize_gap, {**ISING, "order": 4}, repeats=2)
    print(f"gap, {gap.components} components: {unit:.1f} s  {harness.split(gap)}")
    result, seconds = harness.cold(fb.navigator, {**ISING, "delta_s": "1.4126253", "order": 1})
    assert result.verified
    assert result.allowed
    print(f"navigator, {result.components} components: {seconds:.1f} s  {harness.split(result)}")
    print(f"{seconds / unit:.1f} times as long, and {harness.peak_megabytes():.0f} MB at the peak")


if __name__ == "__main__":
    main()
