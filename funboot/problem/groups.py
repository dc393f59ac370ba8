"""The built-in global symmetries."""

import re

from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.problem.symmetry import NO_SYMMETRY, Symmetry
from funboot.registry.hookspecs import hookimpl

MAX_N = 10**6


@hookimpl
def funboot_symmetry(name: str) -> Symmetry | None:
    """O(N) with φ a vector, for any real N >= 2. None if the name is not of that form.

    φ × φ holds singlets S, traceless symmetric tensors T, and antisymmetric tensors A.
    """
    match = re.fullmatch(r"O\(([^()]+)\)|O(\d+)", re.sub(r"\s", "", name), re.IGNORECASE)
    if not match:
        return None
    n = inputs.exact(match[1] or match[2], "N of O(N)")
    if not 2 <= n <= MAX_N:
        advice = " For N = 1, leave the symmetry out." * (n == 1)
        raise InputError(f"N of O(N) must be from 2 to {MAX_N}, not {inputs.show(n)}.{advice}")
    return Symmetry(
        f"O({inputs.show(n)})",
        sectors={"S": "even", "T": "even", "A": "odd"},
        rows=[("F", [0, 1, -1]), ("F", [1, 1 - 2 / n, 1]), ("H", [1, -1 - 2 / n, -1])],
        components=n,
    )


def is_built_in(symmetry: Symmetry) -> bool:
    """Tell whether all the data are those of a built-in group. The name alone is not enough."""
    try:
        return symmetry in (NO_SYMMETRY, funboot_symmetry(str(symmetry.name)))
    except InputError:
        return False
