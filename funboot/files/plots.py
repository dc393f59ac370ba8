"""Figures of results. Each function returns a matplotlib `Figure`, to change or to `savefig`."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from funboot.errors import InputError
from funboot.problem.crossing import equation_of
from funboot.questions import report
from funboot.questions.result import Result

# Okabe and Ito's colours, which people with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^DvP"
DELTA_PHI, DELTA_S = r"$\Delta_\phi$", r"$\Delta_s$"
_VERDICTS = ("check", "navigator")
_UNVERIFIED = {"marker": "x", "color": "#B00020", "linestyle": "none", "zorder": 5}

_MINIMAL_MODELS = [(0.5 - 1.5 / (m + 1), 2 - 4 / (m + 1)) for m in range(3, 9)]
KNOWN_GAPS: dict[tuple[float, str, str], dict[str, list[tuple[float, float]]]] = {
    (2, "none", "S"): {"minimal models": _MINIMAL_MODELS, "Ising energy operator": [(1, 4)]},
    (3, "none", "S"): {"Ising model": [(0.518149, 1.412625)]},
    (3, "O(2)", "S"): {"O(2) model": [(0.519088, 1.51136)]},
    (3, "O(2)", "T"): {"O(2) model": [(0.519088, 1.23629)]},
    (3, "O(3)", "S"): {"O(3) model": [(0.518936, 1.59488)]},
    (3, "O(3)", "T"): {"O(3) model": [(0.518936, 1.20954)]},
}
"""(Δφ, lowest scalar) of real theories, by dimension, symmetry and sector."""


def plot_bounds(
    *scans: Sequence[Result], labels: Sequence[str] | None = None, known: bool = True
) -> Any:
    """The bound against Δφ for each scan, with the allowed side shaded.

    A bound that is not verified is a cross, and the curve has a break there. `known` marks real
    theories. A scan of `check` shows the assumed gap at each point, allowed or excluded. If Δs
    varies too, it shows the plane of the two dimensions, and so does a scan of `navigator`.
    """
    if not scans or not all(scans):
        raise InputError("There are no points to plot yet.")
    rows = [sorted((r.to_dict() for r in scan), key=lambda r: r["delta_phi"]) for scan in scans]
    if len({(scan[0]["question"], _axis_name(scan[0])) for scan in rows}) > 1:
        raise InputError("These scans bound different quantities. Plot them apart.")
    if len({row.get("delta_s") for row in rows[0]}) > 1 and rows[0][0]["question"] in _VERDICTS:
        figure, axes = new_figure(DELTA_PHI, DELTA_S)
        _draw_verdicts(axes, [row for scan in rows for row in scan], lambda row: row["delta_s"])
        axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
        return figure
    figure, axes = new_figure(DELTA_PHI, _axis_name(rows[0][0]))
    if rows[0][0]["question"] == "check":
        _draw_verdicts(axes, [row for scan in rows for row in scan], _assumed_gap)
    else:
        curves = [
            _draw_curve(axes, scan, i, labels[i] if labels else _label(scan[0]))
            for i, scan in enumerate(rows)
        ]
        axes.margins(x=0, y=0.06)
        limits = axes.get_ylim()
        for (x, y, colour), scan in zip(curves, rows, strict=True):
            side = limits[0 if report.is_upper_bound(scan[0]) else 1]
            axes.fill_between(x, y, side, color=colour, alpha=0.14, linewidth=0)
        axes.set_ylim(limits)
        _draw_unverified(axes, [row for scan in rows for row in scan], "delta_phi")
    if known:
        _draw_known(axes, rows[0][0])
    axes.legend(frameon=False)
    return figure


def plot_spectrum(
    results: Sequence[Result], spin: int | None = None, top: float | None = None
) -> Any:
    """The dimensions in each solution against Δφ, up to `top`, for one spin or the three lowest."""
    lines = [
        (r.delta_phi, line, r.verified)
        for r in results
        for line in r.spectrum
        if spin in (None, line.spin)
    ]
    if not lines:
        raise InputError("These results have no operators to plot at that spin.")
    figure, axes = new_figure(DELTA_PHI, r"$\Delta$")
    top = top or 2 * max(x for x, _, _ in lines) + 10 + (spin or 0)
    channels = sorted({(line.spin, line.sector) for _, line, _ in lines})
    for i, (own_spin, sector) in enumerate(channels[:3]):
        name = f"spin {own_spin}" + f", {plain(sector)}" * (len(results[0].crossing.sectors) > 1)
        own = [
            (x, o.delta)
            for x, o, ok in lines
            if ok and (o.spin, o.sector) == (own_spin, sector) and o.delta <= top
        ]
        axes.plot(
            *np.reshape(own, (-1, 2)).T, MARKERS[i], markersize=3, color=COLOURS[i], label=name
        )
    shown = channels[:3]
    if doubtful := [
        (x, o.delta)
        for x, o, ok in lines
        if not ok and (o.spin, o.sector) in shown and o.delta <= top
    ]:
        axes.plot(*np.transpose(doubtful), markersize=4, label="not verified", **_UNVERIFIED)
    axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return figure


def plot_functional(
    result: Result, spin: int | None = None, sector: str | None = None, top: float | None = None
) -> Any:
    """The functional against Δ at one spin, over its growth, with the solution's operators."""
    if result.functional is None:
        raise InputError(f"This result is {result.status}, and has no functional to plot.")
    equation = equation_of(result.crossing)
    sector = equation.sector_name(
        sector or result.parameters.get("sector") or result.crossing.sectors[0]
    )
    if spin is None:
        own = result.parameters.get("sector") == sector
        spin = result.parameters["spin"] if own else equation.channel(None, sector)[1]
    low = result.crossing.unitarity_bound(spin)
    delta = np.linspace(low, top or low + 2 * result.delta_phi + 12, 1200)[1:]
    values = result.functional(delta, spin, sector, scaled=True)
    name = "functional" if values.ndim == 1 else "its lowest eigenvalue"
    values = values if values.ndim == 1 else np.linalg.eigvalsh(values)[:, 0]
    figure, axes = new_figure(
        r"$\Delta$", rf"$\omega(\Delta, \ell={spin})\,/\,{result.crossing.growth:.3g}^\Delta$"
    )
    axes.axhline(0, color="0.6", linewidth=0.8)
    axes.plot(
        delta,
        values,
        color=COLOURS[0],
        label=name + ", not verified" * (not result.verified),
    )
    operators = [
        o.delta
        for o in result.spectrum
        if (o.spin, o.sector) == (spin, sector) and o.delta < delta[-1]
    ]
    axes.plot(operators, np.zeros(len(operators)), "o", color=COLOURS[1], label="operators")
    axes.set_yscale("asinh", linear_width=np.quantile(np.abs(values), 0.2) + 1e-300)
    axes.legend(frameon=False)
    return figure


