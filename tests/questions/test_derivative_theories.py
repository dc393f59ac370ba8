"""Bounds on theories in the derivative basis."""

from functools import cache

import pytest
from support import theory

import funboot as fb

pytestmark = pytest.mark.slow

TOLERANCE = 1e-6


@cache
def singlet_bound(symmetry, dim):
    crossing = theory(symmetry, dim, "derivative", 5, phi=({2: 0.2, 3: 0.52}[dim], "V"))
    result = fb.maximize_gap(crossing, 0, "S", tolerance=TOLERANCE)
    assert (result.status, result.verified) == ("optimal", True)
    return result.bound


@pytest.mark.parametrize(
    ("subgroup", "group", "other", "dim"),
    [
        ("cubic(3)", "O(3)", "O(6)", 2),
        ("SU(3)", "O(6)", "O(5)", 2),
        ("O(2)xO(3)", "O(6)", "O(5)", 2),
        ("SU(3)", "O(6)", "O(5)", 3),
    ],
)
def test_a_subgroup_has_the_singlet_bound_of_the_orthogonal_group(subgroup, group, other, dim):
    found = singlet_bound(subgroup, dim)
    assert found == pytest.approx(singlet_bound(group, dim), abs=TOLERANCE)
    assert abs(found - singlet_bound(other, dim)) > 1e-2


@pytest.mark.parametrize("order", [3, 5, 7])
def test_the_tricritical_ising_model_is_allowed_and_a_larger_gap_is_not(order):
    """The matrices of the even sector are 4×4. Its next scalar has Δ = 6/5."""
    externals = {"phi": ("3/40", "V"), "chi": ("7/8", "V"), "s": ("1/5", "S")}
    crossing = theory("Z2", 2, "derivative", order, **externals)
    for gap, status in ((1.2, "allowed"), (2.5, "excluded")):
        result = fb.check(crossing, [fb.Gap(0, gap, "S"), fb.Gap(0, 3, "V")])
        assert (result.status, result.verified) == (status, True)
