"""A tick, either side of the solve: from a state to a problem, and from a plan to a command.

Python calls the solver between the two, so that it is compiled once for planners and pilots alike.
"""

import math

from foilctl.compiled.jit import entry, inlined, kernel
from foilctl.compiled.record import finder
from foilctl.compiled.vectors import copy
from foilctl.compiled.views import Vector
from foilctl.flight.kernels import course, kalman, orders, watch
from foilctl.flight.kernels.course import Forecast
from foilctl.flight.kernels.helm import (
    HAS_REF,
    HAS_SPEED,
    HAS_U,
    READINGS,
    SPEED,
    TIME,
    Helm,
    gear_of,
    tactic_of,
)
from foilctl.flight.kernels.motion import PERIOD, add_knot, last_command, last_time
from foilctl.flight.kernels.orders import ACCEPTED
from foilctl.planner.kernels.solve import GIVEN, REFUSED, Solver
from foilctl.planner.kernels.verdict import CAPPED

BAD_NUMBER = 4  # after the verdicts of `orders.vet`
LARGEST = 1e50
FALLBACK = CAPPED + 1
PATIENCE = 5 * PERIOD  # an old plan serves for this long, and then an unfinished new one is the better


_helm_at, _forecast_at = finder(Helm), finder(Forecast)


@entry
def pose_at(address: int) -> int:
    """Take the state in. Returns the solver's address, or minus the reason why nothing has changed."""
    helm = _helm_at(address)
    state, kalman_filter = helm.state, helm.filter
    y, u = state[READINGS:], state[READINGS + len(kalman_filter.y) :]
    refusal = _vet(helm, u[helm.course.inputs :])
    if refusal:
        return -refusal
    _obey(helm, u[helm.course.inputs :])
    if not kalman_filter.started:
        _begin(helm, u)
    time = kalman.read_clock(kalman_filter, state[TIME])
    _account_for_gap(helm, time)
    if state[HAS_U]:
        copy(last_command(kalman_filter.commands), u, helm.course.inputs)
    kalman.update(kalman_filter, time, y)
    if helm.may_relax:
        _keep_watch(helm)
    _aim(helm, tactic_of(helm).solver, tactic_of(helm).step)
    return tactic_of(helm).solver.address


@entry
def conclude_at(address: int, verdict: int) -> int:
    """Make the command and its outlook. Returns the status and the iterations, as one number."""
    helm = _helm_at(address)
    tactic, commands = tactic_of(helm), helm.filter.commands
    solver = tactic.solver
    u0, helm.solved = last_command(commands), last_time(commands)
    if verdict == REFUSED or (verdict == CAPPED and helm.planned and helm.solved - helm.began <= PATIENCE):
        verdict = FALLBACK
    else:
        helm.course.step = tactic.step
        course.adopt(helm.course, solver.plan, helm.units, u0)
        if tactic.forecast:
            forecast = _forecast_at(tactic.forecast)
            course.extend(helm.course, forecast, solver.slate[GIVEN:], helm.nodes, helm.units)
        helm.planned, helm.began = True, helm.solved
    _look_out(helm, u0)
    kalman.commit(helm.filter, helm.outlook[0])
    return verdict + (FALLBACK + 1) * solver.work.at.iterations


@entry
def follow_at(address: int) -> int:
    """Leave in `u` the command `asked` periods after the last. Returns whether there is one."""
    helm = _helm_at(address)
    due = helm.filter.commanded + helm.filter.delay + PERIOD * helm.asked
    if not helm.planned or _seconds(helm, due) >= course.duration(helm.course) * (1 - 1e-9):
        return 0
    _follow(helm, helm.asked)
    return 1


@inlined
def _seconds(helm: Helm, time: int) -> float:
    """Since the course began."""
    return (time - helm.began) * helm.filter.quantum


@kernel
def _follow(helm: Helm, periods: int) -> None:
    due = helm.filter.commanded + helm.filter.delay + PERIOD * (periods + 1)
    course.sample(helm.course, _seconds(helm, due), helm.u)
    course.keep_limits(helm.course, helm.u, helm.outlook[0], periods * PERIOD * helm.filter.quantum)


@kernel
def _vet(helm: Helm, ref: Vector) -> int:
    state, readings = helm.state, len(helm.filter.y)
    total = 0.0 if math.isfinite(state[TIME]) else math.inf
    for place in range(READINGS, READINGS + readings):
        total += 0.0 if helm.sensors and math.isnan(state[place]) else abs(state[place])
    for place in range(helm.course.inputs if state[HAS_U] else 0):
        total += abs(state[READINGS + readings + place])
    for place in range(len(helm.orders.ref) if state[HAS_REF] else 0):
        total += abs(ref[place])
    if not total < LARGEST:
        return BAD_NUMBER
    if not (state[HAS_SPEED] or state[HAS_REF]):
        return ACCEPTED
    if state[HAS_SPEED] and not helm.orders.usual_speed:
        return orders.BAD_SPEED
    speed = state[SPEED] if state[HAS_SPEED] else helm.orders.speed
    return orders.vet(helm.orders, speed, ref if state[HAS_REF] else helm.orders.ref)


