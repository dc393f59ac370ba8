"""SU(N) for N >= 3."""

from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, ClassVar

from funboot.errors import InputError
from funboot.symmetry import partitions
from funboot.symmetry.groups.labelled import Labelled
from funboot.symmetry.partitions import Label

if TYPE_CHECKING:
    from funboot.symmetry.tensors import Tensors


class SpecialUnitary(Labelled):
    """A label has the partitions of the upper and of the lower indices.

    ε turns a column of k upper indices into one of N - k lower ones, and a sector holds its own
    conjugate. Of all the labels of a sector, its name is that with the fewest indices, and then
    with the most upper ones.
    """

    stem = "SU"
    colours = (1, -1)
    letters: ClassVar[dict[str, str]] = Labelled.letters | {"adjoint": "[1][1]"}
    other_names: ClassVar[dict[str, str]] = {"fundamental": "[1]", "adj": "[1][1]"}
    examples = "partitions of upper and lower indices such as [3] or [2][1,1]"

    def exists(self, label: Label) -> bool:
        return sum(map(len, label)) <= self.n

    def _shortest(self, label: Label) -> Label:
        """The best label of the same complex representation."""
        upper, lower = label
        free = int(self.n) - len(upper) - len(lower)
        if 2 * free > self.n:
            return label
        weight = [*upper, *[0] * free, *(-row for row in reversed(lower))]
        shifted = (
            (tuple(w - s for w in weight if w > s), tuple(s - w for w in weight[::-1] if w < s))
            for s in weight
        )
        return max(shifted, key=_merit)

    def is_positive(self, label: Label) -> bool:
        return _merit(self._shortest(label)) >= _merit(self._shortest(label[::-1]))

    def name_of(self, label: Label) -> str:
        return super().name_of(self._shortest(label if self.is_positive(label) else label[::-1]))

    def conjugates(self, name: str) -> bool:
        label = self.parse(name)
        return label is not None and not self.is_positive(label)

    def commutant(self, sector: str) -> int:
        label = self.label(sector)
        if self._shortest(label[::-1]) != label:
            return 2
        return 4 if _charge(label) % 2 and self.n % 2 == 0 else 1

    def tensors(self, sectors: frozenset[str]) -> "Tensors":
        self.rank(sectors)
        if not self._meets_epsilon(sectors):
            return super().tensors(sectors)
        from funboot.symmetry.matrices.classical import unitary_tensors
        from funboot.symmetry.matrices.vertices import MAX_DIMENSION

        n = int(self.n)
        dimensions = {"T": n * (n + 1), "A": n * (n - 1), "adjoint": n * n - 1}
        if max(dimensions.get(sector, 0) for sector in sectors) > MAX_DIMENSION:
            raise InputError(
                f"With A, these externals of {self.name} meet the tensor ε, and then more than "
                f"{MAX_DIMENSION} real components are too large. Leave A out, or take another N."
            )
        return unitary_tensors(self, sectors)

    def _meets_epsilon(self, sectors: frozenset[str]) -> bool:
        """Tell whether the indices of up to four externals can fill an ε.

        Each external gives it at most one index, except for A.
        """
        if self.n > 4 and "A" not in sectors:
            return False
        charges = {sign * _charge(self.label(sector)) for sector in sectors for sign in (1, -1)}
        totals = map(sum, combinations_with_replacement(charges, 4))
        return any(total and total % self.n == 0 for total in totals)


def _charge(label: Label) -> int:
    return sum(label[0]) - sum(label[1])


def _merit(label: Label) -> tuple[int, int, Label]:
    return -partitions.boxes(label), _charge(label), label
