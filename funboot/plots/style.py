"""What all figures share: their axes, their colours and the meaning of each marker.

A setting of matplotlib that the user has changed always wins over ours.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from funboot.display.latex import latex_text
from funboot.errors import InputError

# Okabe and Ito's colours, which people with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
SERIES_MARKERS = "oDph"
"""matplotlib's markers for the verified values of the first series, the second, and so on."""
MEANINGS: dict[str, dict[str, Any]] = {
    "allowed": {"marker": "s"},
    "excluded": {"marker": "v", "color": "0.55"},
    "unbounded": {"marker": "^", "color": "0.55"},
    "not verified": {"marker": "x", "color": "#B00020", "zorder": 5},
    "not stable": {"marker": "+", "color": "0.55", "zorder": 1},
    "known theory": {"marker": "*", "color": "black", "markerfacecolor": "white", "zorder": 6},
}
"""The style of each kind of point that is no verified value. No marker has two meanings."""


def preferred(setting: str, ours: Any) -> Any:
    """Return a setting of matplotlib's `rcParams` if the user has changed it, and else `ours`."""
    from matplotlib import rcParams, rcParamsDefault

    return ours if rcParams[setting] == rcParamsDefault[setting] else rcParams[setting]


def new_panels(count: int, size: tuple[float, float], columns: int = 1) -> list[Any]:
    """Return `count` axes on a new figure, in so many columns. `size` is that of one, in inches."""
    from matplotlib import cycler
    from matplotlib.figure import Figure

    layout = "tight" if preferred("figure.autolayout", False) else "constrained"
    rows = math.ceil(count / columns)
    figure_size = preferred("figure.figsize", (size[0] * columns, size[1] * rows))
    figure = Figure(figure_size, preferred("figure.dpi", 160), layout=layout)
    panels = [figure.add_subplot(rows, columns, 1 + index) for index in range(count)]
    for axes in panels:
        axes.set_prop_cycle(preferred("axes.prop_cycle", cycler(color=COLOURS)))
        axes.minorticks_on()
        for axis in "xy":
            direction = preferred(f"{axis}tick.direction", "in")
            axes.tick_params(axis, which="both", direction=direction)
        top, right = (preferred(f"axes.spines.{side}", True) for side in ("top", "right"))
        axes.tick_params(which="both", top=top, right=right)
        axes.ticklabel_format(useOffset=False)
    return panels


def labelled_axes(ax: Any, x_name: str, y_name: str) -> Any:
    """Return the user's axes, or for None those of a new figure, with these labels."""
    from matplotlib.axes import Axes

    axes = new_panels(1, (6.4, 4.4))[0] if ax is None else ax
    if not isinstance(axes, Axes):
        raise InputError(
            f"ax must be one matplotlib Axes, and not a value of type {type(ax).__name__}. "
            "Make one with `figure, ax = matplotlib.pyplot.subplots()`."
        )
    axes.set(xlabel=x_name, ylabel=y_name)
    return axes


def next_colour(axes: Any) -> Any:
    """Return the next colour of the axes' cycle, so that a second plot on them gets new ones."""
    (line,) = axes.plot([], [])
    line.remove()
    return line.get_color()


def pale(colour: Any) -> tuple[float, ...]:
    """Return a colour mixed with white, for a filled area."""
    from matplotlib.colors import to_rgb

    return tuple(0.6 + 0.4 * part for part in to_rgb(colour))


def marker_size(factor: float) -> float:
    """Return this multiple of the user's size of markers."""
    from matplotlib import rcParams

    return factor * rcParams["lines.markersize"]


def marked(meaning: str) -> dict[str, Any]:
    """Return the keywords with which `Axes.plot` draws points of one of the `MEANINGS`."""
    size = marker_size(1.4 if meaning == "known theory" else 0.8)
    return {"linestyle": "none", "markersize": size, "label": meaning, **MEANINGS[meaning]}


def series_style(index: int, size_factor: float = 0.65) -> dict[str, Any]:
    """Return the keywords with which `Axes.plot` draws the verified values of one series."""
    marker = SERIES_MARKERS[index % len(SERIES_MARKERS)]
    return {"linestyle": "none", "marker": marker, "markersize": marker_size(size_factor)}


@contextmanager
def within_limits(axes: Any) -> Iterator[None]:
    """Keep what the `with` block draws from moving the limits of the axes, now or later."""
    x_limits, y_limits, data = axes.get_xlim(), axes.get_ylim(), axes.dataLim.frozen()
    yield
    axes.dataLim.set(data)
    axes.set_xlim(x_limits, auto=None)
    axes.set_ylim(y_limits, auto=None)


def legend(axes: Any, framed: bool = False, **options: Any) -> None:
    """Draw a legend that has each label once, however many plots on these axes have used it."""
    handles, labels = axes.get_legend_handles_labels()
    named = dict(zip(labels, handles, strict=True))
    axes.legend(named.values(), named, frameon=preferred("legend.frameon", framed), **options)


def plain(text: str) -> str:
    """Return text that neither matplotlib nor LaTeX will read as mathematics."""
    return latex_text(text) if preferred("text.usetex", False) else text.replace("$", r"\$")
