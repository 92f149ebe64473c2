"""Trial flights: the real pilot, TV term and limits included, flies the craft's own model."""

import math
import time
from collections import deque

import numpy as np

from foilctl.arrays import Array
from foilctl.check.impacts import Absorber, has_limits
from foilctl.check.report import Finding, Section, duration, failure, note, warning
from foilctl.check.sampled import sample
from foilctl.craft.craft import Craft, row_units
from foilctl.craft.units import show
from foilctl.flight.pilot import Pilot

_SHARE = 0.25  # of the largest blow that the limits absorb
_CLEAR_OF_NOISE = 100  # standard deviations: how far a blow moves a sensor's reading, if the limits allow
_REST, _LOST = 0.02, 1e3  # of the ride error's early peak
_HORIZONS, _CALM_HORIZONS, _LONGEST_STRETCH, _MOST_TICKS = 60, 10, 5_000, 30_000


class Trial:
    """A flight in progress, with the ride error, the command and the pilot's processor time at each tick."""

    def __init__(self, craft: Craft, pilot: Pilot, x0: Array, *, noisy: bool = False) -> None:
        self._craft, self._pilot, self._plant, self._x = craft, pilot, sample(craft), x0
        self._noise = craft.sensors.noise if noisy and craft.sensors else 0.0
        self._random = np.random.default_rng(0)
        self._sent = deque([np.zeros(len(craft.model.inputs))] * (self._plant.wait + 3))
        self.errors: list[float] = []
        self.commands: list[Array] = []
        self.times: list[float] = []
        pilot.reset()

    def fly_on(self) -> float:
        """Fly for one more horizon, and return its largest ride error."""
        craft, start = self._craft, len(self.errors)
        ticks = min(max(math.ceil(craft.plan.horizon / craft.loop.period), 20), _LONGEST_STRETCH)
        steady = craft.steady
        for tick in range(start, start + ticks):
            if not np.abs(self._x).max() < 1e50:
                return math.inf
            self.errors.append(float(np.sqrt(np.mean((steady @ self._x[: steady.shape[1]]) ** 2))))
            self._tick(tick * craft.loop.period)
        return max(self.errors[start:])

    def _tick(self, t: float) -> None:
        F, taps, _, C = self._plant
        y = C @ self._x + self._noise * self._random.standard_normal(len(C))
        before = time.thread_time()  # not the wall clock, so that a busy machine does not fail a craft
        u = np.array(self._pilot.step(t, y).u)
        self.times.append(time.thread_time() - before)
        self.commands.append(u)
        self._sent.popleft()
        self._sent.append(u)
        self._x = F @ self._x + sum(tap @ self._sent[2 - age] for age, tap in enumerate(taps))


def trial_sections(craft: Craft, pilot: Pilot, absorber: Absorber | None) -> list[Section]:
    findings: list[Finding] = []
    figures: dict[str, object] = {}
    times, floor = [], 0.0
    if craft.sensors is not None:
        calm = Trial(craft, pilot, np.zeros(len(craft.planned_model.A)), noisy=True)
        finding, figures["calm_error"], floor = _fly_in_calm(craft, calm)
        findings.append(finding)
        times += calm.times
    struck = Trial(craft, pilot, blow(craft, absorber))
    finding, figures["time_to_rest"] = _fly_to_rest(craft, struck, floor)
    flights = Section("Trial flights", [finding, *findings], figures=figures)
    return [flights, timing_section(np.array(times + struck.times), craft.loop.period)]


