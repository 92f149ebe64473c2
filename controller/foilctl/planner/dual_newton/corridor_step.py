"""The Newton step of the dual method with a corridor, for the per-input norm.

The outputs that lie outside are pulled towards their bounds, and the others are free. So one step changes
many edges and outputs. The outputs are measured from those of the plan that is zero after its first node.
"""

import math

from foilctl.compiled.jit import entry, kernel
from foilctl.compiled.vectors import copy, fill
from foilctl.compiled.views import Vector
from foilctl.planner.dual_newton.state import DualNewton
from foilctl.planner.dual_newton.step import find_anchors, list_moving_edges
from foilctl.planner.kkt import riccati
from foilctl.planner.kkt.chain import FIXED, Chain, assemble_nodes, first_output
from foilctl.planner.problem import corridor
from foilctl.planner.problem.normalised import Iterate, Problem
from foilctl.planner.problem.stopping import delta


@kernel
def guess_outputs(problem: Problem, guess: Vector, scratch: Vector) -> None:
    """Start with the outputs of the plan `guess`."""
    fill(scratch, 0.0, problem.size)
    for first in range(0, problem.size, problem.steps + 1):
        scratch[first] = problem.low[first]
    corridor.restart_from(problem.corridor, scratch, guess)


@entry
def solve_in_corridor(problem: Problem, state: DualNewton, system: Chain, point: Iterate) -> float:
    """Leave the outputs' step and their slopes after it in the corridor. Return the model's error there."""
    outputs, curvature = problem.corridor, system.mass[first_output(problem) :]
    z = system.rhs[first_output(problem) :]
    assemble_nodes(problem, system)
    fill(system.rhs, 0.0, problem.size)
    for i in range(problem.inputs):
        _assemble_input(problem, state, system, i)
    for place in range(outputs.count):
        curvature[place] = corridor.active_curvature(outputs, place)
        z[place] = curvature[place] * corridor.nearest_inside(outputs, place)
    copy(system.dlam, problem.target, problem.width)
    riccati.factor(problem, system, 1, delta(problem))
    riccati.solve(problem, system, 1)
    copy(point.lam, system.dlam, problem.width)
    for i in range(problem.inputs):
        _read_input(problem, state, system.rhs, point.u, i)
    find_anchors(problem, state, point.u)
    for place in range(outputs.count):
        outputs.step[place] = z[place] - outputs.change[place]
        outputs.slope[place] = curvature[place] * (z[place] - corridor.nearest_inside(outputs, place))
    _, _, error = corridor.along_step(outputs, 0.0, 1.0)
    return error


@kernel
def _assemble_input(problem: Problem, state: DualNewton, system: Chain, i: int) -> None:
    """Hold the nodes before the first moving edge at u0, make flat edges rigid, and load the others."""
    u0, count = list_moving_edges(problem, state, i, 0)
    begin = i * (problem.steps + 1)
    system.rhs[begin + 1] = problem.stiffness * u0
    for k in range(begin + 1, state.first[0]):
        system.mass[k], system.rhs[k] = FIXED, FIXED * u0
    for j in range(count):
        start, stop = state.first[j], state.first[j + 1]
        force = math.copysign(problem.gamma, state.y[start])
        system.rhs[start - 1] += force
        system.rhs[start] -= force
        fill(system.stiffness[start:], FIXED, stop - 1 - start)


@kernel
def _read_input(problem: Problem, state: DualNewton, levels: Vector, u: Vector, i: int) -> None:
    """Give every node its segment's level, so that the segment is flat to the last bit."""
    u0, count = list_moving_edges(problem, state, i, 0)
    begin = i * (problem.steps + 1)
    fill(u[begin:], u0, state.first[0] - begin)
    for j in range(count):
        start, stop = state.first[j], state.first[j + 1]
        fill(u[start:], levels[start] if j < count - 1 or problem.free_end else 0.0, stop - start)
