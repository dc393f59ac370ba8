"""What a release stored opens whole, and its scans resume."""

import h5py
import numpy as np
import pytest

import funboot as fb

SMALL = {"basis": "FF", "order": 1, "workers": 1}


def holds(old, new):
    """Whether the new data has all of the old, unchanged."""
    if isinstance(old, dict):
        return all(key in new and holds(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(holds, old, new))
    return old == new


def listed(found):
    return found if isinstance(found, list) else [found]


def test_a_file_opens_whole_and_can_be_saved_again(key, stored):
    loaded = fb.load(key)
    assert isinstance(loaded, list) == isinstance(stored, list)
    assert holds(listed(stored), [result.to_dict() for result in listed(loaded)])
    for result in listed(loaded):
        assert result.status in str(result)
        assert result.versions["funboot"]
        fb.save(result, "again.h5", overwrite=True)
        assert fb.load("again.h5") == result


def test_its_functional_keeps_every_digit_and_still_holds(key, stored):
    result = listed(fb.load(key))[0]
    with h5py.File(key) as file:
        group = file["points/000000" if isinstance(stored, list) else "result"]
        labels = tuple(label.decode() for label in group["labels"][()])
        limbs = group["functional"][()] if "functional" in group else None
    assert result.crossing.labels == labels
    if limbs is None:
        assert result.functional is None
    else:
        assert np.array_equal(result.functional.limbs, limbs)
        assert result.basis.startswith("table") or fb.verify(result)


def test_a_finished_scan_computes_nothing_again():
    before, computed = fb.load("scan.h5"), []
    after = fb.scan("gap", "0.075:0.2:0.0125", out="scan.h5", progress=computed.append, **SMALL)
    assert (after, computed) == (before, [])


def test_a_killed_scan_resumes():
    before, computed = fb.load("half.h5"), []
    after = fb.scan("gap", "0.3:1.2:0.3", out="half.h5", progress=computed.append, **SMALL)
    assert [result.delta_phi for result in computed] == [0.9, 1.2]
    assert after[:2] == before
    assert after[3].bound == pytest.approx(4.72796, abs=1e-5)  # Ghosh and Zheng, table 2


@pytest.mark.parametrize(("name", "order"), [("table.h5", 1), ("table_julia.h5", 0)])
def test_a_table_gives_its_functionals(name, order):
    table, exact = (fb.Crossing(0.9, 2, b, order) for b in (fb.table_basis(name, "FF"), "FF"))
    assert table.labels == exact.labels
    assert table.action([2.7, 5.1], 2) == pytest.approx(exact.action([2.7, 5.1], 2), rel=1e-6)
