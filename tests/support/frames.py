"""Frames made with msgpack alone, as a rig in another language would, and strategies for broken ones."""

import msgpack
from hypothesis import settings
from hypothesis import strategies as st

from foillink import Description

QUICK = settings(max_examples=150, derandomize=True, database=None, deadline=None)
CRAFT = Description(
    name="dinghy",
    lockstep=False,
    period=0.01,
    delay=0.0,
    sensors=False,
    measurements=("heave", "pitch", "climb", "turn"),
    measurement_units=("m", "rad", "m/s", "rad/s"),
    inputs=("rear", "front"),
    input_units=("rad", "rad"),
    states=("heave", "pitch", "climb", "turn"),
    state_units=("m", "rad", "m/s", "rad/s"),
    u_min=(-0.2, -0.2),
    u_max=(0.2, 0.2),
    rate_max=(0.5, 0.5),
)


def state(seq, y=(0.0, 0.0, 0.5, 0.0), **changes):
    return msgpack.packb({"v": 1, "type": "state", "seq": seq, "t": seq * 0.01, "y": y} | changes)


def command(seq, u, t=None, rows=None, **changes):
    """A command whose plan has `rows` a period apart; by default it holds `u` for five periods more."""
    t = seq * 0.01 if t is None else t
    plan = {"t0": t + 0.01, "dt": 0.01, "u": rows or [u] * 6}
    fields = {"v": 1, "type": "command", "seq": seq, "t": t, "u": u, "status": "optimal", "plan": plan}
    return msgpack.packb(fields | changes)


_SCALARS = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text(max_size=4)
_VALUES = (
    _SCALARS
    | st.binary(max_size=4)
    | st.lists(_SCALARS, max_size=5)
    | st.dictionaries(st.sampled_from(["t0", "dt", "u"]), _SCALARS | st.lists(st.lists(_SCALARS, max_size=2)))
)


def mistyped(frame, *more_keys):
    """`frame` with a value of any type under one of its keys."""
    fields = msgpack.unpackb(frame)
    keys = st.sampled_from([*fields, *more_keys])
    return st.builds(lambda key, value: msgpack.packb(fields | {key: value}), keys, _VALUES)


def mutants(frame, rng, count):
    """Copies of `frame` in which a few bytes are replaced, lost or added."""
    for _ in range(count):
        mutant = bytearray(frame)
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(frame))
            mutant[start : start + rng.choice([0, 1, 1, 1, 9, 999])] = rng.randbytes(rng.choice([0, 1, 1, 4]))
        yield bytes(mutant)
