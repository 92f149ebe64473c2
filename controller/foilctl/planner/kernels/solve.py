"""One solve, from a state to a plan: pose the problem, normalise it, minimise, and report."""

import math

from foilctl.compiled.jit import entry, kernel, summing
from foilctl.compiled.record import Record, finder
from foilctl.compiled.vectors import accumulate, add_product, clip, copy, fill, larger, scale, smaller
from foilctl.compiled.views import Matrix, Vector
from foilctl.planner.kernels import start
from foilctl.planner.kernels.limits import Limits, bind, confine, dearest, extent, keeps_limits
from foilctl.planner.kernels.methods import Workspace, minimise, start_cold
from foilctl.planner.kernels.nearest import approach
from foilctl.planner.kernels.problem import FLAT, NEVER, Iterate, Problem, appraise, find_residual, measure
from foilctl.planner.kernels.start import Memory
from foilctl.planner.kernels.verdict import CAPPED, LIMITED, OPTIMAL, UNDECIDED, judge

REFUSED = -1
LARGEST, SMALLEST = 1e100, 1e-290  # of a state or a plan
FARTHEST = 1e40  # times what the limits allow; a target beyond that only gives a direction
COST, TRAVEL, ITERATIONS, STATUS, GIVEN = range(5)  # the places in `Solver.slate`

GAMMA_CAP = 1e6  # times the quadratic cost: beyond it, that cost only breaks ties
GAMMA_FLOOR = 1e-10
WARM_ENOUGH = 0.1  # the largest squared residual of a warm start, relative to the smooth plan's cost


class Solver(Record):
    """Costs are divided by `unit`, and G is whitened: ``G H^-1 G' + diag(give) = I``."""

    problem: Problem
    work: Workspace
    limits: Limits
    memory: Memory
    gamma: float
    unit: float
    pure: bool  # the user's cost is travel alone, and H is a tie-break
    allowance: int
    give: Vector  # for exact rows, its shape in a penalty on |x(horizon)|^2
    from_given: Matrix  # (x0, u0) -> target
    bias: Vector  # what forces add to the target
    coast: Vector  # the plan of least quadratic cost from u0 = 1, were there no rows
    coast_rows: Matrix  # u0 -> -G coast
    basis: Matrix  # G H^-1
    slate: Vector  # the results, then x0 and u0
    plan: Matrix


_solver_at = finder(Solver)


@entry
def solve_at(address: int) -> int:
    return solve(_solver_at(address))


@kernel
def solve(solver: Solver) -> int:
    """Plan from the state on the slate. Returns the verdict, or `REFUSED` with nothing changed."""
    problem, work, at = solver.problem, solver.work, solver.work.at
    u0 = solver.slate[len(solver.slate) - problem.inputs :]
    peak = _plan_smoothly(solver, u0)
    if not peak < LARGEST:
        return REFUSED
    at.iterations, at.allowance = 0, solver.allowance
    size, worth = _normalise(solver, u0, peak)
    broken = bind(problem, solver.limits, u0, 1 / size)

    work.blurred = False
    copy(at.u, work.smooth, problem.size)
    at_rest = size == 1 and peak < SMALLEST and not broken
    if at_rest or (problem.gamma == 0 and _is_answer(problem, at, size)):
        verdict = OPTIMAL
    else:
        verdict = _search(solver, size, worth)
    if not _magnitude(at.u, problem.size) + _magnitude(at.lam, problem.rows) < math.inf:  # a last guard
        verdict, work.blurred = CAPPED, False
        start.hold(problem, at.u)
        fill(at.lam, 0.0, problem.width)
    start.remember(problem, solver.memory, at, size, worth, work.blurred)
    solver.memory.limited = verdict == LIMITED or (verdict == CAPPED and solver.memory.limited)
    if verdict == CAPPED and problem.exact and not solver.memory.limited:
        find_residual(problem, at.u, at.residual)
        _add_smooth(solver, at.residual, at.u)  # so that it ends at rest, if the limits let it
    verdict = LIMITED if broken and verdict == OPTIMAL else verdict
    _report(solver, size, verdict)
    return verdict


@kernel
def _plan_smoothly(solver: Solver, u0: Vector) -> float:
    """The target, and the plan for gamma = 0 and no limits. Returns its peak, or infinity for bad input."""
    problem, smooth, lam = solver.problem, solver.work.smooth, solver.work.at.lam
    given, nodes = solver.slate[GIVEN:], problem.steps + 1
    copy(problem.target, solver.bias, problem.width)
    add_product(problem.target, solver.from_given, given)
    if not _magnitude(given, len(given)) + _magnitude(problem.target, problem.rows) < LARGEST:
        return math.inf
    copy(lam, problem.target, problem.width)
    add_product(lam, solver.coast_rows, u0)
    for i in range(problem.inputs):
        scale(smooth[i * nodes :], u0[i], solver.coast, nodes)
    _add_smooth(solver, lam, smooth)
    peak = 0.0
    for k in range(problem.size):
        peak = larger(peak, abs(smooth[k]))
    return peak


@summing
def _magnitude(x: Vector, count: int) -> float:
    """sum |x|, which is no number if any of them is none."""
    total = 0.0
    for index in range(count):
        total += abs(x[index])
    return total


