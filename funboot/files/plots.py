"""Figures of results. Each function returns a matplotlib `Figure`, to change or to `savefig`."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from funboot.errors import InputError
from funboot.files.latex import latex_symbol
from funboot.files.series import (
    Row,
    coordinates,
    grouped,
    rows_of,
    varied_in,
    x_axis,
)
from funboot.numerics import inputs
from funboot.numerics.arrays import Floats
from funboot.problem.crossing import equation_of
from funboot.problem.parameters import is_dimension
from funboot.questions import report
from funboot.questions.result import Result
from funboot.questions.settings import ASSUMED, dimensions_of, varied

# Okabe and Ito's colours, which people with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^DvP"
DELTA_PHI, DELTA_S = r"$\Delta_\phi$", r"$\Delta_s$"
_SYMBOLS = {
    "delta_phi": DELTA_PHI,
    "delta_s": DELTA_S,
    "ope_ratio": "OPE ratio",
    "delta": r"$\Delta$ of the operator",
    "dim": "$d$",
    "z": "$z$",
    "zbar": r"$\bar z$",
    "minimize": "the side",
}
_TITLE_WIDTH = 75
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
    """The bound of each scan against Δφ, or else against what varies, with the allowed side shaded.

    Each value of a further varied setting has its own curve. A bound that is not verified is a
    cross, and the curve has a break there. `known` marks real theories. A scan of `check` shows
    its points as allowed or excluded, and so does one of `navigator` over a plane with Δs.
    """
    if not scans or not all(scans):
        raise InputError("There are no points to plot yet.")
    tables = [rows_of(scan) for scan in scans]
    every, free = [row for rows in tables for row in rows], coordinates(tables)
    within = {name for rows in tables for name in varied(row.settings for row in rows)}
    if len({(row.facts["question"], report.quantity(row.facts, within)) for row in every}) > 1:
        raise InputError("These scans bound different quantities. Plot them apart.")
    question = every[0].facts["question"]
    if question == "check":
        return _plot_verdicts(every, free[:2] or ["delta_phi"])
    later = {name for name in within if is_dimension(name)} - {"delta_phi"}
    if question == "navigator" and len(free) > 1 and later.intersection(free[:2]):
        return _plot_verdicts(every, free[:2])
    along = x_axis(tables)
    figure, axes = new_figure(_symbol(along, every), _quantity(every))
    _draw_bounds(axes, tables, along, labels)
    _draw_unverified(axes, every, [row.settings[along] for row in every])
    if known and set(varied_in(every)) <= {"delta_phi"}:
        _draw_known(axes, every[0].facts)
    fixed = [name for name in _position(every) if name not in [along, *varied_in(every)]]
    _set_title(axes, every, fixed)
    _use_whole_spins(axes, along)
    # Without a frame, the legend's marker would look like one of the unjoined points.
    axes.legend(frameon=along == "spin" or len(figure.axes) > 1)
    return figure


def plot_spectrum(
    results: Sequence[Result], spin: int | None = None, top: float | None = None
) -> Any:
    """The dimensions in each solution, up to `top`, for one spin or the three lowest.

    They are drawn against Δφ, or else against what varies.
    """
    rows = rows_of(results)
    along = x_axis([rows])
    lines = [
        (row.settings[along], line, result.verified)
        for result, row in zip(results, rows, strict=True)
        for line in result.spectrum
        if spin in (None, line.spin)
    ]
    if not lines:
        raise InputError("These results have no operators to plot at that spin.")
    figure, axes = new_figure(_symbol(along, rows), r"$\Delta$")
    top = top or 2 * max(result.delta_phi for result in results) + 10 + (spin or 0)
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
    _use_whole_spins(axes, along)
    others = [name for name in dict.fromkeys([*_position(rows), *varied_in(rows)]) if name != along]
    _legend_above(axes, rows, others)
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
    rows = rows_of(results)
    if not rows:
        raise InputError("There are no results to plot.")
    figure, axes = new_figure("components", _quantity(rows))
    changing = varied_in(rows)
    curves: dict[str, list[Row]] = {}
    for problem in grouped(rows, changing):
        several = len({(row.facts["basis"], row.facts["order"]) for row in problem}) < len(problem)
        for row in problem:
            method = [row.facts["basis"], row.facts["engine"]] if several else [row.facts["basis"]]
            name = ", ".join([*map(plain, method), *_described([row], changing)])
            curves.setdefault(name, []).append(row)
    for i, (name, own) in enumerate(curves.items()):
        style = {"color": COLOURS[i % len(COLOURS)], "marker": MARKERS[i % len(MARKERS)]}
        components = [row.facts["components"] for row in own]
        axes.plot(components, _verified_bounds(own), markersize=4, label=name, **style)
    # The first few derivatives give bounds so weak that they would hide the rest.
    bounds = _verified_bounds(rows)[np.isfinite(_verified_bounds(rows))]
    if (
        len(bounds) > 8
        and report.is_upper_bound(rows[0].facts)
        and (spread := np.quantile(bounds, 0.85) - bounds.min()) > 0
    ):
        axes.set_ylim(
            bounds.min() - 0.08 * spread,
            min(bounds.max() + 0.08 * spread, bounds.min() + 1.5 * spread),
        )
    _draw_unverified(axes, rows, [row.facts["components"] for row in rows])
    _set_title(axes, rows, [name for name in (*_position(rows), "dim") if name not in changing])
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


def _position(rows: Sequence[Row]) -> list[str]:
    """Return the settings that place a point: the external dimensions, and the fixed ratios."""
    names = (name for row in rows for name in dimensions_of(row.facts))
    return [*dict.fromkeys(names), "ope_ratio"]


def _symbol(name: str, rows: Sequence[Row]) -> str:
    """Return what a figure calls a setting."""
    for facts in (row.facts for row in rows if "externals" in row.facts):
        for own, external in zip(dimensions_of(facts), facts["externals"], strict=True):
            if own == name:
                return rf"$\Delta_{{{latex_symbol(external['name'])}}}$"
    return _SYMBOLS.get(name, plain(name))


def _described(rows: Sequence[Row], names: Iterable[str]) -> list[str]:
    """Return for each of these settings its value in the rows, or that it varies among them."""
    changing, phrases = varied_in(rows), []
    for name in names:
        value = rows[0].settings.get(name)
        if name in changing:
            phrases.append(f"{_symbol(name, rows)} varies between points")
        elif isinstance(value, bool):
            phrases.append("least" if value else "greatest")
        elif isinstance(value, str):
            phrases.append(f"{_symbol(name, rows)} = {plain(value)}")
        elif value is not None:
            phrases.append(f"{_symbol(name, rows)} = {inputs.show(float(f'{value:.10g}'))}")
    return phrases


def plain(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def _quantity(rows: Sequence[Row]) -> str:
    return plain(report.quantity(rows[0].facts, varied(row.settings for row in rows)))


def _title(rows: Sequence[Row], names: Iterable[str]) -> str:
    """Return the values of these settings, on as many lines as they need."""
    lines: list[str] = []
    for phrase in _described(rows, names):
        if lines and len(lines[-1]) + len(phrase) <= _TITLE_WIDTH:
            lines[-1] += f", {phrase}"
        else:
            lines.append(phrase)
    return "\n".join(lines)


def _set_title(axes: Any, rows: Sequence[Row], names: Iterable[str]) -> None:
    axes.set_title(_title(rows, names), fontsize=11)


def _legend_above(axes: Any, rows: Sequence[Row], names: Iterable[str]) -> None:
    """Put the legend where the title would be, and the title's text into the legend."""
    title = _title(rows, names) or None
    axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, title=title)


