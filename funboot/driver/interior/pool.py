"""`MatrixPool`: each round takes one step of an interior-point engine.

The engine works in doubles, in whitened coordinates. The functional is kept here with more bits,
and both residuals are computed from the raw matrices before each step. So the engine's rounding
slows the steps a little, and does not limit the answer.
"""

import logging

import numpy as np

from funboot.driver.grid import Grid
from funboot.driver.interior import pricing
from funboot.driver.interior.edge import MovingEdge
from funboot.driver.interior.monitor import Monitor
from funboot.driver.interior.sector import SectorMatrices
from funboot.driver.interior.solutions import as_solution, at_vertex
from funboot.driver.pool import GapSearch, Iterate, Pool, Task
from funboot.driver.recovery import Trouble
from funboot.driver.stopwatch import Stopwatch
from funboot.driver.tiers import Tier
from funboot.driver.warm_start import InteriorPoint, WarmStart, anchors_of
from funboot.engines.matrices import MatrixProgram, MatrixSolution, packed_weights, unpacked
from funboot.engines.status import LpStatus
from funboot.errors import PluginError
from funboot.numerics.arrays import Floats, Integers
from funboot.numerics.multifloat import MultiFloat
from funboot.numerics.multifloat.sums import rows_times
from funboot.numerics.products import times_vectors, weighted_sum
from funboot.numerics.symmetric import diagonals
from funboot.numerics.whitening import Whitening, lengths
from funboot.problem.domain import Cost, Domain
from funboot.problem.operators import CONTINUUM, NO_OPERATORS, Columns, QuantumNumbers, Solution
from funboot.problem.sample import even_coordinates, guessed_weights, random_couplings, sample
from funboot.verification.positivity import rounding_share
from funboot.verification.solution import MAX_RESIDUAL, fitted_coordinates, residual

# The first weights, over the guessed ones, and the first X S, over the first cost.
_FIRST_WEIGHT, _FIRST_PRODUCT = 10.0, 0.1
# Random changes of the functional, from which its spread is estimated.
_SAMPLES = 7
# The coordinates are fitted again when the spread is this much larger in one direction.
_LOPSIDED = 1e4
# The most relative error of the whitened matrices: in a step, at the last one, and from their bits.
_DRIFT, _LAST_DRIFT, _NOISE = 1e-6, 1e-10, 1e-8
# Weights are a solution if this relative change of them would solve the equation exactly.
_IMBALANCE = 1e-6
_STEPS_BETWEEN_ROUNDING_CHECKS = 5

_log = logging.getLogger(__name__)


