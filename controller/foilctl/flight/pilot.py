"""The pilot: a state goes in and a command comes out, with no socket, clock or log."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foilctl.arrays import Array, as_vector
from foilctl.compiled.jit import compiled_entry
from foilctl.craft.craft import Craft
from foilctl.flight.cockpit import OUTLOOK_ROWS, Cockpit
from foilctl.flight.kernels import tick
from foilctl.flight.kernels.helm import READINGS
from foilctl.flight.kernels.tick import BAD_NUMBER
from foilctl.flight.speeds import explain_refusal
from foilctl.planner.kernels.solve import solve_at
from foilctl.planner.plan import STATUSES

Values = Sequence[float] | Array | None
Readings = Sequence[float | None] | Array

_STATUSES = (*STATUSES, "fallback")


class Command(NamedTuple):
    """Row k of `outlook` is the inputs at ``t + delay + period + k * outlook_step``."""

    outlook: Array
    status: str
    iterations: int

    @property
    def u(self) -> Array:
        return self.outlook[0, :]


class Pilot:
    """Flies one craft. Building it precomputes and compiles everything, for every speed.

    Between states that are more than a period apart, it takes the plant to have followed the last plan or, in
    `lockstep`, to have held the last command.
    """

    outlook_rows = OUTLOOK_ROWS

    def __init__(self, craft: Craft, lockstep: bool = False) -> None:
        self._craft = craft
        self._cockpit = cockpit = Cockpit(craft, lockstep)
        self._address, self.outlook_step = cockpit.helm.address, cockpit.helm.outlook_step
        self._buffer, self._copy_outlook = cockpit.state.data, cockpit.outlook.copy

        (states, inputs), head = craft.model.B.shape, READINGS + len(craft.measurements)
        self._pack_head = struct.Struct(f"{head}d").pack_into
        self._pack_u, self._u_at = struct.Struct(f"{inputs}d").pack_into, 8 * head
        self._pack_ref, self._ref_at = struct.Struct(f"{states}d").pack_into, 8 * (head + inputs)
        self._pose, self._solve = compiled_entry(tick.pose_at), compiled_entry(solve_at)
        self._conclude, self._follow = compiled_entry(tick.conclude_at), compiled_entry(tick.follow_at)

    def reset(self) -> None:
        """Start a new flight, at the craft's own speed and with a `ref` of zero."""
        self._cockpit.reset()

    def reset_for(self, y: Readings, u: Values, speed: float | None, ref: Values) -> None:
        """`reset`, unless the new flight's first state would be refused. Then the old flight stays whole."""
        if speed is not None or ref is not None:
            speed = self._cockpit.helm.orders.usual_speed or None if speed is None else speed
            ref = np.zeros(len(self._craft.model.A)) if ref is None else ref
        self._take(0.0, y, u, speed, ref)
        self.reset()

    def step(
        self, t: float, y: Readings, u: Values = None, speed: float | None = None, ref: Values = None
    ) -> Command:
        """The command for the measurement `y` at time `t`. A missing reading is None or NaN.

        `u` is the last command that the plant accepted. `speed` and `ref` hold until they are changed. Bad
        input raises `ValueError` and changes nothing.
        """
        result = self._conclude(self._address, self._solve(self._take(t, y, u, speed, ref)))
        iterations, status = divmod(result, len(_STATUSES))
        return tuple.__new__(Command, (self._copy_outlook(), _STATUSES[status], iterations))

    def observe(
        self, t: float, y: Readings, u: Values = None, speed: float | None = None, ref: Values = None
    ) -> None:
        """Take in a state that gets no command."""
        self._take(t, y, u, speed, ref)

    def follow(self, k: int) -> Array | None:
        """The command `k` periods after the last one, or None once the plan has ended."""
        self._cockpit.helm.asked = k
        return self._cockpit.u.copy() if self._follow(self._address) else None

    def _take(self, t: float, y: Readings, u: Values, speed: float | None, ref: Values) -> int:
        """Hand a state to compiled code, which tests its values. Returns the solver that is ready for it."""
        buffer, given = self._buffer, (speed is not None, u is not None, ref is not None)
        try:
            try:
                self._pack_head(buffer, 0, t, speed or 0, *given, *y)
            except struct.error:
                readings = [math.nan if reading is None else reading for reading in y]
                self._pack_head(buffer, 0, t, speed or 0, *given, *readings)
            if u is not None:
                self._pack_u(buffer, self._u_at, *u)
            if ref is not None:
                self._pack_ref(buffer, self._ref_at, *ref)
            posed = self._pose(self._address)
        except (struct.error, TypeError):
            posed = -BAD_NUMBER
        if posed == -BAD_NUMBER:
            raise ValueError(_find_fault(self._craft, t, speed, y=y, u=u, ref=ref))
        if posed < 0:
            raise ValueError(explain_refusal(self._craft, -posed, speed, ref is not None))
        return posed


def _find_fault(craft: Craft, t: object, speed: object, *, y: Readings, u: Values, ref: Values) -> str:
    """Raise the error that names the bad argument, or return the words for numbers that are too large."""
    if craft.sensors is not None and isinstance(y, Sequence | np.ndarray):
        y = [0.0 if reading is None or reading != reading else reading for reading in y]
    as_vector("t", t, 1)
    as_vector("speed", 0 if speed is None else speed, 1)
    given = {"y": as_vector("y", y, len(craft.measurements))}
    if u is not None:
        given["u"] = as_vector("u", u, len(craft.model.inputs))
    if ref is not None:
        given["ref"] = as_vector("ref", ref, len(craft.model.A))
    largest = max(given, key=lambda name: np.abs(given[name]).max())
    return f"{largest} must be a flat list of numbers below {tick.LARGEST:g}"
