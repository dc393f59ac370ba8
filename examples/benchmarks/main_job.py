"""A whole verified call against a textbook NumPy simplex that is handed its columns."""

import time

import harness  # isort: skip
import numpy as np
import scipy.linalg

import funboot as fb

DELTA_PHI, STEEPNESS, MAX_PIVOTS = 0.9, 115, 20_000


def ready_columns(crossing):
    """20,000 columns on the paper's spins, whitened, as the baseline cannot finish otherwise."""
    spins = [*range(0, 121, 2), 256]
    twists = np.concatenate([np.linspace(0, 30, 261)[:-1], np.geomspace(30, 2000, 60)]) + 1e-3
    scalars = np.append(twists, np.linspace(2.9, 3.3, 160))
    blocks = [crossing.action(scalars, 0, scaled=True)]
    blocks += [crossing.action(twists + spin, spin, scaled=True) for spin in spins[1:]]
    matrix = np.vstack([*blocks, -crossing.action(0)]).T
    for _ in range(3):
        matrix /= np.linalg.norm(matrix, axis=0)
        matrix /= np.linalg.norm(matrix, axis=1, keepdims=True)
    matrix = scipy.linalg.solve_triangular(np.linalg.qr(matrix.T, "r"), matrix, trans="T")
    matrix /= np.linalg.norm(matrix, axis=0)
    return matrix[:, :-1], matrix[:, -1], np.append(scalars, np.full(19_520, np.inf))


def textbook_mcv(matrix, target, basis, costs_at):
    """Factorise, price every column, and take the pivot that lowers the cost most."""
    for pivots in range(MAX_PIVOTS):
        costs = costs_at(basis)
        factors = scipy.linalg.lu_factor(matrix[:, basis])
        weights = np.maximum(scipy.linalg.lu_solve(factors, target), 0)
        dual = scipy.linalg.lu_solve(factors, costs[basis], trans=1)
        reduced = costs - dual @ matrix
        reduced[basis] = 0
        candidates = np.flatnonzero(reduced < -1e-12 * np.linalg.norm(dual))
        if len(candidates) == 0:
            return pivots
        moves = scipy.linalg.lu_solve(factors, matrix[:, candidates])
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.where(moves > 1e-9, weights[:, None] / moves, np.inf)
        steps = ratios.min(axis=0)
        best = np.argmin(np.where(np.isfinite(steps), steps * reduced[candidates], 0))
        basis[ratios[:, best].argmin()] = candidates[best]
    raise SystemExit("The baseline did not finish.")


def baseline(matrix, target, scalar_delta):
    """Phase 1 from artificial columns, then the exponential cost. Returns (gap, pivots)."""
    rows, count = matrix.shape
    basis = np.arange(count, count + rows)
    extended = np.hstack([matrix, np.diag(np.sign(target))])
    artificial = np.append(np.zeros(count), np.ones(rows))
    pivots = textbook_mcv(extended, target, basis, lambda _: artificial)

    def exponential(basis):
        return np.exp(np.minimum(STEEPNESS * (scalar_delta[basis].min() - scalar_delta), 300))

    pivots += textbook_mcv(matrix, target, basis, exponential)
    return scalar_delta[basis].min(), pivots


def main():
    harness.warm_up()
    print("components  seconds  split")
    times = {}
    for order in range(1, 8):
        problem = {"delta_phi": DELTA_PHI, "basis": "FF", "order": order}
        result, times[order] = harness.cold(fb.maximize_gap, problem, repeats=3)
        assert result.verified
        print(f"{result.components:10}  {times[order]:7.2f}  {harness.split(result)}")
    print(f"peak memory {harness.peak_megabytes():.0f} MB")

    problem = ready_columns(fb.Crossing(DELTA_PHI, basis="FF", order=6))
    start = time.perf_counter()
    gap, pivots = baseline(*problem)
    seconds = time.perf_counter() - start
    print(f"textbook MCV, {problem[0].shape}: gap {gap:.4f}, {pivots} pivots, {seconds:.1f} s")
    print(f"funboot at 112 components is {seconds / times[6]:.0f} times faster")


if __name__ == "__main__":
    main()
