"""The messages of flight: a state goes to the controller, and a command or a refusal comes back.

One frame is one msgpack map. Each message has ``fields()``, which gives that map, and ``read(fields)``, which
checks one. They are named tuples because one is built on every tick.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import msgpack

VERSION = 1
MAX_FRAME = 64 * 1024
LARGEST = 1e100  # a number beyond this is a fault, and its square is still finite

Fields = Mapping[str, Any]
FlightId = int | float | str

_SMALLEST = -LARGEST
_SMALL_FRAME = 512


class BadMessage(ValueError):
    """A frame that breaks the protocol."""


def pack(fields: Fields) -> bytes:
    frame: bytes = msgpack.packb(fields)
    return frame


def unpack(frame: bytes) -> Fields:
    """The map in a frame of our version. Its other fields are not checked yet."""
    fields = unpack_any_version(frame)
    check_version(fields)
    return fields


def unpack_any_version(frame: bytes) -> Fields:
    if len(frame) > MAX_FRAME:
        raise BadMessage(f"the frame has {len(frame)} bytes; the limit is {MAX_FRAME}")
    try:
        if len(frame) > _SMALL_FRAME:
            _skim(frame)
        fields = msgpack.unpackb(frame, strict_map_key=False, unicode_errors="replace")
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        hint = "; it looks like JSON" if frame.startswith(b"{") else ""
        raise BadMessage(f"the frame is not one whole msgpack value{hint}") from None
    if type(fields) is not dict:
        raise BadMessage(f"a frame must hold a map, got {_show(fields)}")
    return fields


def check_version(fields: Fields) -> None:
    version = fields.get("v")
    if version != VERSION or version is True:
        raise BadMessage(f"v must be {VERSION}, got {_show(version)}")


class State(NamedTuple):
    """What the plant measured at its time `t`. None in `y` is a missing reading."""

    seq: int
    t: float
    y: Sequence[float | None]
    u: Sequence[float] | None = None
    flight: FlightId | None = None
    speed: float | None = None
    ref: Sequence[float] | None = None

    def fields(self) -> dict[str, Any]:
        given = {key: value for key, value in zip(self._fields, self, strict=True) if value is not None}
        return {"v": VERSION, "type": "state", **given}

    @classmethod
    def read(cls, fields: Fields) -> "State":
        get = fields.get
        u, flight, speed, ref = get("u"), get("flight"), get("speed"), get("ref")
        values = (
            read_seq(get("seq")),
            read_number("t", get("t")),
            read_numbers("y", get("y"), missing=True),
            None if u is None else read_numbers("u", u),
            None if flight is None else _read_flight(flight),
            None if speed is None else read_number("speed", speed),
            None if ref is None else read_numbers("ref", ref),
        )
        return tuple.__new__(cls, values)  # without the named tuple's constructor, which is Python code


class Outlook(NamedTuple):
    """The rest of a plan: row i of `u` is the angles at the plant's time ``t0 + i dt``."""

    t0: float
    dt: float
    u: Sequence[Sequence[float]]

    @property
    def end(self) -> float:
        return self.t0 + (len(self.u) - 1) * self.dt

    def at(self, t: float) -> list[float]:
        """The angles at `t`, on straight lines between the rows and level beyond them."""
        place = min(max((t - self.t0) / self.dt, 0.0), len(self.u) - 1)
        row, share = int(place), place % 1
        before, after = self.u[row], self.u[min(row + 1, len(self.u) - 1)]
        return [a + share * (b - a) for a, b in zip(before, after, strict=True)]

    @classmethod
    def read(cls, fields: object, inputs: int) -> "Outlook":
        if type(fields) is not dict or type(fields.get("u")) is not list or not fields["u"]:
            raise BadMessage(f"plan must be a map with rows in u, got {_show(fields)}")
        rows = [read_numbers("plan.u", row) for row in fields["u"]]
        dt = read_number("plan.dt", fields.get("dt"))
        if dt <= 0 or any(len(row) != inputs for row in rows):
            raise BadMessage(f"plan must have a dt above zero and {inputs} values in each row")
        return cls(read_number("plan.t0", fields.get("t0")), dt, rows)


class Command(NamedTuple):
    """The angles to reach at ``t + delay + period``, planned from the state `seq`."""

    seq: int
    t: float
    u: Sequence[float]
    status: str
    plan: Outlook

    def fields(self) -> dict[str, Any]:
        return {"v": VERSION, "type": "command", **self._asdict(), "plan": self.plan._asdict()}

    @classmethod
    def read(cls, fields: Fields) -> "Command":
        u = read_numbers("u", fields.get("u"))
        seq, t = read_seq(fields.get("seq")), read_number("t", fields.get("t"))
        return cls(seq, t, u, str(fields.get("status")), Outlook.read(fields.get("plan"), len(u)))

    @classmethod
    def own(cls, frame: bytes) -> "Command":
        """The command in a frame that this side packed. It is not checked, so no value can make it fail."""
        fields = msgpack.unpackb(frame)
        return cls(fields["seq"], fields["t"], fields["u"], fields["status"], Outlook(**fields["plan"]))


class Refusal(NamedTuple):
    """Why a frame was not used. On the wire its type is ``"error"``."""

    seq: int | None
    reason: str

    def fields(self) -> dict[str, Any]:
        seq = {} if self.seq is None else {"seq": self.seq}
        return {"v": VERSION, "type": "error", **seq, "reason": self.reason}

    @classmethod
    def read(cls, fields: Fields) -> "Refusal":
        return cls(readable_seq(fields), str(fields.get("reason")))


def read_seq(value: object) -> int:
    if type(value) is int and value >= 0:
        return value
    if type(value) is float and value.is_integer() and 0 <= value <= 2**53:  # MATLAB counts in doubles
        return int(value)
    raise BadMessage(f"seq must be a whole number from 0 up, got {_show(value)}")


def readable_seq(fields: Fields) -> int | None:
    try:
        return read_seq(fields.get("seq"))
    except BadMessage:
        return None


def read_number(name: str, value: Any) -> float:
    if type(value) is float and _SMALLEST <= value <= LARGEST:
        return value
    if type(value) is int:  # bool is a type of its own, and no number
        return float(value)
    raise BadMessage(f"{name} must be a finite number within ±{LARGEST:g}, got {_show(value)}")


def read_numbers(name: str, values: Any, *, missing: bool = False) -> list[Any]:
    """A list of finite numbers, which may also hold None if readings can be `missing`."""
    if type(values) is not list:
        raise BadMessage(f"{name} must be a list of numbers, got {_show(values)}")
    for value in values:  # a plain loop: on the cold caches of a tick it beats any call into C
        if type(value) is not float or not _SMALLEST <= value <= LARGEST:
            return [
                None if item is None and missing else read_number(f"{name}[{index}]", item)
                for index, item in enumerate(values)
            ]
    return values


def _read_flight(value: object) -> FlightId:
    if type(value) is int or (type(value) is str and len(value) <= 256):
        return value
    if type(value) is bytes and len(value) <= 128:
        return value.hex()
    if type(value) is float:
        return read_number("flight", value)
    raise BadMessage(f"flight must be a number or a string of at most 256 characters, got {_show(value)}")


def _skim(frame: bytes) -> None:
    """Walk a frame without building it, as nested headers can claim a gigabyte of lists that never come."""
    unpacker = msgpack.Unpacker(max_buffer_size=MAX_FRAME)
    unpacker.feed(frame)
    unpacker.skip()


def _show(value: object) -> str:
    """A short name for a value that may be huge, or nested too deeply to print."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a map"
    return "nothing" if value is None else f"{value!r:.40}"
