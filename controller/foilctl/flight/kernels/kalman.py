"""The estimator: a Kalman filter that takes one reading at a time, whenever it comes.

Its state z is the model's, the servos', the load as one angle per input, and the sensors' biases. The
covariance is carried along, so a missing reading or an uneven step needs no gain of its own.
"""

import math

from foilctl.compiled.jit import entry, inlined, kernel
from foilctl.compiled.lanes import add_scaled, dot
from foilctl.compiled.record import Record, finder
from foilctl.compiled.vectors import clip, copy, fill
from foilctl.compiled.views import Indices, Matrix, Vector
from foilctl.flight.kernels.motion import (
    PERIOD,
    Commands,
    Motion,
    add_knot,
    forget_before,
    last_command,
    last_time,
    propagate,
    spread,
)

WILD_IN_A_ROW = 3  # after so many, the sensor is right and the estimate is wrong
ASTRAY = 100  # gates: an estimate so far off is worth less than none
AEON = 1_000_000 * PERIOD


class Filter(Record):
    motion: int  # the address of the `Motion` at this speed
    commands: Commands
    model_states: int
    planned_states: int  # with the servos
    direct: bool  # y is the model's state, and no load is estimated
    C: Matrix
    variance: Vector  # of each reading
    surge: Vector  # what a hard blow adds to it in a period
    gate: float
    settled: Matrix  # P at the start
    doubt: Vector  # the variances that are added when the estimate is found wrong
    bound: Vector  # on each entry of z
    quantum: float  # seconds
    delay: int
    longest_gap: int
    # The flight so far:
    started: bool
    fresh: bool  # no reading has been taken yet
    origin: float  # the plant's time at quantum zero
    now: int
    commanded: int  # when the last command was made
    z: Vector
    P: Matrix
    wild: Indices
    correction: Vector  # what the last readings changed z by
    doubted: bool  # they showed z to be wrong
    ahead: Vector  # z when the next command starts to act
    # Inputs and scratch:
    t: float
    y: Vector
    u: Vector
    gain: Vector
    half: Matrix


motion_at, _filter_at = finder(Motion), finder(Filter)


@entry
def update_at(address: int) -> int:
    """For a controller that holds its command between states."""
    kalman = _filter_at(address)
    if not kalman.started:
        begin(kalman, kalman.t, kalman.u)
    update(kalman, read_clock(kalman, kalman.t), kalman.y)
    return 0


@entry
def commit_at(address: int) -> int:
    kalman = _filter_at(address)
    commit(kalman, kalman.u)
    return 0


@kernel
def begin(kalman: Filter, t: float, u: Vector) -> None:
    """Start a flight with the inputs at `u`."""
    states = motion_at(kalman.motion).states
    kalman.started, kalman.fresh, kalman.origin, kalman.now, kalman.commanded = True, True, t, 0, -PERIOD
    kalman.commands.count = 0
    add_knot(kalman.commands, kalman.delay, u)
    fill(kalman.z, 0.0, states)
    _restart(kalman, states)
    for sensor in range(len(kalman.wild)):
        kalman.wild[sensor] = 0


@kernel
def _restart(kalman: Filter, states: int) -> None:
    """Forget the motion, but not the load or the biases."""
    fill(kalman.z, 0.0, kalman.model_states)
    servos = kalman.planned_states - kalman.model_states
    copy(kalman.z[kalman.model_states :], last_command(kalman.commands), servos)
    for i in range(states):
        copy(kalman.P[i], kalman.settled[i], states)


@kernel
def read_clock(kalman: Filter, t: float) -> int:
    """The plant's time in quanta. A clock that stands still or runs back counts as one period."""
    elapsed = (t - kalman.origin) / kalman.quantum - kalman.now
    least = 0.5 if kalman.commanded == kalman.now else -0.5
    if least < elapsed < AEON:
        return kalman.now + int(elapsed + 0.5)
    time = kalman.now + (AEON if elapsed >= AEON else PERIOD)
    kalman.origin = t - time * kalman.quantum
    return time