def plot_convergence(results: Iterable[Result]) -> Any:
    """The bound against the number of components, for each basis and engine of a comparison."""
    rows = [result.to_dict() for result in results]
    if not rows:
        raise InputError("There are no results to plot.")
    figure, axes = new_figure("components", _axis_name(rows[0]))
    several = len({(row["basis"], row["order"]) for row in rows}) < len(rows)
    names = [plain(row["basis"] + f", {row['engine']}" * several) for row in rows]
    for i, name in enumerate(dict.fromkeys(names)):
        own = [row for row, its in zip(rows, names, strict=True) if its == name]
        style = {"color": COLOURS[i % len(COLOURS)], "marker": MARKERS[i % len(MARKERS)]}
        axes.plot(
            [row["components"] for row in own],
            _verified_bounds(own),
            markersize=4,
            label=name,
            **style,
        )
    # The first few derivatives give bounds so weak that they would hide the rest.
    bounds = _verified_bounds(rows)[np.isfinite(_verified_bounds(rows))]
    if (
        len(bounds) > 8
        and report.is_upper_bound(rows[0])
        and (spread := np.quantile(bounds, 0.85) - bounds.min()) > 0
    ):
        axes.set_ylim(
            bounds.min() - 0.08 * spread,
            min(bounds.max() + 0.08 * spread, bounds.min() + 1.5 * spread),
        )
    _draw_unverified(axes, rows, "components")
    axes.set_title(f"{DELTA_PHI} = {rows[0]['delta_phi']:g}, $d$ = {rows[0]['dim']}", fontsize=11)
    axes.legend(frameon=False)
    return figure


def new_figure(x_name: str, y_name: str) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.4), dpi=160, layout="constrained")
    return figure, styled(figure.subplots(), x_name, y_name)


def styled(axes: Any, x_name: str, y_name: str) -> Any:
    axes.set_xlabel(x_name, fontsize=12)
    axes.set_ylabel(y_name, fontsize=12)
    axes.minorticks_on()
    axes.tick_params(which="both", direction="in", top=True, right=True)
    axes.ticklabel_format(useOffset=False)
    return axes


