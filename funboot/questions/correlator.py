"""Bounds on the correlator G(z, z̄) = 1 + Σ a × block."""

import cmath
import math
from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.numerics.arrays import TINY, Floats
from funboot.problem.bundles import Bundled
from funboot.problem.crossing import Crossing, theory_of
from funboot.problem.domain import Cost
from funboot.problem.operators import QuantumNumbers
from funboot.problem.symmetry import Symmetry
from funboot.questions.base import Assumptions, Options, ask
from funboot.questions.linear import LinearQuestion
from funboot.questions.result import Result
from funboot.reducers.blocks import BlockInterpolant, CrossRatios, radius, rho
from funboot.symmetry.structure import Place, Structure

MAX_RADIUS, MIN_RADIUS = 0.9, 1e-6
_FADE = 1.5
"""The cost fades to zero over this range of Δ."""
# At a scalar's pole the block and the column diverge together. This far above, both are finite.
_ABOVE_POLE = 1e-13
# A share that is zero may come out of a linear solve this far below.
_SHARE_ROUNDING = 1e-14
# A group's coefficients have over 190 digits, so a share that is this small is zero.
_ZERO_SHARE = 1e-150


def bound_correlator(
    crossing: Crossing,
    z: complex | inputs.Number,
    zbar: complex | inputs.Number | None = None,
    *,
    minimize: bool = False,
    assumptions: Assumptions = None,
    **options: Unpack[Options],
) -> Result:
    """The largest G(z, z̄), or the least, where ⟨φφφφ⟩ = G / (x12 x34)^(2Δφ).

    z̄ is the conjugate of z, which is the default, or both are real and between 0 and 1. φ is the
    first external. With a symmetry it is one real component, and G is averaged over its direction.
    The tolerance is relative. The options are those of `maximize_gap`.
    """
    arguments = {"z": z, "zbar": zbar, "minimize": minimize}
    return ask(BoundCorrelator, crossing, **arguments, assumptions=assumptions, **options)


