"""The policy always ends, and a solver that cannot go on says so."""

from dataclasses import replace

import numpy as np
import pytest

import funboot as fb
from funboot.driver.interior.pricing import is_influential
from funboot.driver.interior.sector import SectorMatrices
from funboot.driver.recovery import Policy, Remedy, Trouble
from funboot.driver.settings import SETTINGS
from funboot.engines.barrier import Barrier
from funboot.problem.operators import CONTINUUM, QuantumNumbers
from funboot.questions.check import Check

ISING = fb.Crossing("1/8", order=2)


@pytest.mark.parametrize("trouble", Trouble)
def test_every_trouble_ends_in_a_stop(trouble):
    policy, always = Policy(SETTINGS, 100), {Remedy.FINER_COLUMNS, Remedy.FIND_SOLUTION}
    remedies = [policy.remedy(trouble, always) for _ in range(2 * SETTINGS.most_rounds)]
    assert remedies[-1] == Remedy.STOP
    assert not {Remedy.FINER_ENGINE, Remedy.OTHER_METHOD} & set(remedies)


@pytest.mark.parametrize(("rows", "last"), [(20, Remedy.FINER_ENGINE), (300, Remedy.OTHER_METHOD)])
def test_an_unstable_engine_gets_new_coordinates_and_then_help(rows, last):
    policy, refits = Policy(SETTINGS, rows), SETTINGS.refits_in_a_row
    remedies = [policy.remedy(Trouble.UNSTABLE, set(Remedy)) for _ in range(refits + 1)]
    assert remedies == [Remedy.REFIT] * refits + [last]


@pytest.mark.parametrize("trouble", [Trouble.STALL, Trouble.UNSTABLE, Trouble.SLOW])
@pytest.mark.parametrize(
    ("rows", "is_estimate", "changes"), [(700, True, False), (700, False, True), (500, True, True)]
)
def test_a_large_estimate_never_goes_to_the_simplex(trouble, rows, is_estimate, changes):
    policy = Policy(SETTINGS, rows, is_estimate)
    remedies = [policy.remedy(trouble, {Remedy.OTHER_METHOD}) for _ in range(10)]
    assert (Remedy.OTHER_METHOD in remedies) == changes


class Stalling(Barrier):
    """After some steps it no longer moves."""

    def __init__(self, steps):
        self.steps = steps

    def solve_matrices(self, program, start=None, gap=0.0, steps=None):
        found, self.steps = super().solve_matrices(program, start, gap, steps), self.steps - 1
        if self.steps > 0 or found.dual is None:
            return found
        return replace(found, dual=0 * found.dual, lengths=(0.0, 0.0))


class Drifting(Barrier):
    """It reports full steps, with weights that miss the equation."""

    def solve_matrices(self, program, start=None, gap=0.0, steps=None):
        found = super().solve_matrices(program, start, gap, steps)
        return replace(found, weights=[1.001 * own for own in found.weights])


@pytest.mark.slow
@pytest.mark.parametrize("engine", [Stalling(5), Stalling(18), Drifting()], ids=str)
def test_a_stall_or_a_drift_is_a_status_with_sides_that_hold(engine):
    result = fb.bound_ope(ISING, 1, assumptions=[fb.Gap(0, 3)], engine=engine)
    sound = fb.bound_ope(ISING, 1, assumptions=[fb.Gap(0, 3)], engine="mcv")
    assert not result.verified
    assert result.status in ("iteration_limit", "precision_limit")
    assert result.bound is None or result.bound >= sound.attained
    assert result.attained is None or result.attained <= sound.bound


def test_a_heavy_operator_stays_in_the_pool_however_high_its_slack():
    domain = Check(fb.Crossing("1/8", order=12)).domain  # 338 rows
    group = SectorMatrices(domain.contributions, 0, sketch=None)
    group.operators = QuantumNumbers.of(0, 2, [1.0, 2.0, 3.0, 4.0, 5.0])
    group.index = np.full(5, CONTINUUM)
    group.clearances = np.array([1.0, 1.0, 1.0, 100.0, 100.0])
    group.slacks = group.clearances.reshape(5, 1, 1)
    group.weights = np.array([1.0, 1.0, 1.0, 0.01, 1.0]).reshape(5, 1, 1)
    assert is_influential(group, domain).tolist() == [True, True, True, False, True]
