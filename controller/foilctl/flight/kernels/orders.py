"""The speed and the state to hold, and the trim that they call for."""

import math

from foilctl.compiled.jit import kernel
from foilctl.compiled.record import Record
from foilctl.compiled.views import Matrix, Vector

ACCEPTED, BAD_SPEED, NO_EQUILIBRIUM, BEYOND_LIMITS = range(4)
TOLERANCE = 1e-4  # of an equilibrium, relative to the terms that must cancel


class Orders(Record):
    speed: float
    ref: Vector
    ref_trim: Vector
    usual_speed: float  # the craft file's, or zero if the craft has no geometry
    slowest: float
    fastest: float
    lowest_gear: int
    gear_ratio: float
    attack: Vector  # the foils' angles at the usual speed
    dynamics: Matrix  # [A B]
    to_trim: Matrix  # ref -> the inputs that hold it
    low: Vector
    high: Vector
    trial: Vector


@kernel
def speed_trim(orders: Orders, speed: float, i: int) -> float:
    """Lift goes with the speed squared, so the foils need this much more angle than at the usual speed."""
    return orders.attack[i] * ((orders.usual_speed / speed) ** 2 - 1) if orders.usual_speed else 0.0


@kernel
def gear(orders: Orders) -> int:
    """Which of the precomputed speeds is nearest."""
    if not orders.usual_speed:
        return 0
    return (
        math.floor(math.log(orders.speed / orders.usual_speed) / math.log(orders.gear_ratio) + 0.5)
        - orders.lowest_gear
    )


@kernel
def vet(orders: Orders, speed: float, ref: Vector) -> int:
    """Whether the craft can hold `ref` at `speed`. Leaves the inputs that hold `ref` in `trial`."""
    if not orders.slowest <= speed <= orders.fastest:
        return BAD_SPEED
    states, inputs = len(orders.dynamics), len(orders.to_trim)
    for i in range(inputs):
        orders.trial[i] = 0.0
        for j in range(states):
            orders.trial[i] += orders.to_trim[i, j] * ref[j]
    for row in range(states):
        net, gross = 0.0, 0.0
        for j in range(states + inputs):
            term = orders.dynamics[row, j] * (ref[j] if j < states else orders.trial[j - states])
            net, gross = net + term, gross + abs(term)
        if abs(net) > TOLERANCE * gross + 1e-12:
            return NO_EQUILIBRIUM
    for i in range(inputs):
        if not orders.low[i] <= orders.trial[i] + speed_trim(orders, speed, i) <= orders.high[i]:
            return BEYOND_LIMITS
    return ACCEPTED
