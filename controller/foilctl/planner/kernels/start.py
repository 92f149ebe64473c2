"""Plans to start from: the last one, a staircase, the smooth plan, or holding still."""

from foilctl.compiled.jit import inlined, kernel
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import copy, fill, scale
from foilctl.compiled.views import Vector
from foilctl.planner.kernels.limits import confine
from foilctl.planner.kernels.problem import Iterate, Problem, appraise, find_residual, penalty

NEARLY = 1e-6  # the interior point's edges and contacts come no nearer to exact than about this


class Memory(Record):
    """What one solve leaves for the next, in the caller's units."""

    valid: bool
    limited: bool
    elapsed: int  # steps since then, or -1 if that is not known
    u: Vector
    lam: Vector

    def forget(self) -> None:
        self.valid = self.limited = False


@kernel
def misfit(problem: Problem, at: Iterate) -> float:
    """How poor a start `at.u` is: the squared residual of exact rows, or else the whole objective."""
    if problem.exact:
        return find_residual(problem, at.u, at.residual)
    appraise(problem, at)
    return at.cost + penalty(problem, at.residual)


@kernel
def from_memory(problem: Problem, memory: Memory, at: Iterate, factor: float) -> float:
    """The last plan, moved on in time. If the time is not known, by one step or none. Returns its misfit."""
    _recall(problem, memory, at.u, factor, 1 if memory.elapsed < 0 else memory.elapsed)
    moved = misfit(problem, at)
    if memory.elapsed >= 0 or moved < 1e-20:
        return moved
    copy(at.gradient, at.u, problem.size)
    _recall(problem, memory, at.u, factor, 0)
    unmoved = misfit(problem, at)
    if unmoved < moved:
        return unmoved
    copy(at.u, at.gradient, problem.size)
    return moved


@kernel
def _recall(problem: Problem, memory: Memory, u: Vector, factor: float, elapsed: int) -> None:
    nodes = problem.steps + 1
    kept = max(nodes - elapsed, 1)
    for first in range(0, problem.size, nodes):
        old = memory.u[first + nodes - kept :]
        offset = problem.low[first] - factor * old[0] if problem.free_end else 0.0
        for k in range(kept):
            u[first + k] = factor * old[k] + offset
        fill(u[first + kept :], u[first + kept - 1], nodes - kept)
    confine(problem, u)


@kernel
def restore_ending(problem: Problem, memory: Memory, u: Vector, factor: float) -> None:
    """Undo the move in time for each input's last ramp, which recedes with the horizon.

    This halves the iterations of a warm solve.
    """
    n = problem.steps
    for first in range(0, problem.size, n + 1):
        old, start = memory.u[first:], n
        while start > 1 and old[start] != old[start - 1]:
            start -= 1
        for k in range(start if start > 1 else n, n):
            u[first + k] = factor * old[k]
    confine(problem, u)


@kernel
def staircase(problem: Problem, smooth: Vector, u: Vector) -> None:
    """A few plateaus through the smooth plan: enough to meet the rows, and few to merge."""
    n = problem.steps
    stairs = min(4 * (problem.rows + problem.inputs) // problem.inputs, n - 1)
    copy(u, smooth, problem.size)
    for first in range(0, problem.size, n + 1):
        for stair in range(stairs):
            start, stop = 1 + stair * (n - 1) // stairs, 1 + (stair + 1) * (n - 1) // stairs
            fill(u[first + start :], smooth[first + (start + stop) // 2], stop - start)
    confine(problem, u)


@kernel
def hold(problem: Problem, u: Vector) -> None:
    """Leave every input where it is, for as long as it may stay."""
    for first in range(0, problem.size, problem.steps + 1):
        fill(u[first:], problem.low[first], problem.steps + 1)
    confine(problem, u)


@kernel
def remember(problem: Problem, memory: Memory, at: Iterate, size: float, worth: float, blurred: bool) -> None:
    """Keep ``size u`` and ``worth lambda``. A `blurred` plan is first made exact where it nearly is."""
    copy(memory.u, at.u, problem.size)
    if blurred:
        for k in range(1, problem.size):
            if problem.low[k] < problem.high[k]:
                memory.u[k] = _sharpened(problem, k, at.u[k], at.u[k] - at.u[k - 1], memory.u[k - 1])
    for k in range(problem.size):
        memory.u[k] *= size
    scale(memory.lam, worth, at.lam, problem.width)
    memory.valid = True


@inlined
def _sharpened(problem: Problem, k: int, value: float, d: float, behind: float) -> float:
    if problem.high[k] - value < NEARLY:
        return problem.high[k]
    if value - problem.low[k] < NEARLY:
        return problem.low[k]
    if problem.reach[k] - abs(d) < NEARLY:
        return behind + (problem.reach[k] if d > 0 else -problem.reach[k])
    return behind if abs(d) < NEARLY else value
