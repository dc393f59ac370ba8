import os
import signal

import funboot_highs
import highspy
import numpy as np
import pytest

import funboot as fb


def test_only_three_statuses_are_answers():
    answers = (fb.LpStatus.OPTIMAL, fb.LpStatus.INFEASIBLE, fb.LpStatus.UNBOUNDED)
    names = highspy.HighsModelStatus.__members__
    decisive = {name for name in names if funboot_highs.STATUS.get(name) in answers}
    assert decisive == {"kOptimal", "kInfeasible", "kUnbounded"}


def test_a_time_out_is_a_limit(monkeypatch):
    monkeypatch.setattr(funboot_highs, "SECONDS_PER_SOLVE", 0.0)
    result = fb.maximize_gap(fb.Crossing(0.9, 2, "FF", 3), engine="highs")
    assert (result.status, result.verified, result.bound) == ("iteration_limit", False, None)


@pytest.mark.parametrize(
    "edit", ["addRows", "addCols", "changeColsCost", "deleteCols", "setOptionValue"]
)
def test_an_edit_that_highs_refuses_is_an_error(monkeypatch, edit):
    monkeypatch.setattr(highspy.Highs, edit, lambda *_: highspy.HighsStatus.kError)
    with pytest.raises(fb.PluginError, match=f"HiGHS refused {edit}"):
        fb.maximize_gap(fb.Crossing(0.9, 2, "FF", 1), engine="highs")


def test_ctrl_c_stops_highs_within_its_run():
    random = np.random.default_rng(0)
    columns = random.normal(size=(1500, 500))
    program = funboot_highs.Highs().open(fb.MultiFloat.of(random.random(1500) @ columns))
    program.add_columns(fb.MultiFloat.of(columns))

    def interrupt(event):
        if event.data_out.simplex_iteration_count >= 5 and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    sent, handler = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    program._highs.cbSimplexInterrupt.subscribe(interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            program.solve(random.random(1500))
    finally:
        signal.signal(signal.SIGINT, handler)
    assert "Interrupt" in program._highs.getModelStatus().name
