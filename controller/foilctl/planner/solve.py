"""One solve, from a state to a plan: pose the problem, normalise it, minimise, and report."""

import math

from foilctl.compiled.jit import entry, kernel
from foilctl.compiled.vectors import add_rows, copy, fill, scale, smaller
from foilctl.compiled.views import Matrix, Vector
from foilctl.planner import start
from foilctl.planner.methods import by_dual_newton, minimise, start_cold, suits_dual_newton
from foilctl.planner.nearest import find_nearest
from foilctl.planner.problem import corridor
from foilctl.planner.problem.limits import clip_to_limits, keeps_limits, largest_cost, set_limits
from foilctl.planner.problem.normalised import FLAT, HUGE, Iterate, Problem, evaluate, find_residual
from foilctl.planner.problem.stopping import certificate, keeps_promise, stopping_status
from foilctl.planner.records import COST, GAP, ITERATIONS, RESIDUAL, STATUS, TRAVEL, Solver, SolverTables
from foilctl.planner.scaling import (
    LARGEST,
    SMALLEST,
    corridor_size,
    find_target,
    magnitude,
    normalise,
    peak_of,
    plan_smoothly,
)
from foilctl.planner.status import LIMITED, MAX_ITERATIONS, OPTIMAL, REFUSED, UNDECIDED

RESCALINGS = 2  # of a plan with a corridor, whose size cannot be known beforehand
WARM_ENOUGH = 0.1  # the largest squared residual of a warm start, relative to the smooth plan's cost


@entry
def solve(tables: SolverTables, solver: Solver) -> int:
    """Plan from `solver.x0` and `solver.u0`, and return the status."""
    point, warm, outputs = solver.work.point, solver.warm, solver.corridor
    _select(tables, solver)
    if not find_target(tables, solver) < LARGEST:
        return REFUSED
    point.iterations, point.max_iterations = 0, tables.max_iterations
    # Unless the last plan left the corridor, try without it: a plan that stays inside is then the optimum.
    corridor.set_active(outputs, tables.corridor.outputs > 0 and warm.valid and warm.touched)
    status = _minimise_scaled(tables, solver, warm.elapsed, -1.0)
    if status == REFUSED:
        return status
    if tables.corridor.outputs:
        status = _respect_corridor(tables, solver, status)
    return _report(tables, solver, status)


@kernel
def _respect_corridor(tables: SolverTables, solver: Solver, status: int) -> int:
    """Solve again if the plan leaves a corridor that it ignored, or if its size was badly estimated."""
    point, warm, outputs = solver.work.point, solver.warm, solver.corridor
    for _ in range(RESCALINGS + 1):
        warm.touched = corridor.simulate(outputs, point.u, solver.size)
        peak = peak_of(point.u, solver.problem.size)
        if warm.limited or point.iterations >= point.max_iterations:
            return MAX_ITERATIONS if warm.touched and not outputs.active and not warm.limited else status
        well_scaled = peak == 0 or 1e-3 < peak < 1e2
        if well_scaled if outputs.active else not warm.touched:
            return status
        known_size = peak * solver.size if outputs.active else -1.0
        corridor.set_active(outputs, True)
        status = _minimise_scaled(tables, solver, 0, known_size)
    corridor.simulate(outputs, point.u, solver.size)
    return status


@entry
def _minimise_scaled(tables: SolverTables, solver: Solver, elapsed: int, known_size: float) -> int:
    """Leave the optimum, divided by `solver.size`, in the iterate. A negative `known_size` is none."""
    problem, work, point, warm = solver.problem, solver.work, solver.work.point, solver.warm
    peak = plan_smoothly(tables, solver)
    if not peak < LARGEST:
        return REFUSED
    needed = known_size if known_size >= 0 else corridor_size(tables, solver, peak)
    size, cost_scale = normalise(tables, solver, peak, needed)
    broken = set_limits(problem, solver.u0, solver.low, solver.high, solver.max_step, 1 / size)

    work.inexact, work.evaluated, point.gap = False, False, 0.0
    copy(point.u, work.smooth, problem.size)
    at_rest = size == 1 and peak < SMALLEST and not broken
    if not problem.corridor.active and (at_rest or (problem.gamma == 0 and _is_answer(problem, point, size))):
        status = OPTIMAL
        fill(point.lam, 0.0, problem.width if at_rest else 0)
    else:
        status = _search(tables, solver, cost_scale, elapsed)
    total = point.cost if work.evaluated else magnitude(point.u, problem.size)
    if not total + magnitude(point.lam, problem.rows) < math.inf:  # a last guard
        status, work.inexact, work.evaluated = MAX_ITERATIONS, False, False
        start.hold(problem, point.u)
        fill(point.lam, 0.0, problem.width)
    start.store(problem, warm, point, size, cost_scale, work.inexact)
    warm.limited = status == LIMITED or (status == MAX_ITERATIONS and warm.limited)
    if status == MAX_ITERATIONS and problem.exact and not warm.limited:
        find_residual(problem, point.u, point.residual)
        add_rows(point.u, 1.0, point.residual, tables.basis, problem.size)  # to rest, if the limits let it
    if not work.evaluated:
        clip_to_limits(problem, point.u)
    return LIMITED if broken and status == OPTIMAL else status


