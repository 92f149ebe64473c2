"""The dual of a Euclidean plan: which edges to open, and the proof that none is left.

Balancing the forces on every node gives each edge's force y from the one before it, ``y_k+1 = y_k + g_k``.
The pull ``z = y - spring d`` is the multiplier of the TV term. A flat edge holds while ``|z| <= gamma``.
"""

import math

from foilctl.compiled.jit import inlined, kernel
from foilctl.compiled.vectors import fill, larger, smaller
from foilctl.compiled.views import Vector
from foilctl.planner.kernels.problem import NEVER, Iterate, Problem
from foilctl.planner.kernels.terraces import Terraces


@kernel
def find_pulls(problem: Problem, plan: Terraces, at: Iterate) -> None:
    """Replace `at.gradient` by z, and `at.lengths` by |z|^2."""
    span, spring, squares = problem.span, problem.spring, at.lengths
    anchor = _longest_edge(plan)
    fill(squares, 0.0, span)
    for i in range(problem.block):
        z, u, total = at.gradient[i * span :], at.u[i * span :], 0.0
        for k in range(1, span):
            z[k], total = total, total + z[k]
        if problem.free_end:
            offset = -total
        elif anchor:
            offset = plan.pull[anchor * problem.block + i] + spring * (u[anchor] - u[anchor - 1]) - z[anchor]
        else:
            offset = -_middle(z, span)
        for k in range(1, span):
            z[k] += offset - spring * (u[k] - u[k - 1])
            squares[k] += z[k] * z[k]


@inlined
def _longest_edge(plan: Terraces) -> int:
    """The open edge whose pull is best known, or zero."""
    longest, edge = -NEVER, 0
    for run in range(1, plan.count):
        if plan.length[plan.first[run]] > longest:
            longest, edge = plan.length[plan.first[run]], plan.first[run]
    return edge


@inlined
def _middle(z: Vector, span: int) -> float:
    least, most = NEVER, -NEVER
    for k in range(1, span):
        least, most = smaller(least, z[k]), larger(most, z[k])
    return (least + most) / 2


@kernel
def open_edges(problem: Problem, plan: Terraces, at: Iterate, strength: float) -> int:
    """Split every terrace at its hardest-pulled edge, if that pull passes `strength`. Returns how many."""
    opened = 0
    for run in range(plan.count):
        hardest, edge = strength * strength, 0
        for k in range(plan.first[run] + 1, plan.first[run + 1]):
            if at.lengths[k] > hardest:
                hardest, edge = at.lengths[k], k
        plan.chosen[run] = edge
        opened += edge != 0
    if opened:
        _split(problem, plan, at, opened)
    return opened


@inlined
def _split(problem: Problem, plan: Terraces, at: Iterate, opened: int) -> None:
    block, place = problem.block, plan.count + opened
    plan.first[place] = problem.span
    for run in range(plan.count - 1, -1, -1):
        start, edge = plan.first[run], plan.chosen[run]
        if edge:
            place -= 1
            plan.first[place] = edge
            for i in range(block):
                plan.level[edge * block + i] = plan.level[start * block + i]
                plan.heading[edge * block + i] = at.gradient[i * problem.span + edge] / math.sqrt(
                    at.lengths[edge]
                )
        place -= 1
        plan.first[place] = start
    plan.count += opened


@kernel
def certified(problem: Problem, plan: Terraces, at: Iterate, least_gain: float) -> bool:
    """Whether the duality gap, ``sum(gamma |d| - z . d)`` plus what too hard a pull may hide, is small."""
    gap, hardest = problem.gamma * at.travel, 0.0
    for run in range(1, plan.count):
        for i in range(problem.block):
            node = i * problem.span + plan.first[run]
            gap -= at.gradient[node] * (at.u[node] - at.u[node - 1])
    for k in range(1, problem.span):
        hardest = larger(hardest, at.lengths[k])
    excess = larger(math.sqrt(hardest) - problem.gamma, 0.0)
    return gap + excess * (1 + at.travel) <= 5 * least_gain * (1 + at.travel)
