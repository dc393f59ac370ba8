"""The `Engine` interface."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from funboot.engines.matrices import MatrixProgram, MatrixSolution
from funboot.engines.status import LpStatus
from funboot.numerics.arrays import DOUBLE, Floats, Integers, Mask
from funboot.numerics.multifloat import MultiFloat, concatenate


@dataclass(frozen=True)
class Capabilities:
    """What an engine can do. The driver goes by this alone."""

    min_precision: int = DOUBLE
    max_precision: int = DOUBLE
    steep_costs: bool = False
    """Whether it minimises costs that differ by a hundred orders of magnitude."""
    relative_time: float = 100.0
    """Roughly its time over that of `mcv`. Of funboot's own engines, "auto" takes the fastest that
    is precise enough. A plugin's engine runs only when it is named."""
    matrices: bool = False
    """Whether it has `solve_matrices`. The driver then gives it whole matrices."""


@dataclass(frozen=True)
class LpSolution:
    """What an engine found. Only an optimal solution needs the other fields.

    An unstable one may give its last support and weights, and the driver then goes on from there.
    """

    status: LpStatus
    support: Integers = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """The indices of the basic columns, or of all those with weight."""
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    """The weight of each column in `support`."""
    dual: MultiFloat | Floats | None = None
    """y, with y · column <= cost for every column, and equality on the support."""


class LinearProgram(ABC):
    """Minimise Σ cost_j w_j over w >= 0, with Σ w_j columns[j] = target.

    `columns[j]` is column j, so the array has shape (columns, constraints). `.rounded()` gives
    it, and the target, as NumPy arrays.
    """

    def __init__(self, target: MultiFloat) -> None:
        self.target = target
        self.columns = MultiFloat.of(np.zeros((0, len(target))), target.precision)

    def add_columns(self, columns: MultiFloat) -> None:
        self.columns = concatenate([self.columns, MultiFloat.of(columns, self.target.precision)])

    def keep_columns(self, kept: Mask) -> None:
        """Delete the other columns. Those that stay keep their order."""
        self.columns = self.columns[np.flatnonzero(kept)]

    @abstractmethod
    def solve(self, costs: Floats, start: LpSolution | None = None) -> LpSolution:
        """Solve. `start` is a hint, in the present indices: it may be partial or infeasible."""


class Engine(ABC):
    """A maker of linear programs. A subclass sets `name` and `capabilities`, and defines `open`."""

    name: str
    summary: str = ""
    capabilities: Capabilities = Capabilities()
    default_precision: int = DOUBLE
    """The bits at which it starts if it is chosen without a precision."""

    @abstractmethod
    def open(self, target: MultiFloat) -> LinearProgram:
        """A program without columns, to be solved at the precision of the target."""

    def solve_matrices(
        self,
        program: MatrixProgram,
        start: MatrixSolution | None = None,
        gap: float = 0.0,
        steps: int | None = None,
    ) -> MatrixSolution:
        """Solve a semidefinite program in doubles. Only an engine with `matrices` defines this.

        Given a `start`, it goes on from that interior point, which need not be feasible. A matrix
        with no weight there is new. It aims at the central path, but not below Σ tr(X S) = `gap`.
        After `steps` steps it returns the point that it has reached, with the status "limit".
        """
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<engine {self.name}>"
