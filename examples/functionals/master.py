"""Do master functionals speed up convergence? Bounds against components, with and without them."""

import funboot as fb

PROBLEMS = {
    "gap at 0.9": {"delta_phi": 0.9, "basis": "FF,FFmaster,masterFF"},
    "gap at 1/8": {"delta_phi": "1/8", "basis": "FB,FBmaster,masterFB"},
    "G(1/2) at 0.9, upper": {"delta_phi": 0.9, "basis": "FB,FBmaster,masterFB"}
    | {"question": "correlator", "z": 0.5, "assumptions": [fb.Gap(0, 1.8)]},
    "G(1/2) at 0.9, lower": {"delta_phi": 0.9, "basis": "FF,FFmaster,masterFF"}
    | {"question": "correlator", "z": 0.5, "minimize": True},
}

for name, problem in PROBLEMS.items():
    print(name)
    for result in fb.compare(max_components=60, **problem):
        bound = f"{result.bound:.7f}" if result.verified and result.bound else result.status
        print(
            f"  {result.basis:9} {result.components:3}  {bound}  {result.seconds:5.1f} s",
            flush=True,
        )
