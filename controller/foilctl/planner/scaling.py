"""From a state to the normalised problem: the rows' target, the smooth plan, and the scales."""

import math

from foilctl.compiled.jit import inlined, kernel, summing
from foilctl.compiled.vectors import add_product, add_rows, clip, copy, larger, scale, smaller
from foilctl.compiled.views import Vector
from foilctl.planner.problem import corridor
from foilctl.planner.problem.limits import extent
from foilctl.planner.problem.normalised import HUGE, Problem, measure
from foilctl.planner.records import Solver, SolverTables

LARGEST, SMALLEST = 1e100, 1e-290  # of a state or a plan
FARTHEST = 1e40  # times what the limits allow; a target beyond that only gives a direction
GAMMA_CAP = 1e6  # times the quadratic cost: beyond it, that cost only breaks ties
GAMMA_FLOOR = 1e-10
STIFFEST = 1e-50  # of the softest row's w: beyond it, the cost does not even break ties


@kernel
def find_target(tables: SolverTables, solver: Solver) -> float:
    """Compute the rows' target. Return the size of the data, which is NaN or infinite for bad input."""
    x0, u0, target = solver.x0, solver.u0, solver.target
    copy(target, solver.force_term, tables.width)
    add_product(target, tables.from_x0, x0)
    add_product(target, tables.from_u0, u0)
    total = corridor.prepare(solver.corridor, x0, target) if tables.corridor.outputs else 0.0
    return total + magnitude(x0, len(x0)) + magnitude(u0, len(u0)) + magnitude(target, tables.rows)


@kernel
def plan_smoothly(tables: SolverTables, solver: Solver) -> float:
    """Compute the plan for gamma = 0, no limits and no corridor. Return its peak."""
    problem, smooth, lam = solver.problem, solver.work.smooth, solver.work.point.lam
    u0, nodes = solver.u0, problem.steps + 1
    copy(lam, solver.target, problem.width)
    add_product(lam, tables.return_rows, u0)
    for i in range(problem.inputs):
        scale(smooth[i * nodes :], u0[i], tables.return_plan, nodes)
    add_rows(smooth, 1.0, lam, tables.basis, problem.size)
    return peak_of(smooth, problem.size)


@kernel
def peak_of(u: Vector, count: int) -> float:
    """Return max |u|. Three running maxima keep the processor busy."""
    a, b, c, third = abs(u[count - 1]), abs(u[count - 2]), 0.0, count // 3
    for k in range(third):
        a, b, c = larger(a, abs(u[k])), larger(b, abs(u[third + k])), larger(c, abs(u[2 * third + k]))
    return larger(a, larger(b, c))


@summing
def magnitude(x: Vector, count: int) -> float:
    """Return sum |x|, which is NaN if any value is."""
    total = 0.0
    for index in range(count):
        total += abs(x[index])
    return total


@kernel
def corridor_size(tables: SolverTables, solver: Solver, peak: float) -> float:
    """Estimate the size of plan that an active corridor calls for, from zero and from the smooth plan."""
    size = math.inf if solver.corridor.active else 0.0
    for smooth in range(2 if solver.corridor.active else 0):
        distance, slope = corridor.demand(solver.corridor, solver.work.smooth, float(smooth))
        gain = larger(slope * tables.step / tables.unit - tables.gamma, 0.0)  # per unit of travel
        size = smaller(
            size, smooth * peak + (distance if tables.travel_only and gain > 0 else smaller(distance, gain))
        )
    return size


@kernel
def normalise(tables: SolverTables, solver: Solver, peak: float, needed: float) -> tuple[float, float]:
    """Scale the plan to a peak near one and cap gamma. Return the factors taken out of u and of lambda.

    As a state decays to zero, the scaled gamma grows without bound. Above the cap, every term but the
    quadratic cost, which no longer matters, is divided by the excess.
    """
    problem, work = solver.problem, solver.work
    least, most = extent(problem, solver.u0, solver.low, solver.high, solver.max_step)
    size = (
        peak
        if problem.exact
        else clip(_soft_peak(tables, problem, solver.target, solver.u0), 1e-12 * peak, peak)
    )
    size = clip(larger(size, needed), least, most)
    size = math.ldexp(0.5, math.frexp(size)[1]) if size >= SMALLEST else 1.0  # a power of two loses no digit
    demand = larger(size, peak / FARTHEST)
    for j in range(problem.width):
        problem.target[j] = solver.target[j] / demand
    for k in range(problem.size):
        work.smooth[k] *= 1 / demand
    mass, bend, work.smooth_travel = measure(problem, work.smooth, work.point.lengths)
    work.smooth_cost, work.smooth_peak = (mass + problem.stiffness * bend) / 2, larger(peak / demand, 1.0)

    shape = larger(work.smooth_travel / work.smooth_peak, 1.0)
    cap = GAMMA_CAP * (abs(problem.stiffness) * shape + problem.mass[1] * problem.size / shape)
    cost_scale = tables.gamma / cap if tables.travel_only else larger(tables.gamma / cap, size)
    problem.gamma = tables.gamma / cost_scale if tables.gamma / cost_scale > GAMMA_FLOOR else 0.0
    if not problem.exact:
        _weigh_rows(tables, problem, cost_scale / demand)
    solver.size = problem.corridor.size = size
    problem.corridor.price = tables.step / tables.unit * (size / cost_scale)
    return size, cost_scale


@inlined
def _weigh_rows(tables: SolverTables, problem: Problem, factor: float) -> None:
    """Multiply the soft rows' w by `factor`, or by more if even the first and softest would be too stiff.

    Where the limits forbid rest, the ratios of w decide the plan, so no row may be softened alone. They span
    at most 1e48, and only a single-precision export reaches the lower clip.
    """
    factor = larger(factor, STIFFEST / tables.inverse_weight[0])
    for j in range(problem.rows):
        problem.inverse_weight[j] = clip(tables.inverse_weight[j] * factor, 1e-100, HUGE)


@kernel
def _soft_peak(tables: SolverTables, problem: Problem, target: Vector, u0: Vector) -> float:
    """Bound a soft-ended plan's peak: its travel costs no more than constant inputs do in all."""
    nodes, constant = problem.steps + 1, 0.0
    for j in range(problem.rows):
        r = target[j]
        for i in range(problem.inputs):
            r -= u0[i] * (problem.sums[(i + 1) * nodes, j] - problem.sums[i * nodes, j])
        constant += r * r / tables.inverse_weight[j]
    start = magnitude(u0, problem.inputs)
    constant += (problem.mass[1] * problem.steps + abs(problem.stiffness)) * start * start
    return start + constant / (2 * tables.gamma) if tables.gamma > 0 else math.inf
