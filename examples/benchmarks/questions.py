"""Each question against a gap bound of the same size, with empty caches."""

import harness

import funboot as fb

# (the crossing, a gap that is allowed, one that is excluded)
PROBLEMS = [
    ({"delta_phi": 0.125, "basis": "FB", "order": 4}, 0.9, 1.1),
    ({"delta_phi": 0.9, "basis": "FF", "order": 6}, 2.5, 3.3),
    ({"delta_phi": 0.518149, "dim": 3, "basis": "FB", "order": 4}, 1.3, 1.5),
]


def main():
    harness.warm_up()
    harness.warm_up(dim=3)
    for problem, allowed, excluded in PROBLEMS:
        gap = {"assumptions": [fb.Gap(0, allowed)]}
        cases = {
            "gap": (fb.maximize_gap, {}),
            "check, allowed": (fb.check, gap),
            "check, excluded": (fb.check, {"assumptions": [fb.Gap(0, excluded)]}),
            "OPE, upper": (fb.bound_ope, {**gap, "delta": allowed}),
            "correlator, upper": (fb.bound_correlator, {**gap, "z": 0.4}),
            "correlator, lower": (fb.bound_correlator, {**gap, "z": 0.4, "minimize": True}),
        }
        print(fb.Crossing(**problem))
        for name, (question, settings) in cases.items():
            result, seconds = harness.cold(question, problem, repeats=2, **settings)
            assert result.verified
            if name == "gap":
                unit = seconds
            print(f"  {name:18} {seconds:5.2f} s  {seconds / unit:4.2f} of a gap", flush=True)


if __name__ == "__main__":
    main()
