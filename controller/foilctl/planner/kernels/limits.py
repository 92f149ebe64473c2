"""The angle and rate limits, node by node, and plans that keep them."""

from foilctl.compiled.jit import inlined, kernel
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import clip, fill, larger, smaller
from foilctl.compiled.views import Vector
from foilctl.planner.kernels.problem import FLAT, NEVER, Problem


class Limits(Record):
    """One value per input, measured from the plan's end, and infinite where there is no limit."""

    low: Vector
    high: Vector
    reach: Vector  # in one step


@kernel
def extent(problem: Problem, limits: Limits, u0: Vector) -> tuple[float, float]:
    """The least and the largest peak that a plan from `u0` can have."""
    least, most = 0.0, 0.0
    for i in range(problem.inputs):
        widest, travel = larger(abs(limits.low[i]), abs(limits.high[i])), problem.steps * limits.reach[i]
        least = larger(
            least, larger(abs(u0[i]), smaller(abs(clip(0.0, limits.low[i], limits.high[i])), travel))
        )
        most = larger(most, smaller(widest, abs(u0[i]) + travel))
    return least, larger(least, most)


@kernel
def bind(problem: Problem, limits: Limits, u0: Vector, factor: float) -> bool:
    """Set the problem's limits to these times `factor`. Returns whether some node has to break its own."""
    nodes, broken = problem.steps + 1, False
    for i in range(problem.inputs):
        first, start = i * nodes, u0[i] * factor
        low, high = larger(limits.low[i] * factor, -NEVER), smaller(limits.high[i] * factor, NEVER)
        reach = smaller(limits.reach[i] * factor, NEVER)
        if problem.bounded:
            fill(problem.low[first:], low, nodes)
            fill(problem.high[first:], high, nodes)
            fill(problem.reach[first + 1 :], reach, nodes - 1)
        problem.low[first] = problem.high[first] = start
        goal = clip(start, low, high)
        if not problem.free_end:
            problem.low[first + nodes - 1] = problem.high[first + nodes - 1] = end = clip(0.0, low, high)
            broken |= end != 0
            if abs(end - start) >= problem.steps * reach - FLAT:
                goal = end
                broken |= abs(end - start) > problem.steps * reach + FLAT
        broken |= abs(clip(start, low, high) - start) > reach + FLAT
        _rush(problem, first, start, goal, reach)
    return broken


@inlined
def _rush(problem: Problem, first: int, start: float, goal: float, reach: float) -> None:
    """Fix the nodes that must move at full rate to get from `start` to `goal`."""
    for k in range(1, problem.steps + 1):
        if k * reach > abs(goal - start) + FLAT:
            break
        problem.low[first + k] = problem.high[first + k] = clip(goal, start - k * reach, start + k * reach)


@kernel
def keeps_limits(problem: Problem, u: Vector) -> bool:
    """But for rounding, in the rates."""
    broken = 0
    for k in range(1, problem.size):
        broken += (
            (u[k] < problem.low[k])
            | (u[k] > problem.high[k])
            | (abs(u[k] - u[k - 1]) > problem.reach[k] + FLAT)
        )
    return broken == 0


@kernel
def confine(problem: Problem, u: Vector) -> None:
    """Clip `u` forwards: to where it can still end in time, to the angle limits, and to the rate limit."""
    n = problem.steps
    for first in range(0, problem.size, n + 1):
        u[first] = problem.low[first]
    if keeps_limits(problem, u):
        return
    for first in range(0, problem.size, n + 1):
        reach, end, behind = problem.reach[first + 1], problem.low[first + n], u[first]
        for k in range(1, n + 1):
            value, low, high = u[first + k], problem.low[first + k], problem.high[first + k]
            if not problem.free_end:
                value = clip(value, end - (n - k) * reach, end + (n - k) * reach)
            behind = low if low == high else clip(clip(value, low, high), behind - reach, behind + reach)
            u[first + k] = behind = clip(behind, low, high)


@kernel
def dearest(problem: Problem) -> float:
    """No plan within the limits costs more than this."""
    total = 0.0
    for first in range(0, problem.size, problem.steps + 1):
        start, low, high = problem.low[first], NEVER, -NEVER
        for k in range(first, first + problem.steps + 1):
            low, high = smaller(low, problem.low[k]), larger(high, problem.high[k])
        step = smaller(problem.reach[first + 1], smaller(high - low, 1e50))
        peak = smaller(larger(-low, high), abs(start) + problem.steps * step)
        total += (
            problem.mass[1] * peak * peak + larger(problem.spring, 0.0) * step * step
        ) / 2 + problem.gamma * step
    return problem.steps * total
