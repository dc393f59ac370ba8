"""Arrange results for a figure: what runs along an axis, and what makes a curve."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from funboot.questions.result import Result
from funboot.questions.settings import Settings, settings_of, varied


@dataclass(frozen=True)
class Row:
    """One result, as `Result.to_dict` gives it, and its settings."""

    facts: dict[str, Any]
    settings: Settings


def rows_of(results: Iterable[Result]) -> list[Row]:
    every = (result.to_dict() for result in results)
    return [Row(facts, settings_of(facts)) for facts in every]


def varied_in(rows: Iterable[Row]) -> list[str]:
    """Return the settings that differ among the rows, but not a z̄ that only repeats z."""
    every = [row.settings for row in rows]
    repeats_z = all(settings.get("zbar") == settings.get("z") for settings in every)
    return [name for name in varied(every) if not (name == "zbar" and repeats_z)]


def coordinates(scans: Sequence[Sequence[Row]]) -> list[str]:
    """Return the varied settings that can be an axis. Those that vary within a scan come first."""
    every = [row for scan in scans for row in scan]
    across = varied_in(every)
    within = {name for scan in scans for name in varied_in(scan)}
    numeric = [
        name
        for name in across
        if all(type(row.settings.get(name)) in (int, float) for row in every)
    ]
    return sorted(numeric, key=lambda name: name not in within)


def x_axis(scans: Sequence[Sequence[Row]]) -> str:
    """Return the setting to plot against, which is Δφ unless only others vary."""
    return next(iter(coordinates(scans)), "delta_phi")


def grouped(rows: Iterable[Row], names: Sequence[str]) -> list[list[Row]]:
    """Return groups of the rows that agree in these settings."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.settings.get(name) for name in names), []).append(row)
    return list(groups.values())
