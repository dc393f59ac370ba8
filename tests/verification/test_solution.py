"""The check of a crossing solution, on one whose weights span more orders than a double has digits.

The file holds the largest even gap at Δφ = 0.407 and Δs = 1.948, with an odd gap of 1.05. The OPE
coefficients of s × s have no upper bound there, and the simplex has let them grow.
"""

from dataclasses import replace

import flint
import numpy as np
import pytest
from support import DATA

import funboot as fb
from funboot.questions.catalogue import QUESTIONS
from funboot.questions.evidence import solution_of
from funboot.verification.solution import MAX_RESIDUAL, fitted_residual, standard_coordinates


@pytest.fixture(scope="module")
def stored():
    result = fb.load(DATA / "diverging_weights.h5")
    question = QUESTIONS[result.question](
        result.crossing, **result.parameters, assumptions=result.assumptions
    )
    domain = question.solution_domain(result.attained)
    return result, domain, solution_of(domain, result.evidence.solution)


def error_of(domain, solution, is_ray=False):
    return fitted_residual(domain, solution, standard_coordinates(domain, 106), is_ray)


def test_exact_arithmetic_finds_a_solution_beside_the_stored_one(stored, monkeypatch):
    _, domain, solution = stored
    monkeypatch.setattr(flint.ctx, "prec", 2000)

    def exact(numbers):
        return flint.arb_mat(np.vectorize(flint.arb, "O")(numbers.limbs).sum(axis=0).T.tolist())

    columns = exact(domain.contributions.vectors(solution.columns, 212))
    identity = exact(domain.contributions.identity(212)[None, :])
    weights = [float(weight) for weight in columns.solve(-identity).entries()]
    assert solution.weights.max() > 1e30
    assert weights == pytest.approx(solution.weights, rel=1e-6, abs=0)


def test_a_solution_whose_terms_dwarf_the_identity_verifies(stored):
    result, _, _ = stored
    assert fb.verify(result)


@pytest.mark.parametrize("rank", range(0, 105, 13))
def test_it_fails_with_one_weight_doubled_from_the_smallest_to_the_largest(stored, rank):
    _, domain, solution = stored
    weights = solution.weights.copy()
    weights[np.argsort(weights)[rank]] *= 2
    assert error_of(domain, replace(solution, weights=weights)) > MAX_RESIDUAL


@pytest.mark.parametrize("factor", [1 + 1e-6, 1e6, 1e20, 1e60])
def test_larger_weights_do_not_hide_that_the_identity_is_missed(stored, factor):
    _, domain, solution = stored
    assert error_of(domain, replace(solution, weights=factor * solution.weights)) > MAX_RESIDUAL


def test_it_is_also_a_ray_as_the_identity_is_negligible(stored):
    _, domain, solution = stored
    assert error_of(domain, solution, is_ray=True) <= MAX_RESIDUAL
