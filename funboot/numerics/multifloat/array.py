"""`MultiFloat`: a NumPy-like array whose entries are sums of doubles."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, lru_cache
from types import ModuleType
from typing import Any

import numpy as np

from funboot.numerics.arrays import DOUBLE, Floats, Integers, Mask


def limb_count(precision: int) -> int:
    """How many doubles hold `precision` bits."""
    return -(-precision // DOUBLE)


@cache
def kernels() -> ModuleType:
    """The compiled loops. They are loaded late because numba is slow to import."""
    from funboot.numerics.multifloat import kernels as module

    return module


class MultiFloat:
    """An array of real numbers with 53, 106, 159, ... bits.

    The value is `limbs.sum(axis=0)`, and each limb is about 2^-53 of the one before. Arithmetic
    broadcasts as in NumPy, and has the precision of its more precise `MultiFloat` operand. The
    range of exponents is that of a double.

    >>> third = MultiFloat.of(1.0, precision=106) / 3
    >>> float((third - 1 / 3).rounded())
    1.850371707708594e-17
    """

    __slots__ = ("limbs",)
    __array_ufunc__ = None  # makes `ndarray * MultiFloat` come to us

    def __init__(self, limbs: Floats) -> None:
        self.limbs = limbs

    @classmethod
    def of(cls, values: Any, precision: int = DOUBLE) -> MultiFloat:
        """Convert floats, `Fraction`s, `arb`s or a `MultiFloat` to at least this many bits."""
        count = limb_count(precision)
        if isinstance(values, MultiFloat):
            if len(values.limbs) >= count:
                return cls(values.limbs[:count])
            limbs = np.zeros((count, *values.shape))
            limbs[: len(values.limbs)] = values.limbs
            return cls(limbs)
        array = np.asarray(values)
        if array.dtype == object:
            return cls(_split(array, count))
        return cls.of(cls(np.asarray(array, dtype=float)[None]), precision)

    @property
    def precision(self) -> int:
        return DOUBLE * len(self.limbs)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.limbs.shape[1:]

    @property
    def T(self) -> MultiFloat:
        """The last two axes swapped."""
        return MultiFloat(self.limbs.swapaxes(-1, -2))

    def rounded(self) -> Floats:
        """The nearest doubles."""
        return self.limbs[0]

    def reshape(self, *shape: int) -> MultiFloat:
        return MultiFloat(self.limbs.reshape(len(self.limbs), *shape))

    def copy(self) -> MultiFloat:
        return MultiFloat(self.limbs.copy())

    def ldexp(self, exponents: Any) -> MultiFloat:
        """self × 2^exponents, which is exact."""
        return MultiFloat(np.ldexp(self.limbs, np.asarray(exponents, dtype=np.int32)))

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"MultiFloat({self.rounded()!r}, precision={self.precision})"

    def __getitem__(self, index: Any) -> MultiFloat:
        if isinstance(index, np.ndarray) and index.dtype.kind == "i":
            return MultiFloat(self.limbs.take(index, axis=1))  # keeps the limbs outermost
        return MultiFloat(self.limbs[(slice(None), *np.index_exp[index])])

    def __setitem__(self, index: Any, values: Any) -> None:
        for mine, theirs in zip(self.limbs, self.of(values, self.precision).limbs, strict=True):
            mine[index] = theirs

    def multiply_add(self, factor: Any, addend: Any) -> MultiFloat:
        """self × factor + addend."""
        operands = [self.limbs, _limbs(factor, self), _limbs(addend, self)]
        count = max(map(len, operands))
        if count == 1:
            a, b, c = (limbs[0] for limbs in operands)
            return MultiFloat(np.asarray(a * b + c)[None])
        # One buffer does the broadcasting, the padding and the conversion.
        spread = np.broadcast(operands[0][0], operands[1][0], operands[2][0])
        shape, size = spread.shape, spread.size
        buffer = np.zeros((3, count, max(size, kernels().WIDTH)))
        views = buffer[:, :, :size].reshape(3, count, *shape)
        for view, limbs in zip(views, operands, strict=True):
            for level, limb in enumerate(limbs):
                view[level] = limb
        out = np.empty(buffer.shape[1:])
        kernels().fused((0,) * count, buffer[0], buffer[1], buffer[2], out)
        return MultiFloat(out[:, :size].reshape(count, *shape))

    def __add__(self, other: Any) -> MultiFloat:
        return self.multiply_add(1.0, other)

    def __sub__(self, other: Any) -> MultiFloat:
        return self.multiply_add(1.0, -other)

    def __rsub__(self, other: Any) -> MultiFloat:
        return self.multiply_add(-1.0, other)

    def __mul__(self, other: Any) -> MultiFloat:
        return self.multiply_add(other, 0.0)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> MultiFloat:
        return MultiFloat(-self.limbs)

    def __truediv__(self, other: Any) -> MultiFloat:
        divisor = other if isinstance(other, MultiFloat) else self.of(other, self.precision)
        return self * self.of(divisor, max(self.precision, divisor.precision)).reciprocal()

    def __rtruediv__(self, other: Any) -> MultiFloat:
        return self.reciprocal() * other

    def reciprocal(self) -> MultiFloat:
        """1 / self, by Newton steps that each double the number of correct limbs."""
        inverse = self.of(1 / self.rounded(), self.precision)
        for _ in range((len(self.limbs) - 1).bit_length()):
            inverse = inverse.multiply_add((-self).multiply_add(inverse, 1.0), inverse)
        return inverse

    def __matmul__(self, other: Any) -> MultiFloat:
        """A matrix times a matrix or a vector."""
        precision = max(x.precision for x in (self, other) if isinstance(x, MultiFloat))
        a, b = self.of(self, precision), self.of(other, precision)
        if len(a.shape) != 2 or a.shape[1] != b.shape[0]:
            raise ValueError(f"cannot multiply shapes {a.shape} and {b.shape}")
        if precision == DOUBLE or 0 in a.shape:
            return self.of(a.rounded() @ b.rounded(), precision)
        count, rows = len(a.limbs), a.shape[0]
        if len(b.shape) == 1:
            matrix = padded(a.limbs, axis=1)
            out = np.empty(matrix.shape[:2])
            kernels().matrix_vector((0,) * count, flat(matrix), flat(b.limbs), out)
            return MultiFloat(out[:, :rows])
        right = padded(b.limbs, axis=2)
        out = np.empty((count, rows, right.shape[2]))
        kernels().matrix_product((0,) * count, flat(a.limbs), flat(right), len(b), flat(out))
        return MultiFloat(out[:, :, : b.shape[1]])

    def __rmatmul__(self, other: Any) -> MultiFloat:
        return self.of(other, self.precision) @ self

    def polynomial(self, coefficients: MultiFloat) -> MultiFloat:
        """Σ_j coefficients[j] self^j, entry by entry."""
        terms = flat(self.of(coefficients, self.precision).limbs)
        argument = flat(self.limbs)
        longer = padded(argument, axis=1)
        out = np.empty_like(longer)
        kernels().series((0,) * len(out), terms, longer, out)
        return MultiFloat(out[:, : argument.shape[1]].reshape(self.limbs.shape))


def concatenate(parts: Sequence[MultiFloat], axis: int = 0) -> MultiFloat:
    precision = max(part.precision for part in parts)
    limbs = [MultiFloat.of(part, precision).limbs for part in parts]
    return MultiFloat(np.concatenate(limbs, axis=axis + 1 if axis >= 0 else axis))


def where(condition: Mask, chosen: MultiFloat, otherwise: Any) -> MultiFloat:
    others = MultiFloat.of(otherwise, chosen.precision).limbs
    pairs = zip(chosen.limbs, others, strict=True)
    return MultiFloat(np.array([np.where(condition, a, b) for a, b in pairs]))


def run_products(
    left: MultiFloat, right: MultiFloat, rows: Integers, weights: MultiFloat, runs: Integers
) -> MultiFloat:
    """out[p, (i, j)] = Σ_t weights[p, t] left[rows[p, t, 0], i] right[rows[p, t, 1], j].

    Each (i, first, count) of `runs` gives the pairs with j from `first` to `first + count - 1`.
    """
    count, width, spare = len(left.limbs), int(runs[:, 2].sum()), kernels().WIDTH
    # Loads and stores are whole SIMD blocks, and may reach past the last entry.
    longer = np.zeros((count, right.limbs[0].size + spare))
    longer[:, :-spare] = right.limbs.reshape(count, -1)
    out = np.empty((count, len(rows) * width + spare))
    starts = np.ascontiguousarray(rows * [left.shape[1], right.shape[1]])
    kernels().run_products(
        (0,) * count, flat(left.limbs), longer, starts, flat(weights.limbs), runs, out
    )
    return MultiFloat(out[:, :-spare].reshape(count, len(rows), width))


def segment_sums(rows: MultiFloat, weights: Floats, counts: Integers) -> MultiFloat:
    """Σ weights × rows, over each of the consecutive segments of these lengths."""
    return _sums_of_rows(kernels().segment_sums, rows, np.ascontiguousarray(weights), counts)


def tensor_sums(rows: MultiFloat, shapes: Integers, t: Floats, mixture: Floats) -> MultiFloat:
    """Interpolate in two variables from Chebyshev nodes, and mix the parts, for each point.

    A point's row of `shapes` is (first row, parts, nodes, nodes), and the rows are in that order.
    """
    return _sums_of_rows(kernels().tensor_sums, rows, shapes, np.ascontiguousarray(t), mixture)


def _sums_of_rows(loop: Any, rows: MultiFloat, *arguments: Any) -> MultiFloat:
    table = padded(rows.limbs, axis=2)
    out = np.empty((len(table), len(arguments[-1]), table.shape[2]))
    loop((0,) * len(table), flat(table), *arguments, flat(out))
    return MultiFloat(out[:, :, : rows.shape[1]])


def flat(limbs: Floats) -> Floats:
    """The layout that the kernels take: contiguous and writable, of shape (limbs, size)."""
    usable = limbs.flags.c_contiguous and limbs.flags.writeable
    return (limbs if usable else limbs.copy()).reshape(len(limbs), -1)


def padded(array: Any, axis: int) -> Any:
    """The array, extended with zeros if the axis is shorter than one SIMD block."""
    length, width = array.shape[axis], kernels().WIDTH
    if length >= width:
        return array
    longer = np.zeros((*array.shape[:axis], width, *array.shape[axis + 1 :]), array.dtype)
    longer[(slice(None),) * axis + (slice(length),)] = array
    return longer


def _limbs(value: Any, like: MultiFloat) -> Any:
    """The limbs of an operand. A double needs only one."""
    if isinstance(value, MultiFloat):
        return value.limbs
    if isinstance(value, Fraction):
        return _limbs_of_fraction(value, len(like.limbs))
    if isinstance(value, float) or np.asarray(value).dtype != object:
        return (value,)
    return MultiFloat.of(value, like.precision).limbs


@lru_cache(maxsize=256)
def _limbs_of_fraction(value: Fraction, count: int) -> Floats:
    return _split(np.asarray(value), count)


def _split(numbers: Any, count: int) -> Floats:
    """Peel doubles off exact or multiple-precision Python objects."""
    rest = numbers.reshape(-1)
    if rest.size and isinstance(rest[0], Fraction | int):
        limbs = [rest.astype(float)]
        for _ in range(count - 1):
            rest = rest - np.array([Fraction(limb) for limb in limbs[-1]])
            limbs.append(rest.astype(float))
    else:
        import flint

        if rest.size and hasattr(rest[0], "_mpf_"):  # mpmath would round each difference
            with flint.ctx.workprec(DOUBLE * (count + 1)):
                rest = np.array([flint.arb(number) for number in rest])
        limbs = [rest.astype(float)]
        with flint.ctx.workprec(DOUBLE * (count + 1)):
            for _ in range(count - 1):
                rest = rest - limbs[-1]
                limbs.append(rest.astype(float))
    return np.array(limbs).reshape(count, *numbers.shape)