class MatrixPool(Pool):
    def __init__(
        self, domain: Domain, tier: Tier, stopwatch: Stopwatch, start: WarmStart | None = None
    ) -> None:
        super().__init__(domain, tier, stopwatch)
        while self._seed() > _NOISE and (finer := self.tier.with_finer_columns()):
            self.tier = finer
        self._random, self._start, self._has_had_solution = np.random.default_rng(0), start, False
        self._last: Iterate | None = None
        self.edge: Floats = np.zeros(0)
        """The twists of the two operators of a `MovingEdge`."""

    def begin(self, domain: Domain, seeks_solution: bool) -> None:
        """Start from the sample of operators, far inside the cone, or once from a warm start."""
        self._sectors: dict[int, SectorMatrices] = {}
        self._seeks_solution, self._monitor, self._minima = seeks_solution, Monitor(), NO_OPERATORS
        self._spread: Floats | None = None
        start, self._start, self._last, self.edge = self._start, None, None, np.zeros(0)
        self._is_cold = start is None or start.interior is None
        if start is not None and start.interior is not None:
            self._restore(start.spare, start.interior)
            return
        self.whitening = self._first_whitening.at(self.tier.column_bits)
        self.add_operators(self._skeleton[domain.holds(self._skeleton)])
        self.add_operators(domain.ends())
        self.add_operators(self.domain.isolated, np.arange(len(self.domain.isolated)))
        self._functional = self._identity * 0.0
        self._give_first_weights()

    def solve(self, cost: Cost, task: Task) -> Iterate | Trouble:
        with self.stopwatch("lp"):
            groups, gap = self._groups(), task.width
            costs = [group.costs(cost) for group in groups]
            if self._is_cold:
                self._give_first_slacks(costs)
            weights, slacks = [own.weights for own in groups], [own.slacks for own in groups]
            blocks = [group.white for group in groups]
            target = weighted_sum(blocks, list(map(packed_weights, weights)))
            if self._seeks_solution and task.is_closing:
                gap = _gap(groups)  # there seems to be no solution, so only the functional improves
            else:
                target -= self._imbalance()
            reduced = [
                c + own.applied(self._functional) for c, own in zip(costs, groups, strict=True)
            ]
            program = MatrixProgram(blocks, reduced, target)
            start = MatrixSolution(LpStatus.LIMIT, weights, np.zeros(len(target)), slacks)
            found = self.tier.engine.solve_matrices(program, start, gap, 1)
            if found.status not in (LpStatus.LIMIT, LpStatus.OPTIMAL):
                return Trouble.UNSTABLE
            iterate = self._last = self._adopt(program, costs, found)
            may_lack_solution = not (self._seeks_solution or self._has_had_solution)
            return self._monitor.trouble(iterate, may_lack_solution) or self._rounding() or iterate

    def price(self, cost: Cost, task: Task) -> int:
        with self.stopwatch("columns"):
            seeds = QuantumNumbers.join([pricing.seeds_in(group) for group in self._groups()])
            for group in self._groups():
                group.keep(pricing.is_influential(group, task.domain))
            found = pricing.low_operators(self._grid, task.domain, cost, self._priced, seeds)
            self._minima = found.minima
            sizes = np.ones(1) if self._spread is None else np.linalg.norm(self._spread, axis=0)
            if sizes.max() > _LOPSIDED * sizes.min():
                self.refit()
            self.add_operators(found.operators)
        return found.failures

    def add(self, columns: Columns) -> None:
        self.add_operators(columns.operators[columns.index == CONTINUUM])

    def add_operators(self, operators: QuantumNumbers, index: Integers | int = CONTINUUM) -> None:
        index = np.broadcast_to(index, len(operators))
        with self.stopwatch("columns"):
            for sector in np.unique(operators.sector).tolist():
                own = operators.sector == sector
                self._group(sector).add(operators[own], index[own], self.whitening)

    def total(self, cost: Cost) -> float:
        return float(sum(np.vdot(group.weights, group.costs(cost)) for group in self._groups()))

    def low_operators(self) -> QuantumNumbers:
        return self._minima

    def refit(self, drift: float = _DRIFT) -> None:
        factor: Floats = np.eye(self.whitening.matrix.shape[1])
        if self._spread is not None:
            factor, self._spread = self._spread / np.abs(self._spread).max(), None
        self.whitening = Whitening(self.whitening.matrix @ factor)
        probe = self._random.normal(size=len(factor))
        for group in self._groups():
            group.stretch(factor, self.whitening, probe, drift)

    def move_to(self, tier: Tier) -> None:
        start, self.tier = self.warm_start(), tier
        self._lay_grid()
        if start is not None and start.interior is not None:
            self._restore(start.spare, start.interior)

    def warm_start(self) -> WarmStart | None:
        groups, size = self._groups(), self.contributions.size
        operators = QuantumNumbers.join([group.operators for group in groups])
        index = np.concatenate([group.index for group in groups])
        spare = Columns(operators, np.zeros((len(index), size)), index)
        weights, slacks = np.concatenate([group.padded(size) for group in groups], axis=1)
        limbs = self._functional.limbs, self.whitening.matrix.limbs
        point = None if self._is_cold else InteriorPoint(weights, slacks, *limbs, self.edge)
        return WarmStart(Solution(spare[:0], np.zeros(0)), spare, anchors_of(self.domain), point)

    def gap_search(
        self, domain: Domain, sector: int, spin: int, start: float, guess: float
    ) -> GapSearch:
        return MovingEdge(self, domain, sector, spin, max(start, guess))

    def move_edge(self, pair: QuantumNumbers) -> float:
        """Put two operators in place of all lower ones in their channel. Return their weight."""
        group = self._group(int(pair.sector[0]))
        gone = (group.operators.spin == pair.spin[0]) & (group.index == CONTINUUM)
        gone &= group.operators.twist <= max([pair.twist[1], *self.edge])
        held = gone & (group.weights[:, 0, 0] > 0)
        weights, slacks, self.edge = group.weights[held].sum(axis=0), group.slacks[held], pair.twist
        group.keep(~gone)
        self.add_operators(pair)
        if self._is_cold:
            self._give_first_weights()
        else:
            group.weights[-2:] = weights / 2
            group.slacks[-2:] = 2 * np.linalg.inv(np.linalg.inv(slacks).sum(axis=0))
        return float(self.weights_of(pair).sum())

    def weights_of(self, pair: QuantumNumbers) -> Floats:
        """Return the traces of the weights of these operators of one channel."""
        group = self._group(int(pair.sector[0]))
        own = (group.operators.spin == pair.spin[0]) & (group.index == CONTINUUM)
        traces = diagonals(group.weights).sum(axis=1)
        return np.array([traces[own & (group.operators.twist == x)].sum() for x in pair.twist])

    def checked(self, domain: Domain, solution: Solution, is_ray: bool) -> Solution | None:
        """The vertex comes first, as it has far fewer terms."""
        candidates = [solution]
        if self._last is not None and solution is self._last.solution and not is_ray:
            self.refit(_LAST_DRIFT)
            candidates.insert(0, at_vertex(self._groups(), self.whitening, self._identity))
        even = self._first_whitening.at(self.tier.column_bits)
        for own in candidates:
            error = residual(domain, own, fitted_coordinates(domain, own, even), is_ray)
            _log.debug("a solution of %d terms has the residual %.1e", len(own.weights), error)
            if error <= MAX_RESIDUAL:
                return own
        return None

    def _group(self, sector: int) -> SectorMatrices:
        if sector not in self._sectors:
            self._sectors[sector] = SectorMatrices(self.contributions, sector)
        return self._sectors[sector]

    def _groups(self) -> list[SectorMatrices]:
        return [group for group in self._sectors.values() if len(group)]

    def _imbalance(self) -> Floats:
        """Return identity + Σ tr(weight × matrix), whitened."""
        total = self._identity.copy()
        for group in self._groups():
            group.add_weighted_to(total)
        return self.whitening(total[None, :]).rounded()[0]

    def _adopt(self, program: MatrixProgram, costs: list[Floats], found: MatrixSolution) -> Iterate:
        groups, (dual, spread) = self._groups(), self._dual_and_spread(program, found)
        samples = spread @ self._random.normal(size=(len(dual), _SAMPLES)) / np.sqrt(_SAMPLES)
        changes, matrix = np.column_stack([-dual, samples]), self.whitening.matrix
        self._priced = rows_times(matrix, 0, len(matrix), MultiFloat.of(changes))
        self._priced[:, 0] = self._functional = self._functional + self._priced[:, 0]
        self._spread, has_margin = spread, True
        for i, on_group in enumerate(times_vectors(program.blocks, changes)):
            group, values = groups[i], unpacked(on_group)
            group.weights, group.slacks = found.weights[i], found.slacks[i]
            has_margin &= group.is_positive(program.costs[i] + values[..., 0])
            values[..., 0] = group.slacks
            group.clearances = pricing.clearances(values, np.full(len(group), group.size))[0]

        gap, count = _gap(groups), sum(len(group) * group.size for group in groups)
        cost = float(sum(np.vdot(own.weights, c) for own, c in zip(groups, costs, strict=True)))
        self._monitor.note(found.lengths, sum(diagonals(own.weights).sum() for own in groups))
        _log.debug("steps %.2f and %.2f, gap %.1e, %d operators", *found.lengths, gap, count)
        self.has_swollen |= self._monitor.has_swollen
        is_ray = self._monitor.has_lost_identity and cost < 0 and self._has_had_solution
        is_solution = found.lengths[0] == 1 and bool(
            np.linalg.norm(self._imbalance() @ spread) < _IMBALANCE * gap / count
        )
        self._has_had_solution |= is_solution
        solution = as_solution(groups) if is_solution or is_ray else None
        if solution is None:
            of_weights, of_slacks = self._monitor.inflation()
            for group in groups:
                group.weights, group.slacks = of_weights * group.weights, of_slacks * group.slacks
        value = float((self._identity[None, :] @ self._functional).rounded()[0])
        return Iterate(self._functional, value, cost, gap, solution, has_margin, is_ray)

    def _dual_and_spread(
        self, program: MatrixProgram, found: MatrixSolution
    ) -> tuple[Floats, Floats]:
        rows, wanted = len(program.target), [own.shape for own in program.costs]
        if found.dual is not None and found.spread is not None:
            given = (*found.weights, *found.slacks, found.dual, found.spread)
            if [np.shape(own) for own in given] == [*wanted, *wanted, (rows,), (rows, rows)]:
                return found.dual, found.spread
        raise PluginError(
            f"The engine {self.tier.engine.name} gave a point whose weights, slacks, dual or "
            "spread are missing or misshapen. Try another engine."
        )

    def _rounding(self) -> Trouble | None:
        if self._monitor.steps % _STEPS_BETWEEN_ROUNDING_CHECKS:
            return None
        share = rounding_share(self.tier.column_bits)
        for group in self._groups():
            if (
                share * diagonals(group.sizes(self._functional)) > diagonals(group.slacks) / 4
            ).any():
                return Trouble.ROUNDING
        return None

    def _seed(self) -> float:
        """Choose the first operators and coordinates, and return the relative rounding in those."""
        self._lay_grid()
        with self.stopwatch("columns"):
            chosen, importance = sample(self.contributions, self._grid.operators)
            self._skeleton = self._grid.operators[chosen]
            matrices = self.contributions(self._skeleton, self.tier.column_bits)
            raw = matrices.columns(random_couplings(matrices, np.arange(len(chosen))))
            even = self._first_whitening = even_coordinates(raw, importance, self._identity)
            some, self.whitening = raw[:: max(len(raw) // 200, 1)], even
            return float((even.rounding(some) / lengths(even(some).rounded())).max())

    def _lay_grid(self) -> None:
        with self.stopwatch("tables"):
            self._identity = self.contributions.identity(self.tier.column_bits)
        with self.stopwatch("columns"):
            self._grid = Grid(self.domain, self.tier.column_bits, lazy=True)

    def _restore(self, operators: Columns, point: InteriorPoint) -> None:
        bits, self._sectors, self.edge = self.tier.column_bits, {}, point.edge
        self.whitening = Whitening(MultiFloat(point.whitening)).at(bits)
        self._functional = MultiFloat.of(MultiFloat(point.functional), bits)
        self.add_operators(operators.operators, operators.index)
        for sector, group in self._sectors.items():
            own, size = operators.operators.sector == sector, group.size
            group.weights, group.slacks = (
                point.weights[own, :size, :size],
                point.slacks[own, :size, :size],
            )

    def _give_first_weights(self) -> None:
        unit = _FIRST_WEIGHT * lengths(self.whitening(self._identity[None, :]).rounded())[0]
        for group in self._groups():
            guess = guessed_weights(self.contributions, group.operators)
            guess = unit * np.where(group.index == CONTINUUM, guess, 1.0)
            group.weights = (guess[:, None] / group.lengths())[:, :, None] * np.eye(group.size)

    def _give_first_slacks(self, costs: list[Floats]) -> None:
        groups, self._is_cold = self._groups(), False
        first_cost = sum(
            np.vdot(own.weights, np.abs(c)) for own, c in zip(groups, costs, strict=True)
        )
        for group in groups:
            group.slacks = _FIRST_PRODUCT * (first_cost or 1.0) * np.linalg.inv(group.weights)


def _gap(groups: list[SectorMatrices]) -> float:
    return float(sum(np.vdot(group.weights, group.slacks) for group in groups))
