"""Records: C structs that Python builds once, and that compiled code reaches through one pointer.

Passing a tuple of forty arrays to numba takes longer than a warm solve, and a jitclass is not cached on disk.
A subclass of `Record` only lists its fields.
"""

import operator
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self, get_args, get_origin, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from foilctl.compiled.objects import VIEWS_OF_OBJECTS
from foilctl.compiled.views import VIEWS, ViewType, described, tagged

Records = Sequence  # the type of a field that is an array of records, as in ``Records[OperatingPoint]``

_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}
_WORD = ir.IntType(64)


class Field(NamedTuple):
    hint: Any  # the annotation
    kind: Any  # the numba type
    word: int  # the field's place in the struct
    multiple: int  # the last axis of an array must be a multiple of this
    default: Any


class Record:
    """A struct whose fields are numbers (`int`, `float`, `bool`), views, records, or `Records`.

    Every field must be given, unless the class has a default for it. Arrays are shared with Python and not
    copied. Python may assign numbers and the elements of arrays. Compiled code may also point a field at
    another record or array, which Python's attribute then does not show.
    """

    FIELDS: ClassVar[dict[str, Field]]
    address: int

    def __init_subclass__(cls) -> None:
        cls.FIELDS, word = {}, 0
        annotated = get_type_hints(cls, include_extras=True)
        for name, hint in get_type_hints(cls).items():
            if name not in ("FIELDS", "address"):
                (multiple,) = getattr(annotated[name], "__metadata__", (1,))
                field = cls.FIELDS[name] = Field(hint, numba_type(hint), word, multiple, vars(cls).get(name))
                if hint in _NUMBERS:
                    setattr(cls, name, _number_property(hint, word))
                word += 1 + getattr(field.kind, "ndim", 0)

    def __init__(self, **values: Any) -> None:
        if unknown := values.keys() - self.FIELDS.keys():
            raise TypeError(f"{type(self).__name__} has no field {unknown.pop()}")
        struct = np.zeros(3 * len(self.FIELDS), np.int64)  # no field takes more than three words
        vars(self).update(
            address=struct.ctypes.data, _ints=struct.data, _floats=struct.view(np.float64).data, _lists=[]
        )
        for name, field in self.FIELDS.items():
            value = values.get(name, field.default)
            if value is None:
                raise TypeError(f"{type(self).__name__} needs a value for {name}")
            if field.hint not in _NUMBERS:
                words = self._words_for(name, field, value)
                struct[field.word : field.word + len(words)] = words
            object.__setattr__(self, name, value)

    @classmethod
    def zeros(cls, length: int, **values: Any) -> Self:
        """A record with zeros in the numbers and arrays that are not given. Each axis is `length` long."""
        for name, field in cls.FIELDS.items():
            if field.hint in _NUMBERS:
                values.setdefault(name, field.default or 0)
            elif field.hint in VIEWS and name not in values:
                shape = (length, -(-length // field.multiple) * field.multiple)[-field.kind.ndim :]
                values[name] = np.zeros(shape, field.kind.dtype.name)
        return cls(**values)

    def __setattr__(self, name: str, value: Any) -> None:
        settable = name in self.FIELDS and self.FIELDS[name].hint in _NUMBERS
        if isinstance(self, Constants) or not (settable or value is getattr(self, name)):
            raise AttributeError(f"{type(self).__name__}.{name} cannot be replaced once the record is built")
        object.__setattr__(self, name, value)

    def __reduce__(self) -> Any:
        raise TypeError(f"a {type(self).__name__} holds addresses, and cannot be copied")

    def _words_for(self, name: str, field: Field, value: Any) -> tuple[int, ...]:
        if isinstance(field.kind, RecordType):
            return (address_of(name, value, field.hint),)
        if get_origin(field.hint) is Records:
            addresses = np.array([address_of(name, item, *get_args(field.hint)) for item in value], np.int64)
            vars(self)["_lists"].append(addresses)
            return addresses.ctypes.data, len(addresses)
        if value.shape[-1] % field.multiple:
            raise TypeError(f"{name} must be padded to a multiple of {field.multiple}, got {value.shape}")
        return described(name, value, field.kind)


class Constants(Record):
    """A record that nothing writes to once it is built. The C export makes it a constant table."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, field in cls.FIELDS.items():
            if any(not issubclass(record, Constants) for record in record_classes(field.hint)):
                raise TypeError(f"{cls.__name__} is constant, so {name} cannot be a record that changes")


def record_classes(hint: Any) -> list[type[Record]]:
    """The record classes that an annotation names."""
    return [part for part in (hint, *get_args(hint)) if isinstance(part, type) and issubclass(part, Record)]


def numba_type(hint: Any) -> Any:
    """The type that compiled code gives to an annotation."""
    if hint is type(None):
        return types.none
    if get_origin(hint) is tuple:
        return types.Tuple(tuple(map(numba_type, get_args(hint))))
    if get_origin(hint) is Records:
        item = RecordType(*get_args(hint))
        return ViewType(f"Records[{item.name}]", item, 1)
    return _NUMBERS.get(hint) or VIEWS.get(hint) or VIEWS_OF_OBJECTS.get(hint) or RecordType(hint)


def address_of(name: str, record: object, cls: type[Record]) -> int:
    if not isinstance(record, cls):
        raise TypeError(f"{name} must be a {cls.__name__}, got a {type(record).__name__}")
    return record.address


def _number_property(hint: type, word: int) -> property:
    """Python's access to a number in the struct."""
    store = "_floats" if hint is float else "_ints"
    convert: Any = operator.index if hint is int else hint

    def write(record: Record, value: Any) -> None:
        getattr(record, store)[word] = convert(value)

    return property(lambda record: hint(getattr(record, store)[word]), write)


class RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, cls: type[Record]) -> None:
        self.fields = {name: (field.kind, field.word) for name, field in cls.FIELDS.items()}
        self.constant = issubclass(cls, Constants)
        super().__init__(f"{cls.__module__}.{cls.__name__}")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: RecordType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


class _Typing(AttributeTemplate):  # type: ignore[misc]
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        return record.fields[name][0] if name in record.fields else None


def _slots(context: Any, builder: Any, record: RecordType, value: Any, name: str) -> list[Any]:
    """Pointers to the words of a field. A view has several, and a bool is stored as a whole word."""
    kind, word = record.fields[name]
    stored = _WORD if kind == types.boolean else context.get_value_type(kind)
    return [
        builder.bitcast(builder.gep(value, [_WORD(word + index)], inbounds=True), part.as_pointer())
        for index, part in enumerate(stored.elements if isinstance(kind, ViewType) else [stored])
    ]


def _get(context: Any, builder: Any, record: RecordType, value: Any, name: str) -> Any:
    kind, slots = record.fields[name][0], _slots(context, builder, record, value, name)
    parts = [tagged(builder, builder.load(slot), f"{record.name}.{name}") for slot in slots]
    if isinstance(kind, ViewType):
        return cgutils.make_anonymous_struct(builder, parts)
    return builder.icmp_signed("!=", parts[0], _WORD(0)) if kind == types.boolean else parts[0]


def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> Any:
    record, given = signature.args
    if record.constant:
        raise TypeError(f"{record.name} is constant, so compiled code cannot assign to {name}")
    kind, slots = record.fields[name][0], _slots(context, builder, record, args[0], name)
    value = context.cast(builder, args[1], given, types.int64 if kind == types.boolean else kind)
    parts = cgutils.unpack_tuple(builder, value, len(slots)) if isinstance(kind, ViewType) else [value]
    for part, slot in zip(parts, slots, strict=True):
        tagged(builder, builder.store(part, slot), f"{record.name}.{name}")


def _from_address(_: RecordType, address: Any, unboxer: Any) -> Any:
    """Python passes a record to an entry point as its address."""
    builder = unboxer.builder
    return NativeValue(builder.bitcast(unboxer.pyapi.long_as_voidptr(address), _WORD.as_pointer()))


register_model(RecordType)(_Model)
infer_getattr(_Typing)
lower_getattr_generic(RecordType)(_get)
lower_setattr_generic(RecordType)(_set)
unbox(RecordType)(_from_address)
