"""The example's mixed basis, and copies of it with one fault each."""

import sys
from fractions import Fraction

import numpy as np
import pytest
from support import ROOT, theory

import funboot as fb
from funboot.problem.crossing import equation_of
from funboot.problem.equation_rows import OrderingRows
from funboot.testing import BasisSuite

sys.path.append(str(ROOT / "examples/plugin"))
from funboot_points.mixed import AtPoints, MixedPoints

SLOW = pytest.mark.slow
THREE = {"phi": (0.3, "V"), "chi": (1.7, "V"), "s": (0.9, "S")}


@SLOW
class TestTheExample(BasisSuite):
    basis, order = MixedPoints, 3


def spoiled(spoil):
    """A basis that lets `spoil` change or replace each action of unequal dimensions."""

    class Spoiled(MixedPoints):
        name = "spoiled"

        def for_ordering(self, deltas, signs):
            action = AtPoints(deltas, self.order)
            return action if len(set(deltas)) == 1 else spoil(action, deltas) or action

    return Spoiled


def changed(**changes):
    """Each change is a function of the action, and gives the new value of an attribute."""
    return lambda action, _: vars(action).update({name: f(action) for name, f in changes.items()})


def times(factor):
    def spoil(action, deltas):
        direction = action.direction
        action.direction = lambda *at: direction(*at) * factor(deltas, *at[:2])[:, None]

    return spoil


FAULTS = {
    "the signs swapped": changed(signs=lambda action: action.signs[::-1]),
    "a sign at odd spin": times(lambda deltas, twist, spin: (-1) ** spin),
    "the sign of a": changed(a=lambda action: -action.a),
    "the power, by 1e-7": changed(q=lambda action: action.q + 1e-7),
    "the a and b of kjil": lambda action, deltas: AtPoints((*deltas[2::-1], deltas[3]), 1),
    "no pole in log_factor": changed(log_factor=lambda _: lambda twist, *_: 0 * twist),
    "a norm for each ordering": times(lambda deltas, twist, _: 0 * twist + 1 + 1e-6 * deltas[1]),
    "only where a = 0 != b": changed(b=lambda action: action.b * (1 + 1e-6 * (action.a == 0))),
}


@pytest.mark.parametrize(
    "fault", [pytest.param(name, marks=SLOW if i else ()) for i, name in enumerate(FAULTS)]
)
def test_a_wrong_basis_fails_the_kit_and_gives_no_bound(fault):
    wrong = spoiled(FAULTS[fault])
    with pytest.raises(fb.PluginError, match=r"spoiled would give wrong bounds: at the dimensions"):
        fb.check(theory("Z2", 2, wrong(0.3, 1), 1, **THREE))
    with pytest.raises(AssertionError, match="misses the sum rule"):
        type(
            "Suite", (BasisSuite,), {"basis": wrong, "order": 1}
        )().test_the_sum_rules_of_mixed_correlators()


@SLOW
def test_swapping_a_and_b_is_no_fault():
    """2F1 is symmetric in them."""
    right = spoiled(changed(a=lambda action: action.b, b=lambda action: action.a))
    assert fb.check(theory("Z2", 2, right(0.3, 1), 1, **THREE)).verified


def test_a_fault_on_the_plus_rows_of_identical_operators_is_caught():
    class Tilted(AtPoints):
        def direction(self, twist, spin, precision):
            values = super().direction(twist, spin, precision)
            values[:, -1] *= 1 + 1e-6 * np.log1p(twist)
            return values

    class Wrong(MixedPoints):
        def for_ordering(self, deltas, signs):
            return Tilted(deltas, self.order)

    with pytest.raises(fb.PluginError, match=r"'F\+\(1, 1\)' misses the sum rule"):
        fb.check(fb.Crossing(0.3, 2, Wrong(0.3, 1), symmetry="O(2)"))


class Signed(AtPoints):
    def sign(self, twist, spin):
        return -np.ones(len(twist))


@pytest.mark.parametrize(
    ("spoil", "duty"),
    [
        (lambda *_: "text", "return a funboot.MixedAction, not a str"),
        (lambda action, _: delattr(action, "signs"), "return an action that has set its signs"),
        (changed(signs=lambda _: ("-", "H")), "give a sign"),
        (changed(labels=lambda _: ("F", "F")), "give each functional a label of its own"),
        (changed(labels=lambda action: (f"{action.a}", "H")), "give the same labels"),
        (changed(growth=lambda _: 1.0), "give the same growth"),
        (changed(outline=lambda _: fb.Outline(0, has_zeros=True)), "give functionals that neither"),
        (lambda _, deltas: Signed(deltas, 1), "keep the sign"),
    ],
)
def test_a_misshapen_action_names_its_fault(spoil, duty):
    with pytest.raises(fb.PluginError, match=f"In the basis spoiled, for_ordering must {duty}"):
        fb.Crossing(0.6, 3, spoiled(spoil)(0.6, 1), delta_s=1.4)


def test_the_orders_for_several_externals_are_those_for_one():
    assert (MixedPoints.mixed_orders, MixedPoints.default_mixed_order) == (range(1, 4), 2)


@pytest.mark.parametrize(
    ("symmetry", "sectors"), [("none", "SSSS"), ("O(2)", "VST"), ("U(1)", "VV")]
)
def test_the_check_reaches_every_action(symmetry, sectors):
    externals = {f"x{i}": (Fraction(3 + i * i, 10), sector) for i, sector in enumerate(sectors)}
    equation = equation_of(theory(symmetry, 2, MixedPoints(0.3, 1), 1, **externals))
    checked = {action for pair in equation.crossed_pairs() for action in pair[1:]}
    mixed = [rows for rows in equation.rows if isinstance(rows, OrderingRows)]
    assert checked == {action for rows in mixed for action in rows.actions.values()} != set()


@SLOW
def test_the_example_allows_the_ising_model_and_excludes_by_its_mixed_rows():
    """Only the mixed correlators see the odd sector."""

    def status(delta_s, *gaps):
        result = fb.check(fb.Crossing("1/8", 2, MixedPoints("1/8", 3), delta_s=delta_s), gaps)
        assert result.verified
        return result.status

    even = fb.Gap(0, 4, "even")
    assert status(1, even, fb.Gap(0, 4, "odd")) == "allowed"
    assert status(1, even, *(fb.Gap(spin, spin + 6, "odd") for spin in range(4))) == "excluded"
