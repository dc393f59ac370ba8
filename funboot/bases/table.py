"""`Table`: the 1d functionals on a uniform grid, as users store and exchange them."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from funboot.errors import InputError
from funboot.line.functionals import LineFunctionals
from funboot.numerics import inputs
from funboot.numerics.arrays import Floats

TOLERANCE = 1e-9
"""Of a stored value, next to the functional's size around it. Ours are good to about 1e-13."""
KINDS = (("beta", "B"), ("alpha", "B"), ("beta", "F"), ("alpha", "F"))


@dataclass(frozen=True)
class Table:
    """4^-Δ ω(Δ) at p = Δφ/2, of shape (2, 4, orders, grid): [+, -] and [βB, αB, βF, αF]."""

    name: str
    delta_phi: Fraction
    delta: Floats
    values: Floats

    @property
    def order(self) -> int:
        return self.values.shape[2] - 1

    def functional(self, kind: str, n: int, family: str) -> Floats:
        return self.values["+-".index(family[0]), KINDS.index((kind, family[1])), n]


def require_right_values(table: Table, family: str, order: int) -> None:
    """Compare every entry of a family with the functional itself. Its norm is free."""
    from scipy.ndimage import maximum_filter1d

    line = LineFunctionals(table.delta_phi / 2, family[0], family[1], order)
    between_zeros = 2 * math.ceil(1 / table.delta[1]) + 1
    for kind in ("alpha", "beta"):
        for n, true in enumerate(getattr(line, kind)(table.delta, scaled=True).T):
            if (kind, n, family[1]) == ("beta", 0, "B"):
                continue
            size = maximum_filter1d(np.abs(true), between_zeros) + 1e-300
            stored, true = table.functional(kind, n, family) / size, true / size
            norm = (stored @ true) / (true @ true)
            error = np.abs(stored - norm * true) / (abs(norm) or 1.0) + (norm == 0)
            if error.max() > TOLERANCE:
                raise InputError(
                    f"The table {table.name} would give wrong bounds: at Δ = "
                    f"{table.delta[error.argmax()]:g} its {kind}{n}{family} is off by "
                    f"{error.max():.1e} from that of delta_phi = {inputs.show(table.delta_phi)}, "
                    f"where {TOLERANCE:g} is allowed. Make it again with `funboot table write`."
                )
