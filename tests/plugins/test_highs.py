import funboot_highs
import highspy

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
