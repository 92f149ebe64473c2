"""A pilot with the real one's contract. It starts at once, and its commands depend on all that it has heard.

Run as a program, it is ``foilctl`` with this pilot in the service.
"""

import sys
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from foillink import Description

PERIOD, PLAN_PERIODS, RATE = 0.01, 36, 0.5
CRAFT = Description(
    name="stub",
    lockstep=False,
    period=PERIOD,
    delay=0.0,
    sensors=False,
    measurements=("heave", "pitch", "climb", "turn"),
    measurement_units=("m", "rad", "m/s", "rad/s"),
    inputs=("rear", "front"),
    input_units=("rad", "rad"),
    states=("heave", "pitch", "climb", "turn"),
    state_units=("m", "rad", "m/s", "rad/s"),
    u_min=(-0.2, -0.2),
    u_max=(0.2, 0.2),
    rate_max=(RATE, RATE),
)


class Answer(NamedTuple):
    u: np.ndarray
    status: str
    outlook: np.ndarray
    iterations: int


class StubPilot:
    """Steers towards the sum of all readings so far. Its plans hold still, and it refuses speeds above 10."""

    outlook_rows, outlook_step = 10, 4 * PERIOD

    def __init__(self):
        self.steps = 0
        self.reset()

    def reset(self):
        self.heard, self.u = 0.0, [0.0, 0.0]

    def observe(self, t, y, u=None, speed=None, ref=None):
        if speed is not None and speed > 10:
            raise ValueError("speed is above 10 m/s")
        self.heard += sum(filter(None, y))
        self.u = self.u if u is None else u

    def step(self, t, y, u=None, speed=None, ref=None):
        self.observe(t, y, u, speed, ref)
        self.steps += 1
        goal, reach = 0.1 * self.heard / (1 + abs(self.heard)), RATE * PERIOD
        self.u = [min(max(goal, angle - reach), angle + reach) for angle in self.u]
        outlook = np.empty((self.outlook_rows, 2))
        outlook[:] = self.u
        return Answer(outlook[0], "optimal", outlook, 1)

    def follow(self, k):
        return np.array(self.u) if k <= PLAN_PERIODS else None


def prepare(args):
    from foilctl.service.serve import Crew

    if args.craft == "compiles-for-ever":
        time.sleep(3600)
    return Crew(StubPilot(), replace(CRAFT, lockstep=args.lockstep), "# the stub\n")


if __name__ == "__main__":
    from foilctl.cli import main, serve

    serve._prepare = prepare
    sys.exit(main())
