"""The figure of an island: all its orders together, and then each order in each plane.

An island is a tiny, thin sliver. So a panel that zooms in on it counts each axis from a nearby
round number, and *shears* the plane: it plots y - slope × x in place of y, which lays the sliver
level and shows its thickness.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import scipy

from funboot.display.latex import latex_symbol
from funboot.errors import InputError
from funboot.islands.check_ends import coordinates_of, points_with_all_coordinates
from funboot.islands.island import Island, is_any_ratio
from funboot.numerics.arrays import Floats
from funboot.plots.published import published
from funboot.plots.style import (
    labelled_axes,
    legend,
    marked,
    marker_size,
    new_panels,
    next_colour,
    pale,
    plain,
    within_limits,
)

Plane = tuple[str, str]

_MOST_COLUMNS, _PANEL_SIZE = 4, (4.3, 3.5)
# A shape that fills less than this share of its height is drawn sheared.
_THIN = 0.2
# Ticks with more decimals than this are counted from a nearby number.
_MOST_DECIMALS = 3
_SAMPLES_PER_SIDE = 12
# Points of an outline count as one within this share of its size. They are only estimates, so two
# that meet at a tip may be in the wrong order, and would tie the curve into a loop.
_SAME_POINT = 0.01


def plot_islands(
    *islands: Island, known: bool = True, coordinates: Sequence[str] | None = None, ax: Any = None
) -> Any:
    """Draw these islands and their lower orders, and return the matplotlib `Figure`.

    The first panel has them all, in the first two coordinates. Each other panel zooms in on one
    order, in two of the coordinates, with its verified points. There a thin island is sheared, so
    that its long axis is level.

    - `known=True` adds the published value and its error box, where funboot knows one.
    - `coordinates` names those to show, by default those whose ends were sought.
    - `ax` is a matplotlib `Axes` for the first panel alone, a pair for it and the smallest island,
      or one for each panel. By default a new figure is made.
    """
    all_orders = [order for island in islands for order in (*island.lower, island)]
    planes = _planes(all_orders, coordinates)
    shown = [island for island in all_orders if len(_shape(island, planes[0]))]
    if not shown:
        raise InputError("The search has found no allowed point, so there is nothing to plot.")
    shown.sort(key=lambda island: -np.ptp(_shape(island, planes[0])[:, 0]))
    zooms = [(island, plane) for island in shown for plane in planes if len(_shape(island, plane))]
    panels = _panels(ax, 1 + len(zooms))
    if len(panels) == 2:
        zooms = [(shown[-1], planes[0])]
    first = _Panel(panels[0], shown[0], planes[0], may_shear=False)
    styles = [
        (island, {"color": next_colour(panels[0]), "label": _label(island, islands)})
        for island in shown
    ]
    first.draw(styles, known)
    title = "OPE ratios scanned" if _is_scanned(*islands) else None
    legend(panels[0], loc="upper left", title=title, alignment="left", fontsize="x-small")
    for axes, (island, plane) in zip(panels[1:], zooms, strict=False):
        panel = _Panel(axes, island, plane, may_shear=True)
        panel.draw(styles, known)
        panel.mark_points()
        axes.set_title(_label(island, islands), fontsize="small")
    if len(panels) > 1:
        handles, labels = panels[1].get_legend_handles_labels()
        named = {
            x: mark for x, mark in zip(labels, handles, strict=True) if x.startswith("verified")
        }
        panels[1].legend(named.values(), named, fontsize="x-small", framealpha=0.6)
    return panels[0].figure


def _planes(islands: Sequence[Island], coordinates: Sequence[str] | None) -> list[Plane]:
    """Return each pair of the chosen coordinates."""
    if not islands:
        raise InputError("Give at least one island to plot.")
    shared = [name for name in islands[0].extents if all(name in x.extents for x in islands)]
    if coordinates is None:
        # A plane has an outline only if the ends of both of its coordinates were sought.
        bounded = [name for name in shared if all(name in x.bounded for x in islands)]
        coordinates = bounded if len(bounded) >= 2 else shared
    chosen = list(dict.fromkeys(coordinates))
    if len(chosen) < 2 or not set(chosen) <= set(shared):
        raise InputError(
            "A figure needs two or more of the coordinates that its islands share. Those are: "
            f"{', '.join(shared) or 'none'}."
        )
    return list(combinations(sorted(chosen, key=shared.index), 2))


def _panels(ax: Any, count: int) -> list[Any]:
    if ax is None:
        rows = math.ceil(count / _MOST_COLUMNS)
        return new_panels(count, _PANEL_SIZE, columns=math.ceil(count / rows))
    given = list(np.ravel(ax))
    if len(given) not in (1, 2, count):
        raise InputError(f"Give ax one Axes, two, or {count} for all panels, not {len(given)}.")
    return given


def _points(island: Island, plane: Plane, allowed: bool) -> Floats:
    """Return the allowed or the excluded points, as rows (x, y)."""
    points = (x for x in points_with_all_coordinates(island) if x.allowed is allowed)
    rows = [
        [at[name] for name in plane] for at in map(coordinates_of, points) if at.keys() >= {*plane}
    ]
    return np.reshape(rows, (-1, 2))


def _has_outline(island: Island, plane: Plane) -> bool:
    return island.verified and len(island.outlines.get(plane, ())) > 2


def _shape(island: Island, plane: Plane) -> Floats:
    """Return the outline, or if there is none the allowed points."""
    if _has_outline(island, plane):
        return np.array(island.outlines[plane])
    return _points(island, plane, allowed=True)


@dataclass(frozen=True)
class _Axis:
    """An axis that shows (value - origin) × 10^power."""

    origin: float
    power: int

    @classmethod
    def for_values(cls, values: Floats) -> "_Axis":
        power = math.ceil(-math.log10(np.ptp(values) or 1.0))
        if power < _MOST_DECIMALS:
            return cls(0.0, 0)
        return cls(round(float(values.mean()), power), power)

    def __call__(self, values: Floats) -> Floats:
        return (values - self.origin) * 10.0**self.power

    def label(self, formula: str) -> str:
        if self.power == 0:
            return f"${formula}$"
        return rf"$({formula} {-self.origin:+.{self.power}f}) \times 10^{{{self.power}}}$"


class _Panel:
    """One plane, with the scale of one island."""

    def __init__(self, axes: Any, island: Island, plane: Plane, may_shear: bool) -> None:
        self._island, self._plane, shape = island, plane, _shape(island, plane)
        self._slope = _slope(shape) if may_shear else 0.0
        self._pivot = _rounded(float(shape[:, 0].mean()), float(np.ptp(shape[:, 0])))
        self._x, self._y = map(_Axis.for_values, self._sheared(shape).T)
        x, y = (_symbol(island, name) for name in plane)
        if self._slope:
            y = rf"{y} {-self._slope:+g}\,({x} {-self._pivot:+.12g})"
        self._axes = labelled_axes(axes, self._x.label(x), self._y.label(y))
        self._axes.locator_params(nbins=5)
        if self._slope:
            self._axes.yaxis.label.set_fontsize("x-small")

    def draw(self, styles: Sequence[tuple[Island, dict[str, Any]]], known: bool) -> None:
        """Draw the islands. The panel's own one sets the limits, and larger ones are cut off."""
        corners = self._placed(_shape(self._island, self._plane))
        margin = 0.1 * np.ptp(corners, axis=0)
        self._axes.update_datalim([corners.min(axis=0) - margin, corners.max(axis=0) + margin])
        self._axes.autoscale_view()
        with within_limits(self._axes):
            for island, style in styles:
                shape = _shape(island, self._plane)
                if _has_outline(island, self._plane):
                    # An opaque fill keeps the colour of the legend on top of a larger island.
                    fill = {"facecolor": pale(style["color"]), "edgecolor": style["color"]}
                    self._axes.fill(*self._placed(_smooth(shape)).T, label=style["label"], **fill)
                elif len(shape):
                    self._axes.plot(*self._placed(shape).T, **marked("allowed") | style)
            if known:
                self._draw_published()

    def mark_points(self) -> None:
        with within_limits(self._axes):
            for meaning, colour in (("allowed", "black"), ("excluded", "0.4")):
                points = self._placed(_points(self._island, self._plane, meaning == "allowed"))
                style = {"color": colour, "markersize": marker_size(0.5)}
                self._axes.plot(
                    *points.T, **marked(meaning) | style | {"label": f"verified {meaning}"}
                )

    def _draw_published(self) -> None:
        """Draw the published value and its error box, if they are near the island."""
        theory = published(self._island.dim, self._island.symmetry)
        sectors = [_sector_of_lightest(self._island, name) for name in self._plane]
        values = [theory.scalar(sector) for sector in sectors if theory and sector]
        if theory is None or len(values) < 2 or None in values:
            return
        centre, errors = np.transpose(np.array(values))
        shape = _shape(self._island, self._plane)
        if (np.abs(centre - shape.mean(axis=0)) > errors + 2 * np.ptp(shape, axis=0)).any():
            return
        label = f"{theory.name}, {theory.source}"
        self._axes.plot(
            *self._placed(centre[None, :]).T, **marked("known theory") | {"label": label}
        )
        corners = centre + errors * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
        self._axes.plot(*self._placed(corners).T, color="black", linestyle="--", linewidth=0.8)

    def _sheared(self, points: Floats) -> Floats:
        return points - np.outer(points[:, 0] - self._pivot, [0, self._slope])

    def _placed(self, points: Floats) -> Floats:
        """Return points in the units of the two axes."""
        x, y = self._sheared(points).T
        return np.column_stack([self._x(x), self._y(y)])


