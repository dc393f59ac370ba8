"""Each script stores its scans in the present folder, and resumes them if it is run again."""

import sys

import funboot as fb


def scan(name, delta_phi, **arguments):
    """With --quick, a few points at a low order, which only shows that the script works."""
    if "--quick" in sys.argv:
        first = float(delta_phi.split(":")[0])
        name, delta_phi = f"{name}_quick", [first, first + 0.01]
        arguments |= {"order": 2, "refine_kinks": 0, "workers": 1}
    results = fb.scan("gap", delta_phi, out=f"{name}.h5", **arguments)
    print(f"{name}: {sum(result.verified for result in results)} of {len(results)} verified")
    for kink in fb.find_kinks(results):
        print(f"  a kink at ({kink.delta_phi:.4f}, {kink.bound:.4f})")
    return results
