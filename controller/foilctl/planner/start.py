"""Starting points: the last plan, a staircase, or constant inputs."""

from foilctl.compiled.jit import inlined, kernel
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import add_rows, copy, fill, scale
from foilctl.compiled.views import Vector
from foilctl.planner.problem import corridor
from foilctl.planner.problem.limits import NEAR, clip_to_limits, touches_limits
from foilctl.planner.problem.normalised import Iterate, Problem, evaluate, find_residual, penalty


class WarmStart(Record):
    """What one solve leaves for the next, in the caller's units."""

    valid: bool
    limited: bool
    at_limit: bool
    touched: bool  # the plan left the corridor
    elapsed: int  # steps since then, or -1 if that is not known
    u: Vector
    lam: Vector


@kernel
def start_error(problem: Problem, point: Iterate) -> float:
    """Measure a start by the squared residual of exact rows, or else by the whole objective."""
    if problem.exact:
        return find_residual(problem, point.u, point.residual)
    corridor.restart(problem.corridor, point.u)
    evaluate(problem, point)
    return point.cost + penalty(problem, point.residual)


@kernel
def from_warm_start(problem: Problem, warm: WarmStart, point: Iterate, factor: float, elapsed: int) -> float:
    """Start from the last plan, shifted by the elapsed steps or else by one or none. Return its error."""
    _shift(problem, warm, point.u, factor, 1 if elapsed < 0 else elapsed)
    if elapsed >= 0 and not problem.exact:  # only exact rows need the error
        return 0.0
    moved = start_error(problem, point)
    if elapsed >= 0 or moved < 1e-20:
        return moved
    copy(point.gradient, point.u, problem.size)
    _shift(problem, warm, point.u, factor, 0)
    unmoved = start_error(problem, point)
    if unmoved < moved:
        return unmoved
    copy(point.u, point.gradient, problem.size)
    return moved


@kernel
def shift_to_rest(problem: Problem, warm: WarmStart, point: Iterate, factor: float, elapsed: int) -> None:
    """Shift the last plan, and add the least motion that makes it meet exact rows."""
    _shift(problem, warm, point.u, factor, elapsed)
    find_residual(problem, point.u, point.residual)
    add_rows(point.u, 1.0, point.residual, problem.basis, problem.size)


@kernel
def _shift(problem: Problem, warm: WarmStart, u: Vector, factor: float, elapsed: int) -> None:
    nodes = problem.steps + 1
    kept = max(nodes - elapsed, 1)
    for first in range(0, problem.size, nodes):
        old = warm.u[first + nodes - kept :]
        offset = problem.low[first] - factor * old[0] if problem.free_end else 0.0
        for k in range(kept):
            u[first + k] = factor * old[k] + offset
        fill(u[first + kept :], u[first + kept - 1], nodes - kept)
    clip_to_limits(problem, u)


@kernel
def restore_last_ramp(problem: Problem, warm: WarmStart, u: Vector, factor: float) -> None:
    """Undo the shift for each input's last ramp, which recedes with the horizon. It halves the iterations."""
    n = problem.steps
    for first in range(0, problem.size, n + 1):
        old, start = warm.u[first:], n
        while start > 1 and old[start] != old[start - 1]:
            start -= 1
        for k in range(start if start > 1 else n, n):
            u[first + k] = factor * old[k]
    clip_to_limits(problem, u)


@kernel
def staircase(problem: Problem, smooth: Vector, u: Vector, per_row: int) -> None:
    """Approximate the smooth plan by flat segments, so many for each row that it has to meet."""
    n = problem.steps
    stairs = min(per_row * (problem.rows + problem.inputs) // problem.inputs, n - 1)
    copy(u, smooth, problem.size)
    for first in range(0, problem.size, n + 1):
        for stair in range(stairs):
            start, stop = 1 + stair * (n - 1) // stairs, 1 + (stair + 1) * (n - 1) // stairs
            fill(u[first + start :], smooth[first + (start + stop) // 2], stop - start)
    clip_to_limits(problem, u)


@kernel
def hold(problem: Problem, u: Vector) -> None:
    """Leave every input where it is, for as long as it may stay."""
    for first in range(0, problem.size, problem.steps + 1):
        fill(u[first:], problem.low[first], problem.steps + 1)
    clip_to_limits(problem, u)


@kernel
def store(
    problem: Problem, warm: WarmStart, point: Iterate, size: float, cost_scale: float, inexact: bool
) -> None:
    """Keep ``size u`` and ``cost_scale lambda``. An `inexact` plan is snapped to flats and limits."""
    warm.at_limit = touches_limits(problem, point.u)
    if inexact:
        copy(warm.u, point.u, problem.size)
        for k in range(1, problem.size):
            if problem.low[k] < problem.high[k]:
                warm.u[k] = _snapped(problem, k, point.u[k], point.u[k] - point.u[k - 1], warm.u[k - 1])
    scale(warm.u, size, warm.u if inexact else point.u, problem.size)
    scale(warm.lam, cost_scale, point.lam, problem.width)
    warm.valid = True


@inlined
def _snapped(problem: Problem, k: int, value: float, d: float, behind: float) -> float:
    if problem.high[k] - value < NEAR:
        return problem.high[k]
    if value - problem.low[k] < NEAR:
        return problem.low[k]
    if problem.max_step[k] - abs(d) < NEAR:
        return behind + (problem.max_step[k] if d > 0 else -problem.max_step[k])
    return behind if abs(d) < NEAR else value