def _slope(shape: Floats) -> float:
    """Return the slope of a thin shape, with the digits that it needs, or else zero."""
    run, rise = shape[shape[:, 0].argmax()] - shape[shape[:, 0].argmin()]
    if len(shape) < 3 or run == 0:
        return 0.0
    thickness = np.ptp(shape[:, 1] - rise / run * shape[:, 0])
    is_thin = 0 < thickness < _THIN * np.ptp(shape[:, 1])
    return _rounded(rise / run, thickness / run) if is_thin else 0.0


def _rounded(value: float, scale: float) -> float:
    """Return a value to about a tenth of this scale."""
    return round(value, math.ceil(-math.log10(scale or 1.0)) + 1)


def _smooth(outline: Floats) -> Floats:
    """Return a closed curve through the points. Its pieces are monotone, so none overshoots."""
    shear = np.array([[1, -_slope(outline)], [0, 1]])
    points = (outline - outline.mean(axis=0)) @ shear
    sizes = np.where((ranges := np.ptp(points, axis=0)) > 0, ranges, 1.0)
    steps = np.linalg.norm((points - np.roll(points, 1, axis=0)) / sizes, axis=1)
    points, steps = points[steps > _SAME_POINT], steps[steps > _SAME_POINT]
    if (count := len(points)) < 3:
        return outline
    lengths = np.cumsum(np.tile(steps, 3))
    curve = scipy.interpolate.PchipInterpolator(lengths, np.tile(points, (3, 1)))
    along = np.interp(np.arange(count, 2 * count, 1 / _SAMPLES_PER_SIDE), range(3 * count), lengths)
    return curve(along) @ np.linalg.inv(shear) + outline.mean(axis=0)


