"""The functionals for four external dimensions, in the form in which other sources give them."""

from fractions import Fraction

import numpy as np

from funboot.bases.polyakov import PolyakovProduct
from funboot.line.polyakov import polyakov_rules, single_index
from funboot.line.polyakov_family import PolyakovFamily


def family_of(p, order):
    return PolyakovFamily(tuple(Fraction(str(x)) for x in p), order)


def scaled(family, channel, kappa, delta, bits=106):
    """4^-Δ times each member, from the tables. It has a row for each Δ."""
    delta, product = np.atleast_1d(delta).astype(float), PolyakovProduct(family, channel, [(0, 3)])
    factor, points = product.factors[kappa], product.envelope.points(delta, bits)
    size = (1 + delta / float(family.knee)) ** -float(family.falloff)
    if family.has_pole(channel):
        size = size * (1 + 1 / delta)
    return factor.values(points).rounded() * (factor.left_out(points).rounded() * size)[:, None]


def to_singles(family, names):
    """The matrix from members to these functionals, such as "tR1". The rest are the pivots."""
    rows = [single_index("stu".index(x[0]), "LR".index(x[1]), int(x[2:])) for x in names]
    return np.linalg.inv(polyakov_rules(family, 106).expansion[rows].astype(float))
