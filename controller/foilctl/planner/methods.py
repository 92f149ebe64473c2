"""Choose the method that solves a normalised problem, and its starting point."""

import numpy as np

from foilctl.compiled.jit import inlined, kernel
from foilctl.compiled.lanes import aligned
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import copy, fill, inner, larger, smaller
from foilctl.compiled.views import Vector
from foilctl.planner import start
from foilctl.planner.active_set import method as active_set
from foilctl.planner.active_set.segments import Segments
from foilctl.planner.dual_newton import method as dual_newton
from foilctl.planner.dual_newton.corridor_step import guess_outputs
from foilctl.planner.dual_newton.simplex import Simplex, guess_from_least_travel, new_simplex
from foilctl.planner.dual_newton.state import (
    DualNewton,
    add_to_history,
    guess_from_history,
    guess_from_plan,
    new_dual,
)
from foilctl.planner.interior_point import method as interior_point
from foilctl.planner.interior_point.cones import Cones
from foilctl.planner.interior_point.inequalities import Inequalities
from foilctl.planner.interior_point.method import InteriorPoint
from foilctl.planner.kkt.chain import Chain, new_chain
from foilctl.planner.newton import method as newton
from foilctl.planner.newton.segments import SharedSegments
from foilctl.planner.problem import corridor
from foilctl.planner.problem.limits import clip_to_limits, keeps_limits
from foilctl.planner.problem.normalised import HUGE, Iterate, Problem, penalty
from foilctl.planner.problem.stopping import GAP, keeps_promise
from foilctl.planner.start import WarmStart
from foilctl.planner.status import LIMITED, MAX_ITERATIONS, OPTIMAL, UNDECIDED

SMOOTH_ENOUGH = 0.03  # of `_weight`; below it, few edges end up flat
SIMPLEX_WEIGHT = 30.0  # above it, the plan of least travel is near the answer
DUAL_WEIGHT, DUAL_WEIGHT_WITH_SIMPLEX = 1e3, 1e5  # above them, too few edges move for the dual method
DUAL_DECAY = 30.0  # the largest horizon sqrt(alpha / beta) that it is tried at; its pivots grow by e^this
EXTRAPOLATED_GAP = 1e-2  # an extrapolated start that is worse has lost a ramp, and the last plan is better
WARM_GAP = 0.2  # from a last plan that is worse, the ramps have far to go, and the simplex is quicker
DUAL_ITERATIONS, BEFORE_SIMPLEX = 30, 10  # from each start
SEGMENT_ITERATIONS = 400  # of a solve. After them only the interior point goes on, as it needs few more
MANY_ROWS = 20  # with more, so many ramps change from tick to tick that a warm start saves nothing
CORRIDOR_ATTEMPTS = 3
FAR_START = 1e7  # a start whose penalty is so many times the answer's objective leaves too much rounding
DUAL_NEWTON, ACTIVE_SET, INTERIOR_POINT = range(3)


class Workspace(Record):
    point: Iterate
    system: Chain
    dual: DualNewton
    simplex: Simplex
    segments: Segments
    shared_segments: SharedSegments
    interior: InteriorPoint
    smooth: Vector  # the plan for gamma = 0 and no limits
    best: Vector  # the plan to go back to if the interior point fails
    smooth_cost: float  # its quadratic part
    smooth_travel: float
    smooth_peak: float
    evaluated: bool  # nothing has changed the plan since it was evaluated
    inexact: bool  # the interior point made the answer
    first_method: int  # tests raise it to compare the methods


def new_workspace(problem: Problem) -> Workspace:
    size, rows = problem.size + problem.block, {"lam", "centre", "residual"}
    outputs = len(problem.corridor.change)
    limits = Inequalities.zeros(4 * size + 2 * outputs)
    return Workspace.zeros(
        size,
        point=Iterate.zeros(size, **{name: aligned(np.zeros(problem.width)) for name in rows}),
        system=new_chain(problem),
        dual=new_dual(problem),
        simplex=new_simplex(problem),
        segments=Segments.zeros(size, base=np.zeros(problem.width)),
        shared_segments=SharedSegments.zeros(size if problem.block > 1 else 1),
        interior=InteriorPoint.zeros(size + outputs, cones=Cones.zeros(size), limits=limits),
    )


@inlined
def _weight(problem: Problem, work: Workspace) -> float:
    """The smooth plan's TV term over its quadratic cost. The larger it is, the fewer edges move."""
    return problem.gamma * work.smooth_travel / work.smooth_cost


