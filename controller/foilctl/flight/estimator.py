"""The state estimator of a craft: the pilot's, and that of the baselines which it is compared with."""

import math

import numpy as np
from numpy.typing import ArrayLike

from foilctl.arrays import Array
from foilctl.compiled.lanes import padded
from foilctl.craft.craft import Craft
from foilctl.flight.beliefs import Beliefs, beliefs_of, pad
from foilctl.flight.kernels.kalman import Filter, commit_at, update_at
from foilctl.flight.kernels.motion import PERIOD, PERIOD_LEVEL, Commands
from foilctl.flight.scales import scales_of
from foilctl.model.linear import growth_rate

LONGEST_DELAY, LONGEST_GAP = 200, 1000  # periods
MOST_GROWTH = 5.0  # e^5, of an unstable mode while nothing is known of it
HARD_BLOW = 10.0  # times the usual shock: what the gate lets pass
LOAD_DOUBT = 0.05  # of an input's authority
LARGEST_LOAD, LARGEST_BIAS = 1e3, 100.0  # authorities, and standard deviations


class Estimator:
    """`update` with each measurement, and `commit` each command. Arguments are not checked."""

    def __init__(self, craft: Craft) -> None:
        _require_quick_loop(craft)
        self.beliefs = beliefs = beliefs_of(craft, scales_of(craft))
        self.settled = beliefs.settled()
        self.motion = beliefs.motion(craft.model)
        first, inputs = beliefs.planned_states, len(craft.model.inputs)
        self._y, self._u, ahead = np.zeros(len(beliefs.C)), np.zeros(inputs), np.zeros(self.motion.width)
        self._estimate = ahead[:first], ahead[first : first + inputs]
        self.record = _filter(beliefs, self.settled, y=self._y, u=self._u, ahead=ahead)
        self.record.motion = self.motion.address

    @property
    def blur(self) -> float:
        """The settled estimate's own ride error."""
        steady = self.beliefs.craft.steady
        states = steady.shape[1]
        return float(np.sqrt(np.trace(steady @ self.settled[:states, :states] @ steady.T)))

    def reset(self, u: ArrayLike = 0.0) -> None:
        """Start a new flight, with the inputs at `u`."""
        self.record.started, self._u[:] = False, u

    def update(self, t: float, y: ArrayLike) -> tuple[Array, Array]:
        """The planned model's state at ``t + delay``, and the load as angles. The next call overwrites both.

        A missing reading is NaN.
        """
        self.record.t, self._y[:] = t, y
        update_at(self.record.address)
        return self._estimate

    def commit(self, u: ArrayLike) -> None:
        """The command that answers the last update."""
        self._u[:] = u
        commit_at(self.record.address)


def _require_quick_loop(craft: Craft) -> None:
    loop = craft.loop
    if loop.delay > LONGEST_DELAY * loop.period:
        raise ValueError(
            f"loop.delay may be {LONGEST_DELAY} periods at most, got {loop.delay / loop.period:.0f}"
        )
    if (growth := growth_rate(craft.model) * (loop.delay + loop.period)) > MOST_GROWTH:
        raise ValueError(
            f"the loop would be unstable: an error grows by e^{growth:.3g} before a command can answer it; "
            "shorten loop.period and loop.delay"
        )


def _filter(beliefs: Beliefs, settled: Array, **buffers: Array) -> Filter:
    craft, scales, C = beliefs.craft, beliefs.scales, beliefs.C
    loop, size, first = craft.loop, C.shape[1], beliefs.planned_states
    states, inputs = craft.model.B.shape
    fall = growth_rate(craft.model)
    gap = min(2 * craft.plan.horizon, MOST_GROWTH / fall if fall > 0 else math.inf) / loop.period
    gap = int(np.clip(gap, 4, LONGEST_GAP))
    knots = gap + 8 * math.ceil(loop.delay / loop.period + 2)

    servos, biases = np.zeros(first - states), np.zeros(len(beliefs.bias))
    span = craft.limits.u_max - craft.limits.u_min
    loads = np.minimum(LARGEST_LOAD * scales.authority, span + 2 * scales.authority)
    shock = beliefs.steps(craft.model)[PERIOD_LEVEL][1]
    return Filter(
        commands=Commands(inputs=inputs, times=np.zeros(knots, np.int64), values=np.zeros((knots, inputs))),
        model_states=states,
        planned_states=first,
        direct=beliefs.direct,
        C=pad(C),
        variance=scales.noise**2,
        surge=HARD_BLOW**2 * np.einsum("ij,jk,ik->i", C, shock, C),
        gate=craft.estimator.gate,
        settled=settled + np.diag(np.r_[np.zeros(first + inputs), beliefs.bias**2]),
        doubt=np.r_[scales.sizes, servos, LOAD_DOUBT * scales.authority, biases] ** 2 * beliefs.live,
        bound=np.r_[np.full(first, np.inf), loads, LARGEST_BIAS * beliefs.bias],
        quantum=loop.period / PERIOD,
        delay=round(loop.delay / loop.period * PERIOD),
        longest_gap=gap * PERIOD,
        z=np.zeros(padded(size)),
        P=np.zeros((size, padded(size))),
        wild=np.zeros(len(C), np.int64),
        correction=np.zeros(padded(size)),
        gain=np.zeros(padded(size)),
        half=np.zeros((size, padded(size))),
        **buffers,
    )
