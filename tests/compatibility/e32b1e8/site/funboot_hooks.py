"""A plugin on the hooks and base classes that the example plugin does not use."""

import numpy as np
from funboot_points.basis import Points

import funboot as fb


class Flat(fb.Reducer):
    name, dims = "flat", "d = 2"

    @classmethod
    def supports(cls, dim):
        return dim == 2

    def terms(self, twist, spin):
        return fb.Terms(np.array([twist]), np.array([spin]), np.ones(1))


class Sums(Points):
    """The points on the crossing vector H."""

    def __init__(self, delta_phi, order=None):
        super().__init__(delta_phi, order)
        self.labels = tuple("H" + label[1:] for label in self.labels)

    def direction(self, twist, spin, precision):
        x, y = twist[:, None] / 2, twist[:, None] / 2 + spin[:, None]
        z, w = self._z, self._zbar
        return self._term(x, y, z, w) + self._term(x, y, 1 - z, 1 - w)


class Both(Points):
    name = "both"

    def for_symmetric_rows(self, dim):
        return fb.SymmetricRows([Sums(self.delta_phi, self.order)])


class Inverse:
    def __init__(self, matrix):
        self.matrix = matrix

    def coordinates(self, vectors):
        return np.linalg.solve(self.matrix.T, vectors.rounded().T).T

    def dual(self, costs):
        return fb.MultiFloat.of(np.linalg.solve(self.matrix, costs))


class Simplex(fb.TableauSimplex):
    def factorise(self, basic_columns):
        matrix = basic_columns.rounded()
        return Inverse(matrix) if np.linalg.slogdet(matrix)[0] else None


class Dense(fb.Engine):
    name = "dense"
    capabilities = fb.Capabilities(53, 53, True, 5.0)

    def open(self, target):
        return Simplex(target)


@fb.hookimpl
def funboot_bases():
    return [Both]


@fb.hookimpl
def funboot_reducers():
    return [Flat]


@fb.hookimpl
def funboot_engines():
    return [Dense]


@fb.hookimpl
def funboot_symmetry(name):
    rows = [("F", [0, 1, -1]), ("F", [1, 0, 1]), ("H", [1, -2, -1])]
    sectors = {"neutral": "even", "charged": "even", "current": "odd"}
    return fb.Symmetry(name, sectors, rows, 2) if name == "U(1)" else None
