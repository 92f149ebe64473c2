"""Everything that a tick needs, precomputed for every speed."""

import numpy as np

from foilctl.craft.craft import Craft
from foilctl.flight.estimator import Estimator
from foilctl.flight.kernels.course import Course
from foilctl.flight.kernels.helm import READINGS, Gear, Helm, Tactic
from foilctl.flight.kernels.watch import Copy, Watch
from foilctl.flight.policy import Policy
from foilctl.flight.ride import Ride
from foilctl.flight.speeds import gears, model_in, orders_for
from foilctl.model.linear import LinearModel

OUTLOOK_ROWS = 11
FORECASTS = 9  # steps of the outlook, after a ride plan


class Cockpit:
    """A `Helm`, with Python's views of its arrays. It owns the records whose addresses the helm holds."""

    def __init__(self, craft: Craft, lockstep: bool) -> None:
        estimator = Estimator(craft)
        self._policy = policy = Policy(craft, estimator)
        policy.require_stable()
        states, inputs = craft.model.B.shape
        exact_step = (craft.plan.horizon - craft.loop.period) / (OUTLOOK_ROWS - 1)
        self._outlook_step = policy.ride.horizon / 2 if policy.ride else exact_step
        self._owned: list[object] = []
        self._gears = [self._gear(model_in(craft, gear), estimator) for gear in gears(craft)[0]]

        self._ref, self._ref_trim, self.u = np.zeros(states), np.zeros(inputs), np.zeros(inputs)
        self.state = np.zeros(READINGS + len(craft.measurements) + inputs + states)
        self.outlook = np.zeros((OUTLOOK_ROWS, inputs))
        self.helm = Helm(
            filter=estimator.record,
            orders=orders_for(craft, self._ref, self._ref_trim),
            course=self._course(craft),
            watch=_watch(craft, estimator),
            gears=np.array([gear.address for gear in self._gears]),
            lockstep=lockstep,
            sensors=craft.sensors is not None,
            may_relax=policy.relaxed is not None,
            units=policy.units,
            outlook_step=self._outlook_step,
            state=self.state,
            outlook=self.outlook,
            nodes=policy.usual.plan.reshape(-1),
            u=self.u,
        )
        self.reset()

    def reset(self) -> None:
        helm = self.helm
        helm.filter.started = helm.planned = False
        helm.orders.speed, helm.gear = helm.orders.usual_speed, -helm.orders.lowest_gear
        self._ref[:] = self._ref_trim[:] = 0
        for gear in self._gears:
            gear.alert.solver.memory.forget()
            gear.relaxed.solver.memory.forget()

    def _gear(self, model: LinearModel, estimator: Estimator) -> Gear:
        alert = self._tactic(model, self._policy.ride)
        relaxed = self._tactic(model, self._policy.relaxed) if self._policy.relaxed else alert
        return Gear(motion=estimator.beliefs.motion(model), alert=alert, relaxed=relaxed)

    def _tactic(self, model: LinearModel, ride: Ride | None) -> Tactic:
        policy = self._policy
        assembly = policy.assembly_for(model, ride)
        modes = assembly.ending.modes
        forecast = ride and ride.forecast(policy.planned(model), modes, self._outlook_step)
        self._owned.append(forecast)
        return Tactic(
            solver=assembly.solver,
            step=modes.horizon / modes.steps,
            loop=policy.loop(model, assembly),
            forecast=forecast.address if forecast else 0,
        )

    def _course(self, craft: Craft) -> Course:
        (nodes, inputs), limits = self._policy.usual.plan.shape, craft.limits
        forecasts = FORECASTS if self._policy.ride else 0
        return Course(
            inputs=inputs,
            steps=nodes - 1,
            step=craft.loop.period,
            forecasts=forecasts,
            forecast_step=self._outlook_step,
            knots=np.zeros((nodes + forecasts, inputs)),
            low=limits.u_min.copy(),
            high=limits.u_max.copy(),
            rate=limits.rate_max.copy(),
        )


def _watch(craft: Craft, estimator: Estimator) -> Watch:
    size = estimator.beliefs.planned_states + len(craft.model.inputs)
    return Watch(
        steady=np.array(craft.steady, order="C"),
        blur=estimator.blur**2,
        pace=craft.loop.period / estimator.beliefs.scales.reflex,
        alert=Copy.blank(size),
        easy=Copy.blank(size),
        scratch=np.zeros(max(size, len(craft.steady))),
    )
