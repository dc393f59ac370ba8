"""Which columns of a solution are one operator, and which are two."""

from dataclasses import replace

import pytest

import funboot as fb


def test_two_close_operators_stay_two():
    """SDPB's test data for this problem has spin 4 at 5 and at 5.075073."""
    crossing = fb.Crossing("0.5181489", 3, "derivative", 11)
    options = {"assumptions": [fb.Gap(0, 1.412625)], "spins": "0:20:2", "tolerance": 1e-10}
    lines = [x.delta for x in fb.bound_ope(crossing, 3, 2, **options).spectrum if x.spin == 4]
    assert lines == pytest.approx([5, 5.075073, 7.4963], abs=1e-4)


@pytest.mark.slow
def test_the_stress_tensor_is_one_line_that_obeys_the_ward_identity():
    result = fb.navigator(fb.Crossing("0.5181488", 3, delta_s="1.4126253"))
    (tensor,) = (x for x in result.spectrum if (x.sector, x.spin) == ("even", 2) and x.delta < 3.1)
    assert result.central_charge == pytest.approx(0.9465, abs=5e-4)
    assert tensor.ope[1] / tensor.ope[0] == pytest.approx(1.4126253 / 0.5181488, rel=5e-3)
    s = max((x for x in result.spectrum if x.delta == 1.4126253), key=lambda x: x.ope_squared)
    assert s.ope == pytest.approx((1.0518537, 1.532435), rel=2e-3)


def test_a_stress_tensor_that_an_older_file_lists_twice_counts_whole():
    result = fb.maximize_gap(fb.Crossing("1/8", order=2))
    parts = (fb.SpectrumLine(2.0, 2, "S", share / 32) for share in (0.4, 0.6))
    assert replace(result, spectrum=tuple(parts)).central_charge == pytest.approx(0.5)
