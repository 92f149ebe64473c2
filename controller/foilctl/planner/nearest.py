"""The plan for when the limits forbid rest: the one with the least ``|x(horizon)|``.

It is found with a soft end whose penalty is `DOMINANCE` times the plan's own cost. The distance from rest is
not known beforehand, so a few rounds adjust the weight, starting from the distance of the clipped smooth
plan. The rounds do not depend on the last solve, so neither does the answer.
"""

import math

from foilctl.compiled.jit import kernel
from foilctl.compiled.lanes import dot
from foilctl.compiled.vectors import copy, fill, larger, smaller
from foilctl.compiled.views import Vector
from foilctl.planner.methods import Workspace, minimise
from foilctl.planner.problem.corridor import set_active
from foilctl.planner.problem.limits import clip_to_limits, largest_cost
from foilctl.planner.problem.normalised import Problem, evaluate, find_residual, penalty
from foilctl.planner.problem.stopping import ROW_TOLERANCE
from foilctl.planner.status import LIMITED, MAX_ITERATIONS, UNDECIDED

DOMINANCE = 1e5
MAX_GAMMA = 30.0  # beyond it the plan hardly changes, and the penalty's rounding would hide the cost
MIN_INVERSE_WEIGHT = 1e-24
ROUNDS = 8


@kernel
def find_nearest(problem: Problem, work: Workspace, metric: Vector, proven: bool) -> int:
    """Improve `work.point` to the nearest plan, where ``|x(horizon)|^2 = sum r^2 / metric``.

    Unless rest is `proven` infeasible, the first round must show that, or the status is `UNDECIDED`. So it
    is if the plan turns out to end at rest.
    """
    point, gamma, was_active, status = work.point, problem.gamma, problem.corridor.active, LIMITED
    set_active(problem.corridor, False)  # the limits win over the corridor
    problem.gamma, problem.exact = smaller(gamma, MAX_GAMMA), False
    copy(point.gradient, work.smooth, problem.size)
    clip_to_limits(problem, point.gradient)
    distance = _squared_distance(problem, point.gradient, point.residual, metric)
    motion = _end_motion(problem, point.residual, metric)
    for _ in range(ROUNDS):
        changeable = smaller(distance, math.sqrt(distance) * motion)  # the part that the inputs can change
        softness = changeable / (2 * DOMINANCE * (1 + problem.gamma))
        for j in range(problem.rows):
            problem.inverse_weight[j] = larger(metric[j] * softness, MIN_INVERSE_WEIGHT)
        fill(point.lam, 0.0, problem.width)
        if minimise(problem, work, False) == MAX_ITERATIONS:
            status = MAX_ITERATIONS
            break
        clip_to_limits(problem, point.u)
        evaluate(problem, point)
        point.gap = (
            point.gap * point.cost / (point.cost + penalty(problem, point.residual))
        )  # `certificate` omits the penalty
        # A plan that came to rest would pay no penalty, and so would be better than this one.
        proven = proven or point.cost + penalty(problem, point.residual) > 1.001 * largest_cost(problem)
        before, distance = distance, _squared_distance(problem, point.u, point.residual, metric)
        proven &= dot(point.residual, point.residual, problem.width) > ROW_TOLERANCE * ROW_TOLERANCE
        if not proven or distance > before / 10:
            break
    problem.gamma, problem.exact = gamma, True
    set_active(problem.corridor, was_active)
    fill(problem.inverse_weight, 0.0, problem.rows)
    fill(point.lam, 0.0, problem.width)
    return status if proven or status == MAX_ITERATIONS else UNDECIDED


@kernel
def _end_motion(problem: Problem, residual: Vector, metric: Vector) -> float:
    """Return how far the plan moves the end state, but no less than rounding can resolve."""
    total = 0.0
    for j in range(problem.rows):
        total += ((problem.target[j] - residual[j]) ** 2 + 1e-16 * residual[j] ** 2) / metric[j]
    return math.sqrt(total)


@kernel
def _squared_distance(problem: Problem, u: Vector, residual: Vector, metric: Vector) -> float:
    find_residual(problem, u, residual)
    total = 0.0
    for j in range(problem.rows):
        total += residual[j] * residual[j] / metric[j]
    return total
