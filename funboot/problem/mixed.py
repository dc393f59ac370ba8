"""`MixedCorrelators`: the crossing system of ⟨φφφφ⟩, ⟨φφss⟩ and ⟨ssss⟩."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from funboot.bases.action import Outline
from funboot.bases.base import Basis
from funboot.bases.mixed import MixedBasis
from funboot.errors import InputError
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.bundles import Bundle
from funboot.problem.equation import Equation, SingleCorrelator
from funboot.problem.operators import QuantumNumbers
from funboot.problem.symmetry import NO_SYMMETRY, Symmetry, position_of
from funboot.problem.system import CrossingSystem, Entry, RowGroup, Sector, Source, by_label
from funboot.reducers.base import MixedReducer


class MixedCorrelators(Equation):
    """s is a singlet. The singlet sector has the OPE coefficients (λφφO, λssO), and φ × s is one
    more sector, with spins of both parities."""

    reducer: MixedReducer

    def __init__(
        self, basis: MixedBasis, delta_s: Fraction, reducer: MixedReducer, symmetry: Symmetry
    ) -> None:
        super().__init__(basis, reducer, symmetry)
        self.delta_s, self._rows = delta_s, basis.for_mixed_rows(delta_s, reducer.dim)
        self._phi = SingleCorrelator(self._rows.first, reducer, symmetry)
        self._s = SingleCorrelator(self._rows.second, reducer, NO_SYMMETRY)
        own, odd = ((("even", 0),), "odd") if symmetry == NO_SYMMETRY else (self._phi.sectors, "V")
        self.sectors, self.odd = (*own, (odd, 0), (odd, 1)), len(own)
        """`odd` is the index of φ × s at even spin."""
        self.labels = (
            *(f"phi: {label}" for label in self._phi.labels),
            *(f"s: {label}" for label in self._s.labels),
            *self._rows.shown.odd.labels,
        )
        self._start = len(self._phi.labels) + len(self._s.labels)
        self.active = [*self._phi.active, *range(len(self._phi.labels), self._start)]
        self.active += [self._start + index for index in self._rows.kept]

    def bases_in_use(self) -> list[Mapping[str, Sequence[Basis]]]:
        return [*self._phi.bases_in_use(), *self._s.bases_in_use()]

    def blind_spot(self) -> str:
        return ""

    def sector_name(self, sector: str | None) -> str:
        names = list(dict(self.sectors))
        if (index := position_of(sector, names)) is None:
            lack = "need a sector" if sector is None else f"have no sector {sector!r}"
            raise InputError(f"The mixed correlators {lack}. Give one of {', '.join(names)}.")
        return names[index]

    def externals(self, ope_ratio: float | None) -> list[Bundle]:
        """s and φ, with λφsφ = λφφs."""
        members = QuantumNumbers.of(
            [0, self.odd], 0, [float(self.delta_s), float(self.basis.delta_phi)]
        )
        couplings = np.array([np.eye(2), [[1, 0], [0, 0]]])
        if ope_ratio is not None:
            couplings = couplings @ [[1], [ope_ratio]]
        return [Bundle(members, couplings, name="external operators")]

    def change(self, precision: int, inverse: bool) -> MultiFloat | None:
        if self._rows.change is None:
            return None
        matrix = MultiFloat.of(np.eye(len(self.labels)), precision)
        matrix[self._start :, self._start :] = self._rows.change(precision, inverse)
        return matrix

    def system(self, exact: bool) -> CrossingSystem:
        phi, s = self._phi.system(exact), self._s.system(exact)
        even, odd = self._rows.shown if exact else self._rows.usable
        blocks = (
            self.reducer.reduce(even),
            self.reducer.reduce_odd(odd, (self.basis.delta_phi - self.delta_s) / 2),
        )
        v12, v = (
            Source(terms, own.exact() if exact else own)
            for terms, own in zip((even, odd), blocks, strict=True)
        )

        def of_odd(labels: tuple[str, ...]) -> tuple[Entry, ...]:
            coefficients = by_label(labels, v, self._rows.odd_coefficient)
            return tuple(Entry(self.odd + parity, (0, 0), v, coefficients) for parity in (0, 1))

        (of_s,), rest, both = s.groups, odd.labels[len(even.labels) :], frozenset({0, 1})
        between = Entry(0, (0, 1), v12, by_label(even.labels, v12, Fraction(1, 2)))
        groups = [
            *phi.groups,
            RowGroup(of_s.labels, (replace(of_s.entries[0], place=(1, 1)),), frozenset({1})),
            RowGroup(even.labels, (between, *of_odd(even.labels)), both),
            RowGroup(rest, of_odd(rest), both),
        ]
        outline = _joint([phi.sectors[0].outline, s.sectors[0].outline, blocks[0].outline])
        signs = None, v12.on_blocks.sign
        sectors = [
            Sector(self.sectors[0][0], 0, 2, outline, signs, pairs=((0, 0), (1, 1))),
            *(replace(sector, pairs=((0, 0),)) for sector in phi.sectors[1:]),
            *(
                Sector(name, parity, 1, blocks[1].outline, pairs=((0, 1),))
                for name, parity in self.sectors[self.odd :]
            ),
        ]
        kept = tuple(group for group in groups if group.labels)
        return replace(phi, sectors=tuple(sectors), groups=kept, identity=(Fraction(1),) * 2)


def _joint(outlines: Sequence[Outline]) -> Outline:
    """Of a matrix whose entries have these. The first two hold the lattices."""
    first, step = outlines[0], outlines[0].step
    steps = math.ceil((max(outline.onset for outline in outlines) - first.anchor) / step)
    return replace(
        first,
        onset=first.anchor + step * steps,
        oscillates=any(outline.oscillates for outline in outlines),
        other_anchors=(outlines[1].anchor,),
    )
