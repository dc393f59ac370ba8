"""Every built-in passes the kit that plugin authors get."""

import pytest

from funboot.testing import BasisSuite, EngineSuite, ReducerSuite


class TestEngines(EngineSuite):
    @pytest.fixture(
        autouse=True, params=[("mcv", None), ("highs", None), ("arb", None), ("arb", 200)], ids=str
    )
    def _choose(self, request):
        self.engine, self.precision = request.param


class TestBases(BasisSuite):
    @pytest.fixture(autouse=True, params=["FF", "FB", "BB", "BF", "FF+FB", "F", "B", "derivative"])
    def _choose(self, request):
        self.basis, self.order = request.param, 7 if request.param == "derivative" else 2


@pytest.mark.slow
class TestPolyakov(BasisSuite):
    basis = "polyakov"


class TestReducers(ReducerSuite):
    @pytest.fixture(
        autouse=True,
        params=[("1d", 1), ("2d", 2), ("3d", 3), ("casimir", 2.5), ("casimir", 4)],
        ids=str,
    )
    def _choose(self, request):
        self.reducer, self.dim = request.param


class TestBarrier(EngineSuite):
    engine = "barrier"
