"""The UDP bridge's layout. Every datagram is a row of little-endian doubles: the version, its kind, the rest.

::

    state     1  1  flight  seq  t  speed  y...  u...  [ref...]
    command   1  2  flight  seq  t  mode  status  u...
    hello     1  3
    craft     1  4  measurements  inputs  states  period  delay  lockstep  u_min...  u_max...  rate_max...
    error     1  5  fault  seq
"""

import math
import struct
from collections.abc import Sequence
from enum import IntEnum

from foillink import Description, Mode, State
from foillink.messages import VERSION, BadMessage

STATE, COMMAND, HELLO, CRAFT, ERROR = range(1, 6)
MODES = {Mode.LIVE: 0, Mode.PLAN: 1, Mode.SAFE: 2}
STATUSES = {"optimal": 0, "limited": 1, "max-iterations": 2, "fallback": 3, "refused": 4}
NO_STATUS = -1

_HEAD = 6  # the values before y


class Fault(IntEnum):
    LAYOUT = 1
    VALUE = 2
    IN_COMMAND = 3
    REFUSED = 4


class BadLayout(BadMessage):
    """A datagram of the wrong version, kind or size."""


def pack(kind: int, *values: float) -> bytes:
    return struct.pack(f"<{2 + len(values)}d", VERSION, kind, *values)


def read_state(datagram: bytes, craft: Description) -> State:
    """NaN means that a value is not given, and so does 0 for the flight."""
    y_end = _HEAD + len(craft.measurements)
    u_end = y_end + len(craft.inputs)
    sizes = (8 * u_end, 8 * (u_end + len(craft.states)))
    if len(datagram) not in sizes:
        raise BadLayout(f"a state has {sizes[0]} bytes, or {sizes[1]} with ref; got {len(datagram)}")
    values = [None if math.isnan(value) else value for (value,) in struct.iter_unpack("<d", datagram)]
    version, kind, flight, seq, t, speed = values[:_HEAD]
    if (version, kind) != (VERSION, STATE):
        raise BadLayout(
            f"a state starts with the little-endian doubles {VERSION}, {STATE}; got {version}, {kind}"
        )
    y, u, ref = values[_HEAD:y_end], _if_given(values[y_end:u_end]), _if_given(values[u_end:])
    return State.read(
        {"flight": flight or None, "seq": seq, "t": t, "speed": speed, "y": y, "u": u, "ref": ref}
    )


def command(state: State, mode: Mode, status: str | None, u: Sequence[float]) -> bytes:
    flight, code = float(state.flight or 0), STATUSES.get(status or "", NO_STATUS)
    return pack(COMMAND, flight, state.seq, state.t, MODES[mode], code, *u)


def description(craft: Description) -> bytes:
    sizes = map(len, (craft.measurements, craft.inputs, craft.states))
    return pack(
        CRAFT, *sizes, craft.period, craft.delay, craft.lockstep, *craft.u_min, *craft.u_max, *craft.rate_max
    )


def error(fault: Fault, seq: int | None = None) -> bytes:
    return pack(ERROR, fault, math.nan if seq is None else seq)


def _if_given(values: list[float | None]) -> list[float | None] | None:
    return None if all(value is None for value in values) else values
