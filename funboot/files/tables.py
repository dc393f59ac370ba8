"""Write and read the tables, in funboot's layout and in that of the Julia package FunBoot."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from funboot.bases.base import MAX_DELTA_PHI, Basis
from funboot.bases.splines import spline_basis
from funboot.bases.table import KINDS, Table
from funboot.errors import InputError
from funboot.files import hdf5
from funboot.files.results import Where
from funboot.line.functionals import LineFunctionals
from funboot.numerics import inputs
from funboot.numerics.arrays import Floats

LAYOUTS = ("funboot", "julia")
MAX_GRID = 200_000
# Beyond these the factors n^± underflow, or change sign.
_JULIA_MAX_DELTA, _JULIA_MAX_DELTA_PHI = 480, 5


def write_table(
    path: Where,
    delta_phi: inputs.Number,
    order: int = 4,
    max_delta: inputs.Number = 200,
    step: inputs.Number = "0.01",
    layout: str = "funboot",
    overwrite: bool = False,
) -> None:
    """Tabulate all four 1d families at p = Δφ/2, for 1d dimensions from 0 to `max_delta`."""
    exact, layout = inputs.exact(delta_phi, "delta_phi"), str(layout).lower()
    top, spacing = inputs.exact(max_delta, "max_delta"), inputs.exact(step, "step")
    order = inputs.integer(order, "order", 0, 20)
    if layout not in LAYOUTS:
        raise InputError(f"Unknown layout {layout!r}. Choose from {', '.join(LAYOUTS)}.")
    if not 0 < exact <= MAX_DELTA_PHI:
        raise InputError(f"delta_phi must be above 0 and at most {MAX_DELTA_PHI}, not {delta_phi}.")
    if not 0 < spacing <= top <= spacing * MAX_GRID:
        raise InputError(f"The grid needs 0 < step <= max_delta, and at most {MAX_GRID} steps.")
    if layout == "julia" and (exact >= _JULIA_MAX_DELTA_PHI or top > _JULIA_MAX_DELTA):
        raise InputError(
            f"The factors n^± of the Julia layout need delta_phi below {_JULIA_MAX_DELTA_PHI} and "
            f"max_delta at most {_JULIA_MAX_DELTA}. Try the layout funboot."
        )
    hdf5.check_new(Path(path), overwrite)
    delta = np.arange(top // spacing + 1) * float(spacing.numerator) / spacing.denominator
    values = np.array(
        [
            [
                getattr(LineFunctionals(exact / 2, sign, s, order), kind)(delta, True).T
                for kind, s in KINDS
            ]
            for sign in "+-"
        ]
    )
    with hdf5.writing(Path(path), "table") as file:
        if layout == "funboot":
            file.attrs["delta_phi"] = str(exact)
            file["delta"], file["scaled"] = delta, values
            return
        logs = log_norms(delta, float(exact) / 2)
        file["dtable"], file["dphi"] = delta, float(exact)
        file["normplus"], file["normminus"] = np.exp(logs)
        file["functionaltable"] = values * np.exp(logs + delta * math.log(4))[:, None, None]


def log_norms(delta: Floats, p: float) -> Floats:
    """log n^+ and log n^-, from the appendix of Ghosh and Zheng."""
    from scipy.special import gammaln

    shared = math.log(8 * p * math.pi**2) + 2 * gammaln(delta + 1) - gammaln(2 * delta + 1)
    shared += gammaln(delta + 2 * p) - gammaln(delta - 2 * p + 5) - 2 * gammaln(2 * p + 1)
    plus = 8 * np.log1p(delta) - math.log(32 * (p * (2 * p + 1)) ** 2)
    return shared + np.array([plus, 6 * np.log1p(delta) - math.log(16 * p * (2 * p + 1))])


def read_table(path: Where) -> Table:
    with hdf5.reading(Path(path), None) as file:

        def array(name: str) -> Any:
            return np.array(hdf5.member(file, name)[()], dtype=float)

        if "functionaltable" in file:
            delta, delta_phi = array("dtable").ravel(), array("dphi").item()
            norms = np.array([array("normplus").ravel(), array("normminus").ravel()])
            with np.errstate(all="ignore"):
                values = array("functionaltable") / (norms * 2.0**delta * 2.0**delta)[:, None, None]
        elif "scaled" in file:
            delta, delta_phi, values = array("delta"), file.attrs["delta_phi"], array("scaled")
        else:
            raise InputError(
                f"{path} holds no table of functionals. Make one with `funboot table write`."
            )
    if (
        values.ndim != 4
        or values.shape[:2] + values.shape[3:] != (2, 4, delta.size)
        or not values.size
    ):
        raise InputError(
            f"{path} has a table of shape {values.shape}, not (2, 4, orders, {delta.size})."
        )
    if not np.isfinite(values).all():
        raise InputError(f"{path} has entries that are not finite, or a norm that is zero.")
    if (
        delta.ndim != 1
        or not delta[-1] > 0
        or not np.allclose(delta, np.linspace(0, delta[-1], len(delta)), rtol=1e-9)
    ):
        raise InputError(f"The grid of {path} must be uniform, and rise from 0.")
    return Table(
        Path(path).name, inputs.exact(delta_phi, f"The delta_phi of {path}"), delta, values
    )


def table_basis(path: Where, basis: str = "FB", order: int | None = None) -> Basis:
    """The product basis FF, FB, BB or BF from a table, by default at the table's own order.

    It has only doubles, and a result says that it holds only within the table's range.
    """
    return spline_basis(read_table(path), basis, order)
