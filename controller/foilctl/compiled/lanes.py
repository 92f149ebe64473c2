"""Arithmetic on short vectors, four numbers to an instruction.

LLVM vectorises only loops that it expects to be long. These vectors have one value per state, so they are
padded with zeros to a multiple of `LANES`, and the instructions are spelt out. A record checks the padding of
the fields that it declares as `PaddedVector` or `PaddedMatrix`.

The scalar versions are what the C export translates. They too take four lanes at a time, which saves a
microcontroller most of the loop's own instructions. ``FOILCTL_SCALAR=1`` selects them here too.
"""

import operator
import os
from typing import Annotated, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from foilctl.arrays import Array
from foilctl.compiled.jit import short
from foilctl.compiled.views import MATRIX, VECTOR, Matrix, Vector, require_below, tagged

LANES = 4
WIDE = 2 * LANES
PACK = ir.VectorType(ir.DoubleType(), LANES)

PaddedVector = Annotated[Vector, LANES]
PaddedMatrix = Annotated[Matrix, LANES]


def padded(size: int) -> int:
    """The least multiple of `LANES` that holds `size` values."""
    return max(-(-size // LANES), 1) * LANES


def pad(matrix: Array) -> Array:
    """Append zero columns up to a multiple of `LANES`."""
    return np.ascontiguousarray(np.pad(matrix, [(0, 0), (0, padded(matrix.shape[1]) - matrix.shape[1])]))


def aligned(array: Array) -> Array:
    """A copy that starts on a cache line. A load that crosses one has to wait for the store before it."""
    spare = np.zeros(array.size + WIDE)
    start = -spare.ctypes.data % (8 * WIDE) // 8
    spare[start : start + array.size] = array.ravel()
    return spare[start : start + array.size].reshape(array.shape)


def pack_address(context: Any, builder: Any, vector: Any, index: Any) -> Any:
    require_below(
        context, builder, builder.add(index, index.type(LANES - 1)), builder.extract_value(vector, 1)
    )
    return builder.bitcast(builder.gep(builder.extract_value(vector, 0), [index]), PACK.as_pointer())


def load(context: Any, builder: Any, vector: Any, index: Any) -> Any:
    return tagged(builder, builder.load(pack_address(context, builder, vector, index), align=8), "float64")


def spread(builder: Any, value: Any) -> Any:
    pack = ir.VectorType(value.type, LANES)(ir.Undefined)
    for lane in range(LANES):
        pack = builder.insert_element(pack, value, ir.IntType(32)(lane))
    return pack


def _type_add_scaled(_: Any, out: Any, x: Any, factor: Any, y: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        out, x, factor, y, index = args
        scaled = builder.fmul(spread(builder, factor), load(context, builder, y, index), flags=["contract"])
        total = builder.fadd(load(context, builder, x, index), scaled, flags=["contract"])
        tagged(builder, builder.store(total, pack_address(context, builder, out, index), align=8), "float64")
        return context.get_dummy_value()

    return types.none(VECTOR, VECTOR, types.float64, VECTOR, types.int64), build


def _type_dot(_: Any, x: Any, y: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        x, y, index = args
        products = builder.fmul(load(context, builder, x, index), load(context, builder, y, index))
        a, b, c, d = (builder.extract_element(products, ir.IntType(32)(lane)) for lane in range(LANES))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(VECTOR, VECTOR, types.int64), build


def _combining(packs: int) -> Any:
    """An intrinsic for so many packs at once. One sum alone would wait for each of its own additions."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        out, factors, rows, count, index = args
        totals = [cgutils.alloca_once_value(builder, PACK([0.0] * LANES)) for _ in range(packs)]
        places = [builder.add(index, index.type(pack * LANES)) for pack in range(packs)]
        factor_at = context.get_function(operator.getitem, types.float64(VECTOR, types.int64))
        row_at = context.get_function(operator.getitem, VECTOR(MATRIX, types.int64))
        with cgutils.for_range(builder, count) as loop:
            row = row_at(builder, (rows, loop.index))
            factor = spread(builder, factor_at(builder, (factors, loop.index)))
            for total, place in zip(totals, places, strict=True):
                scaled = builder.fmul(factor, load(context, builder, row, place), flags=["contract"])
                builder.store(builder.fadd(builder.load(total), scaled, flags=["contract"]), total)
        for total, place in zip(totals, places, strict=True):
            address = pack_address(context, builder, out, place)
            tagged(builder, builder.store(builder.load(total), address, align=8), "float64")
        return context.get_dummy_value()

    def combine(_: Any, out: Any, factors: Any, rows: Any, count: Any, index: Any) -> Any:
        return types.none(VECTOR, VECTOR, MATRIX, types.int64, types.int64), build

    return intrinsic(combine)


def _type_gram(_: Any, out: Any, rows: Any, weights: Any, count: Any, top: Any, left: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        out, rows, weights, count, top, left = args
        totals = [cgutils.alloca_once_value(builder, PACK([0.0] * LANES)) for _ in range(LANES)]
        places = [builder.add(top, top.type(lane)) for lane in range(LANES)]
        value_at = context.get_function(operator.getitem, types.float64(VECTOR, types.int64))
        row_at = context.get_function(operator.getitem, VECTOR(MATRIX, types.int64))
        with cgutils.for_range(builder, count) as loop:
            row, weight = row_at(builder, (rows, loop.index)), value_at(builder, (weights, loop.index))
            scaled = builder.fmul(spread(builder, weight), load(context, builder, row, left))
            for total, place in zip(totals, places, strict=True):
                term = builder.fmul(
                    spread(builder, value_at(builder, (row, place))), scaled, flags=["contract"]
                )
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        for total, place in zip(totals, places, strict=True):
            address = pack_address(context, builder, row_at(builder, (out, place)), left)
            tagged(builder, builder.store(builder.load(total), address, align=8), "float64")
        return context.get_dummy_value()

    return types.none(MATRIX, MATRIX, VECTOR, types.int64, types.int64, types.int64), build


_add_scaled, _dot, _gram = map(intrinsic, (_type_add_scaled, _type_dot, _type_gram))
_combine_one, _combine_two, _combine_four = map(_combining, (1, 2, 4))


@short
def _add_scaled_packed(out: Vector, x: Vector, factor: float, y: Vector, width: int) -> None:
    """out = x + factor y, for a padded `width`."""
    _add_scaled(out, x, factor, y, 0)
    index = LANES
    while index < width:
        _add_scaled(out, x, factor, y, index)
        index += LANES


@short
def _dot_packed(x: Vector, y: Vector, width: int) -> float:
    """x . y, for a padded `width`."""
    total: float = _dot(x, y, 0)
    index = LANES
    while index < width:
        total += _dot(x, y, index)
        index += LANES
    return total


@short
def _combine_packed(out: Vector, factors: Vector, rows: Matrix, count: int, width: int) -> None:
    """out = the sum of factors[a] rows[a] over the first `count` rows, for a padded `width`."""
    index = 0
    while index + 2 * WIDE <= width:
        _combine_four(out, factors, rows, count, index)
        index += 2 * WIDE
    if width & WIDE:
        _combine_two(out, factors, rows, count, index)
    if width & LANES:
        _combine_one(out, factors, rows, count, width - LANES)


@short
def _gram_packed(out: Matrix, rows: Matrix, weights: Vector, count: int, width: int) -> None:
    """The upper triangle of out = the sum of weights[a] rows[a]' rows[a], for a padded `width`."""
    for top in range(0, width, LANES):
        for left in range(top, width, LANES):
            _gram(out, rows, weights, count, top, left)


@short
def add_scaled_scalar(out: Vector, x: Vector, factor: float, y: Vector, width: int) -> None:
    """out = x + factor y"""
    for i in range(0, width, LANES):
        out[i] = x[i] + factor * y[i]
        out[i + 1] = x[i + 1] + factor * y[i + 1]
        out[i + 2] = x[i + 2] + factor * y[i + 2]
        out[i + 3] = x[i + 3] + factor * y[i + 3]


@short
def dot_scalar(x: Vector, y: Vector, width: int) -> float:
    """x . y"""
    total = 0.0
    for i in range(0, width, LANES):
        total = total + x[i] * y[i] + x[i + 1] * y[i + 1] + x[i + 2] * y[i + 2] + x[i + 3] * y[i + 3]
    return total


@short
def combine_scalar(out: Vector, factors: Vector, rows: Matrix, count: int, width: int) -> None:
    """out = the sum of factors[a] rows[a] over the first `count` rows"""
    for i in range(0, width, LANES):
        first = second = third = fourth = 0.0
        for a in range(count):
            factor, row = factors[a], rows[a][i:]
            first += factor * row[0]
            second += factor * row[1]
            third += factor * row[2]
            fourth += factor * row[3]
        out[i], out[i + 1], out[i + 2], out[i + 3] = first, second, third, fourth


@short
def gram_scalar(out: Matrix, rows: Matrix, weights: Vector, count: int, width: int) -> None:
    """The upper triangle of out = the sum of weights[a] rows[a]' rows[a]"""
    for i in range(width):
        for j in range(i, width):
            total = 0.0
            for a in range(count):
                total += weights[a] * rows[a, i] * rows[a, j]
            out[i, j] = total


SCALAR = os.environ.get("FOILCTL_SCALAR") == "1"
add_scaled = add_scaled_scalar if SCALAR else _add_scaled_packed
dot = dot_scalar if SCALAR else _dot_packed
combine = combine_scalar if SCALAR else _combine_packed
gram = gram_scalar if SCALAR else _gram_packed
