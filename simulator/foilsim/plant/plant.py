"""One flight of a simulated craft, a period at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from foilctl.arrays import Array, as_vector
from foilctl.craft.craft import Craft
from foilctl.craft.text import naming
from foilsim.plant import dynamics, kernels
from foilsim.plant.pushes import pushes, tick_means
from foilsim.plant.sea import Water, water
from foilsim.plant.sensors import height_sensors, sensed, sensor_errors
from foilsim.plant.timeline import Timeline
from foilsim.plant.trace import Trace
from foilsim.scenario.settings import Scenario

Kernel = Callable[[int, int, kernels.Log, Any], bool]

_LOST = 20  # times the most that the scenario could move the craft by within its reflex time
_SLACK = 1 + 1e-9  # rounding must not trim a command that runs at exactly the rate limit


class Plant:
    """`craft` in `scenario`, whose own seed serves unless `seed` is given.

    All weather and noise is worked out here, once. `reset` flies through the same again.

        while plant.flying:
            plant.advance(control(plant.t, plant.y))
    """

    def __init__(self, craft: Craft, scenario: Scenario, seed: int | None = None) -> None:
        with naming(f"scenario {scenario.name}"):
            self.timeline = timeline = Timeline(craft, scenario, scenario.seed if seed is None else seed)
            self._errors, push = sensor_errors(timeline), pushes(timeline)
            shares, mounts = height_sensors(timeline)
            self._water = water(timeline, mounts)
            start, angles = _start(timeline, self._water)
            senses = np.vstack([sensed(craft), _guard(timeline, start, push)])
            self._advance, self._model, push = _dynamics(timeline, self._water, push)
        if self._water:
            self._errors += shares * self._water.surface[:, 2:]
        self._ticks, self._period = timeline.ticks, timeline.period
        self._lead = dynamics.delay_in_periods(timeline)[0] + 2
        state = start if craft.lag is None else np.r_[start, angles]
        self._log = kernels.Log(
            states=np.tile(state, (self._ticks + 1, 1)),
            commands=np.tile(angles, (self._lead + self._ticks, 1)),
            readings=self._errors.copy(),
            pushes=np.ascontiguousarray(push),
            stops=np.array(
                [craft.limits.u_min, craft.limits.u_max, craft.limits.rate_max * self._period * _SLACK]
            ),
            senses=np.ascontiguousarray(senses),
        )
        self._errors[0] += sensed(craft) @ start
        self.reset()
        self.advance(angles)  # compiles, so that no real-time flight has to
        self.reset()

    def reset(self) -> None:
        self._log.readings[:] = self._errors
        self.tick, self.lost, self.flying = 0, False, True

    @property
    def t(self) -> float:
        return self.tick * self._period

    @property
    def y(self) -> Array:
        """What the sensors read now; NaN is a missing reading."""
        return self._log.readings[self.tick]  # type: ignore[no-any-return]

    @property
    def u(self) -> Array:
        """The last command that the servos accepted."""
        return self._log.commands[self._lead + self.tick - 1]  # type: ignore[no-any-return]

    def advance(self, u: Array | Sequence[float]) -> None:
        """Take the angles to reach at ``t + delay + period``, and move on by one period."""
        if not self.flying:
            raise ValueError("the flight is over")
        row = self._lead + self.tick
        self._log.commands[row] = u
        self.lost = not self._advance(self.tick, row, self._log, self._model)
        self.tick += 1
        self.flying = not self.lost and self.tick < self._ticks

    def trace(self) -> Trace:
        """A copy of the flight so far."""
        timeline, log, rows = self.timeline, self._log, self.tick + 1
        states, split = len(timeline.craft.model.A), dynamics.delay_in_periods(timeline)[1]
        acting = split * log.commands[:rows] + (1 - split) * log.commands[1 : rows + 1]
        return Trace(
            timeline=timeline,
            t=timeline.t[:rows],
            x=log.states[:rows, :states].copy(),
            y=log.readings[:rows].copy(),
            u=log.commands[self._lead - 1 :][:rows].copy(),
            angles=acting if timeline.craft.lag is None else log.states[:rows, states:].copy(),
            ref=timeline.refs[:rows],
            surface=self._water.surface[:rows, :2] if self._water else None,
            speed=self._water.speed[:rows] if self._water else None,
            lost=self.lost,
        )


def _start(timeline: Timeline, met: Water | None) -> tuple[Array, Array]:
    """The first state, and the flaps' angles: at the trim for the first speed."""
    craft, scenario = timeline.craft, timeline.scenario
    states, inputs = craft.model.B.shape
    start = np.zeros(states) if scenario.state is None else as_vector("state", scenario.state, states)
    if met is None:
        return start, np.zeros(inputs)
    boat = dynamics.real_boat(timeline)
    angles = (boat.trim(met.speed[0]) - boat.trim()) / scenario.plant.gain
    return start, angles.clip(craft.limits.u_min, craft.limits.u_max)


def _dynamics(timeline: Timeline, met: Water | None, push: Array) -> tuple[Kernel, object, Array]:
    """The kernel, its model, and `push` as that kernel takes it."""
    if dynamics.is_nonlinear(timeline) and met:
        return kernels.advance_boat, dynamics.nonlinear_boat(timeline, met), push
    if met:
        push = push + tick_means(dynamics.wave_pushes(dynamics.real_boat(timeline), met))
    step, pushed = dynamics.linear_step(timeline)
    return kernels.advance_linear, step, push @ pushed.T


def _guard(timeline: Timeline, start: Array, push: Array) -> Array:
    """Rows whose product with the state passes 1 once the craft is beyond saving."""
    craft, scales = timeline.craft, timeline.scales
    if boat := craft.hydrofoil:
        waves = sum(sea.height for sea in timeline.scenario.seas)
        return boat.foil_heights / (2 * (boat.clearance + boat.immersion + waves))
    given = np.cumsum(np.abs(push), axis=0) * timeline.period
    window = max(round(scales.reflex / timeline.period), 1)
    given[window:] = given[window:] - given[:-window]
    jump = given.max(axis=0) + np.abs(start) + np.abs(timeline.refs).max(axis=0)
    reach = max(float((scales.response @ jump).max()), scales.noise) or scales.error
    return craft.steady / (_LOST * reach)
