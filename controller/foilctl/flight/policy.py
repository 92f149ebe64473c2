"""What is planned on every tick: the craft file's exact problem, or the ride policy's."""

from dataclasses import asdict, replace

import numpy as np

from foilctl.arrays import Array
from foilctl.craft.craft import Craft
from foilctl.flight.estimator import Estimator
from foilctl.flight.ride import Ride, ride_of
from foilctl.model.discrete import ramp_step
from foilctl.model.linear import LinearModel
from foilctl.planner.assembly import Assembly
from foilctl.planner.ending import end_condition
from foilctl.planner.settings import checked

MAX_ITERATIONS = 2000  # in flight, unless the craft file says otherwise


class Policy:
    """Plans for a craft's model at any speed, with inputs counted in `units`.

    `ride` is None under the exact policy. `relaxed` is its slower twin, if the craft can be left to itself
    for that long.
    """

    def __init__(self, craft: Craft, estimator: Estimator) -> None:
        self._craft, period = craft, craft.loop.period
        self.ride: Ride | None = None
        self.units = np.ones(len(craft.model.inputs))
        if craft.loop.policy == "ride":
            end_condition(craft.model, craft.plan.horizon, 2)  # names a mode that no input can steady
            self.ride = ride_of(craft, estimator)
            self.units = self.ride.units
        elif period >= craft.plan.horizon:
            raise ValueError(f"loop.period, {period:g} s, must be shorter than plan.horizon")
        self.usual = self.assemble(craft.model, self.ride)
        # The ride's cost counts only from the end of its plan, which may leave a lively craft too much rope.
        while self.ride is not None and self.ride.horizon > 4 * period and self._growth(self.usual) >= 1:
            self.ride = replace(self.ride, horizon=self.ride.horizon / 2)
            self.usual = self.assemble(craft.model, self.ride)
        self.relaxed = self.ride and self.ride.relaxed()
        if self.relaxed and self._growth(self.assemble(craft.model, self.relaxed)) >= 1:
            self.relaxed = None

    def planned(self, model: LinearModel) -> LinearModel:
        lagging = replace(self._craft, model=model).planned_model
        return LinearModel(lagging.A, lagging.B * self.units, lagging.states, lagging.inputs)

    def assemble(self, model: LinearModel, ride: Ride | None, twin: Assembly | None = None) -> Assembly:
        craft, planned = self._craft, self.planned(model)
        cap = craft.plan.max_iterations or MAX_ITERATIONS
        if ride is not None:
            return Assembly(planned, ride.settings(planned, cap), twin)
        settings = checked(planned, **asdict(replace(craft.plan, max_iterations=cap)), **asdict(craft.limits))
        return Assembly(planned, settings, twin)

    def assembly_for(self, model: LinearModel, ride: Ride | None) -> Assembly:
        """`usual`, or a twin of it."""
        is_usual = model is self._craft.model and ride is self.ride
        return self.usual if is_usual else self.assemble(model, ride, self.usual)

    def gain(self, assembly: Assembly) -> Array:
        """(state, last command) -> command, without the TV term and the limits."""
        gain = self.units[:, None] * assembly.smooth_gain(self._craft.loop.period)
        gain[:, -len(self.units) :] /= self.units
        return gain

    def loop(self, model: LinearModel, assembly: Assembly) -> Array:
        """(state, last command) -> the same a period later, under that gain. The delay is predicted away."""
        planned, gain = self.planned(model), self.gain(assembly)
        F, G0, G1 = ramp_step(planned.A, planned.B / self.units, self._craft.loop.period)
        return np.vstack([np.hstack([F, G0]) + G1 @ gain, gain])

    def require_stable(self) -> None:
        if (growth := self._growth(self.usual)) > 1 + 1e-9:
            raise ValueError(
                f"the loop would be unstable with loop.period = {self._craft.loop.period:g} s: an error "
                f"would grow {growth:.4g} times in each period; shorten the period"
            )

    def _growth(self, assembly: Assembly) -> float:
        return float(np.abs(np.linalg.eigvals(self.loop(self._craft.model, assembly))).max())
