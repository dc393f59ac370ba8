"""How many rows a theory has, estimated without building them."""

from functools import cache

from funboot.bases.base import Basis
from funboot.problem.equation import Orders
from funboot.problem.theory import Theory


def least_rows(theory: Theory, basis: Basis, orders: Orders) -> int:
    """Return a low estimate, in which each equation has the rows of one field without a symmetry.

    A correlator counts with the lowest order among the correlators of its externals, as the rows
    above that order may be idle.
    """

    @cache
    def rows_at(order: int) -> int:
        return len((basis if order == basis.order else type(basis)(basis.delta_phi, order)).labels)

    structure, lowest = theory.structure, []
    for correlator in structure.correlators:
        within = (c for c in structure.correlators if set(c.externals) <= set(correlator.externals))
        lowest.append(min(orders.get(own.externals, basis.order) for own in within))
    return sum(rows_at(lowest[equation.correlator]) for equation in structure.equations)
