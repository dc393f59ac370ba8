"""`MultiFloat`: a NumPy-like array whose entries are sums of doubles."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from funboot.arrays import DOUBLE, Floats, Integers, Mask


def limb_count(precision: int) -> int:
    """How many doubles hold `precision` bits."""
    return -(-precision // DOUBLE)


@cache
def kernels() -> ModuleType:
    """The compiled loops. They are loaded late because numba is slow to import."""
    from funboot.multifloat import kernels as module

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
        """Convert floats, `Fraction`s, flint `arb`s or a `MultiFloat` to at least this many bits."""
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
        precision = max(x.precision for x in (self, factor, addend) if isinstance(x, MultiFloat))
        operands = [self.of(x, precision) for x in (self, factor, addend)]
        if precision == DOUBLE:
            a, b, c = (x.rounded() for x in operands)
            return MultiFloat(np.asarray(a * b + c)[None])
        shape = np.broadcast_shapes(*(x.shape for x in operands))
        return _entrywise(kernels().fused, [_spread(x, shape) for x in operands], shape)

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

        def loop(limbs: tuple[int, ...], argument: Floats, out: Floats) -> None:
            kernels().series(limbs, terms, argument, out)

        return _entrywise(loop, [flat(self.limbs)], self.shape)


def concatenate(parts: Sequence[MultiFloat], axis: int = 0) -> MultiFloat:
    precision = max(part.precision for part in parts)
    limbs = [MultiFloat.of(part, precision).limbs for part in parts]
    return MultiFloat(np.concatenate(limbs, axis=axis + 1 if axis >= 0 else axis))


def where(condition: Mask, chosen: MultiFloat, otherwise: Any) -> MultiFloat:
    others = MultiFloat.of(otherwise, chosen.precision).limbs
    pairs = zip(chosen.limbs, others, strict=True)
    return MultiFloat(np.array([np.where(condition, a, b) for a, b in pairs]))


def pair_products(
    factors: MultiFloat, rows: Integers, pairs: Integers, weights: MultiFloat
) -> MultiFloat:
    """out[p, c] = Σ_t weights[p, t] factors[rows[p, t, 0], i] factors[rows[p, t, 1], j].

    Here (i, j) = pairs[:, c].
    """
    count, indices = len(factors.limbs), np.ascontiguousarray(padded(pairs, axis=1))
    out = np.empty((count, len(rows), indices.shape[1]))
    starts = np.ascontiguousarray(rows * factors.shape[1])
    kernels().pair_products(
        (0,) * count, flat(factors.limbs), starts, indices, flat(weights.limbs), flat(out)
    )
    return MultiFloat(out[:, :, : pairs.shape[1]])


def flat(limbs: Floats) -> Floats:
    """The layout that the kernels take: contiguous and writable, of shape (limbs, size)."""
    return np.require(limbs, requirements=("C", "W")).reshape(len(limbs), -1)


def padded(array: Any, axis: int) -> Any:
    """The array, extended with zeros if the axis is shorter than one SIMD block."""
    length, width = array.shape[axis], kernels().WIDTH
    if length >= width:
        return array
    longer = np.zeros((*array.shape[:axis], width, *array.shape[axis + 1 :]), array.dtype)
    longer[(slice(None),) * axis + (slice(length),)] = array
    return longer


def _spread(number: MultiFloat, shape: tuple[int, ...]) -> Floats:
    if number.shape == shape:
        return flat(number.limbs)
    spread = np.empty((len(number.limbs), *shape))
    spread[...] = number.reshape(*(1,) * (len(shape) - len(number.shape)), *number.shape).limbs
    return spread.reshape(len(spread), -1)


def _entrywise(loop: Any, operands: list[Floats], shape: tuple[int, ...]) -> MultiFloat:
    count, size = operands[0].shape
    operands = [padded(operand, axis=1) for operand in operands]
    out = np.empty_like(operands[0])
    loop((0,) * count, *operands, out)
    return MultiFloat(out[:, :size].reshape(count, *shape))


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

        limbs = [rest.astype(float)]
        with flint.ctx.workprec(DOUBLE * (count + 1)):
            for _ in range(count - 1):
                rest = rest - limbs[-1]
                limbs.append(rest.astype(float))
    return np.array(limbs).reshape(count, *numbers.shape)
