"""Records that Python builds once and compiled code reaches through one pointer.

Passing a tuple of forty arrays to numba takes longer than a warm solve, and a jitclass is not cached on disk.
A `Record` is a C struct: its subclasses only list their fields, and an entry point takes its `address`.
"""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, cast, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, lower_setattr_generic, models, register_model

from foilctl.compiled.views import VIEWS, ViewType, tagged

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_WORD = ir.IntType(64)


class _Field(NamedTuple):
    kind: Any  # a numba type
    word: int  # its place in the struct


class Record:
    """Fields are `int`, `float`, `bool`, a view or another record. Numbers that are not given start at zero.

    Compiled code may assign numbers, and the elements of views. The arrays are shared with Python, not
    copied.
    """

    _fields: ClassVar[dict[str, _Field]]
    _words: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls._fields, cls._words = {}, 0
        for name, hint in get_type_hints(cls).items():
            if not name.startswith("_"):
                kind = _SCALARS.get(hint) or VIEWS.get(hint) or _RecordType(hint)
                cls._fields[name] = _Field(kind, cls._words)
                if hint in _SCALARS:
                    setattr(cls, name, _number(hint, cls._words))
                cls._words += 1 + getattr(kind, "ndim", 0)

    def __init__(self, **values: Any) -> None:
        struct = np.zeros(self._words, np.int64)
        self._ints, self._floats = struct.data, struct.view(np.float64).data
        self.address: int = struct.ctypes.data
        for name, (kind, word) in self._fields.items():
            if isinstance(kind, ViewType):
                struct[word : word + 1 + kind.ndim] = _described(name, values[name], kind)
            elif isinstance(kind, _RecordType):
                struct[word] = values[name].address
        for name, value in values.items():
            if name not in self._fields:
                raise TypeError(f"{type(self).__name__} has no field {name}")
            setattr(self, name, value)

    @classmethod
    def blank(cls, length: int, **values: Any) -> Self:
        """A record with `length` zeros in every vector and list of indices that is not given."""
        zeros = {
            name: np.zeros(length, kind.dtype.name)
            for name, (kind, _) in cls._fields.items()
            if isinstance(kind, ViewType) and name not in values
        }
        return cls(**zeros, **values)

    def __reduce__(self) -> Any:
        raise TypeError(f"a {type(self).__name__} holds addresses, and cannot be copied")


AnyRecord = TypeVar("AnyRecord", bound=Record)


def finder(cls: type[AnyRecord]) -> Callable[[int], AnyRecord]:
    """A compiled function from an address to the record of class `cls` that is there."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], _WORD.as_pointer())

    def find(_: Any, address: Any) -> Any:
        return _RecordType(cls)(types.int64), build

    return cast(Callable[[int], AnyRecord], intrinsic(find))


def _described(name: str, array: Any, kind: ViewType) -> tuple[int, ...]:
    if array.dtype != kind.dtype.name or array.ndim != kind.ndim or not array.flags.c_contiguous:
        raise TypeError(f"{name} must be a contiguous {kind.name}")
    return array.ctypes.data, *array.shape


def _number(hint: type, word: int) -> property:
    """Python's way to a number in the struct."""

    def read(record: Record) -> Any:
        return record._floats[word] if hint is float else hint(record._ints[word])

    def write(record: Record, value: Any) -> None:
        (record._floats if hint is float else record._ints)[word] = hint(value)

    return property(read, write)


class _RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, cls: type[Record]) -> None:
        self.fields = cls._fields
        super().__init__(f"{cls.__module__}.{cls.__name__}")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _RecordType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


class _Typing(AttributeTemplate):  # type: ignore[misc]
    key = _RecordType

    def generic_resolve(self, record: _RecordType, name: str) -> Any:
        if name == "address":
            return types.int64
        return record.fields[name].kind if name in record.fields else None


def _slot(builder: Any, record: Any, word: int, stored: Any) -> Any:
    return builder.bitcast(builder.gep(record, [_WORD(word)], inbounds=True), stored.as_pointer())


def _get(context: Any, builder: Any, record: _RecordType, value: Any, name: str) -> Any:
    if name == "address":
        return builder.ptrtoint(value, _WORD)
    kind, word = record.fields[name]
    stored = _WORD if kind == types.boolean else context.get_value_type(kind)
    parts = [
        tagged(builder, builder.load(_slot(builder, value, word + index, part)), f"{record.name}.{name}")
        for index, part in enumerate(stored.elements if isinstance(kind, ViewType) else [stored])
    ]
    if isinstance(kind, ViewType):
        return cgutils.make_anonymous_struct(builder, parts)
    return builder.icmp_signed("!=", parts[0], _WORD(0)) if kind == types.boolean else parts[0]


def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> Any:
    record, given = signature.args
    kind, word = record.fields[name]
    value = context.cast(builder, args[1], given, types.int64 if kind == types.boolean else kind)
    tagged(builder, builder.store(value, _slot(builder, args[0], word, value.type)), f"{record.name}.{name}")


register_model(_RecordType)(_Model)
infer_getattr(_Typing)
lower_getattr_generic(_RecordType)(_get)
lower_setattr_generic(_RecordType)(_set)
