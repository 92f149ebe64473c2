"""A fixed feedback law on foilctl's own estimator, which flies wherever a pilot does."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from foilctl.arrays import Array
from foilctl.craft.craft import Craft
from foilctl.flight.estimator import Estimator
from foilsim.baselines.kernels import COMMAND, HIGH, LOW, MEMORY, PLAY, REACH, ROWS, TRIM, ZONE

Law = Callable[[Array, Array, Array, Array, Array], None]


class Held(NamedTuple):
    """A command without a plan: through a silence the flaps stay where they are."""

    u: Array

    @property
    def outlook(self) -> Array:
        return np.array([self.u, self.u])


class Regulator:
    """`law` with its `gain`, within the craft's limits. It keeps the gains of the craft's own speed.

    `backlash` is an angle and `dead_zone` an angle per second, for each input.
    """

    def __init__(
        self, craft: Craft, law: Law, gain: Array, backlash: Array | float = 0, dead_zone: Array | float = 0
    ) -> None:
        self.outlook_step = craft.plan.horizon
        self._estimator, self._law, self._gain = Estimator(craft), law, np.ascontiguousarray(gain)
        self._trim_of_ref = -np.linalg.pinv(craft.model.B) @ craft.model.A
        self._ref = np.zeros(len(craft.model.A))
        self._table = table = np.zeros((len(ROWS), len(craft.model.inputs)))
        self._command = table[COMMAND]
        limits, period = craft.limits, craft.loop.period
        table[LOW], table[HIGH], table[REACH] = limits.u_min, limits.u_max, limits.rate_max * period
        table[PLAY], table[ZONE] = backlash, dead_zone * period
        self._flying = False

    def reset(self) -> None:
        self._estimator.reset()
        self._table[[COMMAND, MEMORY, TRIM]] = self._ref[:] = 0
        self._flying = False

    def step(
        self, t: float, y: Array, u: Array | None = None, speed: float | None = None, ref: Array | None = None
    ) -> Held:
        if u is not None:
            self._table[COMMAND if self._flying else [COMMAND, MEMORY]] = u
        if ref is not None:
            self._ref[:], self._table[TRIM] = ref, self._trim_of_ref @ ref
        x, load = self._estimator.update(t, y)
        self._law(x, load, self._ref, self._gain, self._table)
        self._estimator.commit(self._command)
        self._flying = True
        return Held(self._command.copy())
