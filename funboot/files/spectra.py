"""An estimated spectrum as CSV, as LaTeX, and as a figure."""

import csv
import io
import re
from dataclasses import astuple, fields
from typing import Any

from funboot.errors import InputError
from funboot.files.latex import latex_text
from funboot.files.plots import COLOURS, MARKERS, new_figure, plain
from funboot.files.spreadsheet import inert
from funboot.questions.estimate import ESTIMATES, EstimatedLine, SpectrumEstimate, quoted

# The figure ends this far beyond the stable lines, in twist and in spin.
_MARGIN = 3


def spectrum_csv(estimate: SpectrumEstimate) -> str:
    """A row for each line, with all its digits. A missing error is an empty cell."""
    writer = csv.writer(stream := io.StringIO(), lineterminator="\n")
    writer.writerow(field.name for field in fields(EstimatedLine))
    writer.writerows(map(inert, astuple(line)) for line in estimate.spectrum)
    return stream.getvalue()


def spectrum_latex(estimate: SpectrumEstimate) -> str:
    """A `tabular` of the stable lines. It needs no package."""
    start = len(estimate.results[0].crossing.sectors) == 1
    header = ["sector", r"$\ell$", r"$\Delta$", r"$\lambda^2$"]
    rows = [
        [
            latex_text(line.sector),
            str(line.spin),
            f"${quoted(line.delta, line.delta_error)}$",
            "$"
            + re.sub(
                r"e(.+)",
                r" \\times 10^{\1}",
                quoted(line.ope_squared, line.ope_squared_error, True),
            )
            + "$",
        ]
        for line in estimate.spectrum
        if line.stable
    ]
    first, *body = (" & ".join(row[start:]) + r" \\" for row in (header, *rows))
    note = ESTIMATES if estimate.has_errors else " ".join(estimate.note.split())
    opening = rf"\begin{{tabular}}{{{'lrll'[start:]}}}"
    return "\n".join([f"% {note}", opening, first, r"\hline", *body, r"\end{tabular}", ""])


def plot_twists(estimate: SpectrumEstimate) -> Any:
    """Twist against spin. Stable lines have error bars, and the others are hollow and grey."""
    if not (lines := estimate.spectrum):
        raise InputError("This spectrum has no operators to plot.")
    figure, axes = new_figure(r"spin $\ell$", r"twist $\Delta - \ell$")
    stable = [line for line in lines if line.stable]
    sectors = list(dict.fromkeys(line.sector for line in stable))
    for i, sector in enumerate(sectors):
        own = [line for line in stable if line.sector == sector]
        axes.errorbar(
            *zip(*((x.spin, x.delta - x.spin, x.delta_error) for x in own), strict=True),
            fmt=MARKERS[i % len(MARKERS)],
            color=COLOURS[i % len(COLOURS)],
            markersize=4,
            capsize=2,
            label="stable" + f", {plain(sector)}" * (len(estimate.results[0].crossing.sectors) > 1),
        )
    if others := [(x.spin, x.delta - x.spin) for x in lines if not x.stable]:
        style = {"color": "0.55", "fillstyle": "none", "markersize": 4, "zorder": 1}
        axes.plot(*zip(*others, strict=True), "o", label="not stable", **style)
    shown = stable or lines[:20]
    axes.set_xlim(-0.7, max(x.spin for x in shown) + _MARGIN)
    axes.set_ylim(-0.5, max(x.delta - x.spin for x in shown) + _MARGIN)
    axes.xaxis.get_major_locator().set_params(integer=True, steps=[1, 2, 4, 10])
    axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)
    return figure
