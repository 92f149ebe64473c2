"""The stopping tests of the active-set and Newton methods.

The methods solve ``r = w lambda + delta (lambda - centre)``, a proximal form of the terminal condition. It
has a solution however few segments are free, and whether or not the limits allow rest. Moving the centre to
lambda then removes the error that delta causes.
"""

import math

from foilctl.compiled.jit import inlined, kernel
from foilctl.compiled.lanes import dot
from foilctl.compiled.vectors import EPSILON, copy
from foilctl.compiled.views import Vector
from foilctl.planner.problem.normalised import Iterate, Problem, penalty
from foilctl.planner.status import LIMITED, MAX_ITERATIONS, OPTIMAL, UNDECIDED

DELTA = 1e-14
STIFFER = 1e5
GAP = 1e-7  # the relative duality gap that each test allows
PROMISED = 1e-6  # of an optimal plan's certificate
ROW_TOLERANCE = 1e-9  # on the residual of exact rows


@inlined
def delta(problem: Problem) -> float:
    """The rows must stay far stiffer than the corridor."""
    return DELTA / (1 + DELTA * STIFFER * problem.corridor.stiffest)


@inlined
def add_row_residual(problem: Problem, point: Iterate, dlam: Vector, width: int) -> None:
    """Add ``r - w lambda - delta (lambda - centre)`` to `dlam`."""
    for j in range(width):
        proximal = delta(problem) * (point.lam[j] - point.centre[j])
        dlam[j] += point.residual[j] - problem.inverse_weight[j] * point.lam[j] - proximal


@inlined
def objective_scale(problem: Problem, point: Iterate) -> float:
    """Tolerances are relative to this. The penalty counts little, as most of it may be unavoidable."""
    return point.cost + 1e-3 * penalty(problem, point.residual)


@inlined
def is_modelled(problem: Problem, point: Iterate, error: float) -> bool:
    """Return whether a step crossed the corridor's bounds by so little that it still counts as exact."""
    return error <= GAP * GAP * objective_scale(problem, point)


@kernel
def least_gain(problem: Problem, point: Iterate) -> float:
    """Return the gain per unit of travel below which a move is within the tolerance, or is rounding."""
    pending = 0.0
    for j in range(problem.rows):
        pending += delta(problem) * (point.lam[j] - point.centre[j]) ** 2
    rounding = 1e-14 * math.sqrt(dot(point.lam, point.lam, problem.width)) + problem.corridor.rounding
    return GAP / 5 * (objective_scale(problem, point) + pending) / (1 + point.travel) + rounding


@kernel
def soft_row_gap(problem: Problem, point: Iterate) -> float:
    """Return ``sum (r - w lambda)^2 / w`` beyond rounding, which is twice the duality gap of soft rows."""
    loss = 0.0
    for j in range(problem.rows):
        e = point.residual[j] - problem.inverse_weight[j] * point.lam[j]
        if not abs(e) <= 1e-14 * (1 + abs(problem.target[j])):
            loss += e * e / problem.inverse_weight[j]
    return loss


@kernel
def row_gap(problem: Problem, point: Iterate) -> float:
    """Return the rows' part of the duality gap. For exact rows it is the cost of removing their residual."""
    if not problem.exact:
        return soft_row_gap(problem, point) / 2
    missed = math.sqrt(dot(point.residual, point.residual, problem.width))
    return missed * math.sqrt(dot(point.lam, point.lam, problem.width))


@kernel
def certificate(problem: Problem, point: Iterate, status: int) -> tuple[float, float]:
    """Return an evaluated plan's duality gap as a share of the objective, and the residual of exact rows."""
    missed = math.sqrt(dot(point.residual, point.residual, problem.width))
    gap = abs(point.gap) + row_gap(problem, point)
    share = gap / (point.cost + penalty(problem, point.residual)) if gap else 0.0
    return math.inf if status == MAX_ITERATIONS else share, missed if problem.exact else 0.0


@inlined
def keeps_promise(share: float) -> bool:
    """The second term matters only in a single-precision export."""
    return share <= PROMISED + 1e4 * EPSILON


@kernel
def stopping_status(problem: Problem, point: Iterate) -> int:
    """Return the status of an iterate that no move improves. `UNDECIDED` asks for another iteration."""
    allowed = GAP * objective_scale(problem, point)
    if not problem.exact:
        copy(point.centre, point.lam, problem.width)
        return OPTIMAL if soft_row_gap(problem, point) <= allowed else UNDECIDED

    missed, unsolved = math.sqrt(dot(point.residual, point.residual, problem.width)), 0.0
    price = row_gap(problem, point)
    if missed <= ROW_TOLERANCE and price <= allowed:
        return OPTIMAL
    for j in range(problem.rows):
        unsolved += (point.residual[j] - delta(problem) * (point.lam[j] - point.centre[j])) ** 2
    if math.sqrt(unsolved) > 2e-10 + 1e-6 * missed:
        return UNDECIDED
    if (
        problem.bounded
        and missed > 0.9 * point.last_residual
        and missed > 1e-6
        and price > 1e3 * (point.cost + problem.corridor.penalty)
    ):
        return LIMITED
    point.last_residual = missed
    copy(point.centre, point.lam, problem.width)
    return UNDECIDED
