"""SIMD arithmetic on `WIDTH` multi-floats at once, as numba intrinsics.

A *number* here is a tuple of k vectors: limb i of each lane. The length of a tuple is part of its
numba type, so every loop over limbs is unrolled while compiling, and one source serves all
precisions. Arrays have shape (k, size), and `limbs` is any tuple of length k.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _number_type(limbs: Any) -> Any:
    return types.UniTuple(_Lanes(), len(limbs))


def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.fma.v{WIDTH}f64")
    return builder.call(function, [a, b, c])


def _two_sum(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    """Knuth's error-free sum: a + b = total + error exactly."""
    total = builder.fadd(a, b)
    from_b = builder.fsub(total, a)
    lost_of_a = builder.fsub(a, builder.fsub(total, from_b))
    return total, builder.fadd(lost_of_a, builder.fsub(b, from_b))


def _multiply_add(builder: Any, a: list[Any], b: list[Any], total: list[Any]) -> list[Any]:
    """total + a b. A term enters at the limb of its size, and its rounding error moves down."""
    last = len(total) - 1
    if last == 0:
        return [_fma(builder, a[0], b[0], total[0])]
    smallest = builder.fmul(a[0], b[last])
    for i in range(1, len(a)):
        smallest = _fma(builder, a[i], b[last - i], smallest)
    for i in range(min(last, len(a))):
        for j in range(last - i):
            product = builder.fmul(a[i], b[j])
            error = _fma(builder, a[i], b[j], builder.fneg(product))
            for term, first in ((product, i + j), (error, i + j + 1)):
                for level in range(first, last):
                    total[level], term = _two_sum(builder, total[level], term)
                smallest = builder.fadd(smallest, term)
    total[last] = builder.fadd(total[last], smallest)
    return total


def _renormalise(builder: Any, number: list[Any]) -> list[Any]:
    """Make the limbs decrease. After heavy cancellation each pass puts one more in place."""
    for _ in range(len(number) - 1):
        for i in reversed(range(len(number) - 1)):
            number[i], number[i + 1] = _two_sum(builder, number[i], number[i + 1])
    return number


def _rows(context: Any, builder: Any, array_type: Any, array: Any, start: Any, k: int) -> list[Any]:
    """Pointers to array[i, start] for each limb i."""
    view = context.make_array(array_type)(context, builder, array)
    size = builder.extract_value(view.shape, 1)
    return [
        builder.gep(view.data, [builder.add(builder.mul(size, size.type(i)), start)])
        for i in range(k)
    ]


def _vector_of(builder: Any, scalars: list[Any]) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, ir.IntType(32)(lane))
    return vector


@intrinsic
def zero(_: Any, limbs: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.get_null_value(context.get_value_type(signature.return_type))

    return _number_type(limbs)(limbs), generate


@intrinsic
def load(_: Any, limbs: Any, array: Any, start: Any) -> Any:
    """The entries start, start + 1, ... of the array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _rows(context, builder, array, args[1], args[2], len(limbs))
        vectors = [builder.load(builder.bitcast(r, _VECTOR.as_pointer()), align=8) for r in rows]
        return context.make_tuple(builder, signature.return_type, vectors)

    return _number_type(limbs)(limbs, array, types.int64), generate


@intrinsic
def splat(_: Any, limbs: Any, array: Any, index: Any) -> Any:
    """One entry of the array, in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _rows(context, builder, array, args[1], args[2], len(limbs))
        vectors = [_vector_of(builder, [builder.load(row)] * WIDTH) for row in rows]
        return context.make_tuple(builder, signature.return_type, vectors)

    return _number_type(limbs)(limbs, array, types.int64), generate


@intrinsic
def gather(_: Any, limbs: Any, array: Any, start: Any, offsets: Any, first: Any) -> Any:
    """The entries start + offsets[first], start + offsets[first + 1], ... of the array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table = context.make_array(offsets)(context, builder, args[3]).data
        shifts = [
            builder.load(builder.gep(table, [builder.add(args[4], args[4].type(lane))]))
            for lane in range(WIDTH)
        ]
        vectors = [
            _vector_of(builder, [builder.load(builder.gep(row, [shift])) for shift in shifts])
            for row in _rows(context, builder, array, args[1], args[2], len(limbs))
        ]
        return context.make_tuple(builder, signature.return_type, vectors)

    return _number_type(limbs)(limbs, array, types.int64, offsets, types.int64), generate


@intrinsic
def store(_: Any, array: Any, start: Any, number: Any) -> Any:
    """Renormalise the number, and write it to the entries start, start + 1, ... of the array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vectors = _renormalise(builder, cgutils.unpack_tuple(builder, args[2]))
        rows = _rows(context, builder, array, args[0], args[1], len(number))
        for row, vector in zip(rows, vectors, strict=True):
            builder.store(vector, builder.bitcast(row, _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, number), generate


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, total: Any) -> Any:
    """total + a b, not renormalised."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers = [cgutils.unpack_tuple(builder, argument) for argument in args]
        return context.make_tuple(builder, total, _multiply_add(builder, *numbers))

    return total(a, b, total), generate


@intrinsic
def scale_add(_: Any, factor: Any, b: Any, total: Any) -> Any:
    """total + factor b for a double, not renormalised."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers = [cgutils.unpack_tuple(builder, argument) for argument in args[1:]]
        a = [_vector_of(builder, [args[0]] * WIDTH)]
        return context.make_tuple(builder, total, _multiply_add(builder, a, *numbers))

    return total(types.float64, b, total), generate
