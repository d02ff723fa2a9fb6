"""A ray against eight boxes at once. Numba does not vectorise so short a loop, so this is written in LLVM's vectors."""

from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from raymap.compiled.vectors import Vec

WIDTH = 8

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)


def _in_every_lane(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_FLOATS(ir.Undefined), builder.fptrunc(value, ir.FloatType()), _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)([0] * WIDTH))


@intrinsic
def _enter_boxes(typing: Any, boxes: Any, start: Any, inverse: Any, reach: Any, entries: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def vectors(place: int) -> Any:
            array = context.make_array(signature.args[place])(context, builder, arguments[place])
            return builder.bitcast(array.data, _FLOATS.as_pointer())

        def pick(comparison: str, a: Any, b: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)

        rows = vectors(0)
        enter = _FLOATS([0.0] * WIDTH)
        leave = _in_every_lane(builder, arguments[3])
        for axis in range(3):
            origin = _in_every_lane(builder, cgutils.unpack_tuple(builder, arguments[1])[axis])
            rate = _in_every_lane(builder, cgutils.unpack_tuple(builder, arguments[2])[axis])
            at_low, at_high = (
                builder.fmul(
                    builder.fsub(builder.load(builder.gep(rows, [_INDEX(row)]), align=4), origin), rate
                )
                for row in (axis, 3 + axis)
            )
            enter = pick(">", pick("<", at_low, at_high), enter)
            leave = pick("<", pick(">", at_low, at_high), leave)
        builder.store(enter, vectors(4), align=4)
        return builder.zext(
            builder.bitcast(builder.fcmp_ordered("<=", enter, leave), ir.IntType(WIDTH)), ir.IntType(64)
        )

    return numba.int64(boxes, start, inverse, numba.float64, entries), generate


@intrinsic
def _lowest_bit(typing: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return numba.int64(numba.int64), generate


enter_boxes = cast(Callable[[Any, Vec, Vec, float, Any], int], _enter_boxes)
"""(boxes, start, 1 / direction, reach, entries): a bit for each box that the ray enters within its reach.

`boxes` is (6, WIDTH) in single precision, the low corners and then the high. `entries` gets the distances to them.
"""

lowest_bit = cast(Callable[[int], int], _lowest_bit)
"""The place of the lowest bit that is set. There must be one."""
