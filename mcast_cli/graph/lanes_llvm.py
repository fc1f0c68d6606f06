"""Teaches numba the functions of `lanes`, as LLVM vector instructions. Importing it does so."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from mcast_cli.graph import lanes

_VECTOR = ir.VectorType(ir.FloatType(), lanes.WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
_MATRIX = types.Array(types.float32, 2, "C")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _define(function: Any, returned: Any, taken: tuple[Any, ...], emit: Callable[..., Any]) -> None:
    """`emit` takes the IR builder and the arguments; a place in a matrix comes as one address."""

    def typer(*given: Any) -> Any:
        is_ours = len(given) == len(taken) and (_LANES in given) == (_LANES in taken)
        return returned(*taken) if is_ours else None

    def lower(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
        if taken[0] == _MATRIX:
            matrix = context.make_array(_MATRIX)(context, builder, values[0])
            first = cgutils.get_item_pointer(context, builder, _MATRIX, matrix, values[1:3])
            values = [builder.bitcast(first, _VECTOR.as_pointer()), *values[3:]]
        result = emit(builder, *values)
        return context.get_dummy_value() if returned == types.none else result

    by_count = [lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c)]
    by_count.append(lambda a, b, c, d: typer(a, b, c, d))
    type_callable(function)(lambda context: by_count[len(taken) - 1])
    lower_builtin(function, *taken)(lower)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(order))


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), number, _INDEX(0))
    return _shuffled(builder, first, [0] * lanes.WIDTH)


def _greater(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


def _lesser(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


def _exceeds(builder: Any, one: Any, other: Any) -> Any:
    is_above = builder.fcmp_ordered(">", one, other)
    return builder.select(is_above, _VECTOR([1.0] * lanes.WIDTH), _VECTOR(None))


def _by_halves(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) > 0:
            parts = (_shuffled(builder, vector, [*range(k, k + half)]) for k in (0, half))
            vector = combine(builder, *parts)
        return builder.extract_element(vector, _INDEX(0))

    return emit


_PLACE, _PAIR = (_MATRIX, types.intp, types.intp), (_LANES, _LANES)
_define(lanes.read, _LANES, _PLACE, lambda builder, at: builder.load(at, align=4))
_define(lanes.write, types.none, (*_PLACE, _LANES), lambda builder, at, x: builder.store(x, at, 4))
_define(lanes.spread, _LANES, (types.float32,), _spread)
_define(lanes.greater, _LANES, _PAIR, _greater)
_define(lanes.lesser, _LANES, _PAIR, _lesser)
_define(lanes.exceeds, _LANES, _PAIR, _exceeds)
_define(lanes.total, types.float32, (_LANES,), _by_halves(ir.IRBuilder.fadd))
_define(lanes.greatest, types.float32, (_LANES,), _by_halves(_greater))
_define(operator.add, _LANES, _PAIR, ir.IRBuilder.fadd)
_define(operator.sub, _LANES, _PAIR, ir.IRBuilder.fsub)
_define(operator.mul, _LANES, _PAIR, ir.IRBuilder.fmul)
