"""Mehrotra's predictor-corrector interior point, whose iterations are linear in the steps.

Cones and inequalities only add to the masses and stiffnesses, so an iteration is one factorisation and two
solves of the KKT system. Exact rows are a very heavy penalty, ``r = delta lambda``, so that the problem has a
solution even when the limits forbid rest.
"""

import math

from foilctl.compiled.jit import entry, inlined, kernel
from foilctl.compiled.lanes import add_scaled, dot
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import accumulate, copy, fill, inner, larger, scale, smaller
from foilctl.compiled.views import Vector
from foilctl.planner.interior_point import cones, inequalities
from foilctl.planner.interior_point.cones import Cones
from foilctl.planner.interior_point.inequalities import Inequalities
from foilctl.planner.kkt import blocks, riccati, square_root
from foilctl.planner.kkt.chain import FIXED, Chain, assemble_nodes, first_output
from foilctl.planner.problem import corridor
from foilctl.planner.problem.normalised import Iterate, Problem, evaluate, find_gradient, penalty
from foilctl.planner.problem.stopping import GAP, objective_scale, row_gap, soft_row_gap
from foilctl.planner.status import LIMITED, MAX_ITERATIONS, OPTIMAL, UNDECIDED

ROW_WEIGHT = 1e13  # of exact rows, in units of the cost
FROM_SMOOTH, FROM_FEASIBLE = 30, 200  # the most iterations from each start
EXTRA_ITERATIONS = 4  # these try to improve an acceptable answer, which rounding may prevent
TO_BOUNDARY = 0.99
ROW_TOLERANCE = 1e-8  # of exact rows


class InteriorPoint(Record):
    cones: Cones
    limits: Inequalities
    dual_residual: Vector  # at each node, in the order of the KKT system
    accepted: Vector  # the best acceptable plan, and then its outputs
    cost_scale: float  # an estimate of the least cost
    delta: float
    gap: float
    infeasibility: float  # the share of the start's infeasibility that is left


@entry
def minimise(problem: Problem, state: InteriorPoint, system: Chain, point: Iterate, from_smooth: bool) -> int:
    """Follow the central path from `point.u`.

    A start `from_smooth` meets the rows and may break the limits. It is quickest, but returns `UNDECIDED`
    where the limits barely allow rest. The other start keeps the limits, with a gap as large as the rows'
    penalty.
    """
    _start(problem, state, point, from_smooth)
    growth = problem.corridor.tables.growth if problem.corridor.active else 1.0
    extra = -1  # counts the iterations since the first acceptable one
    accepted_gap, least_error = 0.0, math.inf
    for _ in range(FROM_SMOOTH if from_smooth else FROM_FEASIBLE):
        dual_residual = _find_dual_residual(problem, state, point)
        point.gap = state.gap + dual_residual
        error = point.gap + row_gap(problem, point)
        if _is_infeasible(problem, state, point, dual_residual):
            return LIMITED
        allowed = GAP / 2 * objective_scale(problem, point)
        if _has_converged(problem, state, point, dual_residual, allowed) and error <= 10 * allowed:
            return OPTIMAL
        acceptable = 2 * GAP * (point.cost + penalty(problem, point.residual))
        if _has_converged(problem, state, point, dual_residual, acceptable) and error < least_error:
            copy(state.accepted, point.u, problem.size)
            copy(state.accepted[problem.size :], problem.corridor.change, problem.corridor.count)
            copy(point.centre, point.lam, problem.width)
            accepted_gap, least_error = point.gap, error
            extra = max(extra, 0)
        extra += extra >= 0
        if extra > EXTRA_ITERATIONS or not state.gap > 0:
            break
        if point.iterations >= point.max_iterations:
            return MAX_ITERATIONS
        diverging = dot(point.lam, point.lam, problem.width) > (1e3 * state.cost_scale * growth) ** 2
        if from_smooth and state.infeasibility > 1e-3 and diverging:
            break
        point.iterations += 1
        if problem.block == 1:  # copies with constant sizes, whose loops over the edges are vectorised
            _newton_step(problem, state, system, point, 1)
        elif problem.block == 2:
            _newton_step(problem, state, system, point, 2)
        else:
            _newton_step(problem, state, system, point, problem.block)
    if extra < 0:
        return UNDECIDED
    copy(point.u, state.accepted, problem.size)
    copy(problem.corridor.change, state.accepted[problem.size :], problem.corridor.count)
    copy(point.lam, point.centre, problem.width)
    evaluate(problem, point)
    point.gap = accepted_gap
    return OPTIMAL