@kernel
def update(kalman: Filter, time: int, y: Vector) -> None:
    """Move on to `time`, take the readings, and predict across the delay."""
    motion, commands, gap = motion_at(kalman.motion), kalman.commands, time - kalman.now
    if last_time(commands) < time + kalman.delay:
        add_knot(commands, time + kalman.delay, last_command(commands))
    if gap <= kalman.longest_gap:
        propagate(motion, commands, kalman.z, kalman.now, time)
        if not kalman.direct:
            spread(motion, commands.inputs, kalman.P, kalman.half, gap)
    if gap > kalman.longest_gap or not _is_sane(kalman):
        _restart(kalman, motion.states)
        kalman.fresh = True
    kalman.now = time
    forget_before(commands, time)
    if kalman.direct:
        copy(kalman.z, y, kalman.model_states)
    else:
        copy(kalman.correction, kalman.z, motion.width)
        _correct(kalman, y, motion.states, motion.width)
        add_scaled(kalman.correction, kalman.z, -1.0, kalman.correction, motion.width)
    copy(kalman.ahead, kalman.z, motion.width)
    propagate(motion, commands, kalman.ahead, time, last_time(commands))


@inlined
def commit(kalman: Filter, u: Vector) -> None:
    """`u` is to be reached one period after the delay."""
    add_knot(kalman.commands, kalman.now + kalman.delay + PERIOD, u)
    kalman.commanded = kalman.now


@inlined
def _is_sane(kalman: Filter) -> bool:
    """Flown blind for long enough, an unstable craft's estimate overflows."""
    total = 0.0
    for i in range(kalman.model_states):
        total += abs(kalman.z[i]) / 1e80 + abs(kalman.P[i, i]) / (
            1e12 * (kalman.doubt[i] + kalman.settled[i, i])
        )
    return total < 1


@kernel
def _correct(kalman: Filter, y: Vector, states: int, width: int) -> None:
    astray = _screen(kalman, y, states, width)
    for sensor in range(len(kalman.wild)):
        if y[sensor] == y[sensor] and not 0 < kalman.wild[sensor] <= WILD_IN_A_ROW:
            variance = _expect(kalman, sensor, states, width)
            if astray:  # such a surprise says nothing of loads or biases, which would take long to unlearn it
                fill(kalman.gain[kalman.planned_states :], 0.0, states - kalman.planned_states)
            surprise = y[sensor] - dot(kalman.C[sensor], kalman.z, width)
            add_scaled(kalman.z, kalman.z, surprise / variance, kalman.gain, width)
            for i in range(states):
                add_scaled(kalman.P[i], kalman.P[i], -kalman.gain[i] / variance, kalman.gain, width)
            kalman.fresh = False
    for i in range(states):
        kalman.z[i] = clip(kalman.z[i], -kalman.bound[i], kalman.bound[i])


@inlined
def _screen(kalman: Filter, y: Vector, states: int, width: int) -> bool:
    """Count the readings in a row that neither noise nor a hard blow explains. If they persist, doubt z.

    Returns whether z was so far astray that it has been dropped.
    """
    worst = 0.0
    for sensor in range(len(kalman.wild)):
        if y[sensor] == y[sensor]:
            variance = _expect(kalman, sensor, states, width) + (
                0.0 if kalman.fresh else kalman.surge[sensor]
            )
            gates = abs(y[sensor] - dot(kalman.C[sensor], kalman.z, width)) / (
                kalman.gate * math.sqrt(variance)
            )
            kalman.wild[sensor] = 0 if gates <= 1 else kalman.wild[sensor] + 1 + WILD_IN_A_ROW * kalman.fresh
            worst = max(worst, gates if kalman.wild[sensor] > WILD_IN_A_ROW else 0.0)
    if worst > ASTRAY:
        _restart(kalman, states)
    kalman.doubted = worst > 0
    if kalman.doubted:
        for i in range(states):
            kalman.P[i, i] += kalman.doubt[i]
    return worst > ASTRAY


@kernel
def _expect(kalman: Filter, sensor: int, states: int, width: int) -> float:
    """The variance ``c P c' + r`` of a reading. Leaves ``P c'`` in `gain`."""
    for i in range(states):
        kalman.gain[i] = dot(kalman.P[i], kalman.C[sensor], width)
    return max(dot(kalman.gain, kalman.C[sensor], width), 0.0) + kalman.variance[sensor]
