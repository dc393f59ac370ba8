"""What every basis must do."""

from fractions import Fraction

import numpy as np
import pytest

from funboot.bases.action import directions, log_factors
from funboot.bases.base import Basis
from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.problem.crossing import Crossing
from funboot.questions.gap import maximize_gap
from funboot.registry.discovery import registry
from funboot.verification.probe import ROUNDING_ULPS
from funboot.verification.sum_rules import broken_sum_rule


def _unit(rows: Floats) -> Floats:
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


class BasisSuite:
    """Set `basis`, and an `order` at which it bounds the gap at `delta_phi`."""

    basis: type[Basis] | str
    order: int = 2
    delta_phi: Fraction = Fraction(7, 10)

    def make(self) -> Basis:
        if isinstance(self.basis, str):
            dim = registry().find("basis", self.basis.split("+")[0]).dim
            return Crossing(self.delta_phi, dim, self.basis, self.order).basis
        return self.basis(self.delta_phi, self.order)

    def sample(self, basis: Basis) -> tuple[Floats, Floats]:
        """Ordinary operators, those on the outline's lattice, and far ones."""
        lattice = basis.outline.anchor + basis.outline.step * np.arange(12)
        twists = np.concatenate([[0, 0.3, 1, 2, 7.7, 55.5, 1e3, 1e7, 2.0**36], lattice])
        spins = [0, 2, 10, 300, 1e6, 2.0**52] if basis.dim == 2 else [0]
        return np.tile(twists, len(spins)), np.repeat(spins, len(twists)).astype(float)

    def test_labels_are_unique(self) -> None:
        labels = self.make().labels
        assert len(set(labels)) == len(labels) > 0

    def test_directions_are_finite_and_never_zero(self) -> None:
        basis = self.make()
        values = directions(basis, *self.sample(basis), basis.starting_precision).rounded()
        assert (np.abs(values).max(axis=1) > 1e-250).all()

    def test_log_factors_are_finite_or_minus_infinity(self) -> None:
        basis = self.make()
        twist, spin = self.sample(basis)
        logs = log_factors(basis, twist, spin, basis.starting_precision).rounded()
        assert logs.shape == twist.shape
        assert (logs < np.inf).all()

    def test_a_row_does_not_depend_on_the_others(self) -> None:
        basis = self.make()
        twist, spin = self.sample(basis)
        together = _unit(directions(basis, twist, spin, DOUBLE).rounded())
        for i in range(0, len(twist), 7):
            alone = directions(basis, twist[i : i + 1], spin[i : i + 1], DOUBLE).rounded()
            assert _unit(alone)[0] == pytest.approx(together[i], abs=1e-12)

    def test_directions_have_limits(self) -> None:
        basis = self.make()
        twist = basis.outline.anchor + basis.outline.step * (0.37 + 2.0 ** np.array([30, 34]))
        at_twist = _unit(directions(basis, twist, np.zeros(2), DOUBLE).rounded())
        assert at_twist[0] == pytest.approx(at_twist[1], abs=1e-4)
        if basis.dim == 2:
            spins = 2.0 ** np.array([40, 52])
            at_spin = _unit(directions(basis, np.full(2, 1.23), spins, DOUBLE).rounded())
            assert at_spin[0] == pytest.approx(at_spin[1], abs=1e-6)

    def test_directions_are_continuous_across_the_lattice(self) -> None:
        basis = self.make()
        lattice = basis.outline.anchor + basis.outline.step * np.arange(1, 16)
        spin = np.full(len(lattice), 4.0 * (basis.dim - 1))
        bits = basis.starting_precision
        below, at, above = (directions(basis, lattice + e, spin, bits) for e in (-1e-11, 0, 1e-11))
        for side in (below, above):
            assert _unit(side.rounded()) == pytest.approx(_unit(at.rounded()), abs=1e-4)

    def test_doubles_are_as_precise_as_the_verifier_assumes(self) -> None:
        basis = self.make()
        if basis.max_precision == DOUBLE:
            pytest.skip("the basis has only doubles")
        random = np.random.default_rng(0)
        twist = random.uniform(0, 40, 200)
        spin = 2.0 * random.integers(0, 20, 200) * (basis.dim - 1)
        rough, fine = (directions(basis, twist, spin, b).rounded() for b in (DOUBLE, 2 * DOUBLE))
        scale = np.abs(_unit(fine)).max(axis=0)
        error = np.abs((rough - fine) / scale).sum(axis=1) / np.abs(fine / scale).sum(axis=1)
        assert error.max() < ROUNDING_ULPS * 2.0**-DOUBLE

    def test_a_generalized_free_field_obeys_the_sum_rules(self) -> None:
        basis = self.make()
        assert basis.delta_phi == inputs.exact(self.delta_phi, "delta_phi")
        assert broken_sum_rule(basis) is None

    def test_the_sum_rules_of_a_global_symmetry(self) -> None:
        basis = self.make()
        try:
            rows = basis.for_symmetric_rows(Fraction(basis.dim))
        except InputError:
            pytest.skip("the basis has no functionals for H")
        assert broken_sum_rule(basis, "F", odd_spins=True) is None
        for part in (*rows.usable, *rows.idle):
            assert part.delta_phi == basis.delta_phi
            assert broken_sum_rule(part, "H") is None

    def test_the_gap_bound_is_verified_and_allows_that_field(self) -> None:
        basis = self.make()
        result = maximize_gap(Crossing(self.delta_phi, basis.dim, basis))
        assert (result.status, result.verified) == ("optimal", True)
        assert result.bound is not None
        assert result.bound >= 2 * self.delta_phi
