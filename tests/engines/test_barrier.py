"""The interior point against answers that linear algebra gives."""

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

import funboot as fb
from funboot.engines.barrier import Barrier
from funboot.engines.barrier.length import advance
from funboot.engines.barrier.newton import Scaling
from funboot.numerics.vertex import vertex_weights

SEEDS = st.integers(0, 10**6)
QUICK = settings(max_examples=20, deadline=None, derandomize=True)


def lowest_eigenvalue_program(costs):
    """Least Σ tr(C X) with Σ tr X = 1, which is the lowest eigenvalue of all the C."""
    size = costs.shape[1]
    entries = np.eye(size)[np.triu_indices(size)]
    return fb.MatrixProgram([np.tile(entries[:, None], (len(costs), 1, 1))], [costs], np.ones(1))


def symmetric(seed, count, size):
    drawn = np.random.default_rng(seed).normal(size=(count, size, size))
    return drawn + drawn.swapaxes(1, 2)


@QUICK
@given(SEEDS, st.integers(1, 5))
def test_it_finds_the_lowest_eigenvalue(seed, size):
    costs = symmetric(seed, 4, size)
    found = Barrier().solve_matrices(lowest_eigenvalue_program(costs))
    assert found.status == "optimal"
    assert found.dual[0] == pytest.approx(np.linalg.eigvalsh(costs).min(), abs=1e-8)


@QUICK
@given(SEEDS, st.integers(1, 3))
def test_a_matrix_that_joins_late_can_take_over(seed, size):
    costs = symmetric(seed, 5, size)
    costs[-1] += (
        np.linalg.eigvalsh(costs[:-1]).min() - np.linalg.eigvalsh(costs[-1]).min() - 1
    ) * np.eye(size)
    program = lowest_eigenvalue_program(costs[:-1])
    unit = np.tile(np.eye(size), (4, 1, 1))
    start = fb.MatrixSolution(fb.LpStatus.LIMIT, [unit], np.zeros(1), [10 * unit])
    early = Barrier().solve_matrices(program, start, gap=0.1)
    weights, slacks = ([np.vstack([own[0], 0 * unit[:1]])] for own in (early.weights, early.slacks))
    start = fb.MatrixSolution(fb.LpStatus.LIMIT, weights, early.dual, slacks)
    found = Barrier().solve_matrices(lowest_eigenvalue_program(costs), start)
    assert found.dual[0] == pytest.approx(np.linalg.eigvalsh(costs[-1]).min(), abs=1e-8)
    assert np.trace(found.weights[0][-1]) == pytest.approx(1, abs=1e-7)


def test_one_matrix_at_the_boundary_does_not_hold_back_the_others():
    ones = np.ones((400, 1, 1))
    change, scalings = (
        np.random.default_rng(0).uniform(-0.8, 0.8, ones.shape),
        [Scaling.of(ones, ones)],
    )
    change[0] = -3
    plain, clipped = (advance(scalings, [change], 1 / 3, share) for share in (0.0, 0.3))
    assert (plain.length, plain.progress) == pytest.approx((0.3, 0.3))
    assert clipped.length == 1 > clipped.progress > 0.7
    assert clipped.matrices[0].ravel() == pytest.approx([0.1, *(1 + change.ravel()[1:])])


@QUICK
@given(SEEDS, st.integers(1, 12), st.integers(0, 3))
def test_a_vertex_solves_the_same_equation_at_no_higher_cost(seed, rank, repeated_rows):
    draw = np.random.default_rng(seed)
    columns = draw.normal(size=(150, rank)) @ draw.normal(size=(rank, rank + repeated_rows))
    weights, costs = 10 ** draw.uniform(-6, 0, 150), draw.random(150)
    found = vertex_weights(columns, weights, costs)
    assert (found >= 0).all()
    assert np.count_nonzero(found) <= rank
    assert found @ columns == pytest.approx(weights @ columns, abs=1e-9)
    least = scipy.optimize.linprog(costs, A_eq=columns.T, b_eq=weights @ columns).fun
    assert least - 1e-7 <= found @ costs <= weights @ costs
