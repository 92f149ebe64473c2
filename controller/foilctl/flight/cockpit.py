"""Everything that a tick needs, precomputed for every speed."""

import numpy as np

from foilctl.craft.craft import Craft
from foilctl.flight.estimator import Estimator
from foilctl.flight.kernels.course import Course
from foilctl.flight.kernels.tick import READINGS, Helm
from foilctl.flight.policy import Policy
from foilctl.flight.speeds import gears, model_in, orders_for

OUTLOOK_ROWS = 11
FORECASTS = 9  # steps of half a ride plan, after that plan


class Cockpit:
    """A `Helm`, with Python's views of its arrays. It owns the records whose addresses the helm holds."""

    def __init__(self, craft: Craft, lockstep: bool) -> None:
        estimator = Estimator(craft)
        policy = Policy(craft, estimator)
        policy.require_stable()
        usual, (states, inputs) = policy.usual, craft.model.B.shape
        models = [model_in(craft, gear) for gear in gears(craft)[0]]
        self._motions = [estimator.beliefs.motion(model) for model in models]
        self._plans = [usual if model is craft.model else policy.assemble(model, usual) for model in models]
        horizon, steps = usual.ending.modes.horizon, usual.ending.modes.steps
        self._forecasts = [
            policy.ride.forecast(policy.planned(model), assembly.ending.modes, horizon / 2)
            for model, assembly in zip(models, self._plans, strict=True)
            if policy.ride is not None
        ]

        self._ref, self._ref_trim, self.u = np.zeros(states), np.zeros(inputs), np.zeros(inputs)
        self.state = np.zeros(READINGS + len(craft.measurements) + inputs + states)
        self.outlook = np.zeros((OUTLOOK_ROWS, inputs))
        self.helm = Helm(
            filter=estimator.record,
            orders=orders_for(craft, self._ref, self._ref_trim),
            course=_course(craft, horizon, steps, FORECASTS if policy.ride else 0),
            motions=np.array([motion.address for motion in self._motions]),
            solvers=np.array([assembly.solver.address for assembly in self._plans]),
            forecasts=np.array([forecast.address for forecast in self._forecasts], np.int64),
            lockstep=lockstep,
            sensors=craft.sensors is not None,
            units=policy.units,
            outlook_step=horizon / 2 if policy.ride else (horizon - craft.loop.period) / (OUTLOOK_ROWS - 1),
            state=self.state,
            outlook=self.outlook,
            nodes=usual.plan.reshape(-1),
            u=self.u,
        )
        self.reset()

    def reset(self) -> None:
        helm = self.helm
        helm.filter.started = helm.planned = False
        helm.orders.speed, helm.gear = helm.orders.usual_speed, -helm.orders.lowest_gear
        self._ref[:] = self._ref_trim[:] = 0
        for assembly in self._plans:
            assembly.forget()


def _course(craft: Craft, horizon: float, steps: int, forecasts: int) -> Course:
    inputs, limits = len(craft.model.inputs), craft.limits
    return Course(
        inputs=inputs,
        steps=steps,
        step=horizon / steps,
        forecasts=forecasts,
        forecast_step=horizon / 2,
        knots=np.zeros((steps + forecasts + 1, inputs)),
        low=limits.u_min.copy(),
        high=limits.u_max.copy(),
        rate=limits.rate_max.copy(),
    )
