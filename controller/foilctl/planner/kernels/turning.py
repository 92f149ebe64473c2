"""The fast method for the Euclidean norm: Newton's method on plateaus that all inputs share.

An open edge has a unit heading v, which stands in for d / |d| and is defined even while d is zero. With
``l = v . d`` and ``c = gamma / l``, its force is ``spring d + gamma v + c (d - l v)``. The method knows no
limits and has no proof of convergence: `opening` certifies its answer, and the interior point is behind it.
"""

import math

from foilctl.compiled.jit import kernel, short
from foilctl.compiled.lanes import LANES, WIDE, add_scaled, dot
from foilctl.compiled.vectors import copy, fill, larger, smaller
from foilctl.planner.kernels import blocks
from foilctl.planner.kernels.chain import HELD, Chain
from foilctl.planner.kernels.opening import certified, find_pulls, open_edges
from foilctl.planner.kernels.problem import Iterate, Problem, appraise, find_gradient
from foilctl.planner.kernels.terraces import Terraces, close_edge, is_held, read_terraces, write_nodes
from foilctl.planner.kernels.verdict import CAPPED, DELTA, UNDECIDED, add_miss, judge, least_gain

PATIENCE = 70  # as in `plateaus`
SHORTEST = 1e-5  # shorter edges turn as if they were this long
DAMPING = 1e-7  # of c, along the heading too: it bounds the condition number of an edge's spring
ROUGH, FINE = 0.1, 1e-3  # turns, in radians, after which it is worth looking for edges and for a certificate


@kernel
def descend(problem: Problem, plan: Terraces, system: Chain, at: Iterate) -> int:
    """Improve `at` until there is a verdict or it takes too long."""
    work, enough = PATIENCE * (problem.size + 50), ROUGH
    read_terraces(problem, plan, at)
    while work > 0 and at.iterations < at.allowance:
        at.iterations += 1
        work -= plan.count * problem.block + 8
        if problem.block == 2 and problem.width == LANES:  # copies with constant sizes, for small crafts
            turn = _newton_step(problem, plan, system, at, 2, LANES)
        elif problem.block == 2 and problem.width == WIDE:
            turn = _newton_step(problem, plan, system, at, 2, WIDE)
        elif problem.block == 3 and problem.width == WIDE:
            turn = _newton_step(problem, plan, system, at, 3, WIDE)
        else:
            turn = _newton_step(problem, plan, system, at, problem.block, problem.width)
        if not turn < enough:
            continue
        work -= problem.size // 3
        write_nodes(problem, plan, at.u)
        appraise(problem, at)
        find_gradient(problem, at)
        find_pulls(problem, plan, at)
        gain, enough = least_gain(problem, at), FINE
        if open_edges(problem, plan, at, problem.gamma * (1 + turn * turn) + gain):
            enough = ROUGH
        elif certified(problem, plan, at, gain):
            verdict = judge(problem, at)
            if verdict != UNDECIDED:
                return verdict
    write_nodes(problem, plan, at.u)
    return CAPPED if at.iterations >= at.allowance else UNDECIDED


@short
def _newton_step(
    problem: Problem, plan: Terraces, system: Chain, at: Iterate, block: int, width: int
) -> float:
    """Returns the largest turn of a whole step, or infinity if it was cut short."""
    _load_terraces(problem, plan, system, at, block, width)
    for run in range(1, plan.count):
        _load_edge(problem, plan, system, run, block)
    blocks.factor(problem, system, plan.count, DELTA)
    blocks.solve(problem, system, plan.count)
    turn = 0.0
    for run in range(1, plan.count):
        turn = larger(turn, _foresee_edge(problem, plan, system, run, block))
    share, closing = _first_closing(problem, plan, smaller(1.0, 1 / turn))
    _advance(problem, plan, system, share, block)
    if closing:
        close_edge(problem, plan, closing)
    if share < 1 or closing:
        return math.inf
    add_scaled(at.lam, at.lam, 1.0, system.miss, width)
    return turn


