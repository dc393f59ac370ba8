"""Programs and plugins that were written against e32b1e8."""

import io
import os
import subprocess
import sys
from fractions import Fraction

import pytest

import funboot as fb

WITH_PLUGINS = """
import funboot as fb
plain = fb.maximize_gap(fb.Crossing(0.3, 2, "points", 2), spins="0:10")
flat = fb.Crossing(0.3, 2, "points", 2, None, "flat")
other = fb.maximize_gap(flat, spins="0:10", engine="dense")
assert plain.verified and other.verified and abs(plain.bound - other.bound) < 1e-6
assert (other.engine, other.crossing.reducer.name) == ("dense", "flat")
charged = fb.maximize_gap(fb.Crossing(0.1, 2, "both", 2, "U(1)"), sector="charged")
assert charged.verified and 0.4 <= charged.bound < 1, charged
"""


@pytest.fixture
def python(release, tmp_path):
    """Run Python with the plugins installed."""
    (metadata := tmp_path / "old-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: old\nVersion: 1\n")
    points = "[funboot]\npoints = funboot_points\nhooks = funboot_hooks\n"
    (metadata / "entry_points.txt").write_text(points)
    (tmp_path / "pytest.ini").touch()
    path = os.pathsep.join(map(str, [release / "site", tmp_path]))

    def run(*arguments):
        environment = {**os.environ, "PYTHONPATH": path}
        done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True)
        return done.returncode, (done.stdout + done.stderr).decode()

    return run


def test_the_example_plugin_passes_its_own_tests(python):
    status, text = python("-m", "pytest", "-c", "pytest.ini", "--pyargs", "points_conformance")
    assert status == 0, text


def test_plugins_on_the_other_hooks(python):
    assert python("-c", WITH_PLUGINS) == (0, "")


def test_the_keywords_of_every_question():
    crossing, stages = fb.Crossing(Fraction(1, 8), dim=2, basis="FB", order=2), []
    options = {"engine": "mcv", "precision": 53, "tolerance": 1e-3, "spins": range(0, 30, 2)}
    options |= {"assumptions": [fb.Gap(0, 0.9, sector=None)], "progress": stages.append}
    results = [
        fb.maximize_gap(crossing, spin=0, sector="S", **options),
        fb.bound_ope(crossing, delta=1, spin=0, sector=None, minimize=False, **options),
        fb.minimize_central_charge(crossing, **options),
        fb.bound_correlator(crossing, z=0.3, zbar=0.3, minimize=True, **options),
        fb.check(crossing, **options),
        fb.minimize_gap(crossing, spin=0, sector=None, threshold=2, **options),
    ]
    assert all(result.verified and result.precision_bits == 53 for result in results)
    assert results[0].bound == pytest.approx(1, abs=2e-3)
    assert results[0].functional(0, spin=0, sector=None, scaled=False)[0] == pytest.approx(1)
    assert results[0].spectrum[0].ope_squared == pytest.approx(0.25, abs=2e-3)
    assert results[4].status == "allowed" == fb.Status.ALLOWED
    assert isinstance(stages[0], fb.Progress)


def test_many_results():
    scan, stream = fb.load("scan.h5"), io.StringIO()
    (kink,) = fb.find_kinks(scan)
    assert kink.delta_phi == pytest.approx(0.125, abs=0.01)
    fb.write_csv(scan, stream)
    assert len(stream.getvalue().splitlines()) == len(scan) + 1
    compared = fb.compare(0.9, ["FF"], 24, engine="mcv", question=fb.maximize_gap, spin=0, dim=2)
    assert [result.components for result in compared] == [12, 24]
    figures = fb.plot_bounds(scan), fb.plot_spectrum(scan), fb.plot_functional(scan[0])
    assert all(figure.axes for figure in (*figures, fb.plot_convergence(compared)))
    assert "<sdp>" in fb.sdpb_xml(fb.Crossing(0.9, 2, "derivative", 3), [fb.Gap(0, 4)], "0:4")
