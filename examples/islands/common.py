"""Each script stores its searches in the present folder, and resumes them if it is run again."""

import funboot as fb


def island(name, start, assumptions=None, scan_ratio=False, max_evaluations=300, **equation):
    crossing = fb.Crossing(start[0], delta_s=start[1], **equation)
    found = fb.find_island(
        crossing,
        assumptions,
        scan_ratio=scan_ratio,
        max_evaluations=max_evaluations,
        out=f"{name}.h5",
        progress=lambda so_far: print(f"{name}, order {so_far.order}: {so_far.headline()}"),
    )
    print(found, end="\n\n")
    return found
