"""Loops in which each element depends on those before it, so that LLVM cannot vectorise them.

As in `lanes`, the vector instructions are spelt out, and the C export translates the scalar versions.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from foilctl.compiled.jit import short
from foilctl.compiled.lanes import LANES, PACK, SCALAR, load, pack_address, spread
from foilctl.compiled.views import INDICES, VECTOR, Indices, Vector, tagged

_LANE, _WORD = ir.IntType(32), ir.IntType(64)
_WORDS = ir.VectorType(_WORD, LANES)
_SET_BITS = [[lane for lane in range(LANES) if mask >> lane & 1] for mask in range(2**LANES)]


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(builder.module.declare_intrinsic(name, (), kind), values)


def _shifted(builder: Any, pack: Any, by: int) -> Any:
    """Move every value `by` lanes up, and fill with zeros."""
    order = ir.VectorType(_LANE, LANES)(list(range(LANES - by, 2 * LANES - by)))
    return builder.shuffle_vector(PACK([0.0] * LANES), pack, order)


def _type_sum_pack(_: Any, out: Any, x: Any, index: Any, total: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        out, x, index, total = args
        sums = load(context, builder, x, index)
        for by in (1, 2):
            sums = builder.fadd(sums, _shifted(builder, sums, by))
        place = pack_address(context, builder, out, index)
        tagged(builder, builder.store(builder.fadd(sums, spread(builder, total)), place, align=8), "float64")
        return builder.fadd(total, builder.extract_element(sums, _LANE(LANES - 1)))

    return types.float64(VECTOR, VECTOR, types.int64, types.float64), build


def _type_list_pack(_: Any, out: Any, count: Any, x: Any, index: Any, bound: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        out, count, x, index, bound = args
        sizes = _call(builder, f"llvm.fabs.v{LANES}f64", load(context, builder, x, index))
        beyond = builder.fcmp_ordered(">", sizes, spread(builder, bound))
        mask = builder.zext(builder.bitcast(beyond, ir.IntType(LANES)), _WORD)
        rows = [_WORDS([*lanes, *[0] * (LANES - len(lanes))]) for lanes in _SET_BITS]
        table = context.insert_unique_const(builder.module, "lanes", ir.Constant.literal_array(rows))
        indices = builder.add(builder.load(builder.gep(table, [_WORD(0), mask])), spread(builder, index))
        place = builder.bitcast(pack_address(context, builder, out, count), _WORDS.as_pointer())
        tagged(builder, builder.store(indices, place, align=8), "int64")
        return builder.add(count, builder.ctpop(mask))

    return types.int64(INDICES, types.int64, VECTOR, types.int64, types.float64), build


_sum_pack, _list_pack = intrinsic(_type_sum_pack), intrinsic(_type_list_pack)


@short
def _running_sum_packed(out: Vector, x: Vector, count: int) -> float:
    total, whole = 0.0, count - count % LANES
    for index in range(0, whole, LANES):
        total = _sum_pack(out, x, index, total)
    for index in range(whole, count):
        out[index] = total = total + x[index]
    return total


@short
def _list_beyond_packed(out: Indices, count: int, x: Vector, start: int, stop: int, bound: float) -> int:
    whole = stop - (stop - start) % LANES
    for index in range(start, whole, LANES):
        count = _list_pack(out, count, x, index, bound)
    return list_beyond_scalar(out, count, x, whole, stop, bound)


@short
def running_sum_scalar(out: Vector, x: Vector, count: int) -> float:
    """out[k] = x[0] + ... + x[k]. Return the last of them."""
    total = 0.0
    for index in range(count):
        out[index] = total = total + x[index]
    return total


@short
def list_beyond_scalar(out: Indices, count: int, x: Vector, start: int, stop: int, bound: float) -> int:
    """Append to the first `count` of `out` each index in the range where |x| > bound. Return the new count.

    `out` must have room for the whole range.
    """
    for index in range(start, stop):
        out[count] = index
        count += abs(x[index]) > bound
    return count


running_sum = running_sum_scalar if SCALAR else _running_sum_packed
list_beyond = list_beyond_scalar if SCALAR else _list_beyond_packed
