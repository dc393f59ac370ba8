"""Files of format version 2. The island's points are results of mixed correlators."""

import json
from pathlib import Path

import funboot as fb

FILES = Path(__file__).parent / "version_2"


def test_an_island_opens_whole_and_its_functionals_still_hold():
    island, then = fb.load(FILES / "island.h5"), json.loads((FILES / "island.json").read_text())
    now = island.to_dict()
    assert {key: now[key] for key in then} == then
    assert len(island.points) == then["evaluations"]
    edge = next(r for r in island.points if r.delta_phi == then["extents"]["delta_phi"][1])
    assert edge.allowed is False
    assert any(len(line.ope) == 2 for line in edge.spectrum)
    assert fb.verify(edge)