@kernel
def _start(problem: Problem, state: InteriorPoint, point: Iterate, from_smooth: bool) -> None:
    corridor.restart(problem.corridor, point.u)
    evaluate(problem, point)
    state.cost_scale += problem.corridor.penalty
    state.delta = (
        1 / (ROW_WEIGHT * state.cost_scale + 1e9 * problem.corridor.stiffest) if problem.exact else 0.0
    )
    state.cones.gamma = larger(problem.gamma, 1e-12)
    fill(point.lam, 0.0, problem.width)
    rows = 0.0 if from_smooth else penalty(problem, point.residual) + _stiff_penalty(problem, state, point)
    mu = (state.cost_scale + rows) / problem.span
    state.gap = cones.start(problem, state.cones, point.u, mu)
    state.gap += inequalities.start(problem, state.limits, point.u, mu, from_smooth)
    state.infeasibility = 1.0


@inlined
def _stiff_penalty(problem: Problem, state: InteriorPoint, point: Iterate) -> float:
    return dot(point.residual, point.residual, problem.width) / (2 * state.delta) if problem.exact else 0.0


@kernel
def _find_dual_residual(problem: Problem, state: InteriorPoint, point: Iterate) -> float:
    """Compute minus the Lagrangian's gradient at every node. Return its 1-norm over the free nodes."""
    block, span, force, u = problem.block, problem.span, state.dual_residual, point.u
    evaluate(problem, point)
    fill(force, 0.0, first_output(problem) + problem.corridor.count)
    inequalities.add_multipliers(state.limits, state.limits.y, force)
    scale(problem.corridor.slope, -1.0, force[first_output(problem) :], problem.corridor.count)
    find_gradient(problem, point)
    for i in range(block):
        behind = 0.0
        for k in range(span):
            node, row = i * span + k, k * block + i
            ahead = problem.stiffness * (u[node + 1] - u[node]) + state.cones.z[row + block]
            ahead *= problem.linked[k + 1]
            force[row] += ahead - behind - point.gradient[node]
            behind = ahead
    for i in range(block):
        for k in range(span):
            point.gradient[i * span + k] = force[k * block + i]
    total = _free_norm(problem, point.gradient)
    return smaller(total, _beyond_rows(problem, point)) if problem.corridor.active else total


@kernel
def _free_norm(problem: Problem, force: Vector) -> float:
    total = 0.0
    for node in range(problem.size):
        total += abs(force[node]) if problem.low[node] < problem.high[node] else 0.0
    return total


@kernel
def _beyond_rows(problem: Problem, point: Iterate) -> float:
    """The norm of the force in `point.gradient` after a change of lambda, plus that change's duality gap.

    A growing mode magnifies the rounding of the corridor's gradient, in the shape of its own terminal row.
    """
    gap = 0.0
    for j in range(problem.rows):
        change, w = inner(problem.basis[j], point.gradient, problem.size), problem.inverse_weight[j]
        accumulate(point.gradient, -change, problem.G[j], problem.size)
        gap += abs(change * (point.residual[j] - w * point.lam[j])) + w * change * change / 2
    return gap + _free_norm(problem, point.gradient)


@inlined
def _misses_rows(problem: Problem, point: Iterate) -> bool:
    return dot(point.residual, point.residual, problem.width) > ROW_TOLERANCE * ROW_TOLERANCE


