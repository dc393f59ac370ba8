"""An island as plain data, and back. Its file is a scan's, with one more dataset for this."""

from collections.abc import Iterable
from dataclasses import fields, replace

from funboot.files.records import Record, from_record
from funboot.problem.assumptions import assumptions_from
from funboot.questions.frozen import FrozenMapping
from funboot.questions.island import Island, IslandStatus


def island_from(summaries: list[Record], records: Iterable[Record]) -> Island:
    """That of the highest order, from `Island.to_dict` of each order and the stored points."""
    results = [from_record(record) for record in records]
    found: tuple[Island, ...] = ()
    for summary in summaries:
        facts: Record = {field.name: summary.get(field.name) for field in fields(Island)}
        for name in ("extents", "allowed", "ope"):
            facts[name] = FrozenMapping({key: tuple(ends) for key, ends in summary[name].items()})
        facts |= {
            "status": IslandStatus(summary["status"]),
            "assumptions": assumptions_from(summary["assumptions"]),
            "outline": tuple(map(tuple, summary["outline"])),
            "points": tuple(result for result in results if result.order == summary["order"]),
        }
        found = (*found, Island(**{**facts, "lower": found}))
    return found[-1]


def summary_of(island: Island) -> Record:
    return replace(island, lower=()).to_dict()
