"""The normalised problem that every method solves, and the iterate that they share.

    minimise   sum_k (mass_k u_k^2 + stiffness |d_k|^2) / 2 + gamma ||d_k||  +  sum_j r_j^2 / (2 w_j)
    where      d_k = u_k - u_k-1,   r = target - G u,   low <= u <= high,   |d| <= max_step

The rows of G are the terminal condition and w is their `inverse_weight`, which is zero for exact rows. Their
multiplier is lambda, so ``r = w lambda`` at the optimum. The penalty of an active `corridor` is added.

`u` holds the inputs one after the other. Edge k joins node k - 1 to node k, and is not `linked` where an
input begins. With `u` read as `block` rows of `span` nodes, ``||d_k||`` is the length of a column, so the
per-input norm is the case of one long row.
"""

import math

from foilctl.compiled.jit import inlined, kernel, summing
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import accumulate, add_rows, fill, larger, multiply, smaller
from foilctl.compiled.views import Matrix, Vector
from foilctl.planner.problem.corridor import Corridor, find_input_gradient, find_penalty

FLAT = 1e-12  # a smaller step, or distance to a limit, counts as zero; plans are scaled to a peak near one
HUGE = 1e200  # stands for infinity, but sums of it stay finite and ordered


class Problem(Record):
    inputs: int
    steps: int
    size: int  # inputs * (steps + 1)
    block: int
    span: int
    linked: Vector
    # Every solve takes these from its `SolverTables`.
    rows: int
    width: int  # rows, padded for vector instructions
    free_end: bool
    stiffness: float
    mass: Vector
    G: Matrix
    basis: Matrix  # row j is the motion of least quadratic cost that changes row j of G u by one
    sums: Matrix  # row k is the sum of G's columns before node k
    # Every solve computes these.
    gamma: float
    exact: bool
    bounded: bool  # there is a limit of some kind
    target: Vector
    inverse_weight: Vector
    low: Vector  # equal to `high` where a node is fixed
    high: Vector
    max_step: Vector
    corridor: Corridor


class Iterate(Record):
    u: Vector
    gradient: Vector
    lengths: Vector
    lam: Vector
    centre: Vector  # the lambda about which the rows are regularised
    residual: Vector
    cost: float  # without the penalties
    quadratic: float  # its part without the TV term
    travel: float
    gap: float  # the duality gap at the last stopping test, without that of the rows
    last_residual: float  # |residual| when the centre last moved
    iterations: int
    max_iterations: int


@kernel
def find_residual(problem: Problem, u: Vector, residual: Vector) -> float:
    """Compute ``r = target - G u`` and return |r|^2."""
    squared = 0.0
    fill(
        residual[problem.rows :], 0.0, problem.width - problem.rows
    )  # a failed solve may have left NaN there
    multiply(residual, problem.G, u, problem.size)
    for j in range(problem.rows):
        residual[j] = problem.target[j] - residual[j]
        squared += residual[j] * residual[j]
    return squared


@kernel
def find_gradient(problem: Problem, point: Iterate) -> None:
    """Compute ``mass u - G' lambda``, the Lagrangian's gradient without the terms of edges and limits."""
    gradient, mass, u = point.gradient, problem.mass, point.u
    for k in range(problem.size):
        gradient[k] = mass[k] * u[k]
    add_rows(gradient, -1.0, point.lam, problem.G, problem.size)
    if problem.corridor.active:
        find_input_gradient(problem.corridor)
        accumulate(gradient, 1.0, problem.corridor.gradient, problem.size)


@summing
def measure(problem: Problem, u: Vector, lengths: Vector) -> tuple[float, float, float]:
    """Return sum mass u^2, sum |d|^2 and sum ||d||. With the Euclidean norm, `lengths` gets each ||d_k||."""
    size, bend, travel = 0.0, 0.0, 0.0
    mass, linked, span = problem.mass, problem.linked, problem.span
    for k in range(problem.size):
        size += mass[k] * u[k] * u[k]
    if problem.block == 1:
        for k in range(1, span):
            d = linked[k] * (u[k] - u[k - 1])
            bend += d * d
            travel += abs(d)
        return size, bend, travel
    fill(lengths, 0.0, span)
    for i in range(problem.block):
        row = u[i * span :]
        for k in range(1, span):
            lengths[k] += (row[k] - row[k - 1]) * (row[k] - row[k - 1])
    for k in range(1, span):
        bend += lengths[k]
        lengths[k] = math.sqrt(lengths[k])
        travel += lengths[k]
    return size, bend, travel


@kernel
def evaluate(problem: Problem, point: Iterate) -> None:
    """Bring the residual, the cost, the travel and the penalty up to date with `u`."""
    find_residual(problem, point.u, point.residual)
    size, bend, point.travel = measure(problem, point.u, point.lengths)
    point.quadratic = (size + problem.stiffness * bend) / 2
    point.cost = point.quadratic + problem.gamma * point.travel
    find_penalty(problem.corridor)


@inlined
def middle(y: Vector, nodes: int) -> float:
    """Return the middle of the range of one input's multipliers, which begin at edge 1."""
    least, most = HUGE, -HUGE
    for k in range(1, nodes):
        least, most = smaller(least, y[k]), larger(most, y[k])
    return (least + most) / 2


@inlined
def penalty(problem: Problem, residual: Vector) -> float:
    """Return the corridor's penalty plus ``sum r^2 / (2 w)``, which exact rows do not have."""
    total = 0.0
    if not problem.exact:
        for j in range(problem.rows):
            total += residual[j] * residual[j] / problem.inverse_weight[j]
    return total / 2 + problem.corridor.penalty