def _sector_of_lightest(island: Island, name: str) -> str | None:
    """Return the sector of the external with this dimension, if it is the lightest there."""
    if not island.externals:
        return {"delta_phi": "V", "delta_s": "S"}.get(name)
    sectors = {f"delta_{external['name']}": external["sector"] for external in island.externals}
    alike = [other for other, sector in sectors.items() if sector == sectors.get(name)]
    lightest = min(alike, key=lambda other: island.allowed[other][0] or 0.0, default=None)
    return sectors[name] if lightest == name else None


def _symbol(island: Island, name: str) -> str:
    """Return the LaTeX for a coordinate."""
    externals = [external["name"] for external in island.externals] or ["phi", "s"]
    if name.removeprefix("delta_") in externals and name.startswith("delta_"):
        return rf"\Delta_{{{latex_symbol(name.removeprefix('delta_'))}}}"
    if not is_any_ratio(name):
        return "d" if name == "dim" else latex_symbol(name)
    couplings = island.couplings or ("phi phi s", "s s s")
    number = int(name.removeprefix("ope_ratio").removeprefix("_") or 1)
    later, first = (" ".join(map(latex_symbol, couplings[i].split())) for i in (number, 0))
    return rf"\lambda_{{{later}}} / \lambda_{{{first}}}"


def _is_scanned(*islands: Island) -> bool:
    return all(
        any(map(is_any_ratio, island.extents)) and not island.unbounded for island in islands
    )


def _label(island: Island, asked: tuple[Island, ...]) -> str:
    """Return an island's entry in the legend, with whatever tells it from the others."""
    parts = [f"{island.basis}, {island.components} components"]
    if len({other.dim for other in asked}) > 1:
        parts.append(f"d = {island.dim}")
    if len({other.symmetry for other in asked}) > 1:
        parts.append(island.symmetry)
    if _is_scanned(island) and not _is_scanned(*asked):
        parts.append("ratios scanned")
    if not island.verified:
        parts.append(island.status)
    return plain(", ".join(parts))