@inlined
def _is_infeasible(problem: Problem, state: InteriorPoint, point: Iterate, dual_residual: float) -> bool:
    """Return whether exact rows are missed, and the dual bound shows that no plan does much better."""
    near_least = state.gap + dual_residual < _stiff_penalty(problem, state, point) / 2
    if problem.corridor.active:  # its steps are inexact, so ``r = delta lambda`` may not hold yet
        price = state.delta * dot(point.lam, point.lam, problem.width)
        near_least &= _stiff_penalty(problem, state, point) < price
    missed = problem.exact and _misses_rows(problem, point)
    return problem.bounded and missed and state.infeasibility < 1e-8 and near_least


@kernel
def _has_converged(
    problem: Problem, state: InteriorPoint, point: Iterate, dual_residual: float, allowed: float
) -> bool:
    size = math.sqrt(dot(point.lam, point.lam, problem.width))
    rounding = 1e-14 * problem.size * (problem.gamma + size + abs(problem.stiffness))
    rounding += problem.size * problem.corridor.rounding
    if not (state.gap <= allowed and state.infeasibility <= 1e-8 and dual_residual <= 2 * allowed + rounding):
        return False
    return not _misses_rows(problem, point) if problem.exact else soft_row_gap(problem, point) <= 2 * allowed


@inlined
def _newton_step(problem: Problem, state: InteriorPoint, system: Chain, point: Iterate, block: int) -> None:
    assemble_nodes(problem, system)
    cones.add_stiffness(problem, state.cones, system, block)
    inequalities.add_stiffness(problem, state.limits, system)
    if problem.corridor.active:
        square_root.factor(problem, system, block, state.delta)
    else:
        blocks.factor(problem, system, problem.span, state.delta)
    step, gap, count = 0.0, 0.0, problem.inputs * problem.steps // block + state.limits.count
    for corrector in range(2):
        if corrector:
            # A gap far below the tolerance gains nothing, and makes the system too ill-conditioned.
            least = smaller(GAP / 20 * objective_scale(problem, point), state.gap)
            target = larger(state.gap * (gap / state.gap) ** 3, least)
            cones.correct(problem, state.cones, target / count, block)
            inequalities.correct(state.limits, target / count)
        copy(system.rhs, state.dual_residual, problem.size)
        cones.add_rhs(problem, state.cones, system.rhs, block)
        _solve(problem, state, system, point)
        inverse_step = cones.follow(problem, state.cones, system.rhs, block)
        inverse_step = larger(inverse_step, inequalities.follow(state.limits, system.rhs))
        step = 1 / larger(1.0, inverse_step / TO_BOUNDARY)
        gap = cones.gap_after(problem, state.cones, step, block) + inequalities.gap_after(state.limits, step)
    state.gap = gap
    state.infeasibility *= 1 - step
    cones.advance(problem, state.cones, step, block)
    inequalities.advance(state.limits, step)
    accumulate(problem.corridor.change, step, system.rhs[first_output(problem) :], problem.corridor.count)
    add_scaled(point.lam, point.lam, step, system.dlam, problem.width)
    for i in range(block):
        for k in range(problem.span):
            point.u[i * problem.span + k] += step * system.rhs[k * block + i]


@kernel
def _solve(problem: Problem, state: InteriorPoint, system: Chain, point: Iterate) -> None:
    fill(system.rhs[first_output(problem) :], 0.0, problem.corridor.count)
    inequalities.add_rhs(state.limits, system.rhs)
    for j in range(problem.width):
        system.dlam[j] = point.residual[j] - (problem.inverse_weight[j] + state.delta) * point.lam[j]
    if problem.corridor.active:
        riccati.solve(problem, system, problem.block)
    else:
        blocks.solve(problem, system, problem.span)
    for row in range(problem.size):
        system.rhs[row] = 0.0 if system.mass[row] >= FIXED else system.rhs[row]
    system.rhs[problem.size] = 0.0
