"""A file of format version 3, which holds a theory. It was made in its folder by

funboot central-charge --theory theory.toml --out result.h5 --overwrite --json > result.json
"""

import json
from pathlib import Path

import funboot as fb

FILES = Path(__file__).parent / "version_3"


def test_a_theory_opens_whole_and_both_of_its_sides_still_hold():
    result, then = fb.load(FILES / "result.h5"), json.loads((FILES / "result.json").read_text())
    now = result.to_dict()
    assert {key: now[key] for key in then} == then
    assert result.crossing.labels == fb.load_theory(FILES / "theory.toml").crossing.labels
    assert result.attained < 1 / 2
    assert fb.verify(result)
