"""The compiled twins of `words`. Importing this module imports Numba."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from symdual.engines.compiling import loader, words
from symdual.engines.compiling.intrinsics import twin_of
from symdual.engines.compiling.primitives import LANES

_WORD, _LONG = types.int64, ir.IntType(64)
_VECTOR, _CHOICE = ir.VectorType(_LONG, LANES), ir.VectorType(ir.IntType(1), LANES)


def _place(builder: Any, array: Any, first: Any) -> Any:
    return builder.bitcast(builder.gep(array, [first]), _VECTOR.as_pointer())


def _flags(builder: Any, choice: Any) -> Any:
    return builder.bitcast(builder.trunc(choice, ir.IntType(LANES)), _CHOICE)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@twin_of(words.disjoint)
def _disjoint(_typing: Any, array: Any, first: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        others = _VECTOR(ir.Undefined)
        for lane in range(LANES):
            others = builder.insert_element(others, args[2], _LONG(lane))
        shared = builder.and_(builder.load(_place(builder, *args[:2]), align=8), others)
        flags = builder.icmp_unsigned("==", shared, _VECTOR(None))
        return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _LONG)

    return _WORD(array, _WORD, _WORD), generate


@twin_of(words.intersection)
def _intersection(_typing: Any, array: Any, first: Any, choice: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        loaded = builder.load(_place(builder, *args[:2]), align=8)
        chosen = builder.select(_flags(builder, args[2]), loaded, _VECTOR([-1] * LANES))
        return _call(builder, f"llvm.vector.reduce.and.v{LANES}i64", _LONG, chosen)

    return _WORD(array, _WORD, _WORD), generate


@twin_of(words.gather)
def _gather(_typing: Any, array: Any, first: Any, choice: Any, target: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        source, start, bits, result, place = args
        loaded = builder.load(_place(builder, source, start), align=8)
        if "+avx512f" in loader.processor()[2].split(","):
            packed = _call(
                builder, "llvm.x86.avx512.mask.compress.v8i64", _VECTOR, loaded, loaded, _flags(builder, bits)
            )
            builder.store(packed, _place(builder, result, place), align=8)
        else:  # LLVM's portable form would branch on every bit.
            for lane in map(_LONG, range(LANES)):
                builder.store(builder.extract_element(loaded, lane), builder.gep(result, [place]))
                place = builder.add(place, builder.and_(builder.lshr(bits, lane), _LONG(1)))
        return context.get_dummy_value()

    return types.void(array, _WORD, _WORD, target, _WORD), generate
