"""Three numbers in one vector register, so that a kernel works on α, β and the zero sequence at once.

Within a kernel, lanes add, subtract and multiply with each other and with floats, and `lanes[k]` is one of them. A
fourth lane pads the register, or serves a longer array. LLVM splits the work on a processor with narrower registers.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

CACHE_LINE_BYTES = 64
WIDTH = 4
LANES = "f8", WIDTH  # as a row's field, for `load` and `store`

Lanes: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAGS = "contract", "nsz"


def aligned(values: NDArray[Any]) -> NDArray[Any]:
    """A copy of a flat array that begins on a cache line, so that lanes do not straddle two."""
    room = np.empty(values.nbytes + CACHE_LINE_BYTES, np.uint8)
    first = -room.ctypes.data % CACHE_LINE_BYTES
    room[first : first + values.nbytes] = values.view(np.uint8)
    return room[first : first + values.nbytes].view(values.dtype)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _packed(builder: Any, values: Any) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _address(context: Any, builder: Any, kind: Any, array: Any, first: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [first]), _VECTOR.as_pointer())


@intrinsic
def lanes_of(typing_context: Any, first: Any, second: Any, third: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _packed(builder, values)

    return _LANES(types.float64, types.float64, types.float64), generate


@intrinsic
def load_at(typing_context: Any, floats: Any, first: Any) -> Any:
    """The lanes from `floats[first]` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, floats, *values), align=8)

    return _LANES(floats, types.intp), generate


@intrinsic
def store_at(typing_context: Any, floats: Any, first: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, floats, *values[:2]), align=8)

    return types.void(floats, types.intp, _LANES), generate


@intrinsic
def load(typing_context: Any, field: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, field, values[0], ir.IntType(64)(0)), align=8)

    return _LANES(field), generate


@intrinsic
def store(typing_context: Any, field: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[1], _address(context, builder, field, values[0], ir.IntType(64)(0)), align=8)

    return types.void(field, _LANES), generate


@intrinsic
def _lane(typing_context: Any, lanes: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(_LANES, types.int32), generate


@overload(operator.getitem, inline="always")
def _getitem(lanes, index):  # type: ignore[no-untyped-def]  # numba wants the same signature as the lambda's
    return (lambda lanes, index: _lane(lanes, index)) if lanes == _LANES else None


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(typing_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vectors = [value if value.type == _VECTOR else _packed(builder, [value] * WIDTH) for value in values]
            return getattr(builder, instruction)(*vectors, flags=_FLAGS)

        return _LANES(*(kind if kind == _LANES else types.float64 for kind in (left, right))), generate

    @overload(operation, inline="always")
    def _operation(left, right):  # type: ignore[no-untyped-def]
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
