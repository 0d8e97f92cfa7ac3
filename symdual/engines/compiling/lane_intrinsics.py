"""The compiled twins of `lanes`. Importing this module imports Numba."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from symdual.engines.compiling import lanes
from symdual.engines.compiling.intrinsics import twin_of
from symdual.engines.compiling.primitives import LANES

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(builder: Any, values: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(values, [start]), _VECTOR.as_pointer())


@twin_of(lanes.load)
def _load(_typing: Any, values: Any, start: Any) -> Any:
    return _LANES(values, types.int64), lambda _, builder, __, args: builder.load(_address(builder, *args), align=8)


@twin_of(lanes.store)
def _store(_typing: Any, values: Any, start: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        builder.store(args[2], _address(builder, *args[:2]), align=8)
        return context.get_dummy_value()

    return types.void(values, types.int64, _LANES), generate


@twin_of(lanes.splat)
def _splat(_typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(types.float64), generate


@twin_of(lanes.greatest)
def _greatest(_typing: Any, first: Any, second: Any) -> Any:
    return _LANES(_LANES, _LANES), lambda _, builder, __, args: builder.select(builder.fcmp_ordered(">", *args), *args)


@twin_of(lanes.greater_bits)
def _greater_bits(_typing: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(LANES)), ir.IntType(64))

    return types.int64(_LANES, _LANES), generate


def _define(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda _: lambda first, second: _LANES if first == second == _LANES else None)
    lower_builtin(operation, _LANES, _LANES)(lambda _, builder, __, args: getattr(builder, instruction)(*args))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
type_callable(abs)(lambda _: lambda value: _LANES if value == _LANES else None)


@lower_builtin(abs, _LANES)
def _abs(context: Any, builder: Any, _: Any, args: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{LANES}f64"), args)