@kernel
def _obey(helm: Helm, ref: Vector) -> None:
    """A new speed changes the angles that the same load is worth, and those that carry the weight."""
    given, state, inputs = helm.orders, helm.state, helm.course.inputs
    if state[HAS_REF]:
        copy(given.ref, ref, len(given.ref))
        copy(given.ref_trim, given.trial, inputs)
    if state[HAS_SPEED] and state[SPEED] != given.speed:
        load = helm.filter.z[helm.filter.planned_states :]
        for i in range(inputs):
            unknown = (load[i] + orders.speed_trim(given, given.speed, i)) * (given.speed / state[SPEED]) ** 2
            load[i] = unknown - orders.speed_trim(given, state[SPEED], i)
        given.speed = state[SPEED]
        helm.gear = orders.gear(given)
    helm.filter.motion = gear_of(helm).motion.address


@kernel
def _begin(helm: Helm, u: Vector) -> None:
    """Flaps that are found off their trim may be holding a load, as after a restart in mid-flight."""
    kalman_filter, first = helm.filter, helm.filter.planned_states
    for i in range(helm.course.inputs):
        helm.u[i] = u[i] if helm.state[HAS_U] else 0.0
    kalman.begin(kalman_filter, helm.state[TIME], helm.u)
    for i in range(helm.course.inputs):
        known = -orders.speed_trim(helm.orders, helm.orders.speed, i)
        estimated = helm.state[HAS_U] != 0 and kalman_filter.doubt[first + i] > 0
        guess = helm.orders.ref_trim[i] - helm.u[i] - known if estimated else 0.0
        kalman_filter.z[first + i] = known + guess
        kalman_filter.P[first + i, first + i] += min(guess * guess, 100 * kalman_filter.doubt[first + i])
    helm.planned, helm.watched = False, 0
    watch.restart(helm.watch)


@kernel
def _account_for_gap(helm: Helm, time: int) -> None:
    """In real time the plant followed the course while it was silent. In lockstep it held its command."""
    kalman_filter, commands = helm.filter, helm.filter.commands
    if helm.lockstep or not helm.planned:
        return
    missed = (time - kalman_filter.commanded - PERIOD // 2) // PERIOD
    for periods in range(max(1, missed - kalman_filter.longest_gap // PERIOD), missed + 1):
        due = kalman_filter.commanded + kalman_filter.delay + PERIOD * (periods + 1)
        if due > last_time(commands):
            _follow(helm, periods)
            add_knot(commands, due, helm.u)


@kernel
def _keep_watch(helm: Helm) -> None:
    kalman_filter, gear = helm.filter, gear_of(helm)
    if kalman_filter.doubted or kalman_filter.now - helm.watched > kalman_filter.longest_gap:
        watch.restart(helm.watch)
        helm.watched = kalman_filter.now
        return
    while helm.watched + PERIOD // 2 <= kalman_filter.now:
        watch.pass_period(helm.watch, gear.alert.loop, gear.relaxed.loop)
        helm.watched += PERIOD
    watch.disturb(
        helm.watch, kalman_filter.correction, kalman_filter.model_states, kalman_filter.planned_states
    )


@kernel
def _aim(helm: Helm, solver: Solver, step: float) -> None:
    """Measure the predicted state, the last command and the limits from the trim that cancels the load."""
    kalman_filter, given, limits = helm.filter, solver.slate[GIVEN:], solver.limits
    states, planned = kalman_filter.model_states, kalman_filter.planned_states
    for j in range(states):
        given[j] = kalman_filter.ahead[j] - helm.orders.ref[j]
    for i in range(helm.course.inputs):
        trim, unit = helm.orders.ref_trim[i] - kalman_filter.ahead[planned + i], helm.units[i]
        if planned > states:
            given[states + i] = kalman_filter.ahead[states + i] - trim
        given[planned + i] = (last_command(kalman_filter.commands)[i] - trim) / unit
        limits.low[i], limits.high[i] = (
            (helm.course.low[i] - trim) / unit,
            (helm.course.high[i] - trim) / unit,
        )
    steps = (last_time(kalman_filter.commands) - helm.solved) * kalman_filter.quantum / step
    solver.memory.elapsed = int(min(steps, 1e9) + 0.25) if helm.planned and steps > 0 else 0


@kernel
def _look_out(helm: Helm, u0: Vector) -> None:
    kalman_filter = helm.filter
    due = kalman_filter.now + kalman_filter.delay + PERIOD
    before, seconds = u0, (due - helm.solved) * kalman_filter.quantum
    for row in range(len(helm.outlook)):
        u = helm.outlook[row]
        if helm.planned:
            course.sample(helm.course, _seconds(helm, due) + row * helm.outlook_step, u)
        else:
            copy(u, before, helm.course.inputs)
        course.keep_limits(helm.course, u, before, seconds)
        before, seconds = u, helm.outlook_step
