"""A boat on two foils, in heave and pitch: the annex of Destuynder and Liberge, arXiv 2412.01533.

Heave is up and pitch is bow up. Every pair of values is (rear, front).
"""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from foilctl.arrays import Array, as_number, as_vector
from foilctl.model.linear import LinearModel

GRAVITY = 9.81
LIFT_SLOPE = 18 / math.pi  # a lift coefficient of 0.1 per degree

STATES, STATE_UNITS = ("heave", "pitch", "heave_rate", "pitch_rate"), ("m", "rad", "m/s", "rad/s")
INPUTS, INPUT_UNITS = ("rear_flap", "front_flap"), ("rad", "rad")


@dataclass(frozen=True, kw_only=True)
class Hydrofoil:
    """The geometry, in SI units. Arms and depths are measured from the centre of mass.

    The boat may be flown from `speed_min` to `speed_max`. At rest its hull is `clearance` above calm water
    and its foils are `immersion` below. Those four, when left at zero, follow from the speed and the depths.
    """

    mass: float
    inertia: float
    speed: float
    density: float = 1025.0
    front_area: float
    rear_area: float
    front_arm: float
    rear_arm: float
    front_depth: float
    rear_depth: float
    speed_min: float = 0.0
    speed_max: float = 0.0
    clearance: float = 0.0
    immersion: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = as_number(field.name, getattr(self, field.name), positive=field.default != 0)
            object.__setattr__(self, field.name, value)
        strut = min(self.front_depth, self.rear_depth)
        usual = {
            "speed_min": 0.75 * self.speed,
            "speed_max": 1.5 * self.speed,
            "clearance": strut / 3,
            "immersion": strut / 3,
        }
        for name, value in usual.items():
            object.__setattr__(self, name, getattr(self, name) or value)

    @property
    def foil_heights(self) -> Array:
        """The matrix that takes the state to the heights of the two foils."""
        return np.column_stack([np.ones(2), self._arms, np.zeros((2, 2))])

    def trim(self, speed: float | None = None) -> Array:
        """The angles of attack at which the foils carry the weight, with no pitching moment."""
        shares = np.array([self.front_arm, self.rear_arm]) / (self.front_arm + self.rear_arm)
        return np.asarray(self.mass * GRAVITY * shares / (self._lift_factors * self._speed(speed) ** 2))

    def forces(self, x: ArrayLike, u: ArrayLike, speed: float | None = None) -> Array:
        """The net heave force and pitching moment. At any `speed`, `u` counts from the boat's own trim."""
        _, pitch, heave_rate, pitch_rate = as_vector("x", x, 4)
        along = self._speed(speed) + self._depths * pitch_rate
        upward = -heave_rate - self._arms * pitch_rate
        attack = self.trim() + pitch + as_vector("u", u, 2) + np.arctan2(upward, along)
        lift = self._lift_factors * (along**2 + upward**2) * attack
        return np.array([lift.sum() - self.mass * GRAVITY, lift @ self._arms])

    def linearise(self, speed: float | None = None) -> LinearModel:
        """Small motions about level flight at `speed`, with the flaps counted from that speed's trim."""
        V = self._speed(speed)
        levers = np.vstack([np.ones(2), self._arms])  # from the two lifts to (force, moment)
        B = levers * self._lift_factors * V**2
        # Each column is the change in a foil's effective angle of attack. A pitch rate also changes the
        # flow along the foil, and so the lift that it has at trim.
        by_position = np.column_stack([np.zeros(2), np.ones(2)])
        by_rate = np.column_stack([-np.ones(2), 2 * self._depths * self.trim(V) - self._arms]) / V
        M = np.diag([self.mass, self.inertia])
        return LinearModel.second_order(M, -B @ by_rate, -B @ by_position, B, STATES, INPUTS)

    def _speed(self, speed: float | None) -> float:
        return self.speed if speed is None else as_number("speed", speed, positive=True)

    @property
    def _arms(self) -> Array:
        return np.array([-self.rear_arm, self.front_arm])

    @property
    def _depths(self) -> Array:
        return np.array([self.rear_depth, self.front_depth])

    @property
    def _lift_factors(self) -> Array:
        """Lift per radian of attack and per squared speed."""
        return np.array([self.density / 2 * LIFT_SLOPE * area for area in (self.rear_area, self.front_area)])
