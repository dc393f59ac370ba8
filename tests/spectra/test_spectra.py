import csv
import dataclasses
import io
import json
import re
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from data.regenerate import ising_2d_spectrum
from support import funboot, reference

import funboot as fb
from funboot.display.error_notation import value_with_error


@cache
def estimate(delta_phi, basis=None, order=None):
    return fb.estimate_spectrum(fb.Crossing(delta_phi, basis=basis, order=order))


def true_lines(found, twists):
    """The stable lines, each of which must be within three errors of one of these twists."""
    stable = [line for line in found.spectrum if line.stable]
    for line in stable:
        twist = min(twists, key=lambda own: abs(own + line.spin - line.delta))
        assert abs(twist + line.spin - line.delta) <= 3 * line.delta_error, line
        yield line, twist


def test_the_2d_ising_model():
    found = estimate("1/8")
    pairs = list(true_lines(found, [4 * n + odd for n in range(20) for odd in (0, 1)]))
    assert len({(line.spin, twist) for line, twist in pairs}) >= 15
    for line, twist in pairs:
        exact = Fraction(
            ising_2d_spectrum({"spin": line.spin, "delta": twist + line.spin})["ope_squared"]
        )
        assert exact > 0
        assert abs(line.ope_squared - exact) <= 3 * line.ope_squared_error, line
    assert abs(found.central_charge - 0.5) <= found.central_charge_error < 1e-5
    assert not all(line.stable for line in found.spectrum)


@pytest.mark.parametrize(("m", "order"), [(4, None), (4, 7), (5, None), (7, None), (10, None)])
@pytest.mark.slow
def test_other_minimal_models(m, order):
    """φ(1,2) fuses into the identity and φ(1,3). Their quasi-primaries have twists 4n higher."""
    found = estimate(Fraction(1, 2) - Fraction(3, 2 * (m + 1)), order=order)
    pairs = list(true_lines(found, [4 * n + t for n in range(20) for t in (0, 2 - 4 / (m + 1))]))
    assert len(pairs) >= 15
    assert abs(found.central_charge - (1 - 6 / (m * (m + 1)))) <= 3 * found.central_charge_error


@pytest.mark.slow
def test_the_product_of_two_free_fermions():
    assert len(list(true_lines(estimate(1, "FF", 5), range(0, 80, 4)))) >= 8


def test_two_orders_give_no_error_bars():
    found = estimate("1/8", order=1)
    assert not found.has_errors
    assert {(x.delta_error, x.ope_squared_error, x.stable) for x in found.spectrum} == {
        (None, None, False)
    }
    assert "need three verified orders" in str(found)
    assert "(" not in str(found)
    assert not fb.estimate_spectrum([found.results[0]] * 3).has_errors


def test_results_are_compared_as_they_are_and_must_be_of_one_problem():
    found = estimate("1/8")
    assert fb.estimate_spectrum(found.results[::-1]).spectrum == found.spectrum
    with pytest.raises(fb.InputError, match="differ in delta_phi"):
        fb.estimate_spectrum([*found.results, fb.maximize_gap(fb.Crossing(0.2, order=1))])
    with pytest.raises(fb.InputError, match="Give a funboot"):
        fb.estimate_spectrum("ising.h5")


def test_a_line_on_an_assumed_gap_is_not_stable():
    found = fb.estimate_spectrum(fb.Crossing(0.2, order=4), assumptions=[fb.Gap(2, 2.01)])
    assert [x.stable for x in found.spectrum if x.spin == 2 and x.delta < 2.02] == [False]


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((3.829683, 0.00141), "3.8297(15)"),
        ((6.0, 1e-7), "6.00000000(10)"),
        ((12.3, 2.04), "12.3(2.1)"),
        ((2.44140625e-4, 3e-9, True), "2.441406(30)e-4"),
        ((5.275464, None), "5.28"),
    ],
)
def test_only_the_digits_that_hold_are_printed(arguments, text):
    assert value_with_error(*arguments) == text


def test_the_exports_and_the_figure():
    found = estimate("1/8")
    stable = [line for line in found.spectrum if line.stable]
    rows = list(csv.DictReader(io.StringIO(fb.spectrum_csv(found))))
    assert [float(row["delta"]) for row in rows] == [line.delta for line in found.spectrum]
    latex = fb.spectrum_latex(found)
    assert (latex.count(r"\\"), latex.count("$") % 2) == (len(stable) + 1, 0)
    assert re.search(r"0 & \$1\.0{8}\(\d\d\)\$ & \$2\.50+\(\d\d\) \\times 10\^\{-1\}\$", latex)
    drawn = fb.plot_twists(found).axes[0].containers[0].lines[0].get_xydata()
    assert np.allclose(
        drawn.astype(float), [(line.spin, line.delta - line.spin) for line in stable]
    )


@pytest.mark.slow
def test_the_command(tmp_path):
    done = funboot(
        "spectrum", "--delta-phi", "1/8", "--order", 4, "--json", "--plot", tmp_path / "a.png"
    )
    found = json.loads(done.stdout)
    assert (done.returncode, found["orders"], (tmp_path / "a.png").exists()) == (0, [2, 3, 4], True)
    assert found["spectrum"][0].keys() >= {"delta_error", "ope_squared_error", "stable"}
    assert "estimates, not bounds" in found["note"]
    single = funboot("gap", "--delta-phi", "1/8", "--order", 1, "--out", tmp_path / "one.h5")
    assert "includes artefacts. `funboot spectrum`" in single.stdout
    assert funboot("check", "--delta-phi", "1/8", "--order", 1).stdout.endswith("artefacts.\n")
    assert funboot("spectrum", tmp_path / "one.h5").returncode == 3
    for bad in ((), (tmp_path / "one.h5", "--order", 3), ("--delta-phi", 1, "--csv", "--latex")):
        done = funboot("spectrum", *bad)
        assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


def island_up_to(order):
    template, lower = estimate("1/8", order=1).results[0], ()
    blank = dict.fromkeys(field.name for field in dataclasses.fields(fb.Island))
    for own in range(1, order + 1):
        points = tuple(
            dataclasses.replace(
                template,
                status=fb.Status.ALLOWED,
                crossing=fb.Crossing(row["delta_phi"], 3, order=own, delta_s=row["delta_s"]),
                assumptions=(fb.Gap(0, 3, "even"), fb.Gap(0, 3, "odd")),
                spectrum=tuple(fb.SpectrumLine(*line) for line in row["lines"]),
            )
            for row in reference("island_spectra")
            if row["order"] == own
        )
        lower = (*lower, fb.Island(**blank | {"order": own, "points": points, "lower": lower}))
    return lower[-1]


@pytest.mark.parametrize("order", [2, 3])
def test_the_3d_island_covers_the_published_values(order):
    found = fb.estimate_spectrum(island_up_to(order))
    for sector, published, most in (("even", 3.82968, 0.005), ("odd", 5.2906, 0.15)):
        line = min(
            (x for x in found.spectrum if x.sector == sector),
            key=lambda x: abs(x.delta - published),
        )
        assert abs(line.delta - published) <= line.delta_error < most
    assert abs(found.central_charge - 0.946534) <= found.central_charge_error < 5e-5
    assert not fb.estimate_spectrum(island_up_to(1)).has_errors