@inlined
def _suits_simplex(problem: Problem, work: Workspace) -> bool:
    plain = problem.exact and problem.block == 1 and not problem.corridor.active
    return plain and problem.rows <= MANY_ROWS and _weight(problem, work) > SIMPLEX_WEIGHT


@kernel
def suits_dual_newton(problem: Problem, work: Workspace, warm: WarmStart) -> bool:
    """Return whether the dual method is likely to converge, to a plan that keeps the limits.

    Its iterates are no plans, so it must not be the method that meets a cap on the iterations.
    """
    point, stiff = work.point, problem.mass[1] * problem.steps**2 < DUAL_DECAY**2 * problem.stiffness
    heaviest = DUAL_WEIGHT_WITH_SIMPLEX if _suits_simplex(problem, work) else DUAL_WEIGHT
    moderate = 0 < _weight(problem, work) < heaviest
    free = work.smooth_peak <= 2 and not (warm.valid and warm.at_limit)
    free &= not problem.corridor.active or (problem.block == 1 and problem.exact)
    uncapped = point.max_iterations - point.iterations > 3 * DUAL_ITERATIONS
    return stiff and moderate and free and uncapped and work.first_method == DUAL_NEWTON


@kernel
def by_dual_newton(problem: Problem, work: Workspace, warm: WarmStart, size: float, elapsed: int) -> bool:
    """Return whether it found the optimum without limits. `size` is that of a normalised input."""
    dual, point, solved = work.dual, work.point, False
    steps, simplex = _elapsed(problem, warm, size) if elapsed < 0 else elapsed, _suits_simplex(problem, work)
    first_gap, most = (WARM_GAP, BEFORE_SIMPLEX) if simplex else (HUGE, DUAL_ITERATIONS)
    if problem.corridor.active:
        if warm.valid:
            start.shift_to_rest(problem, warm, point, 1 / size, steps)
        guess_outputs(problem, point.u, point.gradient)
    if guess_from_history(problem, dual, size):
        solved = _dual_newton(problem, work, EXTRAPOLATED_GAP, most)
    if not solved and (warm.valid or not simplex):
        if warm.valid:
            guess_from_plan(problem, dual, warm.u, 1 / size, steps)
        else:
            guess_from_plan(problem, dual, work.smooth, 1.0, 0)
        solved = _dual_newton(problem, work, first_gap, most)
    if not solved and simplex:
        point.iterations += 1
        guess_from_least_travel(problem, work.simplex, dual.y, dual.next_y)
        solved = _dual_newton(problem, work, HUGE, DUAL_ITERATIONS)
    if solved and problem.corridor.active:
        solved = _checked_in_corridor(problem, work, OPTIMAL) == OPTIMAL
    if solved:
        add_to_history(problem, dual, size)
    return solved


@inlined
def _dual_newton(problem: Problem, work: Workspace, first_gap: float, most: int) -> bool:
    status = dual_newton.minimise(problem, work.dual, work.system, work.point, work.smooth, first_gap, most)
    return status == OPTIMAL


@kernel
def _elapsed(problem: Problem, warm: WarmStart, size: float) -> int:
    """Guess that one step has passed, unless the inputs are nearer to where the last plan began."""
    moved, unmoved = 0.0, 0.0
    for first in range(0, problem.size, problem.steps + 1):
        moved += abs(size * problem.low[first] - warm.u[first + 1])
        unmoved += abs(size * problem.low[first] - warm.u[first])
    return 1 if moved <= unmoved else 0


@kernel
def start_cold(problem: Problem, work: Workspace) -> None:
    if _weight(problem, work) < SMOOTH_ENOUGH and work.smooth_peak <= 2:
        copy(work.point.u, work.smooth, problem.size)
        clip_to_limits(problem, work.point.u)
        return
    per_row = 4 if _weight(problem, work) < DUAL_WEIGHT else 2
    start.staircase(problem, work.smooth, work.point.u, per_row)
    if not problem.exact:
        stairs = start.start_error(problem, work.point)
        start.hold(problem, work.point.u)
        if stairs < start.start_error(problem, work.point):
            start.staircase(problem, work.smooth, work.point.u, per_row)


