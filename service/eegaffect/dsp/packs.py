"""Packs: several channels as one value, which a kernel keeps in vector registers.

A recursive filter can only be vectorised across channels. Numba does that poorly, since the loop
is short, so kernels say it outright: they take WIDTH channels at a time and read like scalar code.
LLVM splits a pack into whatever vectors the processor has.

Packs take `+ - * /` with each other and with numbers. They exist only in kernels.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic, models, overload, register_model

from eegaffect.arrays import Floats
from eegaffect.errors import UserError

if config.DISABLE_JIT:
    raise UserError("The signal path runs only when compiled. Unset NUMBA_DISABLE_JIT.")

WIDTH = 16
_CACHE_LINE = 64

Pack: TypeAlias = Any


def zero_packs(channels: int, *shape: int) -> Floats:
    """For each pack that the channels fill, an array of packs: (packs, *shape, WIDTH).

    It starts on a cache line, since a vector that straddles two is slower to load and store.
    """
    shape = -(-channels // WIDTH), *shape, WIDTH
    memory = np.zeros(8 * math.prod(shape) + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, np.float64, memory, -memory.ctypes.data % _CACHE_LINE)


class _PackType(types.Type):  # type: ignore[misc]
    pass


_PACK = _PackType("pack")
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INT = ir.IntType(32)
_ALIGNMENT = _INT(8)
register_model(_PackType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _primitive(define: Callable[..., Any]) -> Callable[..., Pack]:
    """A function for kernels, from one that gives its signature and generates its code."""
    return intrinsic(define)


def _repeat(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    empty = ir.VectorType(scalar.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INT, WIDTH)(None))


def _call(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _index_type(array: Any, index: Any) -> Any:
    if array.layout != "C" or array.dtype != types.float64:
        raise TypingError("Packs come from C-contiguous arrays of float64.")
    return types.UniTuple(types.intp, len(index))


def _locate(context: Any, builder: ir.IRBuilder, kind: Any, value: Any, index: Any) -> Any:
    """The address of a pack, and a mask of its places that lie within the row."""
    array = context.make_array(kind)(context, builder, value)
    indices = cgutils.unpack_tuple(builder, index)
    if len(indices) < kind.ndim:
        indices, room = [*indices, cgutils.intp_t(0)], cgutils.intp_t(WIDTH)
    else:
        room = builder.sub(cgutils.unpack_tuple(builder, array.shape)[-1], indices[-1])
    address = cgutils.get_item_pointer(context, builder, kind, array, indices)
    places = ir.VectorType(cgutils.intp_t, WIDTH)(list(range(WIDTH)))
    mask = builder.icmp_signed("<", places, _repeat(builder, room))
    return builder.bitcast(address, _VECTOR.as_pointer()), mask


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    """The pack that starts at `array[index]`, with zeros past the end of that row.

    In an array from `zero_packs`, leave out the last index. That spares the check for the end.
    """

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        address, mask = _locate(context, builder, array, *values)
        name = f"llvm.masked.load.v{WIDTH}f64.p0"
        return _call(builder, name, _VECTOR, address, _ALIGNMENT, mask, _VECTOR(None))

    return _PACK(array, _index_type(array, index)), generate


@_primitive
def store(_: Any, array: Any, index: Any, pack: Any) -> Any:
    """Write a pack where `load` would read it, and nothing past the end of the row."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        address, mask = _locate(context, builder, array, *values[:2])
        name = f"llvm.masked.store.v{WIDTH}f64.p0"
        _call(builder, name, ir.VoidType(), values[2], address, _ALIGNMENT, mask)

    return types.void(array, _index_type(array, index), _PACK), generate


def _elementwise(instruction: Callable[..., ir.Value], *kinds: Any) -> Any:
    """The signature and code of an operation on packs. A number stands for a pack full of it."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        pairs = zip(values, kinds, strict=True)
        return instruction(builder, *(v if k == _PACK else _repeat(builder, v) for v, k in pairs))

    return _PACK(*(kind if kind == _PACK else types.float64 for kind in kinds)), generate


@_primitive
def full(_: Any, number: Any) -> Any:
    return _elementwise(lambda builder, x: x, number)


@_primitive
def sqrt(_: Any, pack: Any) -> Any:
    return _elementwise(lambda b, x: _call(b, f"llvm.sqrt.v{WIDTH}f64", _VECTOR, x), pack)


@_primitive
def raise_peak(_: Any, peak: Any, pack: Any) -> Any:
    """The greater of `peak` and the size of `pack`, place by place."""

    def instruction(builder: ir.IRBuilder, old: ir.Value, x: ir.Value) -> ir.Value:
        size = _call(builder, f"llvm.fabs.v{WIDTH}f64", _VECTOR, x)
        return builder.select(builder.fcmp_ordered(">", size, old), size, old)

    return _elementwise(instruction, peak, pack)


def _define(name: str, *operators: Callable[..., Any]) -> None:
    """A product and a sum may fuse. Nothing is reordered, which could lengthen a recursion."""

    @_primitive
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _elementwise(lambda b, x, y: getattr(b, name)(x, y, flags=["contract"]), left, right)

    def on_packs(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if _PACK in (left, right) else None

    for each in operators:
        overload(each)(on_packs)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub)
_define("fmul", operator.mul)
_define("fdiv", operator.truediv)