def _use_whole_spins(axes: Any, along: str) -> None:
    if along == "spin":
        axes.locator_params(axis="x", integer=True)
        axes.set_xticks([], minor=True)


def _basis_label(rows: Sequence[Row]) -> str:
    """Return every basis that the rows use, as a point may have turned to another one."""
    bases = (f"{row.facts['basis']}, {row.facts['components']} components" for row in rows)
    label = plain(" or ".join(dict.fromkeys(bases)))
    if any(row.facts["spins"] is not None for row in rows):
        label += ", listed spins only"
    return label


def _verified_bounds(rows: Sequence[Row]) -> Any:
    bounds = [row.facts["bound"] if row.facts["verified"] else None for row in rows]
    return np.array(bounds, dtype=float)


def _draw_bounds(
    axes: Any, tables: list[list[Row]], along: str, labels: Sequence[str] | None
) -> None:
    """Draw a curve for each problem, or only the points if a scan has more than the colours."""
    differing = varied_in(row for rows in tables for row in rows)
    stated = [name for name in dict.fromkeys([*differing, "minimize"]) if name != along]
    shaded, colours = [], cycle(COLOURS)
    for index, rows in enumerate(tables):
        others = [name for name in varied_in(rows) if name != along]
        groups = grouped(sorted(rows, key=lambda row: row.settings[along]), others)
        are_curves = len(groups) <= len(COLOURS)
        is_coloured = len(tables) == 1 and not are_curves and coordinates(tables)[1:] == others[:1]
        # The colour bar names its own setting.
        named = [n for n in (others if labels else stated) if not (is_coloured and n == others[0])]
        for own in groups if are_curves else [rows]:
            name = labels[index] if labels else _basis_label(own)
            label, colour = ", ".join([name, *_described(own, named)]), next(colours)
            x, y = np.array([row.settings[along] for row in own]), _verified_bounds(own)
            if are_curves and along != "spin":
                _draw_curve(axes, x, y, colour, label)
                shaded.append((x, y, colour, report.is_upper_bound(own[0].facts)))
            elif is_coloured:
                shades = [row.settings[others[0]] for row in own]
                points = axes.scatter(x, y, s=12, c=shades, label=label, clip_on=False)
                axes.figure.colorbar(points, label=_symbol(others[0], own))
            else:
                axes.plot(x, y, "o", markersize=4, color=colour, label=label, clip_on=False)
    axes.margins(x=0 if shaded else 0.05, y=0.06)
    limits = axes.get_ylim()
    for x, y, colour, is_upper in shaded:
        axes.fill_between(x, y, limits[0 if is_upper else 1], color=colour, alpha=0.14, linewidth=0)
    axes.set_ylim(limits)


