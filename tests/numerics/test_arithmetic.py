from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from funboot.numerics import multifloat
from funboot.numerics.multifloat import MultiFloat

PRECISIONS = st.sampled_from([53, 106, 159])
RATIONALS = st.fractions(Fraction(1, 50), 50, max_denominator=10**6)


def exact(number):
    return np.sum(np.frompyfunc(Fraction, 1, 1)(number.limbs), axis=0)


@given(st.lists(st.tuples(RATIONALS, RATIONALS), min_size=1, max_size=20), PRECISIONS)
def test_arithmetic_matches_fractions(pairs, precision):
    a, b = np.array(pairs, dtype=object).T
    x, y = MultiFloat.of(a, precision), MultiFloat.of(b, precision)
    for got, expected in ((x + y, a + b), (x * y, a * b), (x / y, a / b), (3 / y, 3 / b)):
        assert max(abs(exact(got) / expected - 1)) < 2.0 ** (5 - precision)


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 5, 2), (9, 4, 17)])
@pytest.mark.parametrize("precision", [106, 159])
def test_matrix_products_match_fractions(shape, precision):
    random = np.random.default_rng(0)
    a, b = (
        random.integers(1, 99, size).astype(object) * Fraction(1, 7)
        for size in (shape[:2], shape[1:])
    )
    x, y = MultiFloat.of(a, precision), MultiFloat.of(b, precision)
    assert abs(exact(x @ y) / (a @ b) - 1).max() < 2.0 ** (6 - precision)
    assert abs(exact(x @ y[:, 0]) / (a @ b[:, 0]) - 1).max() < 2.0 ** (6 - precision)


@given(RATIONALS, PRECISIONS)
def test_functions_match_mpmath(value, precision):
    x = MultiFloat.of(np.array([value]), precision)
    with mpmath.workprec(300):
        at = mpmath.fsum(x.limbs[:, 0])
        cases = {
            multifloat.exp: (mpmath.exp(at), mpmath.exp(at)),
            multifloat.log: (mpmath.log(at), 1),
            multifloat.sin_squared: (mpmath.sinpi(at / 2) ** 2, 1),
        }
        for function, (expected, scale) in cases.items():
            error = abs(mpmath.fsum(function(x).limbs[:, 0]) - expected)
            assert error <= scale * 2.0 ** (10 - precision)
