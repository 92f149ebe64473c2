"""The commands that are under way, and the motion that they cause over any length of time.

Time is counted in whole quanta. The model's exact step is tabled for every power of two of them, so a period
is one product, and any other length a few.
"""

from foilctl.compiled.jit import inlined, kernel
from foilctl.compiled.lanes import add_scaled
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import copy, fill
from foilctl.compiled.views import Indices, Matrix, Vector

PERIOD_LEVEL, LEVELS = 10, 14
PERIOD = 1 << PERIOD_LEVEL  # in quanta


class Commands(Record):
    """The input is linear between these knots, and stays at the last."""

    inputs: int
    count: int
    times: Indices
    values: Matrix


class Motion(Record):
    """Row ``level * (states + 2 inputs) + j`` is the step's response to entry j of (z, u, du per quantum)."""

    states: int
    width: int  # states, padded
    steps: Matrix
    noise: Matrix  # `states` rows to a level: the covariance that a step adds
    cause: Vector


@kernel
def add_knot(commands: Commands, time: int, u: Vector) -> None:
    """It replaces any that are not earlier, and the last one if there is no room."""
    count = min(commands.count, len(commands.times) - 1)
    while count > 0 and commands.times[count - 1] >= time:
        count -= 1
    copy(commands.values[count], u, commands.inputs)
    commands.times[count], commands.count = time, count + 1


@inlined
def last_command(commands: Commands) -> Vector:
    return commands.values[commands.count - 1]


@inlined
def last_time(commands: Commands) -> int:
    return commands.times[commands.count - 1]


@kernel
def forget_before(commands: Commands, time: int) -> None:
    old = 0
    while old + 1 < commands.count and commands.times[old + 1] <= time:
        old += 1
    commands.count -= old
    for knot in range(commands.count):
        commands.times[knot] = commands.times[knot + old]
        copy(commands.values[knot], commands.values[knot + old], commands.inputs)


@inlined
def level_within(quanta: int) -> int:
    """The longest tabled step that fits."""
    level = LEVELS - 1
    while 1 << level > quanta:
        level -= 1
    return level


@kernel
def propagate(motion: Motion, commands: Commands, z: Vector, now: int, until: int) -> None:
    """``z <- F z + G u + G' du``, from knot to knot."""
    states, inputs, cause, knot = motion.states, commands.inputs, motion.cause, 0
    while now < until:
        while knot < commands.count and commands.times[knot] <= now:
            knot += 1
        before, after = max(knot - 1, 0), min(knot, commands.count - 1)
        level = level_within((until if knot == commands.count else min(until, commands.times[knot])) - now)
        copy(cause, z, states)
        for i in range(inputs):
            rise = commands.values[after, i] - commands.values[before, i]
            slope = rise / max(commands.times[after] - commands.times[before], 1)
            cause[states + i] = commands.values[before, i] + slope * (now - commands.times[before])
            cause[states + inputs + i] = slope
        fill(z, 0.0, motion.width)
        for j in range(states + 2 * inputs):
            add_scaled(z, z, cause[j], motion.steps[level * (states + 2 * inputs) + j], motion.width)
        now += 1 << level


@kernel
def spread(motion: Motion, inputs: int, P: Matrix, half: Matrix, quanta: int) -> None:
    """``P <- F P F' + Q``. `half` is scratch."""
    states, width = motion.states, motion.width
    while quanta > 0:
        level = level_within(quanta)
        first = level * (states + 2 * inputs)
        for i in range(states):
            fill(half[i], 0.0, width)
            for j in range(states):
                add_scaled(half[i], half[i], (P[i, j] + P[j, i]) / 2, motion.steps[first + j], width)
        for i in range(states):
            copy(P[i], motion.noise[level * states + i], width)
            for j in range(states):
                add_scaled(P[i], P[i], motion.steps[first + j, i], half[j], width)
        quanta -= 1 << level
