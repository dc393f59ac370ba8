"""A navigator's crossing system in which its parameters may move, to first order.

If the parameters move by δp, the equation gains Σ δp_a D_a, where D_a is the derivative of
identity + Σ weight × column. Each parameter may move by at most b_a, so write

    δp_a = b_a (u_a - v_a),        u_a + v_a + r_a = 1,        u_a, v_a, r_a >= 0.

That is one more row, and three more isolated columns. The navigator's M gets a copy whose weight m
obeys m + r = 1 in a last row. So the navigator is at most zero if M itself has no weight.
"""

from dataclasses import replace

import numpy as np

from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat, concatenate
from funboot.problem.bundles import Bundle, Bundled
from funboot.problem.domain import Domain
from funboot.problem.operators import NO_OPERATORS, QuantumNumbers


class Linearised(Bundled):
    """Its further isolated columns are the u, the v, the copy of M, and the r."""

    def __init__(self, domain: Domain, tangents: MultiFloat, box: Floats) -> None:
        """The last isolated operator of the domain is M. `tangents` has a row for each D_a."""
        own, count = domain.contributions, 3 * len(box) + 2
        assert isinstance(own, Bundled)
        blank = Bundle(NO_OPERATORS, ())
        super().__init__(own.system, [*own.bundles.values(), *[blank] * count])
        self._own, self._steps = own, tangents * box[:, None]
        self._of_m, self.further_rows = int(domain.isolated.sector[-1]), len(box) + 1
        self.components += self.further_rows
        further = QuantumNumbers.of(len(own.sectors) + np.arange(count), 0, 0)
        isolated = QuantumNumbers.join([domain.isolated, further])
        self.domain = replace(domain, contributions=self, isolated=isolated)
        index: Integers = len(domain.isolated) + np.arange(count)
        self.forward, self.backward, (self.copy_of_m,), self.rest = np.split(
            index, np.cumsum([len(box), len(box), 1])
        )
        """Indices into `domain.isolated`."""

    def identity(self, precision: int) -> MultiFloat:
        ones = MultiFloat.of(np.ones(self.further_rows))
        return concatenate([self._own.identity(precision), -ones])

    def spanning_columns(self, precision: int) -> MultiFloat:
        return MultiFloat.of(np.eye(self.components)[-self.further_rows :], precision)

    def bundle_vectors(self, sector: int, precision: int) -> dict[tuple[int, int], MultiFloat]:
        unit = np.eye(self.further_rows)
        if sector in self._own.bundles:
            vectors, zeros = (
                self._own.bundle_vectors(sector, precision),
                MultiFloat.of(0 * unit[:1]),
            )
            return {at: concatenate([vector, zeros], axis=1) for at, vector in vectors.items()}
        steps = MultiFloat.of(self._steps, precision)
        nothing = MultiFloat.of(np.zeros((len(unit), steps.shape[1])))
        m = self._own.bundle_vectors(self._of_m, precision)[0, 0]
        further = MultiFloat.of(np.vstack([unit[:-1], unit, unit]))
        every = concatenate([concatenate([steps, -steps, m, nothing]), further], axis=1)
        return {(0, 0): every[np.array([sector - len(self._own.sectors)])]}
