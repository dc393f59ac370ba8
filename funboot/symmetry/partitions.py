"""Partitions, and their spelling in the names of sectors: [2,1], or [2][1,1] for a pair."""

import re
from collections.abc import Iterator

Partition = tuple[int, ...]
"""The lengths of the rows of a Young diagram, in falling order."""
Label = tuple[Partition, ...]

_PARTITION = r"\[((?:[0-9]{1,6},){0,99}[0-9]{1,6})?\]"


def partitions(size: int, longest: int | None = None) -> Iterator[Partition]:
    if size == 0:
        yield ()
    for first in range(min(size, longest or size), 0, -1):
        yield from ((first, *rest) for rest in partitions(size - first, first))


def labels(size: int, count: int) -> Iterator[Label]:
    """All sets of `count` partitions with `size` boxes in all."""
    if count == 0:
        yield from [()] if size == 0 else []
        return
    for boxes in range(size, -1, -1):
        for first in partitions(boxes):
            yield from ((first, *rest) for rest in labels(size - boxes, count - 1))


def boxes(label: Label) -> int:
    return sum(map(sum, label))


def spelled(label: Label) -> str:
    """An empty second partition is left out."""
    shown = label if label[-1] else label[:1]
    return "".join(f"[{','.join(map(str, partition))}]" for partition in shown)


def parsed(name: str, count: int) -> Label | None:
    match = re.fullmatch(_PARTITION + f"(?:{_PARTITION})?" * (count - 1), name)
    if not match:
        return None
    rows = [[int(row) for row in text.split(",")] if text else [] for text in match.groups()]
    if any(each != sorted(each, reverse=True) for each in rows):
        return None
    return tuple(tuple(row for row in each if row) for each in rows)
