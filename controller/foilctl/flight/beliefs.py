"""What the estimator believes: how the craft moves, what disturbs it, and what its sensors read."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from foilctl.arrays import Array
from foilctl.compiled.lanes import padded
from foilctl.craft.craft import Craft
from foilctl.flight.kernels.motion import LEVELS, PERIOD, PERIOD_LEVEL, Motion
from foilctl.flight.scales import Scales
from foilctl.model.discrete import ramp_step
from foilctl.model.linear import LinearModel
from foilctl.planner.modes import lasting_mode
from foilctl.planner.reach import reachable

SHOCK = 0.02  # of an input's authority: the white disturbance, averaged over the reflex time
DRIFT = 0.0012  # of it: how far the load wanders in that time
BIAS_TIME = 5000.0  # reflex times in which a bias wanders by its own size


@dataclass(frozen=True, eq=False)
class Beliefs:
    """The filter's state is the model's, the servos', a load for each input, and a bias for some sensors.

    A load or a bias that the sensors cannot tell from the others is not `live`: it keeps its value.
    """

    craft: Craft
    scales: Scales
    C: Array
    live: Array
    bias: Array  # the standard deviations of those that are estimated

    @property
    def direct(self) -> bool:
        """Whether y is simply taken for the state."""
        return self.craft.sensors is None and self.craft.loop.policy == "exact"

    @property
    def planned_states(self) -> int:
        return len(self.live) - len(self.bias) - len(self.scales.authority)

    def dynamics(self, model: LinearModel) -> tuple[Array, Array]:
        """A and B of the filter's state. A load acts as an input does, but without the servo."""
        planned = replace(self.craft, model=model).planned_model
        size, (states, inputs) = self.C.shape[1], planned.B.shape
        A, B = np.zeros((size, size)), np.zeros((size, inputs))
        A[:states, :states], B[:states] = planned.A, planned.B
        A[: len(model.A), states : states + inputs] = model.B
        return A, B

    def steps(self, model: LinearModel) -> list[tuple[Array, Array]]:
        """For 1, 2, 4, ... quanta: the step of (z, u, du per quantum), and the covariance that z gains."""
        A, B = self.dynamics(model)
        (size, inputs), quantum = B.shape, self.craft.loop.period / PERIOD
        F, G0, G1 = ramp_step(A, B, quantum)
        step = np.eye(size + 2 * inputs) + np.eye(size + 2 * inputs, k=inputs)
        step[:size] = np.hstack([F, G0 + G1, G1])
        table = [(step, self._intensity(model) * quantum)]
        while len(table) < LEVELS:
            step, Q = table[-1]
            table.append((step @ step, step[:size, :size] @ Q @ step[:size, :size].T + Q))
        return table

    def motion(self, model: LinearModel) -> Motion:
        size, table = self.C.shape[1], self.steps(model)
        steps, noise = np.vstack([step[:size].T for step, _ in table]), np.vstack([Q for _, Q in table])
        return Motion(
            states=size,
            width=padded(size),
            steps=pad(steps),
            noise=pad(noise),
            cause=np.zeros(len(table[0][0])),
        )

    def settled(self) -> Array:
        """The covariance before a reading, once the filter has settled at the craft's own speed."""
        size, live = self.C.shape[1], np.flatnonzero(self.live)
        P = np.zeros((size, size))
        if not self.direct:
            step, Q = self.steps(self.craft.model)[PERIOD_LEVEL]
            seen = self.C[:, live] / self.scales.noise[:, None]
            P[np.ix_(live, live)] = _riccati(step[np.ix_(live, live)], seen, Q[np.ix_(live, live)])
        return P

    def _intensity(self, model: LinearModel) -> Array:
        settings, reflex, authority = self.craft.estimator, self.scales.reflex, self.scales.authority
        states, first = len(model.A), self.planned_states
        shock = model.B * SHOCK * settings.shock * authority * np.sqrt(reflex)
        drift = DRIFT * settings.drift / self.craft.loop.ease * authority / np.sqrt(reflex)
        Q = np.diag(np.r_[np.zeros(first), drift**2, self.bias**2 / (BIAS_TIME * reflex)] * self.live)
        Q[:states, :states] = shock @ shock.T
        return Q


def beliefs_of(craft: Craft, scales: Scales) -> Beliefs:
    (states, inputs), readings = craft.model.B.shape, len(scales.C)
    servos = 0 if craft.lag is None else inputs
    loads, biased, bias = np.zeros(inputs, bool), np.zeros(readings, bool), np.zeros(readings)
    if craft.sensors is not None:
        _require_sight(craft)
        bias = scales.noise / 2 if craft.sensors.bias is None else craft.sensors.bias
    if craft.sensors is not None or craft.loop.policy == "ride":
        loads, biased = np.split(_distinguishable(craft.model, scales, bias), [inputs])
    C = np.hstack([scales.C, np.zeros((readings, servos + inputs)), np.eye(readings)[:, biased]])
    live = np.r_[np.ones(states), np.zeros(servos), loads, np.ones(biased.sum())]
    return Beliefs(craft, scales, C, live, bias[biased])


def pad(matrix: Array) -> Array:
    """Zero columns up to a whole number of lanes."""
    return np.ascontiguousarray(np.pad(matrix, [(0, 0), (0, padded(matrix.shape[1]) - matrix.shape[1])]))


def _require_sight(craft: Craft) -> None:
    assert craft.sensors is not None
    A = craft.model.A
    unseen = reachable(A.T, craft.sensors.C.T, craft.plan.horizon)[1]
    if mode := lasting_mode(A, unseen, 1e-9 * np.abs(np.linalg.eigvals(A)).max(), craft.model.states):
        raise ValueError(f"no sensor sees {mode}, and it does not decay: add a row to sensors.C")


def _distinguishable(model: LinearModel, scales: Scales, bias: Array) -> NDArray[np.bool_]:
    """Loads, then biases: each counts if no steady state mimics it with those before it."""
    rate = scales.reflex / scales.sizes[:, None]
    size = np.maximum(np.abs(scales.C) @ scales.sizes, 1e-100)[:, None]
    known = np.vstack([rate * model.A * scales.sizes, scales.C * scales.sizes / size])
    candidates = scipy.linalg.block_diag(rate * model.B * scales.authority, np.diag(bias > 0))
    chosen = []
    for column in candidates.T:
        left = column - known @ np.linalg.lstsq(known, column)[0]
        chosen.append(np.linalg.norm(left) > 1e-4 * np.linalg.norm(column))
        known = np.column_stack([known, column]) if chosen[-1] else known
    return np.array(chosen)


def _riccati(F: Array, C: Array, Q: Array) -> Array:
    """``P = F P (I + C'C P)^-1 F' + Q``, by doubling, which bears the very slow pole of a bias."""
    A, G, P = F.T, C.T @ C, Q
    for _ in range(26):
        damped = np.linalg.solve(np.eye(len(P)) + G @ P, np.hstack([A, G]))
        A, G, P = (
            A @ damped[:, : len(P)],
            G + A @ damped[:, len(P) :] @ A.T,
            P + A.T @ P @ damped[:, : len(P)],
        )
    return (P + P.T) / 2