def _draw_curve(axes: Any, x: Floats, y: Floats, colour: str, label: str) -> None:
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


def _draw_unverified(axes: Any, rows: Sequence[Row], positions: Sequence[float]) -> None:
    """Points with no number at all sit on the top edge."""
    top, limits = axes.get_ylim()[1], axes.get_ylim()
    placed = [(x, row.facts) for x, row in zip(positions, rows, strict=True)]
    doubtful = [
        (x, facts["bound"] or facts["attained"] or top)
        for x, facts in placed
        if not facts["verified"]
    ]
    if doubtful:
        axes.plot(*np.transpose(doubtful), label="not verified", clip_on=False, **_UNVERIFIED)
        limits = (
            min(limits[0], *(y for _, y in doubtful)),
            max(limits[1], *(y for _, y in doubtful)),
        )
    for status, marker in (("unbounded", "^"), ("excluded", "v")):
        if own := [x for x, facts in placed if facts["status"] == status]:
            height = np.full(len(own), limits[status == "unbounded"])
            axes.plot(own, height, marker, color="0.45", markersize=5, clip_on=False, label=status)
    axes.set_ylim(limits)


def _verdict(row: Row) -> str:
    if row.facts["question"] == "navigator":
        return {True: "allowed", False: "excluded", None: "not verified"}[row.facts["allowed"]]
    return row.facts["status"] if row.facts["verified"] else "not verified"


def _plot_verdicts(rows: list[Row], names: list[str]) -> Any:
    """Draw the points in the plane of two settings, or along one with a level for each verdict."""
    styles = {
        "allowed": {"marker": "o", "color": COLOURS[0]},
        "excluded": {"marker": ".", "color": "0.6"},
        "not verified": {},
    }
    is_plane = len(names) == 2
    y_name = _symbol(names[1], rows) if is_plane else ""
    figure, axes = new_figure(_symbol(names[0], rows), y_name)
    found = [verdict for verdict in styles if verdict in map(_verdict, rows)]
    for level, verdict in enumerate(found):
        own = [row.settings for row in rows if _verdict(row) == verdict]
        x = [settings[names[0]] for settings in own]
        y = [settings[names[1]] if is_plane else level for settings in own]
        axes.plot(x, y, **{**_UNVERIFIED, **styles[verdict]}, label=verdict)
    if not is_plane:
        axes.set_yticks(range(len(found)), found)
        axes.set_yticks([], minor=True)
        axes.set_ylim(-0.5, len(found) - 0.5)
    assumed = [name for name in rows[0].settings if name.startswith(ASSUMED)]
    others = dict.fromkeys([*_position(rows), *assumed, *varied_in(rows)])
    _legend_above(axes, rows, [name for name in others if name not in names])
    return figure


def _draw_known(axes: Any, row: dict[str, Any]) -> None:
    if row["question"] != "gap" or row["assumptions"] or len(dimensions_of(row)) > 1:
        return
    for external in row.get("externals", ()):  # the known ones have a vector that φ × φ lacks
        if external["sector"] != "V" or row["couplings"]:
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
