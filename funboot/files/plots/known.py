"""Real theories, to mark on a figure of bounds."""

from typing import Any

import numpy as np

from funboot.files.plots.style import marked, preferred, within_limits
from funboot.questions.settings import dimensions_of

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


def draw_known(axes: Any, row: dict[str, Any]) -> None:
    if row["question"] != "gap" or row["assumptions"] or len(dimensions_of(row)) > 1:
        return
    for external in row.get("externals", ()):  # the known ones have a vector that φ × φ lacks
        if external["sector"] != "V" or row["couplings"]:
            return
    spin, (low, high) = row["parameters"]["spin"], axes.get_xlim()
    bottom, top = axes.get_ylim()
    free = 2 * np.array([low, high]) + spin + (row["dim"] == 1)
    theories = KNOWN_GAPS.get((row["dim"], row["symmetry"], row["parameters"]["sector"]), {})
    with within_limits(axes):
        if free[1] > bottom:
            line = {"color": "0.35", "linewidth": preferred("lines.linewidth", 0.9)}
            axes.plot([low, high], free, "--", label="generalized free field", **line)
        for fill, (name, points) in zip(("white", "black"), theories.items(), strict=False):
            inside = [(x, y) for x, y in points if low <= x <= high and bottom <= y <= top]
            if spin == 0 and inside:
                style = marked("known theory") | {"label": name, "markerfacecolor": fill}
                axes.plot(*np.transpose(inside), clip_on=False, **style)
