"""When an active-set method may stop, and why.

The methods solve ``r = give lambda + DELTA (lambda - anchor)``. That has a solution however few plateaus are
free, and whether or not the limits allow rest. Moving the anchor to lambda then removes DELTA's share.
"""

import math

from foilctl.compiled.jit import inlined, kernel
from foilctl.compiled.lanes import dot
from foilctl.compiled.vectors import copy
from foilctl.compiled.views import Vector
from foilctl.planner.kernels.problem import Iterate, Problem, penalty

OPTIMAL, LIMITED, CAPPED, UNDECIDED = range(4)

DELTA = 1e-14
GAP = 1e-7  # the share of the cost that each test may leave on the table
MISS = 1e-9  # of exact rows


@inlined
def add_miss(problem: Problem, at: Iterate, miss: Vector, width: int) -> None:
    """miss += r - give lambda - DELTA (lambda - anchor)"""
    for j in range(width):
        miss[j] += at.residual[j] - problem.give[j] * at.lam[j] - DELTA * (at.lam[j] - at.anchor[j])


@inlined
def stake(problem: Problem, at: Iterate) -> float:
    """What tolerances are relative to. The penalty counts for little, as most of it may be beyond help."""
    return at.cost + 1e-3 * penalty(problem, at.residual)


@kernel
def least_gain(problem: Problem, at: Iterate) -> float:
    """A move that gains less than this per unit of travel is not worth making, or is rounding."""
    pending = 0.0
    for j in range(problem.rows):
        pending += DELTA * (at.lam[j] - at.anchor[j]) ** 2
    rounding = 1e-14 * math.sqrt(dot(at.lam, at.lam, problem.width))
    return GAP / 5 * (stake(problem, at) + pending) / (1 + at.travel) + rounding


@kernel
def soft_loss(problem: Problem, at: Iterate) -> float:
    """sum (r - give lambda)^2 / give, beyond rounding: twice the duality gap of soft rows."""
    loss = 0.0
    for j in range(problem.rows):
        e = at.residual[j] - problem.give[j] * at.lam[j]
        if not abs(e) <= 1e-14 * (1 + abs(problem.target[j])):
            loss += e * e / problem.give[j]
    return loss


@kernel
def judge(problem: Problem, at: Iterate) -> int:
    """The verdict on an iterate that no move improves. `UNDECIDED` asks for another iteration."""
    allowed = GAP * stake(problem, at)
    if not problem.exact:
        copy(at.anchor, at.lam, problem.width)
        return OPTIMAL if soft_loss(problem, at) <= allowed else UNDECIDED

    off, unsolved = math.sqrt(dot(at.residual, at.residual, problem.width)), 0.0
    worth = off * math.sqrt(dot(at.lam, at.lam, problem.width))  # what closing the miss would cost
    if off <= MISS and worth <= allowed:
        return OPTIMAL
    for j in range(problem.rows):
        unsolved += (at.residual[j] - DELTA * (at.lam[j] - at.anchor[j])) ** 2
    if math.sqrt(unsolved) > 2e-10 + 1e-6 * off:
        return UNDECIDED
    if problem.bounded and off > 0.9 * at.stalled and off > 1e-6 and worth > 1e3 * at.cost:
        return LIMITED
    at.stalled = off
    copy(at.anchor, at.lam, problem.width)
    return UNDECIDED
