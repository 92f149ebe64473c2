"""Python objects that an entry point takes or returns in each call.

Copying arrays through Python's buffer protocol takes about as long as a small warm solve. So the entry point
reads the array's own C struct, whose leading fields are the same in NumPy 1 and 2.
"""

from typing import Any, Protocol

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import NativeValue, box, lower_cast, register_model, unbox

from foilctl.compiled.views import MATRIX, VECTOR, Matrix, Vector, ViewModel, ViewType

_BYTE, _INT, _WORD = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_POINTER = _BYTE.as_pointer()
_HEAD = [ir.ArrayType(_BYTE, object.__basicsize__ - 8), _POINTER]  # of every object; it ends with the type
_DTYPE = ir.LiteralStructType([*_HEAD, _POINTER, _BYTE, _BYTE, _BYTE])  # scalar type, kind, char, byte order
_SIZES = _WORD.as_pointer()
_ARRAY = ir.LiteralStructType([*_HEAD, _POINTER, _INT, _SIZES, _SIZES, _POINTER, _DTYPE.as_pointer(), _INT])
_TYPE, _DATA, _AXES, _SHAPE, _STRIDES, _BASE, _DESCRIPTION, _FLAGS = range(1, 9)
_CHAR, _BYTE_ORDER = 4, 5
_CONTIGUOUS_AND_ALIGNED = 0x101
_NDARRAY = "foilctl.ndarray"  # the type is linked by name, as its address differs between processes

llvmlite.binding.add_symbol(_NDARRAY, id(np.ndarray))


class GivenVector(Vector, Protocol):
    """Any object. It is empty unless it is a plain, contiguous NumPy vector of floats."""


class GivenMatrix(Matrix, Protocol):
    """The same for a matrix."""


class _Given(ViewType):
    def can_convert_to(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other is (VECTOR if self.ndim == 1 else MATRIX) else None


VIEWS_OF_OBJECTS = {
    GivenVector: _Given("GivenVector", types.float64, 1),
    GivenMatrix: _Given("GivenMatrix", types.float64, 2),
}


def _field(builder: Any, struct: Any, place: int) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, struct, 0, place))


def _holds_floats(builder: Any, array: Any, axes: int) -> Any:
    """Whether the array has so many axes, and native doubles that lie one after the other."""
    dtype, wanted = _field(builder, array, _DESCRIPTION), _INT(_CONTIGUOUS_AND_ALIGNED)
    holds = builder.icmp_unsigned("==", builder.and_(_field(builder, array, _FLAGS), wanted), wanted)
    for struct, place, value in (
        (array, _AXES, axes),
        (dtype, _CHAR, ord("d")),
        (dtype, _BYTE_ORDER, ord("=")),
    ):
        field = _field(builder, struct, place)
        holds = builder.and_(holds, builder.icmp_unsigned("==", field, field.type(value)))
    return holds


def _is_ndarray(builder: Any, array: Any) -> Any:
    """A subclass does not count, as it may have a mask."""
    ndarray = builder.module.globals.get(_NDARRAY) or ir.GlobalVariable(builder.module, _BYTE, _NDARRAY)
    return builder.icmp_unsigned("==", _field(builder, array, _TYPE), ndarray)


def _from_object(kind: ViewType, given: Any, unboxer: Any) -> Any:
    builder, view_type = unboxer.builder, unboxer.context.get_value_type(kind)
    array = builder.bitcast(given, _ARRAY.as_pointer())
    view = cgutils.alloca_once(builder, view_type, zfill=True)
    with (
        builder.if_then(_is_ndarray(builder, array)),
        builder.if_then(_holds_floats(builder, array, kind.ndim)),
    ):
        data = builder.bitcast(_field(builder, array, _DATA), view_type.elements[0])
        shape = _field(builder, array, _SHAPE)
        sizes = [builder.load(builder.gep(shape, [_WORD(axis)])) for axis in range(kind.ndim)]
        builder.store(cgutils.make_anonymous_struct(builder, [data, *sizes]), view)
    return NativeValue(builder.load(view))


def _to_bytes(_: ViewType, vector: Any, boxer: Any) -> Any:
    """Python gets a copy of the `Vector` that an entry point returns, as bytes."""
    data, length = cgutils.unpack_tuple(boxer.builder, vector, 2)
    size = boxer.builder.mul(length, _WORD(8))
    return boxer.pyapi.bytes_from_string_and_size(boxer.builder.bitcast(data, _POINTER), size)


register_model(_Given)(ViewModel)
lower_cast(_Given, ViewType)(lambda context, builder, given, view, value: value)
unbox(_Given)(_from_object)
box(ViewType)(_to_bytes)
