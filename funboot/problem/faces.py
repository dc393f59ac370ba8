"""`Face`: the rows that see only one of the singlet's OPE coefficients, as a problem of their own.

For two scalars those are ⟨φφφφ⟩ and ⟨ssss⟩. If one of them can be solved without its identity, its
coefficients can be as large as one likes. Every positive functional then vanishes on its rows and
on the mixed ones, and so lies on another face.
"""

from dataclasses import replace

import numpy as np

from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.bundles import Bundle, Bundled, bundles_of
from funboot.problem.contributions import Contributions
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import Columns, QuantumNumbers
from funboot.problem.system import CrossingSystem, RowGroup

# In steps above the lowest twist: an operator that is on no lattice.
_GENERIC = 0.37


def faces_of(contributions: Contributions) -> list["Face"]:
    """None unless each of several coefficients has rows of its own."""
    found = [Face(contributions, i) for i in range(contributions.sizes[0])]
    return found if len(found) > 1 and all(len(face.rows) for face in found) else []


class Face:
    def __init__(self, whole: Contributions, coupling: int) -> None:
        self._whole, self._coupling, system = whole, coupling, whole.system
        ends = np.cumsum([len(group.labels) for group in system.groups])
        own = [
            (group, end)
            for group, end in zip(system.groups, ends, strict=True)
            if {entry.place for entry in group.entries if entry.sector == 0} == {(coupling,) * 2}
        ]
        present = {entry.sector for group, _ in own for entry in group.entries}
        own = own * all(system.sectors[sector].size == 1 for sector in present - {0})
        # O(N) has a row without the singlet. It goes with the rows that share its sectors.
        own = [
            (group, end)
            for group, end in zip(system.groups, ends, strict=True)
            if (group, end) in own or {entry.sector for entry in group.entries} <= present - {0}
        ]
        self.rows = np.array([i for g, end in own for i in range(end - len(g.labels), end)])
        self._present = sorted(present)
        self._system = replace(
            system,
            sectors=tuple(
                replace(sector, size=1, signs=(), parity=sector.parity if i in present else None)
                for i, sector in enumerate(system.sectors)
            ),
            groups=tuple(
                RowGroup(g.labels, tuple(replace(e, place=(0, 0)) for e in g.entries))
                for g, _ in own
            ),
            identity=(system.identity[coupling],),
        )

    def problem(self, domain: Domain, cost: Cost) -> tuple[Domain, Cost]:
        """What these rows see of a problem."""
        bundles, axes = self._bundles(alone=False)
        own, kept = self._domain(
            domain, Bundled(self._system, list(bundles.values())), list(bundles)
        )
        size, axes[0] = self._whole.size, self._coupling

        def diagonal(operators: QuantumNumbers, costs: Floats) -> Floats:
            along = np.array([axes.get(i, 0) for i in range(len(self._whole.sectors))])[
                operators.sector
            ]
            return costs[np.arange(len(operators)), along, along]

        isolated = cost.matrices(domain.isolated[kept], size, kept)
        return own, Cost(
            lambda at: diagonal(at, cost.matrices(at, size)),
            diagonal(domain.isolated[kept], isolated),
        )

    def without_identity(self, domain: Domain) -> Domain:
        """One of its own operators stands for the identity. So it has a solution exactly if these
        rows have one without the identity that is not zero."""
        bundles, _ = self._bundles(alone=True)
        spin = domain.sample_spins(0, 4, 2)[:2][-1:]
        twist = domain.lowest_twist(0, spin) + _GENERIC * domain.outline(0).step
        contributions = _Homogeneous(
            self._system, list(bundles.values()), QuantumNumbers.of(0, spin, twist)
        )
        return self._domain(domain, contributions, list(bundles))[0]

    def lifted(self, functional: MultiFloat) -> MultiFloat:
        whole = MultiFloat.of(np.zeros(self._whole.components), functional.precision)
        whole[self.rows] = functional
        return whole

    def _bundles(self, alone: bool) -> tuple[dict[int, Bundle], dict[int, int]]:
        """By sector: each one's part on this face, and which of its coefficients that has. With
        `alone`, only those whose coefficient is in no other row."""
        parts, axes = {}, {}
        for sector, bundle in bundles_of(self._whole).items():
            members = bundle.members
            along = np.where(members.sector == 0, self._coupling, 0)
            own = (
                bundle.couplings[np.arange(len(members)), along]
                * np.isin(members.sector, self._present)[:, None]
            )
            axis = int(np.abs(own).sum(axis=0).argmax())
            seen = own[:, axis] != 0
            tied = bundle.is_offset or np.count_nonzero(bundle.couplings[..., axis]) > seen.sum()
            if seen.any() and not (alone and tied):
                parts[sector] = Bundle(members[seen], own[seen, axis, None, None], bundle.is_offset)
                axes[sector] = axis
        return parts, axes

    def _domain(
        self, domain: Domain, contributions: Bundled, bundles: list[int]
    ) -> tuple[Domain, np.ndarray]:
        """And which isolated operators it keeps."""
        numbers = dict(
            zip([*self._present, *bundles], [*self._present, *contributions.bundles], strict=True)
        )
        kept = np.flatnonzero(np.isin(domain.isolated.sector, list(numbers)))
        old = domain.isolated[kept]
        isolated = QuantumNumbers.of(
            [numbers[sector] for sector in old.sector], old.spin, old.twist
        )
        return replace(domain, contributions=contributions, isolated=isolated), kept


class _Homogeneous(Bundled):
    def __init__(
        self, system: CrossingSystem, bundles: list[Bundle], operator: QuantumNumbers
    ) -> None:
        super().__init__(system, bundles)
        self._column = Columns.of(operator, np.ones((1, 1)))

    def identity(self, precision: int) -> MultiFloat:
        return self.vectors(self._column, precision)[0]