@kernel
def _add_smooth(solver: Solver, change: Vector, u: Vector) -> None:
    """Add the motion of least quadratic cost that changes G u by `change`."""
    for j in range(solver.problem.rows):
        accumulate(u, change[j], solver.basis[j], solver.problem.size)


@kernel
def _normalise(solver: Solver, u0: Vector, peak: float) -> tuple[float, float]:
    """Scale the plan to a peak near one and cap gamma. Returns the factors taken out of u and of lambda.

    A state that decays to zero is gamma growing without bound. Above the cap the objective is divided by the
    excess, all but its quadratic part, which has stopped mattering.
    """
    problem, work = solver.problem, solver.work
    least, most = extent(problem, solver.limits, u0)
    size = peak if problem.exact else smaller(peak, larger(_soft_travel(solver, u0), 1e-12 * peak))
    size = clip(size, least, most)
    size = math.ldexp(0.5, math.frexp(size)[1]) if size >= SMALLEST else 1.0  # a power of two loses no digit
    demand = larger(size, peak / FARTHEST)
    for j in range(problem.rows):
        problem.target[j] /= demand
    for k in range(problem.size):
        work.smooth[k] *= 1 / demand
    mass, bend, work.smooth_travel = measure(problem, work.smooth, work.at.lengths)
    work.smooth_cost, work.smooth_peak = (mass + problem.spring * bend) / 2, larger(peak / demand, 1.0)

    shape = larger(work.smooth_travel / work.smooth_peak, 1.0)
    cap = GAMMA_CAP * (abs(problem.spring) * shape + problem.mass[1] * problem.size / shape)
    worth = solver.gamma / cap if solver.pure else larger(solver.gamma / cap, size)
    problem.gamma = solver.gamma / worth if solver.gamma / worth > GAMMA_FLOOR else 0.0
    if not problem.exact:
        for j in range(problem.rows):
            problem.give[j] = clip(solver.give[j] * worth / demand, 1e-30, 1e200)
    return size, worth


@kernel
def _soft_travel(solver: Solver, u0: Vector) -> float:
    """A bound on the peak of a soft-ended plan: it travels no further than holding still would pay for."""
    problem, nodes = solver.problem, solver.problem.steps + 1
    held = 0.0
    for j in range(problem.rows):
        r = problem.target[j]
        for i in range(problem.inputs):
            r -= u0[i] * (problem.sums[(i + 1) * nodes, j] - problem.sums[i * nodes, j])
        held += r * r / solver.give[j]
    start = _magnitude(u0, problem.inputs)
    held += (problem.mass[1] * problem.steps + abs(problem.spring)) * start * start
    return start + held / (2 * solver.gamma) if solver.gamma > 0 else math.inf


@kernel
def _is_answer(problem: Problem, at: Iterate, size: float) -> bool:
    """Whether the smooth plan keeps the limits, and rounding has not spoilt it."""
    for j in range(problem.rows):
        at.lam[j] /= size
    appraise(problem, at)
    at.stalled = NEVER
    return keeps_limits(problem, at.u) and judge(problem, at) == OPTIMAL


@kernel
def _search(solver: Solver, size: float, worth: float) -> int:
    problem, work, memory = solver.problem, solver.work, solver.memory
    doubtful = problem.exact and problem.bounded
    hopeless = doubtful and work.smooth_peak > 2 and work.smooth_cost > 1.001 * dearest(problem)
    warm = memory.valid
    if warm:
        misfit = start.from_memory(problem, memory, work.at, 1 / size)
        warm = _magnitude(memory.u, problem.size) < 1e6 * problem.size * size
        warm &= memory.limited or misfit < WARM_ENOUGH * work.smooth_cost or not problem.exact
    if warm:
        scale(work.at.lam, 1 / worth, memory.lam, problem.width)
        if not problem.free_end:
            start.restore_ending(problem, memory, work.at.u, 1 / size)
    else:
        fill(work.at.lam, 0.0, problem.width)
        start_cold(problem, work)

    verdict = UNDECIDED
    if hopeless or (doubtful and memory.limited):
        verdict = approach(problem, work, solver.give, hopeless)
    if verdict == UNDECIDED:
        verdict = minimise(problem, work, not warm)
        if verdict == LIMITED:
            confine(problem, work.at.u)
            verdict = approach(problem, work, solver.give, True)
    return verdict


@kernel
def _report(solver: Solver, size: float, verdict: int) -> None:
    problem, u, n = solver.problem, solver.work.at.u, solver.problem.steps
    confine(problem, u)
    for i in range(problem.inputs):
        row, k = u[i * (n + 1) :], n - 1
        while k > 0 and abs(row[k] - row[n]) <= FLAT and abs(row[n]) < FLAT:  # rounding is no flap motion
            row[k], k = row[n], k - 1
        for k in range(n + 1):
            solver.plan[k, i] = size * row[k]
    mass, bend, travel = measure(problem, u, solver.work.at.lengths)
    quadratic = 0.0 if solver.pure else size * (mass + problem.spring * bend) / 2
    slate = solver.slate
    slate[COST], slate[TRAVEL] = solver.unit * size * (quadratic + solver.gamma * travel), size * travel
    slate[ITERATIONS], slate[STATUS] = solver.work.at.iterations, verdict
