"""`save` and `load` refuse what they cannot take, and say what to do instead."""

import pytest
from support import ROOT

import funboot as fb


@pytest.fixture(scope="module")
def result():
    return fb.check(fb.Crossing(0.125, order=1))


def test_only_one_result_is_saved(result, tmp_path):
    island = fb.load(ROOT / "tests" / "compatibility" / "version_2" / "island.h5")
    for given, advice in [
        ([result, result], "type list. Save each result"),
        (island, "type Island. Give find_island out="),
        (result.crossing, "type Crossing. Call it as"),
        (None, "type NoneType. Call it as"),
    ]:
        with pytest.raises(fb.InputError, match=advice):
            fb.save(given, tmp_path / "result.h5")
    with pytest.raises(fb.InputError, match=r"type str\. Call it as"):
        fb.save("result.h5", result)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("path", [3, ["result.h5"]])
def test_a_file_is_named_by_a_path(result, path):
    for call in (
        lambda: fb.save(result, path),
        lambda: fb.load(path),
        lambda: fb.scan("gap", [0.3], out=path),
    ):
        with pytest.raises(fb.InputError, match="a string or a Path"):
            call()
