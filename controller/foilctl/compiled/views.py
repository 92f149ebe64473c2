"""Arrays as compiled code sees them: a pointer and a shape.

A NumPy array in numba is seven words, tests every index for a negative value, and may overlap anything. In
loops of four to a hundred elements that costs more than the arithmetic. These views take indices from zero
up, and the slice ``vector[start:]``. With ``NUMBA_BOUNDSCHECK=1`` a bad index raises `IndexError`.
"""

import operator
from typing import Any, Protocol, overload

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import NativeValue, lower_builtin, models, register_model, unbox


class Vector(Protocol):
    @overload
    def __getitem__(self, index: int, /) -> float: ...
    @overload
    def __getitem__(self, index: slice, /) -> "Vector": ...
    def __setitem__(self, index: int, value: float, /) -> None: ...
    def __len__(self) -> int: ...


class Indices(Protocol):
    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...
    def __len__(self) -> int: ...


class Bytes(Indices, Protocol):
    """Unsigned bytes, which kernels read and write as whole numbers."""


class Matrix(Protocol):
    @overload
    def __getitem__(self, index: int, /) -> Vector: ...
    @overload
    def __getitem__(self, index: tuple[int, int], /) -> float: ...
    def __setitem__(self, index: tuple[int, int], value: float, /) -> None: ...
    def __len__(self) -> int: ...


class ViewType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        self.item = types.int64 if dtype == types.uint8 else dtype
        super().__init__(name)


VECTOR = ViewType("Vector", types.float64, 1)
INDICES = ViewType("Indices", types.int64, 1)
MATRIX = ViewType("Matrix", types.float64, 2)
BYTES = ViewType("Bytes", types.uint8, 1)
VIEWS: dict[Any, ViewType] = {Vector: VECTOR, Indices: INDICES, Matrix: MATRIX, Bytes: BYTES}


class ViewModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: ViewType) -> None:
        shape = [(name, types.int64) for name in ("length", "columns")[: kind.ndim]]
        super().__init__(manager, kind, [("data", types.CPointer(kind.dtype)), *shape])


def described(name: str, array: Any, kind: ViewType) -> tuple[int, ...]:
    """The words of a view on a NumPy array: its address and its shape."""
    if (array.dtype, array.ndim) != (kind.dtype.name, kind.ndim) or not array.flags.c_contiguous:
        raise TypeError(f"{name} must be a contiguous {kind.name}")
    return array.ctypes.data, *array.shape


def _from_description(kind: ViewType, words: Any, unboxer: Any) -> Any:
    """Python passes an array to an entry point as `described` gives it."""
    python, builder = unboxer.pyapi, unboxer.builder
    data, *shape = (python.long_as_longlong(python.tuple_getitem(words, i)) for i in range(1 + kind.ndim))
    pointer = builder.inttoptr(data, unboxer.context.get_value_type(kind).elements[0])
    return NativeValue(cgutils.make_anonymous_struct(builder, [pointer, *shape]))


register_model(ViewType)(ViewModel)
unbox(ViewType)(_from_description)


def tagged(builder: Any, access: Any, kind: str) -> Any:
    """Tell LLVM that a load or store touches only memory of one `kind`, so that it may keep the rest."""
    module, zero = builder.module, ir.IntType(64)(0)
    node = module.add_metadata([kind, module.add_metadata(["foilctl"]), zero])
    access.set_metadata("tbaa", module.add_metadata([node, node, zero]))
    return access


def require_below(context: Any, builder: Any, index: Any, limit: Any) -> None:
    if config.BOUNDSCHECK:
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, limit)):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))


def _indexed(view: ViewType, index: Any) -> tuple[Any, Any]:
    """The types of ``view[index]`` and of the index."""
    if isinstance(index, types.SliceType):
        return view, index
    if isinstance(index, types.BaseTuple):
        return view.item, types.UniTuple(types.int64, 2)
    return view.item if view.ndim == 1 else VECTOR, types.int64


class _Typing(AbstractTemplate):  # type: ignore[misc]
    """The signatures of ``len(view)``, ``view[index]`` and ``view[index] = value``."""

    def generic(self, args: Any, _: Any) -> Any:
        view = args[0]
        if not isinstance(view, ViewType):
            return None
        if len(args) == 1:
            return types.int64(view)
        if isinstance(args[1], types.SliceType) and (view.ndim == 2 or len(args) == 3):
            return None  # only a vector can be sliced, and a slice cannot be assigned to
        item, index = _indexed(view, args[1])
        return item(view, index) if len(args) == 2 else types.none(view, index, item)


def _row(context: Any, builder: Any, matrix: Any, index: Any) -> Any:
    data, rows, columns = cgutils.unpack_tuple(builder, matrix, 3)
    require_below(context, builder, index, rows)
    start = builder.mul(index, columns, flags=["nsw"])
    return cgutils.make_anonymous_struct(builder, [builder.gep(data, [start], inbounds=True), columns])


def _address(context: Any, builder: Any, kind: ViewType, view: Any, index: Any) -> Any:
    if kind.ndim == 2:
        row, index = cgutils.unpack_tuple(builder, index, 2)
        view = _row(context, builder, view, row)
    data, length = cgutils.unpack_tuple(builder, view, 2)
    require_below(context, builder, index, length)
    return builder.gep(data, [index], inbounds=True)


def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index = signature.args
    if isinstance(index, types.SliceType):
        data, length = cgutils.unpack_tuple(builder, args[0], 2)
        start = context.make_helper(builder, index, args[1]).start
        return cgutils.make_anonymous_struct(
            builder, [builder.gep(data, [start]), builder.sub(length, start)]
        )
    if signature.return_type == VECTOR:
        return _row(context, builder, *args)
    stored = tagged(builder, builder.load(_address(context, builder, kind, *args)), kind.dtype.name)
    return context.cast(builder, stored, kind.dtype, kind.item)


def _set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    stored = context.cast(builder, args[2], kind.item, kind.dtype)
    tagged(builder, builder.store(stored, _address(context, builder, kind, *args[:2])), kind.dtype.name)
    return context.get_dummy_value()


def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


for _operation, _lowering, _arity in (
    (len, _length, 0),
    (operator.getitem, _get, 1),
    (operator.setitem, _set, 2),
):
    infer_global(_operation)(_Typing)
    lower_builtin(_operation, ViewType, *[types.Any] * _arity)(_lowering)