class BoundCorrelator(LinearQuestion):
    """A basis cannot see operators on its double zeros, and so cannot bound their share of G.

    So the cost is ±G plus a small multiple of the crossing equation at a point z0 > 1/2. That adds
    zero for any true theory, and makes the cost of every operator above a cutoff positive. Those
    are then left out, which only weakens the bound. docs/questions.md has the details.
    """

    name = "correlator"
    endless = "The correlator has no bound on this side. Assume a gap, or try a higher order."

    def __init__(
        self, crossing: Crossing, z: Any, zbar: Any = None, minimize: bool = False, **settings: Any
    ) -> None:
        super().__init__(crossing, **settings)
        point = _checked_point(z, zbar, crossing.dim)
        self.parameters = {
            "z": _plain(point[0]),
            "zbar": _plain(point[1]),
            "minimize": bool(minimize),
        }
        # Crossing gives G from its value at 1 - z, where the sum may converge faster.
        mirror = (1 - point[0], 1 - point[1])
        self._point = min(point, mirror, key=radius)
        ratio = abs(point[0] * point[1] / (self._point[0] * self._point[1]))
        self._sign = 1.0 if minimize else -1.0
        self._factor = self._sign * ratio**crossing.delta_phi
        self._shares = _shares(crossing)
        if not MIN_RADIUS <= radius(self._point) <= MAX_RADIUS:
            raise InputError(
                f"At this point |ρ| = {radius(self._point):.3g} in the better channel, and it must "
                f"be from {MIN_RADIUS} to {MAX_RADIUS}. Try a point nearer to z = 1/2."
            )
        self._cutoff = self._choose_cutoff()
        self.domain = replace(self.domain, dense_spins=self._cutoff + 2)
        self._points, self._coefficients = [self._point], [self._sign]
        if not (minimize and all(0 < z.real < 1 and z.imag == 0 for z in point)):  # else G >= 0
            self._add_crossing()
        self.offset = sum(self._coefficients)  # the identity's block is one

    def cost(self) -> Cost:
        own, isolated = self.domain.contributions, self.domain.isolated
        if isinstance(own, Bundled):
            return Cost(self._costs, own.summed_over_members(self._costs, isolated))
        return Cost.of_function(lambda at, _: self._costs(at), self.domain)

    def quantity(self, total: float) -> float:
        return self._factor * (total + self.offset)

    def total(self, quantity: float) -> float:
        return quantity / self._factor - self.offset

    @cached_property
    def _blocks(self) -> BlockInterpolant:
        return BlockInterpolant(self.crossing.reducer, self._points, self._coefficients)

    def _costs(self, operators: QuantumNumbers) -> Floats:
        contributions = self.domain.contributions
        size = contributions.size_of(operators)
        low = (operators.delta < self._cutoff) & self._shares[operators.sector].any(axis=(1, 2))
        costs = np.zeros((len(operators), size, size))
        if low.any():
            some = operators[low]
            twist = np.maximum(
                some.twist, self.crossing.reducer.lowest_twist(some.spin) + _ABOVE_POLE
            )
            some = replace(some, twist=twist)
            t = ((self._cutoff - some.delta) / _FADE).clip(max=1)
            fade = t**4 * (35 - 84 * t + 70 * t**2 - 20 * t**3)
            # The vertices of φ × φ come first, and share the size of their scale.
            blocks = self._blocks(twist, some.spin) * np.exp(-contributions.log_scales(some)[:, 0])
            count = min(contributions.size_of(some), self._shares.shape[1])
            signs = contributions.signs(some)[:, :count]
            shares = self._shares[some.sector, :count, :count] * signs[:, None] * signs[:, :, None]
            costs[low, :count, :count] = (fade * blocks)[:, None, None] * shares
        return costs

    def _choose_cutoff(self) -> float:
        """Below the basis's first common zero, and no higher than the sum needs."""
        outline, twice = self.domain.outline(0), 2 * self.crossing.delta_phi
        enough = 3 + 4 * twice + 24 / -math.log(radius(self._point))
        steps = np.arange(math.ceil(outline.onset / outline.step) + 2)
        spins = (
            np.arange(0, outline.onset + 2) if self.domain.contributions.has_spin else np.zeros(1)
        )
        lattice = QuantumNumbers.of(0, spins[:, None], outline.anchor + outline.step * steps)
        lattice = lattice[lattice.twist > self.crossing.reducer.lowest_twist(lattice.spin)]
        exchanges = self.equation.theory.structure.exchanges
        parities = [own.parity for own in exchanges if own.vertices[0][:2] == (0, 0)]
        lattice = lattice[np.isin(lattice.spin % 2, parities)]
        zeros = lattice.delta[self.domain.contributions.log_factors(lattice)[:, 0] == -np.inf]
        return float(min(enough, zeros.min(initial=np.inf) - 0.25, max(outline.onset, twice + 3)))

    def _add_crossing(self) -> None:
        """Add κ (G(z0) - C G(1 - z0)), with C = (z0/(1 - z0))^(2Δφ), for the z0 that costs least.

        By the radial expansion, |block| <= (r/r0)^Δ × the block at z = z̄ = z0, for r < r0.
        """
        r, start = radius(self._point), self._cutoff - _FADE
        r0 = np.linspace(max(r, abs(rho(0.5))), max(0.6, (1 + r) / 2), 40)[1:]
        z0 = 4 * r0 / (1 + r0) ** 2
        crossed = (z0 / (1 - z0)) ** (2 * self.crossing.delta_phi)
        room = 1 - crossed * (np.array([abs(rho(1 - z)) for z in z0]) / r0) ** start
        if not (room > 0).any():
            raise InputError("This basis is too small to bound the correlator. Try a higher order.")
        kappa = np.where(room > 0, (r / r0) ** start / room.clip(TINY), np.inf)
        best = np.argmin(kappa * crossed)
        self._points += [(complex(z), complex(z)) for z in (z0[best], 1 - z0[best])]
        self._coefficients += [float(kappa[best]), float(-kappa[best] * crossed[best])]


