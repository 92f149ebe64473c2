"""The line search of the dual method, whose function is concave and piecewise smooth along a step."""

import math

from foilctl.compiled.jit import kernel, summing
from foilctl.compiled.vectors import accumulate, clip, larger
from foilctl.planner.dual_newton.state import DualNewton, find_products
from foilctl.planner.problem.normalised import Problem

MOST_STEPS = 12


@kernel
def advance(problem: Problem, state: DualNewton, longest: float) -> float:
    """Take about the share of the step, up to `longest`, at which the dual function is largest. Return it.

    The search is Newton's method within a bracket.
    """
    constant, linear = _find_step(problem, state)
    if problem.block > 1:
        find_products(problem, state.y_y, state.y, state.y)
        find_products(problem, state.y_dy, state.y, state.next_y)
        find_products(problem, state.dy_dy, state.next_y, state.next_y)
    low, high, share = 0.0, longest, longest
    for _ in range(MOST_STEPS if _ascends(problem, state, constant) else 0):
        value, rate = (
            _per_input_slope(problem, state, share) if problem.block == 1 else _slope(problem, state, share)
        )
        slope = constant + share * linear - value / problem.stiffness
        change = slope / (rate / problem.stiffness - linear)
        if abs(change) < 0.03 * share or (slope > 0 and share == longest):
            break
        low, high = (share, high) if slope > 0 else (low, share)
        share = share + change if low < share + change < high else (low + high) / 2
    accumulate(state.y, share, state.next_y, problem.size)
    accumulate(state.d, share, state.next_d, problem.size)
    return share


@kernel
def _ascends(problem: Problem, state: DualNewton, constant: float) -> bool:
    """An output that crosses a bound changes the dual function. A step that then descends is taken whole."""
    if not problem.corridor.active:
        return True
    value, _ = _per_input_slope(problem, state, 0.0)
    return constant > value / problem.stiffness


@summing
def _find_step(problem: Problem, state: DualNewton) -> tuple[float, float]:
    """Turn `next_y` and `next_d` into the steps dy and dd. Return ``dy . d`` and ``dy . dd``."""
    constant, linear = 0.0, 0.0
    for k in range(problem.size):
        d = state.d[k]
        dy, dd = state.next_y[k] - state.y[k], state.next_d[k] - d
        state.next_y[k], state.next_d[k] = dy, dd
        constant += dy * d
        linear += dy * dd
    return constant, linear


@summing
def _per_input_slope(problem: Problem, state: DualNewton, share: float) -> tuple[float, float]:
    """Return ``sum dy shrink(y + share dy)`` and its derivative."""
    value, rate, gamma = 0.0, 0.0, problem.gamma
    for k in range(problem.size):
        dy = state.next_y[k]
        y = state.y[k] + share * dy
        value += dy * (y - clip(y, -gamma, gamma))
        rate += dy * dy if abs(y) > gamma else 0.0
    return value, rate


@summing
def _slope(problem: Problem, state: DualNewton, share: float) -> tuple[float, float]:
    """`_per_input_slope` for the Euclidean norm."""
    value, rate, gamma = 0.0, 0.0, problem.gamma
    for k in range(problem.span):
        dy_dy = state.dy_dy[k]
        y_dy = state.y_dy[k] + share * dy_dy
        y_y = state.y_y[k] + share * (state.y_dy[k] + y_dy)
        inverse = 1 / math.sqrt(larger(y_y, gamma * gamma))
        value += (1 - gamma * inverse) * y_dy
        rate += dy_dy - gamma * inverse * (dy_dy - (y_dy * inverse) ** 2) if y_y > gamma * gamma else 0.0
    return value, rate