@kernel
def _select(tables: SolverTables, solver: Solver) -> None:
    """Point the problem at these tables. Multipliers do not carry over to another number of rows."""
    problem = solver.problem
    if problem.rows != tables.rows:
        fill(solver.warm.lam, 0.0, tables.width)
    solver.work.simplex.seeded &= solver.warm.valid and problem.rows == tables.rows
    problem.rows, problem.width, problem.stiffness = tables.rows, tables.width, tables.stiffness
    problem.free_end, problem.exact, problem.corridor.tables = tables.free_end, tables.exact, tables.corridor
    problem.mass, problem.G, problem.basis, problem.sums = tables.mass, tables.G, tables.basis, tables.sums
    for j in range(tables.width):
        problem.inverse_weight[j] = 0.0 if j < tables.rows else 1.0  # padding must not make a zero pivot
    solver.warm.limited &= solver.warm.valid
    solver.work.dual.history *= solver.warm.valid


@kernel
def _is_answer(problem: Problem, point: Iterate, size: float) -> bool:
    """Return whether the smooth plan keeps the limits and is accurate enough."""
    for j in range(problem.rows):
        point.lam[j] /= size
    evaluate(problem, point)
    point.last_residual = HUGE
    return keeps_limits(problem, point.u) and stopping_status(problem, point) == OPTIMAL


@kernel
def _search(tables: SolverTables, solver: Solver, cost_scale: float, elapsed: int) -> int:
    problem, work, warm, size = solver.problem, solver.work, solver.warm, solver.size
    far_beyond = problem.exact and problem.bounded and work.smooth_peak > 2
    infeasible = far_beyond and work.smooth_cost > 1.001 * largest_cost(problem)
    if suits_dual_newton(problem, work, warm):
        solved = by_dual_newton(problem, work, warm, size, elapsed)
        if solved and keeps_limits(problem, work.point.u):
            work.evaluated = True
            return OPTIMAL
        if solved or magnitude(work.point.u, problem.size) < 2 * problem.size:  # a usable start
            work.dual.history *= solved
            clip_to_limits(problem, work.point.u)
            return _minimise_within_limits(tables, solver, infeasible, True)
    is_warm = near = warm.valid
    work.dual.history = 0
    if is_warm:
        error = start.from_warm_start(problem, warm, work.point, 1 / size, elapsed)
        is_warm = magnitude(warm.u, problem.size) < 1e6 * problem.size * size
        near = error < WARM_ENOUGH * work.smooth_cost or not problem.exact
        is_warm &= near or warm.limited or problem.corridor.active
    if is_warm:
        scale(work.point.lam, 1 / cost_scale, warm.lam, problem.width)
        if not problem.free_end:
            start.restore_last_ramp(problem, warm, work.point.u, 1 / size)
    else:
        fill(work.point.lam, 0.0, problem.width)
        start_cold(problem, work)
    return _minimise_within_limits(tables, solver, infeasible, is_warm and (near or warm.limited))


@kernel
def _minimise_within_limits(tables: SolverTables, solver: Solver, infeasible: bool, is_warm: bool) -> int:
    problem, work, status = solver.problem, solver.work, UNDECIDED
    if infeasible or (problem.exact and problem.bounded and solver.warm.limited):
        status = find_nearest(problem, work, tables.inverse_weight, infeasible)
    for attempt in range(2):  # a nearest plan that ends at rest disproves the verdict, and is the next start
        if status == UNDECIDED:
            status = minimise(problem, work, not is_warm and attempt == 0)
            if status == LIMITED:
                clip_to_limits(problem, work.point.u)
                status = find_nearest(problem, work, tables.inverse_weight, True)
    return MAX_ITERATIONS if status == UNDECIDED else status


@kernel
def _report(tables: SolverTables, solver: Solver, status: int) -> int:
    """Write the plan and its figures. Returns the status, which the certificate must confirm."""
    problem, point, size = solver.problem, solver.work.point, solver.size
    if _flatten_ends(problem, point.u) or not solver.work.evaluated:
        evaluate(problem, point)
    _write_plan(problem, solver.plan, size, point.u)
    quadratic = 0.0 if tables.travel_only else size * point.quadratic
    figures, solver.iterations = solver.figures, point.iterations
    figures[COST] = tables.unit * size * (quadratic + tables.gamma * point.travel)
    figures[TRAVEL] = size * point.travel
    figures[GAP], figures[RESIDUAL] = certificate(problem, point, status)
    if status == OPTIMAL and not (keeps_promise(figures[GAP]) and keeps_promise(figures[RESIDUAL])):
        status = MAX_ITERATIONS  # in an ill-conditioned problem, rounding can stop the methods early
    figures[ITERATIONS], figures[STATUS] = solver.iterations, status
    return status


@kernel
def _flatten_ends(problem: Problem, u: Vector) -> bool:
    """Keep rounding from moving a flap that has come to zero. Return whether that changed a node."""
    changed = False
    for first in range(0, problem.size, problem.steps + 1):
        k, end = first + problem.steps - 1, u[first + problem.steps]
        rounding = FLAT * smaller(1.0, 1e3 * problem.max_step[first + 1])
        while k > first and abs(u[k] - end) <= rounding and abs(end) < rounding:
            changed |= u[k] != end
            u[k], k = end, k - 1
    return changed


@kernel
def _write_plan(problem: Problem, plan: Matrix, size: float, u: Vector) -> None:
    nodes = problem.steps + 1
    for i in range(problem.inputs):
        for k in range(nodes):
            plan[k, i] = size * u[i * nodes + k]
