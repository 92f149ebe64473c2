"""The ride policy: short plans with a soft end, whose weight is a regulator's cost-to-go.

An exact plan must cancel every error, however small, so it chases noise. With a soft end, holding still is
optimal until some move would gain more than gamma per unit of travel: the TV term becomes a deadband.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from foilctl.arrays import Array
from foilctl.craft.craft import Craft
from foilctl.flight.estimator import Estimator
from foilctl.flight.kernels.course import Forecast
from foilctl.model.discrete import exponential, ramp_step
from foilctl.model.linear import LinearModel, growth_rate
from foilctl.planner.modes import Modes
from foilctl.planner.settings import Settings, checked

STEPS = 10
RATE_WEIGHT = 0.08  # a full sweep in one reflex time weighs as much as this share of the error that it causes
DEADBAND = 5.5  # gamma, in the estimate's own error times the gain and the reflex time
DAMPING = 0.25  # reflex times: the weight of the ride error's rate
CALM_FORECAST = 10.0  # times the rate weight, as a forecast is flown blind and has no deadband
FAINT = 1e-3  # the weight of states and inputs that the ride error does not see


@dataclass(frozen=True, eq=False)
class Ride:
    """The regulator minimises the integral of ``s'Qs + rate^2 |u'|^2``, for ``s = (x, u / units)``."""

    craft: Craft
    units: Array
    Q: Array
    rate: float
    gamma: float
    horizon: float

    def relaxed(self) -> "Ride | None":
        """For a sea that is too quick to answer. None if the craft would fall over within such a horizon."""
        factor = self.craft.ride.relaxation
        if factor <= 1 or growth_rate(self.craft.model) * factor * self.horizon > 1:
            return None
        return replace(self, horizon=factor * self.horizon, gamma=factor * self.gamma)

    def settings(self, model: LinearModel, max_iterations: int) -> Settings:
        """For a planned model whose inputs are in `units`."""
        (states, inputs), limits = model.B.shape, self.craft.limits
        A = np.block([[model.A, model.B], [np.zeros((inputs, states + inputs))]])
        B = np.eye(states + inputs, inputs, -states)
        try:
            cost_to_go = scipy.linalg.solve_continuous_are(A, B / self.rate, self.Q, np.eye(inputs))
        except (np.linalg.LinAlgError, ValueError) as error:
            raise ValueError(
                f"the ride policy finds no regulator that steadies this model: {error}"
            ) from None
        return checked(
            model,
            horizon=self.horizon,
            steps=STEPS,
            alpha=0.0,
            beta=2 * self.rate**2,
            gamma=self.gamma,
            norm="per-input",
            end_weight=cost_to_go + cost_to_go.T,
            u_min=limits.u_min / self.units,
            u_max=limits.u_max / self.units,
            rate_max=limits.rate_max / self.units,
            max_iterations=max_iterations,
        )

    def forecast(self, model: LinearModel, modes: Modes, step: float) -> Forecast:
        """A gentler regulator, moving on straight ramps of `step` seconds."""
        states, inputs = model.B.shape
        F, G0, G1 = ramp_step(model.A, model.B, step)
        A = np.block([[F, G0 + G1], [np.eye(inputs, states + inputs, states)]])
        B, R = np.vstack([G1, np.eye(inputs)]), (CALM_FORECAST * self.rate / step) ** 2 * np.eye(inputs)
        P = self.Q
        for _ in range(30):  # a forecast is short, so a regulator that looks this far ahead is as good as any
            gain = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
            P = self.Q + gain.T @ R @ gain + (A + B @ gain).T @ P @ (A + B @ gain)
        nodes = (
            np.tensordot(modes.to_end(), modes.from_nodes(model.B), 1).transpose(0, 2, 1).reshape(states, -1)
        )
        return Forecast(
            from_plan=np.vstack([nodes, np.eye(inputs, nodes.shape[1], STEPS * inputs)]),
            from_state=exponential(model.A * self.horizon),
            gain=np.ascontiguousarray(gain),
            transition=np.hstack([A, B]),
            s=np.zeros(states + 2 * inputs),
            following=np.zeros(states + inputs),
        )


def ride_of(craft: Craft, estimator: Estimator) -> Ride:
    scales, tuning, ease = estimator.beliefs.scales, craft.ride, craft.loop.ease
    if scales.ride == 0:
        raise ValueError("no input moves what ride.steady names")
    states, reach = len(craft.model.A), scales.authority.max()
    units = 2.0 ** np.round(np.log2(scales.authority / reach))  # powers of two, which lose no digit
    servos = scales.authority[: estimator.beliefs.planned_states - states]
    Q = np.diag((FAINT * scales.ride / np.r_[scales.sizes, servos, scales.authority / units]) ** 2)
    seen = np.vstack([craft.steady, DAMPING * scales.reflex * craft.steady @ craft.model.A])
    Q[:states, :states] += seen.T @ seen

    leverage = scales.ride / reach * scales.reflex
    return Ride(
        craft,
        units,
        Q,
        rate=RATE_WEIGHT * leverage * np.sqrt(tuning.smoothness),
        gamma=DEADBAND * estimator.blur * leverage * ease**2 * tuning.stillness,
        horizon=max(scales.reflex * ease * tuning.foresight, 2 * craft.loop.period),
    )