@short
def _load_terraces(
    problem: Problem, plan: Terraces, system: Chain, at: Iterate, block: int, width: int
) -> None:
    """Each terrace's mass, columns and load ``C lambda - mass u``, and the residual that they leave."""
    copy(at.residual, problem.target, width)
    for run in range(plan.count):
        start, stop = plan.first[run], plan.first[run + 1]
        mass = problem.mass[1] * (stop - 1 - start) + problem.mass[stop - 1]
        for i in range(block):
            row, offset, level = run * block + i, i * problem.span, plan.level[start * block + i]
            column = system.columns[row]
            add_scaled(column, problem.sums[offset + stop], -1.0, problem.sums[offset + start], width)
            add_scaled(at.residual, at.residual, -level, column, width)
            system.mass[row] = HELD if is_held(problem, plan, run) else mass
            system.load[row] = dot(column, at.lam, width) - mass * level
            for j in range(block):
                system.spring[row * block + j] = 0.0
    fill(system.miss, 0.0, width)
    add_miss(problem, at, system.miss, width)


@short
def _load_edge(problem: Problem, plan: Terraces, system: Chain, run: int, block: int) -> None:
    """The force of the edge before `run`, and its derivative ``spring + c (I - v v')``."""
    edge, behind = plan.first[run], (run - 1) * block
    v, after, before = plan.heading[edge * block :], plan.level[edge * block :], plan.first[run - 1] * block
    length = 0.0
    for i in range(block):
        length += v[i] * (after[i] - plan.level[before + i])
    plan.length[edge] = length
    c = problem.gamma / larger(length, SHORTEST)
    for i in range(block):
        d = after[i] - plan.level[before + i]
        plan.pull[edge * block + i] = pull = problem.gamma * v[i] + c * (d - length * v[i])
        system.load[behind + i] += problem.spring * d + pull
        system.load[behind + block + i] -= problem.spring * d + pull
        for j in range(block):
            system.spring[(behind + i) * block + j] = -c * v[i] * v[j]
        system.spring[(behind + i) * block + i] += problem.spring + c * (1 + DAMPING)


@short
def _foresee_edge(problem: Problem, plan: Terraces, system: Chain, run: int, block: int) -> float:
    """The edge's growth and pull after a whole step. Returns the tangent of its turn."""
    edge, shift = plan.first[run], system.load[(run - 1) * block :]
    v, pull = plan.heading[edge * block :], plan.pull[edge * block :]
    growth, across = 0.0, 0.0
    for i in range(block):
        growth += v[i] * (shift[block + i] - shift[i])
    plan.growth[edge] = growth
    c = problem.gamma / larger(plan.length[edge], SHORTEST)
    for i in range(block):
        pull[i] += c * ((1 + DAMPING) * (shift[block + i] - shift[i]) - growth * v[i])
        across += (pull[i] - (problem.gamma + c * DAMPING * growth) * v[i]) ** 2
    return math.sqrt(across) / problem.gamma


@short
def _first_closing(problem: Problem, plan: Terraces, share: float) -> tuple[float, int]:
    """Cut `share` where an edge's length reaches zero. Returns it, and the run after that edge or zero."""
    closing = 0
    if plan.count > 2 or problem.free_end:
        for run in range(1, plan.count):
            length, growth = plan.length[plan.first[run]], plan.growth[plan.first[run]]
            if length + share * growth < 0 and share > 0:
                share, closing = (length / -growth if length > 0 else 0.0), run
    return share, closing


@short
def _advance(problem: Problem, plan: Terraces, system: Chain, share: float, block: int) -> None:
    """Move the terraces, and turn each heading towards its pull."""
    for run in range(plan.count):
        start = plan.first[run] * block
        if not is_held(problem, plan, run):
            for i in range(block):
                plan.level[start + i] += share * system.load[run * block + i]
        if run:
            v, squared = plan.heading[start:], 0.0
            for i in range(block):
                v[i] += share * (plan.pull[start + i] / problem.gamma - v[i])
                squared += v[i] * v[i]
            for i in range(block):
                v[i] *= 1 / math.sqrt(squared)
