"""The plan for when the limits forbid rest: the one that ends nearest to it, in ``|x(horizon)|``.

That is a soft end so stiff that the miss outweighs the plan's own cost `DOMINANCE` times. The miss is not
known beforehand, so the stiffness follows it down for a few rounds, from that of the clipped smooth plan. The
rounds do not depend on the last solve, so neither does the answer.
"""

import math

from foilctl.compiled.jit import kernel
from foilctl.compiled.vectors import copy, fill, larger, smaller
from foilctl.compiled.views import Vector
from foilctl.planner.kernels.limits import confine, dearest
from foilctl.planner.kernels.methods import Workspace, minimise
from foilctl.planner.kernels.problem import Problem, appraise, find_residual, penalty
from foilctl.planner.kernels.verdict import CAPPED, LIMITED, UNDECIDED

DOMINANCE = 1e5
STEEPEST = 30.0  # gamma; beyond it the plan hardly changes, and the stiffness would drown it in rounding
STIFFEST = 1e-24
ROUNDS = 8


@kernel
def approach(problem: Problem, work: Workspace, shape: Vector, proven: bool) -> int:
    """Improve `work.at` to the nearest plan, where ``|x(horizon)|^2 = sum r^2 / shape``.

    Unless rest is `proven` out of reach, the first round must show that, or the verdict is `UNDECIDED`.
    """
    at, gamma, verdict = work.at, problem.gamma, LIMITED
    problem.gamma, problem.exact = smaller(gamma, STEEPEST), False
    copy(at.gradient, work.smooth, problem.size)
    confine(problem, at.gradient)
    miss = _squared_miss(problem, at.gradient, at.residual, shape)
    sway = _sway(problem, at.residual, shape)
    for _ in range(ROUNDS):
        stake = smaller(
            miss, math.sqrt(miss) * sway
        )  # of a miss that dwarfs the inputs, the part they can change
        for j in range(problem.rows):
            problem.give[j] = larger(shape[j] * stake / (2 * DOMINANCE * (1 + problem.gamma)), STIFFEST)
        fill(at.lam, 0.0, problem.width)
        if minimise(problem, work, False) == CAPPED:
            verdict = CAPPED
            break
        confine(problem, at.u)
        appraise(problem, at)
        # A plan that came to rest would pay no penalty, and so would have beaten this one.
        proven = proven or at.cost + penalty(problem, at.residual) > 1.001 * dearest(problem)
        before, miss = miss, _squared_miss(problem, at.u, at.residual, shape)
        if not proven or miss > before / 10:
            break
    problem.gamma, problem.exact = gamma, True
    fill(problem.give, 0.0, problem.rows)
    fill(at.lam, 0.0, problem.width)
    return verdict if proven or verdict == CAPPED else UNDECIDED


@kernel
def _sway(problem: Problem, residual: Vector, shape: Vector) -> float:
    """How far the plan that leaves `residual` moves the end state, and at least a resolvable share of it."""
    total = 0.0
    for j in range(problem.rows):
        total += ((problem.target[j] - residual[j]) ** 2 + 1e-16 * residual[j] ** 2) / shape[j]
    return math.sqrt(total)


@kernel
def _squared_miss(problem: Problem, u: Vector, residual: Vector, shape: Vector) -> float:
    find_residual(problem, u, residual)
    total = 0.0
    for j in range(problem.rows):
        total += residual[j] * residual[j] / shape[j]
    return total
