"""`CorrelatorRows`: the rows of the crossing system that one correlator gives."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from funboot.bases.action import Action
from funboot.bases.base import Basis
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.system import RowGroup, Source


class CorrelatorRows(ABC):
    labels: list[str]
    """Of the components that users see."""
    active: list[int]
    """Where the solver's components stand among those. The others are idle."""
    bases: Mapping[str, Sequence[Basis]] = {}
    """If the four operators are identical and plain bases act on them: those on "F" and on "H"."""

    @abstractmethod
    def groups(self, exact: bool) -> list[RowGroup]:
        """Return the solver's rows, or if `exact` all rows, without tiles."""

    def change(self, precision: int, inverse: bool) -> MultiFloat | None:
        """If the solver takes combinations of the labels: the matrix from their coefficients."""
        return None


def source_of(on_terms: Action, on_blocks: Action, exact: bool) -> Source:
    return Source(on_terms, on_blocks.exact() if exact else on_blocks)
