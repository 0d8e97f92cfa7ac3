"""The compiled twins of `primitives`. Importing this module imports Numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from symdual.engines.compiling import primitives

TWINS: dict[Callable[..., Any], Any] = {}
_WORD = types.int64


def twin_of(primitive: Callable[..., Any]) -> Callable[[Callable[..., Any]], None]:
    return lambda definition: TWINS.update({primitive: intrinsic(definition)})


@twin_of(primitives.raw)
def _raw(_typing: Any, arrays: Any) -> Any:
    return arrays(arrays), lambda _, __, ___, args: args[0]


@twin_of(primitives.tail)
def _tail(_typing: Any, array: Any, start: Any) -> Any:
    return array(array, _WORD), lambda _, builder, __, args: builder.gep(args[0], [args[1]])


@twin_of(primitives.shifted)
def _shifted(_typing: Any, word: Any, places: Any) -> Any:
    return _WORD(_WORD, _WORD), lambda _, builder, __, args: builder.shl(*args)


@twin_of(primitives.bit)
def _bit(_typing: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.shl(args[0].type(1), builder.and_(args[0], args[0].type(63)))

    return _WORD(_WORD), generate


@twin_of(primitives.without_lowest)
def _without_lowest(_typing: Any, word: Any) -> Any:
    return _WORD(_WORD), lambda _, builder, __, args: builder.and_(args[0], builder.sub(args[0], args[0].type(1)))


@twin_of(primitives.popcount)
def _popcount(_typing: Any, word: Any) -> Any:
    return _WORD(_WORD), lambda _, builder, __, args: builder.ctpop(args[0])


@twin_of(primitives.lowest)
def _lowest(_typing: Any, word: Any) -> Any:
    return _WORD(_WORD), lambda _, builder, __, args: builder.cttz(args[0], ir.Constant(ir.IntType(1), 1))


@twin_of(primitives.get_word)
def _get_word(_typing: Any, buffer: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(builder.bitcast(builder.gep(args[0], [args[1]]), ir.IntType(64).as_pointer()), align=1)

    return _WORD(buffer, _WORD), generate


@twin_of(primitives.put_word)
def _put_word(_typing: Any, buffer: Any, offset: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        address = builder.bitcast(builder.gep(args[0], [args[1]]), ir.IntType(64).as_pointer())
        builder.store(args[2], address, align=1)
        return context.get_dummy_value()

    return types.void(buffer, _WORD, _WORD), generate


@twin_of(primitives.assume)
def _assume(_typing: Any, fact: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        builder.assume(args[0])
        return context.get_dummy_value()

    return types.void(types.boolean), generate
