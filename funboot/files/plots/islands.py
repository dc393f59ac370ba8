"""The figure of an island."""

from typing import Any

import numpy as np

from funboot.errors import InputError
from funboot.files.plots.labels import DELTA_PHI, DELTA_S
from funboot.files.plots.style import labelled_axes, legend, marked, new_panels, next_colour, plain
from funboot.questions.island import Island

PUBLISHED: dict[tuple[float, str], tuple[str, tuple[float, float], tuple[float, float]]] = {
    (2, "none"): ("Ising model", (0.125, 1), (0, 0)),
    (3, "none"): ("arXiv:2411.15300", (0.518148806, 1.41262528), (2.4e-8, 2.9e-7)),
    (3, "O(2)"): ("arXiv:1912.03324", (0.519088, 1.51136), (2.2e-5, 2.2e-4)),
    (3, "O(3)"): ("arXiv:2011.14647", (0.518942, 1.59489), (5.1e-5, 5.9e-4)),
}
"""(name, (Δφ, Δs), errors), by dimension and symmetry."""


def plot_islands(*islands: Island, known: bool = True, ax: Any = None) -> Any:
    """The outlines of these islands and of their lower orders, as a matplotlib `Figure`.

    The second panel has the two smallest, sheared so that the long axis of the last is level.
    `known` marks a published value. An order that is not closed shows its allowed points.
    `ax` is a matplotlib `Axes` for the first panel alone, or a pair for both.
    """
    every = [own for island in islands for own in (*island.lower, island)]
    shapes = [(own, points) for own in every if len(points := _points(own))]
    if not shapes:
        raise InputError("The search has found no allowed point, so there is nothing to plot.")
    shapes.sort(key=lambda shape: -np.ptp(shape[1][:, 0]))
    last = shapes[-1][1]
    left, right = last[last[:, 0].argmin()], last[last[:, 0].argmax()]
    slope = float(f"{(right[1] - left[1]) / (right[0] - left[0] or 1):.3g}")
    origin = float(f"{last[:, 0].mean():.6g}")
    given = new_panels(2, (10, 4.2)) if ax is None else list(np.ravel(ax))
    if len(given) not in (1, 2):
        raise InputError(f"Islands have two panels. Give ax one Axes or two, not {len(given)}.")
    sheared = rf"$\Delta_s {-slope:+g}\,(\Delta_\phi - {origin})$"
    panels = zip(given, (0, slope), (DELTA_S, sheared), strict=False)
    for axes, shear, name in panels:
        labelled_axes(axes, DELTA_PHI, name).locator_params(axis="x", nbins=4)
        for index, (island, points) in enumerate(shapes):
            x, y = points[:, 0], points[:, 1] - shear * (points[:, 0] - origin)
            style = {"color": next_colour(axes), "label": _label(island, islands)}
            if name == sheared and index == len(shapes) - 2:
                axes.ignore_existing_data_limits = True
            if island.verified:
                axes.fill(x, y, alpha=0.45, **style)
            else:
                axes.plot(x, y, **marked("allowed") | style)
        published = PUBLISHED.get((every[0].dim, every[0].symmetry))
        if known and published and _is_near(published[1], shapes[0][1]):
            label, (phi, s), errors = published
            at = phi, s - shear * (phi - origin), errors[1] * (not shear), errors[0] * (not shear)
            axes.errorbar(*at, **marked("known theory") | {"label": label})
    title = "OPE ratio scanned" if _is_scanned(*islands) else None
    legend(given[0], loc="upper left", title=title, alignment="left")
    return given[0].figure


def _points(island: Island) -> Any:
    allowed = [(result.delta_phi, result.delta_s) for result in island.points if result.allowed]
    return np.array(island.outline if island.verified else allowed)


def _is_scanned(*islands: Island) -> bool:
    return all("ope_ratio" in island.extents for island in islands)


def _is_near(point: tuple[float, float], shape: Any) -> bool:
    return bool((np.abs(point - shape.mean(axis=0)) <= 2 * np.ptp(shape, axis=0)).all())


def _label(island: Island, asked: tuple[Island, ...]) -> str:
    parts = [f"{island.basis}, {island.components} components"]
    parts += [f"d = {island.dim}"] * (len({own.dim for own in asked}) > 1)
    parts += [island.symmetry] * (len({own.symmetry for own in asked}) > 1)
    parts += ["ratio scanned"] * (_is_scanned(island) and not _is_scanned(*asked))
    return plain(", ".join(parts + [f"{island.status}"] * (not island.verified)))
