from fractions import Fraction

import mpmath
import numpy as np
import pytest
from funboot_master import MasterFB
from support import verified_gap

from funboot.testing import BasisSuite


@pytest.mark.slow
class TestFBWithMaster(BasisSuite):
    basis, order = "FBmaster", 1


@pytest.mark.slow
class TestFFWithMaster(BasisSuite):
    basis, order = "FFmaster", 1


@pytest.mark.slow
class TestMasterFF(BasisSuite):
    basis, order = "masterFF", 1


@pytest.mark.slow
class TestMasterFB(BasisSuite):
    basis, order = "masterFB", 1


@pytest.mark.parametrize(("side", "sign"), [(0, 1), (1, -1)])
def test_two_mirror_points_give_the_crossing_vector(side, sign):
    """Ω_w ± Ω_(1-w) is H or F at w, as the Polyakov block is crossing symmetric."""
    import flint

    family, delta = MasterFB(Fraction(7, 10), 1).families()[side], np.array([0.4, 1.9, 5.3])
    assert [label[:12] for label in family.labels[1:3]] == ["master(3/10)", "master(7/10)"]
    with flint.ctx.workprec(200):
        values = family.function(delta).rounded() * 4 ** delta[:, None]
    blocks = [
        [float(w ** (h - 0.7) * mpmath.hyp2f1(h, h, 2 * h, w)) for h in delta] for w in (0.3, 0.7)
    ]
    assert values[:, 1] + sign * values[:, 2] == pytest.approx(
        blocks[0] + sign * np.array(blocks[1]), rel=1e-10
    )


@pytest.mark.slow
def test_an_addition_is_no_weaker_and_allows_the_ising_model():
    assert 1 <= verified_gap("1/8", "FBmaster", 1).bound < verified_gap("1/8", "FB", 1).bound
