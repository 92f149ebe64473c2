"""A semismooth Newton method on the dual, which opens and closes many edges in one iteration.

An edge costs ``f(d) = stiffness |d|^2 / 2 + gamma |d|``, so its multiplier y calls for the step

    shrink(y) / stiffness,        shrink(y) = max(1 - gamma / |y|, 0) y

Every iterate (d, y) is stationary at the nodes and meets the rows, and so is every point between two of them.
Only ``d = shrink(y) / stiffness`` is left to meet, and its error is the dual function's gradient. A line
search on that concave function makes the method converge, but slowly where gamma is far larger than the
stiffness. The method ignores the limits, and stops when the duality gap is small.
"""

import math

from foilctl.compiled.jit import entry, kernel, summing
from foilctl.compiled.scans import running_sum
from foilctl.compiled.vectors import EPSILON, accumulate, clip, fill, inner, larger, smaller
from foilctl.compiled.views import Vector
from foilctl.planner.dual_newton import line_search
from foilctl.planner.dual_newton.corridor_step import solve_in_corridor
from foilctl.planner.dual_newton.state import DualNewton, find_products, start_from_smooth
from foilctl.planner.dual_newton.step import solve_per_input, solve_shared
from foilctl.planner.kkt.chain import Chain
from foilctl.planner.problem.normalised import HUGE, Iterate, Problem, evaluate, find_gradient, middle
from foilctl.planner.problem.stopping import GAP, stopping_status
from foilctl.planner.status import OPTIMAL, UNDECIDED

EXACT_GAP = 1e3 * EPSILON  # with the per-input norm, the right moving edges leave no gap but rounding
LONGEST = 30.0  # the root mean square of a step of y, in units of gamma + 1


@entry
def minimise(
    problem: Problem,
    state: DualNewton,
    system: Chain,
    point: Iterate,
    smooth: Vector,
    first_gap: float,
    most: int,
) -> int:
    """Start from the edges that `state.y` moves. Return `OPTIMAL`, or `UNDECIDED` with the last step's plan.

    It gives up if the first step leaves a relative gap above `first_gap`, or after `most` steps.
    """
    outputs = problem.corridor
    allowed = EXACT_GAP if problem.block == 1 and not outputs.active else GAP / 2
    for iteration in range(most):
        point.iterations += 1
        error = 0.0  # of the corridor's model
        if outputs.active:
            error = solve_in_corridor(problem, state, system, point)
        elif problem.block == 1:
            solve_per_input(problem, state, system, point)
        else:
            solve_shared(problem, state, system, point)
        _find_multipliers(problem, state, point)
        gap, cost, squares = (
            _per_input_gap(problem, state) if problem.block == 1 else _gap(problem, state, point)
        )
        if gap <= allowed * cost and error <= GAP * GAP * cost:
            return _finish(problem, point, gap)
        # Too few moving edges cannot meet the rows, and then the step is enormous.
        longest = smaller(1.0, LONGEST * (problem.gamma + 1) * math.sqrt(problem.size / squares))
        if not longest > 0 or (iteration == 0 and gap > first_gap * cost):
            break
        if iteration == 0 and longest == 1:  # the guess is no point of the dual, but its step ends at one
            state.y, state.d, state.next_y, state.next_d = state.next_y, state.next_d, state.y, state.d
            share = 1.0
        else:
            if iteration == 0:
                start_from_smooth(problem, state, smooth)
            share = line_search.advance(problem, state, longest)
        accumulate(outputs.change, share, outputs.step, outputs.count)
    return UNDECIDED


@kernel
def _finish(problem: Problem, point: Iterate, gap: float) -> int:
    """Evaluate the last step's plan, and test its rows."""
    for first in range(0, problem.size, problem.steps + 1):
        point.u[first] = problem.low[first]  # the step takes a u0 that is only rounding as zero
    accumulate(problem.corridor.change, 1.0, problem.corridor.step, problem.corridor.count)
    evaluate(problem, point)
    fill(point.centre, 0.0, problem.width)
    point.gap, point.last_residual = gap, HUGE
    return OPTIMAL if stopping_status(problem, point) == OPTIMAL else UNDECIDED


@kernel
def _find_multipliers(problem: Problem, state: DualNewton, point: Iterate) -> None:
    """Stationarity at node k gives ``y_k+1 = y_k + gradient_k``. An anchor or a free end gives y_1."""
    find_gradient(problem, point)
    n = problem.steps
    for i in range(problem.inputs):
        first = i * (n + 1)
        y, d, u = state.next_y[first:], state.next_d[first:], point.u[first:]
        total = running_sum(y[1:], point.gradient[first:], n)
        if problem.free_end:
            offset = -total - point.gradient[first + n]
        elif state.anchor[i]:
            offset = state.anchor_y[i] - state.next_y[state.anchor[i]]
        else:
            offset = -middle(y, n + 1)
        for k in range(1, n + 1):
            y[k], d[k] = y[k] + offset, u[k] - u[k - 1]


@summing
def _per_input_gap(problem: Problem, state: DualNewton) -> tuple[float, float, float]:
    """Return the duality gap ``sum f(d) + f*(y) - y d`` after a full step, with ``sum f(d)`` and sum y^2."""
    gap, cost, squares, gamma, stiffness = 0.0, 0.0, 0.0, problem.gamma, problem.stiffness
    for k in range(problem.size):
        y, d = state.next_y[k], state.next_d[k]
        z = clip(y, -gamma, gamma)
        error = y - z - stiffness * d
        gap += error * error * (0.5 / stiffness) + (gamma * abs(d) - z * d)
        cost += (stiffness / 2 * abs(d) + gamma) * abs(d)
        squares += y * y
    return gap, cost, squares


@summing
def _gap(problem: Problem, state: DualNewton, point: Iterate) -> tuple[float, float, float]:
    """`_per_input_gap` for the Euclidean norm."""
    find_products(problem, state.y_y, state.next_y, state.next_y)
    find_products(problem, point.lengths, state.next_d, state.next_d)
    conjugate, cost, squares = 0.0, 0.0, 0.0
    for k in range(problem.span):
        conjugate += larger(math.sqrt(state.y_y[k]) - problem.gamma, 0.0) ** 2
        cost += problem.stiffness / 2 * point.lengths[k] + problem.gamma * math.sqrt(point.lengths[k])
        squares += state.y_y[k]
    return (
        cost + conjugate / (2 * problem.stiffness) - inner(state.next_y, state.next_d, problem.size),
        cost,
        squares,
    )
