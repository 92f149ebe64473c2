"""Find the stretches of nodes that it would pay to lift or lower, and set them free.

Lifting nodes i to j costs ``steepen_i + sum(lift_i..j) + flatten_j+1`` per unit, and lowering them the mirror
of that. The plan is optimal when no stretch has a negative price. The best stretch of a run is a
minimum-subarray problem, which one scan solves; it also settles which of several contacts with a limit to
leave.
"""

from foilctl.compiled.jit import inlined, kernel
from foilctl.compiled.vectors import fill, smaller
from foilctl.compiled.views import Vector
from foilctl.planner.kernels.problem import FLAT, NEVER, Iterate, Problem
from foilctl.planner.kernels.runs import Runs


@kernel
def open_stretches(problem: Problem, runs: Runs, at: Iterate, least_gain: float) -> int:
    """Free the best stretch of every run in which one gains more than `least_gain`. Returns how many."""
    _price_edges(problem, runs)
    _price_nodes(problem, runs, at)
    opened = 0
    for run in range(runs.count):
        start, stop = runs.first[run], runs.first[run + 1]
        if stop == start + 1 and not runs.pinned[start]:  # a free node on a ramp has just been settled
            continue
        up, down = _best_prices(runs, start, stop)
        if smaller(up, down) < -least_gain:
            opened += 1
            if up < down:
                _open(runs, start, stop, runs.steepen, runs.lift, runs.flatten, 1.0)
            else:
                _open(runs, start, stop, runs.flatten, runs.lower, runs.steepen, -1.0)
    return opened


@inlined
def _price_edges(problem: Problem, runs: Runs) -> None:
    """The derivatives of ``spring d^2 / 2 + gamma |d|`` as d grows (steepen) and as it shrinks (flatten)."""
    spring, gamma = problem.spring, problem.gamma
    step, steepen, flatten, linked, reach = (
        runs.step,
        runs.steepen,
        runs.flatten,
        problem.linked,
        problem.reach,
    )
    for k in range(1, problem.size):
        d, toll = step[k], gamma * linked[k]
        steepen[k] = NEVER if d >= reach[k] else spring * d + (toll if d >= 0 else -toll)
        flatten[k] = NEVER if -d >= reach[k] else -spring * d + (toll if d <= 0 else -toll)


@inlined
def _price_nodes(problem: Problem, runs: Runs, at: Iterate) -> None:
    u, gradient, lift, lower, low, high = at.u, at.gradient, runs.lift, runs.lower, problem.low, problem.high
    for k in range(problem.size):
        force = gradient[k]
        lift[k] = NEVER if high[k] - u[k] <= FLAT else force
        lower[k] = NEVER if u[k] - low[k] <= FLAT else -force


@inlined
def _best_prices(runs: Runs, start: int, stop: int) -> tuple[float, float]:
    """The least price of lifting, and of lowering, any stretch of a run."""
    steepen, flatten = runs.steepen, runs.flatten
    rising, falling = steepen[start] + runs.lift[start], flatten[start] + runs.lower[start]
    up, down = rising + flatten[start + 1], falling + steepen[start + 1]
    for k in range(start + 1, stop):
        rising = smaller(rising, steepen[k]) + runs.lift[k]
        falling = smaller(falling, flatten[k]) + runs.lower[k]
        up = smaller(up, rising + flatten[k + 1])
        down = smaller(down, falling + steepen[k + 1])
    return up, down


@kernel
def _open(runs: Runs, start: int, stop: int, enter: Vector, node: Vector, leave: Vector, sign: float) -> None:
    """Scan again, this time for where the best stretch is; unpin it and let its end edges lean."""
    running, best, began, left, right = NEVER, NEVER, start, start, stop
    for k in range(start, stop):
        began = k if enter[k] <= running else began
        running = smaller(running, enter[k]) + node[k]
        if running + leave[k + 1] < best:
            best, left, right = running + leave[k + 1], began, k + 1
    fill(runs.pinned[left:], 0.0, right - left)
    _let_lean(runs, left, sign)
    _let_lean(runs, right, -sign)


@inlined
def _let_lean(runs: Runs, edge: int, sign: float) -> None:
    d = runs.step[edge]
    runs.lean[edge] = 1.0 if d > 0 else -1.0 if d < 0 else sign
