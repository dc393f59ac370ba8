"""The scalar gap at Δφ = 0.9, against a bisection with SDPB on 45 derivatives. Takes 15 minutes."""

import shutil

import harness
import sdpb_driver

import funboot as fb

SPINS, BRACKET, TOLERANCE = "0:20:2", (3.0, 4.0), 1e-4
DERIVATIVES = {"delta_phi": 0.9, "basis": "derivative", "order": 17}


def main():
    if not shutil.which("sdpb"):
        raise SystemExit(
            "This benchmark needs the program sdpb, from Debian's package of that name."
        )
    harness.warm_up()
    same, same_seconds = harness.cold(fb.maximize_gap, DERIVATIVES, spins=SPINS)
    analytic = {"delta_phi": 0.9, "basis": "FF", "order": 1}
    stronger, stronger_seconds = harness.cold(fb.maximize_gap, analytic, repeats=3)

    (low, high), total = BRACKET, 0.0
    while high - low > TOLERANCE:
        gap = (low + high) / 2
        verdict, seconds = sdpb_driver.verdict(fb.Crossing(**DERIVATIVES), gap, SPINS)
        low, high = (gap, high) if verdict == "allowed" else (low, gap)
        total += seconds
        print(f"  SDPB: {gap:.6f} is {verdict}, {seconds:.0f} s", flush=True)

    assert same.verified
    assert low <= same.bound
    assert same.attained <= high
    assert stronger.verified
    assert stronger.bound <= low
    print(f"SDPB, 45 derivatives:     {low:.5f} to {high:.5f} in {total:.0f} s")
    for name, result, seconds in (
        ("45 derivatives", same, same_seconds),
        ("FF, 12, all spins", stronger, stronger_seconds),
    ):
        print(
            f"funboot, {name}: {result.bound:.6f} in {seconds:.2f} s, "
            f"{total / seconds:.0f} times faster"
        )


if __name__ == "__main__":
    main()