def blow(craft: Craft, absorber: Absorber | None) -> Array:
    """The jump in the state after a sharp push at every input, each by another amount."""
    B = craft.model.B
    jump = np.zeros(len(craft.planned_model.A))
    jump[: len(B)] = B @ (-0.7) ** np.arange(B.shape[1])
    if absorber is None:
        return jump * 1e-3 * craft.plan.horizon
    plan, sizes = absorber.free_plan(jump), []
    if has_limits(craft):
        sizes.append(_SHARE * absorber.largest(jump))
    if craft.sensors is not None:
        readings = plan.x[:, : len(B)] @ craft.sensors.C.T / craft.sensors.noise
        sizes.append(_CLEAR_OF_NOISE / float(np.abs(readings).max() or 1))
    usual = 0.1 / float(np.abs(plan.u).max() or 1)
    return jump * min((size for size in sizes if 0 < size < math.inf), default=usual)


def _fly_to_rest(craft: Craft, trial: Trial, floor: float) -> tuple[Finding, float | None]:
    """Rest is a whole horizon in which the ride error stays a small share of its peak, or under `floor`."""
    peaks = [trial.fly_on()]
    while (
        len(peaks) < _HORIZONS
        and len(trial.errors) < _MOST_TICKS
        and peaks[-1] <= _LOST * peaks[0] < math.inf
    ):
        peaks.append(trial.fly_on())
        bar = max(_REST * max(peaks), floor)
        if peaks[-1] <= bar < math.inf:
            ticks = np.flatnonzero(np.array(trial.errors) > bar).max(initial=-1) + 1
            rest = float(ticks * craft.loop.period)
            peak = show(max(peaks), _ride_unit(craft))
            return note(
                f"After a blow, the ride error peaks at {peak} and is at rest in {duration(rest)}."
            ), rest
    flown = duration(len(trial.errors) * craft.loop.period)
    if peaks[-1] >= max(peaks[: len(peaks) // 2 or 1]):
        return failure(
            f"After a blow the craft does not come to rest: in {flown} its error does not shrink."
        ), None
    return warning(f"{flown} after a blow, {peaks[-1] / max(peaks):.0%} of the ride error is left."), None


def _fly_in_calm(craft: Craft, trial: Trial) -> tuple[Finding, float | None, float]:
    """The finding, the RMS ride error, and an error too small for the sensors to tell from rest."""
    peaks = [trial.fly_on() for _ in range(_CALM_HORIZONS)]
    assert craft.sensors is not None
    blur = float(np.abs(craft.steady @ np.linalg.pinv(craft.sensors.C / craft.sensors.noise[:, None])).max())
    if not peaks[-1] <= _LOST * blur:
        return (
            failure("The sensors' noise alone is more than the inputs can answer within their limits."),
            None,
            0.0,
        )
    error = float(np.sqrt(np.mean(np.square(trial.errors))))
    travel = np.abs(np.diff(trial.commands, axis=0)).mean(axis=0) / craft.loop.period
    busiest = int(travel.argmax())
    unit = craft.input_units[busiest]
    text = (
        f"In a calm, noise causes a ride error of {show(error, _ride_unit(craft))} RMS, and moves the "
        f"busiest input by {show(travel[busiest], unit)} a second."
    )
    return note(text), error, max(blur, max(peaks))


def _ride_unit(craft: Craft) -> str:
    units = set(row_units(craft.steady, craft.state_units))
    return "m" if craft.hydrofoil and craft.ride.steady is None else units.pop() if len(units) == 1 else ""


def timing_section(times: Array, period: float) -> Section:
    """`times` are the seconds that the pilot took at each tick."""
    median, rare = (float(value) for value in np.percentile(times, [50, 99]))
    findings = [
        note(
            f"On this computer a command takes {duration(median)}, and one in a hundred over "
            f"{duration(rare)}. The period is {duration(period)}."
        )
    ]
    remedy = "Use a longer loop.period, fewer plan.steps or a faster computer."
    if median > period:
        findings.append(failure(f"Most commands would come late. {remedy}"))
    elif rare > period / 2:
        findings.append(warning(f"Some commands would come late, or nearly so. {remedy}"))
    return Section("Solve time", findings, figures={"solve_time_p50": median, "solve_time_p99": rare})
