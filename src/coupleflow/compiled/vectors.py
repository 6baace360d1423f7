"""Explicit SIMD values for Numba kernels.

A vector is a run of neighbouring array elements that stays in registers. It supports
arithmetic and comparison with vectors and scalars. LLVM splits the 512-bit parts for CPUs with
narrower registers, so the same code is vectorised everywhere.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import DTypeLike, NDArray

REGISTER_BYTES = 64
# Several registers per vector give the CPU independent work while it waits for a result.
_REGISTERS = {64: 5, 32: 1}
DOUBLES = 8 * _REGISTERS[64]
FLOATS = 16 * _REGISTERS[32]
_TAG_MASK = 0xFFFF
MAX_TAG = _TAG_MASK


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Allocate an array that starts on a register boundary."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.empty(size + REGISTER_BYTES, np.uint8)
    start = -memory.ctypes.data % REGISTER_BYTES
    return memory[start : start + size].view(dtype).reshape(shape)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    zeros = aligned_empty(shape, dtype)
    zeros.fill(0)
    return zeros


def padded(length: int, lanes: int) -> int:
    """Round a length up to whole vectors."""
    return -(-length // lanes) * lanes


class Vector(types.Type):
    """The Numba type of a vector of floats, or of the mask that comparing two gives."""

    def __init__(self, dtype: Any, is_mask: bool = False) -> None:
        self.dtype = dtype
        self.is_mask = is_mask
        self.registers = _REGISTERS[dtype.bitwidth]
        self.lanes = REGISTER_BYTES * 8 // dtype.bitwidth
        real = ir.DoubleType() if dtype.bitwidth == 64 else ir.FloatType()
        self.part = ir.VectorType(ir.IntType(1) if is_mask else real, self.lanes)
        self.bits = ir.VectorType(ir.IntType(dtype.bitwidth), self.lanes)
        super().__init__(f"Vector({dtype}, {is_mask})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.ArrayType(vector.part, vector.registers))


def _splat(builder: Any, scalar: Any, lanes: int) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, lanes), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), lanes)(None))


def _parts(context: Any, builder: Any, value: Any, kind: Any, like: Vector) -> list[Any]:
    """Split a vector into registers, or repeat a scalar to match."""
    if isinstance(kind, Vector):
        return [builder.extract_value(value, index) for index in range(like.registers)]
    scalar = context.cast(builder, value, kind, like.dtype)
    return [_splat(builder, scalar, like.lanes)] * like.registers


def _address(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
    """Point at `array[index]`, the first two arguments. Nothing is checked."""
    array = context.make_array(kinds[0])(context, builder, arguments[0])
    is_tuple = isinstance(kinds[1], types.BaseTuple)
    index = cgutils.unpack_tuple(builder, arguments[1]) if is_tuple else [arguments[1]]
    return cgutils.get_item_pointer(context, builder, kinds[0], array, index)


def _registers_at(builder: Any, address: Any, vector: Vector) -> list[Any]:
    first = builder.bitcast(address, vector.part.as_pointer())
    return [builder.gep(first, [ir.IntType(32)(index)]) for index in range(vector.registers)]


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Read the vector that starts at `array[index]`."""
    vector = Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature.args, arguments)
        parts = [
            builder.load(register, align=4) for register in _registers_at(builder, address, vector)
        ]
        return cgutils.pack_array(builder, parts)

    return vector(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector, or a repeated scalar, from `array[index]` on."""
    vector = Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature.args, arguments)
        parts = _parts(context, builder, arguments[2], value, vector)
        for part, register in zip(parts, _registers_at(builder, address, vector), strict=True):
            builder.store(part, register, align=4)

    return types.void(array, index, value), emit


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Do `array[index] = value` in an aligned array by rewriting the whole register.

    A vector load stalls when a scalar has just been stored into its memory.
    """
    vector = Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word = ir.IntType(64)
        address = builder.ptrtoint(_address(context, builder, signature.args, arguments), word)
        offset = builder.and_(address, word(REGISTER_BYTES - 1))
        register = builder.inttoptr(builder.sub(address, offset), vector.part.as_pointer())
        offsets = list(range(0, REGISTER_BYTES, REGISTER_BYTES // vector.lanes))
        is_target = builder.icmp_unsigned(
            "==", _splat(builder, offset, vector.lanes), ir.VectorType(word, vector.lanes)(offsets)
        )
        new = _parts(context, builder, arguments[2], value, vector)[0]
        builder.store(builder.select(is_target, new, builder.load(register)), register)

    return types.void(array, index, value), emit


def _lanewise(operation: Callable[..., Any], kinds: tuple[Any, ...], is_mask: bool = False) -> Any:
    """Return the signature and code that apply `operation(builder, *registers)` throughout."""
    like = Vector(next(kind for kind in kinds if isinstance(kind, Vector)).dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = [
            _parts(context, builder, value, kind, like)
            for value, kind in zip(arguments, kinds, strict=True)
        ]
        results = [operation(builder, *parts) for parts in zip(*operands, strict=True)]
        return cgutils.pack_array(builder, results)

    return Vector(like.dtype, is_mask)(*kinds), emit


def _overload_binary(function: Any, operation: Callable[..., Any], is_mask: bool = False) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _lanewise(operation, (left, right), is_mask)

    @overload(function, strict=False, jit_options={"forceinline": True})
    def choose(left: Any, right: Any) -> Any:
        if isinstance(left, Vector) or isinstance(right, Vector):
            return lambda left, right: apply(left, right)
        return None


def _smaller(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


_FUSE = ["contract"]
for _function in (operator.add, operator.iadd):
    _overload_binary(_function, lambda builder, a, b: builder.fadd(a, b, flags=_FUSE))
_overload_binary(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSE))
_overload_binary(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSE))
_overload_binary(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_overload_binary(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), is_mask=True)
_overload_binary(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), is_mask=True)
_overload_binary(operator.eq, lambda builder, a, b: builder.fcmp_ordered("==", a, b), is_mask=True)


@intrinsic
def minimum(_: Any, left: Any, right: Any) -> Any:
    return _lanewise(_smaller, (left, right))


@intrinsic
def maximum(_: Any, left: Any, right: Any) -> Any:
    return _lanewise(_larger, (left, right))


@intrinsic
def where(_: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    return _lanewise(lambda builder, *parts: builder.select(*parts), (mask, if_true, if_false))


def _with_bits(builder: Any, part: Any, vector: Vector, keep: int, add: Any) -> Any:
    kept = builder.and_(builder.bitcast(part, vector.bits), vector.bits(keep))
    return builder.bitcast(builder.or_(kept, add), vector.part)


@intrinsic
def magnitude(_: Any, vector: Any) -> Any:
    """Return the absolute value of each lane."""
    all_but_sign = (1 << vector.dtype.bitwidth - 1) - 1
    return _lanewise(
        lambda builder, part: _with_bits(builder, part, vector, all_but_sign, vector.bits(0)),
        (vector,),
    )


@intrinsic
def mantissa(_: Any, vector: Any) -> Any:
    """Return the factor in [1, 2) of each positive float32."""
    one = vector.bits(0x3F800000)
    return _lanewise(
        lambda builder, part: _with_bits(builder, part, vector, 0x007FFFFF, one), (vector,)
    )


@intrinsic
def bit_pattern(_: Any, vector: Any) -> Any:
    """Return the bits of each lane, read as an integer and converted to a float."""
    return _lanewise(
        lambda builder, part: builder.sitofp(builder.bitcast(part, vector.bits), vector.part),
        (vector,),
    )


@intrinsic
def tagged(_: Any, vector: Any, start: Any) -> Any:
    """Hide each lane's index, counted from `start`, in the last bits of its finite float64.

    One `smallest` then finds a value, to 11 digits, and its place, which `tag_of` reads.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _splat(builder, arguments[1], vector.lanes)
        results = []
        for index, part in enumerate(_parts(context, builder, arguments[0], vector, vector)):
            lanes = vector.bits(list(range(index * vector.lanes, (index + 1) * vector.lanes)))
            results.append(_with_bits(builder, part, vector, ~_TAG_MASK, builder.add(first, lanes)))
        return cgutils.pack_array(builder, results)

    return vector(vector, types.int64), emit


@intrinsic
def tag_of(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        return builder.and_(builder.bitcast(arguments[0], word), word(_TAG_MASK))

    return types.int64(types.float64), emit


def _reduction(combine: Callable[..., Any], vector: Vector) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = _parts(context, builder, arguments[0], vector, vector)
        while len(parts) > 1:
            parts = [*parts[2:], combine(builder, parts[0], parts[1])]
        rest, lanes = parts[0], vector.lanes
        while lanes > 1:
            lanes //= 2
            indices = ir.VectorType(ir.IntType(32), lanes)
            low = builder.shuffle_vector(rest, rest, indices(list(range(lanes))))
            high = builder.shuffle_vector(rest, rest, indices(list(range(lanes, 2 * lanes))))
            rest = combine(builder, low, high)
        return builder.extract_element(rest, ir.IntType(32)(0))

    return vector.dtype(vector), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """Return the sum of all lanes."""
    return _reduction(lambda builder, left, right: builder.fadd(left, right), vector)


@intrinsic
def smallest(_: Any, vector: Any) -> Any:
    """Return the minimum of all lanes."""
    return _reduction(_smaller, vector)


@intrinsic
def filled(_: Any, array: Any, value: Any) -> Any:
    """Return a vector of the array's type with `value` in every lane."""
    vector = Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.pack_array(builder, _parts(context, builder, arguments[1], value, vector))

    return vector(array, value), emit
