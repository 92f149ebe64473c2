"""The pilot: a state goes in and a command comes out, with no socket, clock or log."""

import math
from collections.abc import Sequence
from struct import Struct
from struct import error as PackError
from typing import NamedTuple

import numpy as np

from foilctl.arrays import Array, as_vector
from foilctl.compiled.jit import compiled_entry
from foilctl.craft.craft import Craft
from foilctl.flight.estimator import Estimator
from foilctl.flight.kernels import tick
from foilctl.flight.kernels.course import Course
from foilctl.flight.policy import Policy
from foilctl.flight.speeds import explain_refusal, gears, model_in, orders_for
from foilctl.planner.kernels.solve import solve_at
from foilctl.planner.plan import STATUSES

Numbers = Sequence[float] | Array
Readings = Sequence[float | None] | Array

OUTLOOK_ROWS = 11
FORECASTS = 9  # steps of half a ride plan, after that plan
_STATUSES = (*STATUSES, "fallback")


class Command(NamedTuple):
    """Row k of `outlook` is the inputs at ``t + delay + period + k * outlook_step``."""

    outlook: Array
    status: str
    iterations: int

    @property
    def u(self) -> Array:
        return self.outlook[0]  # type: ignore[no-any-return]


class Pilot:
    """Flies one craft. Building it precomputes and compiles everything, for every speed.

    Between states that are more than a period apart, it takes the plant to have followed the last plan or, in
    `lockstep`, to have held the last command.
    """

    outlook_rows = OUTLOOK_ROWS

    def __init__(self, craft: Craft, lockstep: bool = False) -> None:
        self._craft, self._estimator = craft, Estimator(craft)
        policy = Policy(craft, self._estimator)
        if (growth := policy.growth()) > 1 + 1e-9:
            raise ValueError(
                f"the loop would be unstable with loop.period = {craft.loop.period:g} s: an error would grow "
                f"{growth:.4g} times in each period; shorten the period"
            )
        (states, inputs), readings = craft.model.B.shape, len(craft.measurements)
        self._ref, self._ref_trim, self._u = np.zeros(states), np.zeros(inputs), np.zeros(inputs)
        self._state = np.zeros(tick.READINGS + readings + inputs + states)
        self._outlook = np.zeros((OUTLOOK_ROWS, inputs))
        self._helm = self._build(policy, lockstep)
        self._address, self.outlook_step = self._helm.address, self._helm.outlook_step

        self._buffer, self._copy_outlook = self._state.data, self._outlook.copy
        self._pack_short = Struct(f"{tick.READINGS + readings}d").pack_into
        self._pack_u, self._u_at = Struct(f"{inputs}d").pack_into, 8 * (tick.READINGS + readings)
        self._pack_ref, self._ref_at = Struct(f"{states}d").pack_into, self._u_at + 8 * inputs
        self._pose, self._solve = compiled_entry(tick.pose_at), compiled_entry(solve_at)
        self._conclude, self._follow = compiled_entry(tick.conclude_at), compiled_entry(tick.follow_at)
        self.reset()

    def reset(self) -> None:
        """Start a new flight, at the craft's own speed and with a `ref` of zero."""
        helm = self._helm
        helm.filter.started = helm.planned = False
        helm.orders.speed, helm.gear = helm.orders.usual_speed, -helm.orders.lowest_gear
        self._ref[:] = self._ref_trim[:] = 0
        for assembly in self._assemblies:
            assembly.forget()

    def step(
        self,
        t: float,
        y: Readings,
        u: Numbers | None = None,
        speed: float | None = None,
        ref: Numbers | None = None,
    ) -> Command:
        """The command for the measurement `y` at time `t`. A missing reading is None or NaN.

        `u` is the last command that the plant accepted. `speed` and `ref` hold until they are changed. Bad
        input raises `ValueError` and changes nothing.
        """
        result = self._conclude(self._address, self._solve(self.observe(t, y, u, speed, ref)))
        return Command(self._copy_outlook(), _STATUSES[result & 3], result >> tick.STATUS_BITS)

    def observe(
        self,
        t: float,
        y: Readings,
        u: Numbers | None = None,
        speed: float | None = None,
        ref: Numbers | None = None,
    ) -> int:
        """Take in a state that gets no command. The result is of use only to `step`."""
        buffer = self._buffer
        try:
            try:
                self._pack_short(
                    buffer, 0, t, speed or 0, speed is not None, u is not None, ref is not None, *y
                )
            except PackError:
                y = [math.nan if reading is None else reading for reading in y]
                self._pack_short(
                    buffer, 0, t, speed or 0, speed is not None, u is not None, ref is not None, *y
                )
            if u is not None:
                self._pack_u(buffer, self._u_at, *u)
            if ref is not None:
                self._pack_ref(buffer, self._ref_at, *ref)
            posed = self._pose(self._address)
        except (PackError, TypeError):
            posed = -tick.BAD_NUMBER
        if posed == -tick.BAD_NUMBER:
            raise ValueError(self._find_fault(t, y, u, speed, ref))
        if posed < 0:
            raise ValueError(explain_refusal(self._craft, -posed, speed, ref is not None))
        return posed

    def follow(self, k: int) -> Array | None:
        """The command `k` periods after the last one, or None once the plan has ended."""
        self._helm.asked = k
        return self._u.copy() if self._follow(self._address) else None

    def _build(self, policy: Policy, lockstep: bool) -> tick.Helm:
        craft, usual, powers = self._craft, policy.usual, gears(self._craft)[0]
        models = [model_in(craft, gear) for gear in powers]
        self._motions = [self._estimator.beliefs.motion(model) for model in models]
        self._assemblies = [
            usual if model is craft.model else policy.assemble(model, usual) for model in models
        ]
        horizon, steps = usual.ending.modes.horizon, usual.ending.modes.steps
        self._forecasts = [
            policy.ride.forecast(policy.planned(model), assembly.ending.modes, horizon / 2)
            for model, assembly in zip(models, self._assemblies, strict=True)
            if policy.ride is not None
        ]
        forecasts = FORECASTS if self._forecasts else 0
        course = Course(
            inputs=len(self._u),
            steps=steps,
            step=horizon / steps,
            forecasts=forecasts,
            forecast_step=horizon / 2,
            knots=np.zeros((steps + forecasts + 1, len(self._u))),
            low=craft.limits.u_min.copy(),
            high=craft.limits.u_max.copy(),
            rate=craft.limits.rate_max.copy(),
        )
        return tick.Helm(
            filter=self._estimator.record,
            orders=orders_for(craft, self._ref, self._ref_trim),
            course=course,
            motions=np.array([motion.address for motion in self._motions]),
            solvers=np.array([assembly.solver.address for assembly in self._assemblies]),
            forecasts=np.array([forecast.address for forecast in self._forecasts], np.int64),
            lockstep=lockstep,
            sensors=craft.sensors is not None,
            units=policy.units,
            outlook_step=horizon / 2 if forecasts else (horizon - craft.loop.period) / (OUTLOOK_ROWS - 1),
            state=self._state,
            outlook=self._outlook,
            nodes=usual.plan.reshape(-1),
            u=self._u,
        )

    def _find_fault(self, t: object, y: Readings, u: object, speed: object, ref: object) -> str:
        """Raise the error that names the bad argument, or return one for numbers that are too large."""
        craft = self._craft
        if craft.sensors is not None and isinstance(y, Sequence | np.ndarray):
            y = [0.0 if reading is None or reading != reading else reading for reading in y]
        as_vector("t", t, 1)
        as_vector("speed", 0 if speed is None else speed, 1)
        sizes = {"y": len(craft.measurements), "u": len(self._u), "ref": len(self._ref)}
        given = {
            name: value
            for name, value in zip(sizes, (y, u, ref), strict=True)
            if name == "y" or value is not None
        }
        largest = {name: np.abs(as_vector(name, value, sizes[name])).sum() for name, value in given.items()}
        return (
            f"{max(largest, key=largest.__getitem__)} must be a flat list of numbers below {tick.LARGEST:g}"
        )
