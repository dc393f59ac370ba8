"""What every reducer must do."""

from fractions import Fraction

import numpy as np
import pytest

from funboot.action import Action, directions, log_factors
from funboot.arrays import Floats
from funboot.blocks import blocks
from funboot.crossing import Crossing
from funboot.questions.gap import maximize_gap
from funboot.reducers.base import Reducer, TermByTerm
from funboot.registry import registry
from funboot.testing.theories import generalized_free


def block(reducer: Reducer, twist: float, spin: int, z: float, zbar: float) -> float:
    return float(blocks(reducer, np.array([twist]), spin, [(z, zbar)])[0, 0])


class ReducerSuite:
    """Set `reducer`, and a `dim` that it supports."""

    reducer: type[Reducer] | str
    dim: Fraction | float

    def make(self) -> Reducer:
        found = self.reducer
        return (registry().find("reducer", found) if isinstance(found, str) else found)(self.dim)

    def crossing(self) -> Crossing:
        delta_phi = Fraction(3, 10) + max(Fraction(self.dim) - 2, Fraction(0)) / 2
        return Crossing(delta_phi, self.dim, order=2, reducer=self.make())

    def operators(self) -> list[tuple[float, int]]:
        """(twist, spin): generic ones, round ones, and the stress tensor."""
        low = max(float(self.dim) - 2, 0)
        scalars = [(low + twist, 0) for twist in (0.37, 1, 2, 3)]
        spinning = [(low, 2), (low, 4), (low + 1.21, 2), (low + 0.5, 4), (low + 1, 4), (low + 2, 3)]
        return scalars + spinning * (self.make().basis_dim > 1)

    def test_unitarity_bounds(self) -> None:
        low = max(float(self.dim) - 2, 0)
        assert self.make().lowest_twist(np.array([0.0, 2.0])) == pytest.approx([low / 2, low])

    def test_blocks_start_as_z_to_the_delta(self) -> None:
        for twist, spin in self.operators():
            value = block(self.make(), twist, spin, 1e-7, 1e-7)
            assert value / 1e-7 ** (twist + spin) == pytest.approx(1, abs=1e-5)

    def test_blocks_solve_the_casimir_equation(self) -> None:
        reducer, z, zbar, step = self.make(), 0.2, 0.45, 1e-3
        first = np.array([-1, 9, -45, 0, 45, -9, 1]) / (60 * step)
        second = np.array([2, -27, 270, -490, 270, -27, 2]) / (180 * step**2)
        for twist, spin in self.operators():
            shifts = step * np.arange(-3, 4)
            along_z = np.array([block(reducer, twist, spin, z + e, zbar) for e in shifts])
            along_zbar = np.array([block(reducer, twist, spin, z, zbar + e) for e in shifts])
            delta, d = twist + spin, float(self.dim)
            casimir = z**2 * ((1 - z) * second - first) @ along_z
            eigenvalue = delta * (delta - 1)
            if reducer.basis_dim > 1:
                casimir += zbar**2 * ((1 - zbar) * second - first) @ along_zbar
                flow = (1 - z) * first @ along_z - (1 - zbar) * first @ along_zbar
                casimir += (d - 2) * z * zbar / (z - zbar) * flow
                eigenvalue = (delta * (delta - d) + spin * (spin + d - 2)) / 2
            assert casimir / along_z[3] == pytest.approx(eigenvalue, abs=1e-6)

    def test_its_action_is_the_sum_of_its_terms(self) -> None:
        crossing = self.crossing()
        far = [(31.3, 0), *[(3.3 + self.dim, 40), (70.1, 60)] * (crossing.basis.dim > 1)]
        twist, spin = np.array(self.operators() + far, dtype=float).T

        def values(action: Action) -> Floats:
            scale = np.exp(log_factors(action, twist, spin, 106).rounded())
            return directions(action, twist, spin, 106).rounded() * scale[:, None]

        fast = values(crossing.reducer.reduce(crossing.basis).exact())
        plain = values(TermByTerm(crossing.reducer, crossing.basis))
        assert (np.abs(fast - plain).max(axis=1) <= 1e-8 * np.abs(plain).max(axis=1)).all()

    def test_a_generalized_free_field_obeys_the_sum_rules(self) -> None:
        total, size = generalized_free(self.crossing(), levels=40)
        assert (np.abs(total) <= 1e-2 * size + 1e-14 * size.max()).all()

    def test_the_gap_bound_is_verified_and_allows_that_field(self) -> None:
        crossing = self.crossing()
        result = maximize_gap(crossing)
        assert result.verified
        assert result.bound is None or result.bound >= 2 * crossing.delta_phi