def plain(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def _axis_name(row: dict[str, Any]) -> str:
    return "assumed gap" if row["question"] == "check" else plain(report.quantity(row))


def _label(row: dict[str, Any]) -> str:
    listed = ", listed spins only" * (row["spins"] is not None)
    side = {True: ", least", False: ", greatest"}.get(row["parameters"].get("minimize"), "")
    return plain(f"{row['basis']}, {row['components']} components{side}{listed}")


def _verified_bounds(rows: list[dict[str, Any]]) -> Any:
    return np.array([row["bound"] if row["verified"] else None for row in rows], dtype=float)


def _draw_curve(
    axes: Any, rows: list[dict[str, Any]], index: int, label: str
) -> tuple[Any, Any, str]:
    x, y = np.array([row["delta_phi"] for row in rows]), _verified_bounds(rows)
    colour = COLOURS[index % len(COLOURS)]
    alone = np.isnan(np.append(y[1:], np.nan)) & np.isnan(np.append(np.nan, y[:-1]))
    marked = alone | (len(x) <= 40)
    axes.plot(
        x,
        y,
        "o-",
        markersize=2.5,
        markevery=marked.tolist(),
        linewidth=1.4,
        color=colour,
        label=label,
    )
    return x, y, colour


def _draw_unverified(axes: Any, rows: list[dict[str, Any]], along: str) -> None:
    """Points with no number at all sit on the top edge."""
    top, limits = axes.get_ylim()[1], axes.get_ylim()
    doubtful = [
        (row[along], row["bound"] or row["attained"] or top) for row in rows if not row["verified"]
    ]
    if doubtful:
        axes.plot(*np.transpose(doubtful), label="not verified", clip_on=False, **_UNVERIFIED)
        limits = (
            min(limits[0], *(y for _, y in doubtful)),
            max(limits[1], *(y for _, y in doubtful)),
        )
    for status, marker in (("unbounded", "^"), ("excluded", "v")):
        if x := [row[along] for row in rows if row["status"] == status]:
            height = np.full(len(x), limits[status == "unbounded"])
            axes.plot(x, height, marker, color="0.45", markersize=5, clip_on=False, label=status)
    axes.set_ylim(limits)


def _assumed_gap(row: dict[str, Any]) -> float:
    gaps = (a["delta"] for a in row["assumptions"] if (a["kind"], a["spin"]) == ("gap", 0))
    return max(gaps, default=0)


def _verdict(row: dict[str, Any]) -> str:
    if row["question"] == "navigator":
        return {True: "allowed", False: "excluded", None: "not verified"}[row["allowed"]]
    return row["status"] if row["verified"] else "not verified"


def _draw_verdicts(
    axes: Any, rows: list[dict[str, Any]], height: Callable[[dict[str, Any]], float]
) -> None:
    styles = {
        "allowed": {"marker": "o", "color": COLOURS[0]},
        "excluded": {"marker": ".", "color": "0.6"},
    }
    for name in (*styles, "not verified"):
        if own := [(row["delta_phi"], height(row)) for row in rows if _verdict(row) == name]:
            axes.plot(*np.transpose(own), **{**_UNVERIFIED, **styles.get(name, {})}, label=name)


def _draw_known(axes: Any, row: dict[str, Any]) -> None:
    if row["question"] != "gap" or row["assumptions"] or "delta_s" in row:
        return
    spin, (low, high), limits = row["parameters"]["spin"], axes.get_xlim(), axes.get_ylim()
    free = 2 * np.array([low, high]) + spin + (row["dim"] == 1)
    if free[1] > limits[0]:
        axes.plot(
            [low, high], free, "--", color="0.35", linewidth=0.9, label="generalized free field"
        )
    theories = KNOWN_GAPS.get((row["dim"], row["symmetry"], row["parameters"]["sector"]), {})
    for marker, (name, points) in zip("o*", theories.items(), strict=False):
        if spin == 0 and (inside := [point for point in points if low <= point[0] <= high]):
            style = {
                "markersize": 4 if marker == "o" else 8,
                "markerfacecolor": "white",
                "zorder": 6,
            }
            axes.plot(
                *np.transpose(inside), marker, color="black", label=name, clip_on=False, **style
            )
    axes.set(xlim=(low, high), ylim=limits)
