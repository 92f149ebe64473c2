"""The method that always works: Mehrotra's predictor-corrector interior point, linear in the steps.

Cones and walls only stiffen the chain, so every iteration is one factorisation and two solves of it. Exact
rows are a very stiff penalty, ``r = delta lambda``, so that the problem has a solution even when rest is out
of reach.
"""

import math

from foilctl.compiled.jit import inlined, kernel
from foilctl.compiled.lanes import add_scaled, dot
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import copy, fill, larger, smaller
from foilctl.compiled.views import Vector
from foilctl.planner.kernels import blocks, cones, walls
from foilctl.planner.kernels.chain import HELD, Chain
from foilctl.planner.kernels.cones import Cones
from foilctl.planner.kernels.problem import Iterate, Problem, appraise, find_gradient, penalty
from foilctl.planner.kernels.verdict import CAPPED, GAP, LIMITED, OPTIMAL, UNDECIDED, soft_loss, stake
from foilctl.planner.kernels.walls import Walls

STIFFNESS = 1e13  # of exact rows, in units of the cost
EAGER, PATIENT = 30, 120  # iterations, from the plan without limits and from inside them
OVERTIME = 4  # iterations that try to better a good answer; rounding may spoil it instead
TO_BOUNDARY = 0.99
MISS = 1e-8  # of exact rows


class Interior(Record):
    cones: Cones
    walls: Walls
    imbalance: Vector  # the net force on each node, in the chain's order
    kept: Vector
    delta: float
    gap: float
    unmet: float  # the share of the start's infeasibility that is left


def new_interior(problem: Problem) -> Interior:
    size = problem.size + problem.block
    return Interior.blank(size, cones=Cones.blank(size), walls=Walls.blank(4 * size))


@kernel
def descend(problem: Problem, path: Interior, system: Chain, at: Iterate, worth: float, eager: bool) -> int:
    """Follow the central path from `at.u`; the cost is near `worth`.

    An `eager` start meets the rows and may break the limits. It is quickest, but gives up (`UNDECIDED`) where
    the limits barely allow rest. The other start keeps the limits, with a gap as large as the rows' penalty.
    """
    _start(problem, path, at, worth, eager)
    spare = -1  # iterations since one was good enough
    for _ in range(EAGER if eager else PATIENT):
        imbalance = _balance(problem, path, at)
        if _is_beyond_reach(problem, path, at, imbalance):
            return LIMITED
        if _is_within(problem, path, at, imbalance, GAP / 2 * stake(problem, at)):
            return OPTIMAL
        if _is_within(problem, path, at, imbalance, 2 * GAP * (at.cost + penalty(problem, at.residual))):
            copy(path.kept, at.u, problem.size)
            spare = max(spare, 0)
        spare += spare >= 0
        if spare > OVERTIME or not path.gap > 0:
            break
        if at.iterations >= at.allowance:
            return CAPPED
        if eager and path.unmet > 1e-3 and dot(at.lam, at.lam, problem.width) > (1e3 * worth) ** 2:
            break
        at.iterations += 1
        if problem.block == 1:  # copies with constant sizes, whose loops over the edges are vectorised
            _newton_step(problem, path, system, at, 1)
        elif problem.block == 2:
            _newton_step(problem, path, system, at, 2)
        else:
            _newton_step(problem, path, system, at, problem.block)
    if spare < 0:
        return UNDECIDED
    copy(at.u, path.kept, problem.size)
    fill(at.lam, 0.0, problem.width)
    return OPTIMAL


