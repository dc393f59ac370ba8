"""SIMD arithmetic on `WIDTH` multi-floats at once, as numba intrinsics.

A *number* here is a tuple of k vectors: limb i of each lane. The length of a tuple is part of its
numba type, so one source serves all precisions.
 Arrays have shape (k, size), and `limbs` is any tuple of length k.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from funboot.numerics.multifloat import limbs as emit
from funboot.numerics.multifloat.limbs import VECTOR, WIDTH


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


def _number_type(limbs: Any) -> Any:
    return types.UniTuple(_Lanes(), len(limbs))


def _rows(context: Any, builder: Any, array_type: Any, array: Any, start: Any, k: int) -> list[Any]:
    """Pointers to array[i, start] for each limb i."""
    view = context.make_array(array_type)(context, builder, array)
    size = builder.extract_value(view.shape, 1)
    return [
        builder.gep(view.data, [builder.add(builder.mul(size, size.type(i)), start)])
        for i in range(k)
    ]


def _vector_of(builder: Any, scalars: list[Any]) -> Any:
    vector = ir.Constant(VECTOR, ir.Undefined)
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
        vectors = [builder.load(builder.bitcast(r, VECTOR.as_pointer()), align=8) for r in rows]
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
        vectors = emit.renormalise(builder, cgutils.unpack_tuple(builder, args[2]))
        rows = _rows(context, builder, array, args[0], args[1], len(number))
        for row, vector in zip(rows, vectors, strict=True):
            builder.store(vector, builder.bitcast(row, VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, number), generate


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, total: Any) -> Any:
    """total + a b, not renormalised."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers = [cgutils.unpack_tuple(builder, argument) for argument in args]
        return context.make_tuple(builder, total, emit.multiply_add(builder, *numbers))

    return total(a, b, total), generate


@intrinsic
def scale_add(_: Any, factor: Any, b: Any, total: Any) -> Any:
    """total + factor b for a double, not renormalised."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers = [cgutils.unpack_tuple(builder, argument) for argument in args[1:]]
        a = [_vector_of(builder, [args[0]] * WIDTH)]
        return context.make_tuple(builder, total, emit.multiply_add(builder, a, *numbers))

    return total(types.float64, b, total), generate


@intrinsic
def shallow_multiply_add(_: Any, depth: Any, a: Any, b: Any, total: Any) -> Any:
    """`multiply_add`, correct to `depth` limbs only."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, y, z = (cgutils.unpack_tuple(builder, argument) for argument in args[1:])
        return context.make_tuple(builder, total, emit.multiply_add(builder, x, y, z, args[0]))

    return total(types.int64, a, b, total), generate


@intrinsic
def reciprocal(_: Any, number: Any) -> Any:
    """By Newton steps that each double the number of correct limbs."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        divisor = emit.renormalise(builder, cgutils.unpack_tuple(builder, args[0]))
        one, nothing = VECTOR([1.0] * WIDTH), VECTOR([0.0] * WIDTH)
        negative, inverse = list(map(builder.fneg, divisor)), [builder.fdiv(one, divisor[0])]
        for shift in reversed(range((len(divisor) - 1).bit_length())):
            count = -(-len(divisor) >> shift)
            error = emit.multiply_add(
                builder, inverse, negative[:count], [one] + [nothing] * (count - 1)
            )
            longer = inverse + [nothing] * (count - len(inverse))
            inverse = emit.multiply_add(builder, inverse, emit.renormalise(builder, error), longer)
            inverse = emit.renormalise(builder, inverse)
        return context.make_tuple(builder, number, inverse)

    return number(number), generate


@intrinsic
def renormalised(_: Any, number: Any) -> Any:
    """A long sum needs this now and then, or its lower limbs grow and round coarsely."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        limbs = emit.renormalise(builder, cgutils.unpack_tuple(builder, args[0]))
        return context.make_tuple(builder, number, limbs)

    return number(number), generate