def _number(value: Any, name: str) -> complex:
    if isinstance(value, str) and value.strip()[-1:] in ("i", "j"):
        try:
            value = complex(value.replace(" ", "")[:-1] + "j")
        except ValueError:
            raise InputError(
                f"{name} must be a number such as 0.3 or 0.5+0.2j, not {value!r}."
            ) from None
    if not isinstance(value, complex):
        return complex(inputs.exact(value, name))
    if not cmath.isfinite(value):
        raise InputError(f"{name} must be finite, not {value}.")
    return value


def _plain(z: complex) -> float | str:
    return z.real if z.imag == 0 else str(z).strip("()")


def _checked_point(z: Any, zbar: Any, dim: float) -> CrossRatios:
    first = _number(z, "z")
    second = first.conjugate() if zbar is None else _number(zbar, "zbar")
    where = f"z = {_plain(first)}, zbar = {_plain(second)}"
    if any(x.imag == 0 and (x.real >= 1 or x.real == 0) for x in (first, second)):
        raise InputError(
            f"The sum over operators does not converge at {where}: z may not be 0, nor real "
            "and 1 or more. Try a point such as z = 0.3."
        )
    inside = all(x.imag == 0 and 0 < x.real < 1 for x in (first, second))
    if dim == 1 and not (inside and first == second):
        raise InputError(f"In d = 1 give one real z between 0 and 1, not {where}.")
    if not inside and second != first.conjugate():
        raise InputError(
            f"{where} is not a Euclidean point. Make zbar the conjugate of z, or both real and "
            "between 0 and 1."
        )
    return first, second


def _shares(crossing: Crossing) -> Floats:
    """Return for each sector the matrix S with which an operator adds λ·Sλ × its block to G."""
    structure = theory_of(crossing).structure
    if not isinstance(crossing.symmetry, Symmetry):
        return _shares_of_group(structure)
    shares = _shares_of_rows(crossing.symmetry)
    return np.pad(shares, (0, len(structure.exchanges) - len(shares)))[:, None, None]


def _shares_of_group(structure: Structure) -> Floats:
    """The average of four equal directions is the tensor δδ + δδ + δδ, up to a factor.

    In each channel, δδ is in proportion to the K of the identity's vertex.
    """
    channels, identity = structure.correlators[0].channels, Place(0, 0, 0)
    tensor = sum(np.array(channel[identity]) for channel in channels)
    unit = structure.identity[0] ** 2 * (np.array(channels[0][identity]) @ tensor)
    size = max(place.column for place in channels[0]) + 1
    shares = np.zeros((len(structure.exchanges), size, size))
    for (sector, row, column), values in channels[0].items():
        share = np.array(values) @ tensor / unit
        if abs(share) > _ZERO_SHARE:
            shares[sector, row, column] = shares[sector, column, row] = share
    return shares


def _shares_of_rows(symmetry: Symmetry) -> Floats:
    """The correlator of one real component is the sum of F rows that has no odd spins."""
    if any(isinstance(c, tuple) for c in symmetry.rows[0][1]):
        raise InputError(f"{symmetry.name} has several correlators. Ask for OPE bounds.")
    rows = np.array([c for kind, c in symmetry.rows if kind == "F"], dtype=float)
    fixed = [0, *np.flatnonzero(symmetry.parities)]
    if len(rows) == len(fixed) == np.linalg.matrix_rank(rows[:, fixed]):
        shares = np.linalg.solve(rows[:, fixed].T, np.eye(len(fixed))[0]) @ rows
        if (shares > -_SHARE_ROUNDING).all():
            return shares.clip(0)
    raise InputError(
        f"The F rows of {symmetry.name} do not single out a correlator. Ask for OPE bounds."
    )