@kernel
def _start(problem: Problem, path: Interior, at: Iterate, worth: float, eager: bool) -> None:
    path.delta = 1 / (STIFFNESS * worth) if problem.exact else 0.0
    path.cones.gamma = larger(problem.gamma, 1e-12)
    appraise(problem, at)
    fill(at.lam, 0.0, problem.width)
    gap = worth if eager else worth + penalty(problem, at.residual) + _stiff_penalty(problem, path, at)
    mu = gap / (problem.size // problem.block)
    path.gap = cones.start(problem, path.cones, at.u, mu) + walls.start(problem, path.walls, at.u, mu, eager)
    path.unmet = 1.0


@inlined
def _stiff_penalty(problem: Problem, path: Interior, at: Iterate) -> float:
    return dot(at.residual, at.residual, problem.width) / (2 * path.delta) if problem.exact else 0.0


@kernel
def _balance(problem: Problem, path: Interior, at: Iterate) -> float:
    """Find the net force on every free node. Returns the sum of their sizes."""
    appraise(problem, at)
    find_gradient(problem, at)
    block, span, force, u = problem.block, problem.span, path.imbalance, at.u
    for i in range(block):
        behind = 0.0
        for k in range(span):
            node, row = i * span + k, k * block + i
            ahead = problem.linked[k + 1] * (
                problem.spring * (u[node + 1] - u[node]) + path.cones.z[row + block]
            )
            force[row], behind = ahead - behind - at.gradient[node], ahead
    walls.add_pushes(path.walls, path.walls.push, force)
    total = 0.0
    for i in range(block):
        for k in range(span):
            if problem.low[i * span + k] < problem.high[i * span + k]:
                total += abs(force[k * block + i])
    return total


@inlined
def _misses(problem: Problem, at: Iterate) -> bool:
    return dot(at.residual, at.residual, problem.width) > MISS * MISS


@inlined
def _is_beyond_reach(problem: Problem, path: Interior, at: Iterate, imbalance: float) -> bool:
    """Exact rows are missed, and the dual bound shows that no plan does much better."""
    bounded = path.unmet < 1e-8 and path.gap + imbalance < _stiff_penalty(problem, path, at) / 2
    return problem.exact and bounded and _misses(problem, at)


@kernel
def _is_within(problem: Problem, path: Interior, at: Iterate, imbalance: float, allowed: float) -> bool:
    size = math.sqrt(dot(at.lam, at.lam, problem.width))
    rounding = 1e-14 * problem.size * (problem.gamma + size + abs(problem.spring))
    if not (path.gap <= allowed and path.unmet <= 1e-8 and imbalance <= 2 * allowed + rounding):
        return False
    return not _misses(problem, at) if problem.exact else soft_loss(problem, at) <= 2 * allowed


@inlined
def _newton_step(problem: Problem, path: Interior, system: Chain, at: Iterate, block: int) -> None:
    _assemble(problem, system)
    cones.add_springs(problem, path.cones, system, block)
    walls.add_springs(problem, path.walls, system)
    blocks.factor(problem, system, problem.span, path.delta)
    step, count = 0.0, problem.inputs * problem.steps // block + path.walls.count
    for corrector in range(2):
        if corrector:
            predicted = cones.gap_after(problem, path.cones, step, block) + walls.gap_after(path.walls, step)
            # A gap far below the tolerance gains nothing, and makes the springs too stiff to solve with.
            aim = larger(
                path.gap * (predicted / path.gap) ** 3, smaller(GAP / 20 * stake(problem, at), path.gap)
            )
            cones.correct(problem, path.cones, aim / count, block)
            walls.correct(path.walls, aim / count)
        copy(system.load, path.imbalance, problem.size)
        cones.add_loads(problem, path.cones, system.load, block)
        _solve(problem, path, system, at)
        haste = larger(
            cones.follow(problem, path.cones, system.load, block), walls.follow(path.walls, system.load)
        )
        step = 1 / larger(1.0, haste / TO_BOUNDARY)
    path.gap = cones.gap_after(problem, path.cones, step, block) + walls.gap_after(path.walls, step)
    path.unmet *= 1 - step
    cones.advance(problem, path.cones, step, block)
    walls.advance(path.walls, step)
    add_scaled(at.lam, at.lam, step, system.miss, problem.width)
    for i in range(block):
        for k in range(problem.span):
            at.u[i * problem.span + k] += step * system.load[k * block + i]


@kernel
def _assemble(problem: Problem, system: Chain) -> None:
    """The chain of the quadratic cost alone."""
    block = problem.block
    fill(system.spring, 0.0, problem.size * block)
    for i in range(block):
        for k in range(problem.span):
            node, row = i * problem.span + k, k * block + i
            system.mass[row] = problem.mass[node] if problem.low[node] < problem.high[node] else HELD
            system.spring[row * block + i] = problem.linked[k + 1] * problem.spring
            add_scaled(system.columns[row], problem.sums[node + 1], -1.0, problem.sums[node], problem.width)


@kernel
def _solve(problem: Problem, path: Interior, system: Chain, at: Iterate) -> None:
    walls.add_loads(path.walls, system.load)
    for j in range(problem.width):
        system.miss[j] = at.residual[j] - (problem.give[j] + path.delta) * at.lam[j]
    blocks.solve(problem, system, problem.span)
    for row in range(problem.size):
        system.load[row] = 0.0 if system.mass[row] >= HELD else system.load[row]
    system.load[problem.size] = 0.0
