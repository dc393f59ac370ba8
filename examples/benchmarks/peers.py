"""The engine `barrier` against CVXOPT and Clarabel, on one fixed grid and on one core.

    pip install cvxopt clarabel

The program is the pool of the 3d Ising navigator, as it stands some steps before the end. Each
solver starts from nothing, and stops at a relative duality gap of about 1e-6.
"""

import time

import harness  # noqa: F401  # isort: skip
import clarabel
import cvxopt
import numpy as np
from scipy import sparse

import funboot as fb
from funboot.engines.barrier import Barrier
from funboot.engines.matrices import unpacked

STEP, GAP = 30, 1e-6


class Captured(Exception):
    pass


class Capturing(Barrier):
    steps = 0

    def solve_matrices(self, program, start=None, gap=0.0, steps=None):
        self.steps += 1
        if self.steps == STEP:
            raise Captured(balanced(program, start))
        return super().solve_matrices(program, start, gap, steps)


def balanced(program, point):
    """Scale each matrix, and the costs, to a size near one. Every solver gains from that."""
    blocks, costs = [], []
    for group, cost, slacks in zip(program.blocks, program.costs, point.slacks, strict=True):
        old = slacks[:, 0, 0] > 0
        roots = np.sqrt(np.einsum("cii->ci", np.linalg.norm(unpacked(group[old]), axis=3)))
        scales = roots[:, :, None] * roots[:, None, :]
        blocks.append(group[old] / scales[:, *np.triu_indices(cost.shape[1]), None])
        costs.append(slacks[old] / scales)
    size = np.median(np.concatenate([np.abs(cost[:, 0, 0]) for cost in costs]))
    target = program.target / np.linalg.norm(program.target)
    return fb.MatrixProgram(blocks, [cost / size for cost in costs], target)


def with_barrier(program, scale):
    found = Barrier().solve_matrices(program, gap=GAP * scale)
    return found.status, found.dual


def with_cvxopt(program, _):
    groups = sorted(
        zip(program.costs, program.blocks, strict=True), key=lambda own: own[0].shape[1]
    )
    left = np.vstack([unpacked(block).reshape(-1, len(program.target)) for _, block in groups])
    right = np.concatenate([cost.ravel() for cost, _ in groups])
    sizes = [cost.shape[1] for cost, _ in groups for _ in cost]
    cones = {"l": sizes.count(1), "q": [], "s": [size for size in sizes if size > 1]}
    options = {"show_progress": False, "reltol": GAP, "abstol": 0.0}
    data = map(cvxopt.matrix, (-program.target, left, right))
    found = cvxopt.solvers.conelp(*data, cones, kktsolver="chol", options=options)
    return found["status"], np.array(found["x"]).ravel()


def with_clarabel(program, _):
    left, right, cones = [], [], []
    for cost, block in zip(program.costs, program.blocks, strict=True):
        i, j = np.tril_indices(size := cost.shape[1])
        factors = np.where(i == j, 1.0, np.sqrt(2))
        left.append((unpacked(block)[:, i, j] * factors[:, None]).reshape(-1, block.shape[2]))
        right.append((cost[:, i, j] * factors).ravel())
        cones += [clarabel.PSDTriangleConeT(size) for _ in cost]
    settings, rows = clarabel.DefaultSettings(), len(program.target)
    settings.verbose, settings.tol_gap_rel, settings.max_threads = False, GAP, 1
    data = -program.target, sparse.csc_matrix(np.vstack(left)), np.concatenate(right), cones
    found = clarabel.DefaultSolver(sparse.csc_matrix((rows, rows)), *data, settings).solve()
    return str(found.status), np.array(found.x)


def main():
    try:
        crossing = fb.Crossing("0.5181488", 3, order=2, delta_s="1.4126253")
        fb.navigator(crossing, engine=Capturing())
    except Captured as captured:
        program = captured.args[0]
    print(f"{len(program.target)} rows, {sum(map(len, program.costs))} matrices")
    scale = abs(with_cvxopt(program, 0.0)[1] @ program.target)
    for solve in (with_barrier, with_cvxopt, with_clarabel):
        start = time.perf_counter()
        status, dual = solve(program, scale)
        seconds = time.perf_counter() - start
        print(f"{solve.__name__[5:]:9} {seconds:6.2f} s  {status:12} {dual @ program.target:.8e}")


if __name__ == "__main__":
    main()