@kernel
def minimise(problem: Problem, work: Workspace, cold: bool) -> int:
    """Improve `work.point`, which keeps the limits, to the optimum. Return the status."""
    point, status = work.point, UNDECIDED
    point.last_residual, work.inexact = HUGE, False
    copy(point.centre, point.lam, problem.width)
    far = cold or problem.rows > MANY_ROWS
    late = point.iterations >= SEGMENT_ITERATIONS
    if not (work.first_method == INTERIOR_POINT or late or (far and _is_mostly_ramps(problem, work))):
        copy(work.best, point.u, problem.size if problem.corridor.active else 0)
        cap, point.max_iterations = point.max_iterations, min(point.max_iterations, SEGMENT_ITERATIONS)
        status = _by_active_set(problem, work)
        point.max_iterations = cap
        status = UNDECIDED if status == MAX_ITERATIONS and point.iterations < cap else status
        if problem.corridor.active and status != MAX_ITERATIONS:
            status = _checked_in_corridor(problem, work, status)
    if status == UNDECIDED:
        status, work.inexact = _by_interior_point(problem, work), True
    return MAX_ITERATIONS if status == UNDECIDED else status


@kernel
def _checked_in_corridor(problem: Problem, work: Workspace, status: int) -> int:
    """Doubt an optimum with a large gap or drifted outputs. Start again if rounding ruined the plan."""
    point = work.point
    if not inner(point.u, point.u, problem.size) < HUGE:
        copy(point.u, work.best, problem.size)
        return UNDECIDED
    objective = point.cost + penalty(problem, point.residual)
    if status == OPTIMAL and point.gap > 0 and not keeps_promise(2 * point.gap / objective):
        return UNDECIDED
    drifted = status == OPTIMAL and corridor.has_drifted(problem.corridor, point.u, GAP * objective)
    return UNDECIDED if drifted else status


@kernel
def _is_mostly_ramps(problem: Problem, work: Workspace) -> bool:
    """Whether the answer has so many moving edges that finding them one by one would be the slower way.

    Their share falls with the square root of the TV term's weight; an active set needs about their number
    squared, and the interior point a hundred times the nodes. The constants are measured on the solar boat.
    """
    weight = _weight(problem, work)
    return weight > SMOOTH_ENOUGH and problem.size * smaller(1.0, 5 / weight) > 110


@kernel
def _by_active_set(problem: Problem, work: Workspace) -> int:
    if problem.block == 1 or problem.gamma == 0:
        return active_set.minimise(problem, work.segments, work.system, work.point)
    if work.smooth_peak > 2 and problem.exact:  # far more than the limits allow
        return UNDECIDED
    status = newton.minimise(problem, work.shared_segments, work.system, work.point)
    broken = status == LIMITED or (status == OPTIMAL and not keeps_limits(problem, work.point.u))
    return UNDECIDED if broken else status


@kernel
def _by_interior_point(problem: Problem, work: Workspace) -> int:
    point, status = work.point, UNDECIDED
    cost_scale = (work.smooth_cost / work.smooth_peak + problem.gamma * work.smooth_travel) / work.smooth_peak
    work.interior.cost_scale = larger(cost_scale, 1e-6)
    if problem.corridor.active:
        return _by_interior_point_in_corridor(problem, work)
    if problem.exact and work.smooth_peak <= 2:
        _start_smoothly(problem, work)
        status = interior_point.minimise(problem, work.interior, work.system, point, True)
    if status == UNDECIDED:
        start.hold(problem, point.u)
        status = interior_point.minimise(problem, work.interior, work.system, point, False)
    return status


@kernel
def _start_smoothly(problem: Problem, work: Workspace) -> None:
    for k in range(problem.size):
        work.point.u[k] = work.smooth[k] if problem.low[k] < problem.high[k] else problem.low[k]


@kernel
def _by_interior_point_in_corridor(problem: Problem, work: Workspace) -> int:
    """Start from the best plan at hand, as constant inputs let a growing mode run far out of the corridor.

    Long steps leave rounding behind, so an answer counts only if a new simulation agrees with it, and if its
    start was not far away. Otherwise it is the next start.
    """
    point, cost_scale = work.point, work.interior.cost_scale
    for attempt in range(CORRIDOR_ATTEMPTS):
        from_smooth = attempt == 0 and problem.exact and work.smooth_peak <= 2
        clip_to_limits(problem, point.u)
        copy(work.best, point.u, problem.size)
        if from_smooth:
            _start_smoothly(problem, work)
        work.interior.cost_scale = cost_scale
        status = interior_point.minimise(problem, work.interior, work.system, point, from_smooth)
        allowed = GAP * (point.cost + penalty(problem, point.residual))
        if status == UNDECIDED:
            copy(point.u, work.best, problem.size)
            fill(point.lam, 0.0, problem.width)
            if not from_smooth:
                break
        elif status != OPTIMAL:
            return status
        else:
            near = attempt > 1 or GAP * (work.interior.cost_scale - 2 * cost_scale) < FAR_START * allowed
            if near and not corridor.has_drifted(problem.corridor, point.u, allowed):
                return status
    return UNDECIDED
