"""The normalised problem that every method solves, and the iterate that they share.

    minimise   sum_k  mass_k u_k^2 / 2  +  spring |d_k|^2 / 2  +  gamma ||d_k||  +  sum_j  r_j^2 / (2 give_j)
    where      d_k = u_k - u_k-1,   r = target - G u,   low <= u <= high,   |d| <= reach

A `give` of zero makes a row exact. The multiplier of the rows is lambda, so ``r = give lambda`` at the
optimum.

`u` holds the inputs one after the other. Edge k lies before node k, and is not `linked` where an input
begins. Seen as `block` rows of `span` nodes, ``||d_k||`` is the length of a column: the per-input norm is one
long row.
"""

import math

from foilctl.compiled.jit import inlined, kernel, summing
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import accumulate, fill, inner
from foilctl.compiled.views import Matrix, Vector

FLAT = 1e-12  # an edge, or a distance to a limit, below this is none: plans are scaled to a peak near one
NEVER = 1e200  # a price that nothing pays; finite, so that sums of it stay ordered


class Problem(Record):
    inputs: int
    steps: int
    size: int  # inputs * (steps + 1)
    block: int
    span: int
    rows: int
    width: int  # rows, padded
    free_end: bool
    spring: float
    mass: Vector
    linked: Vector
    G: Matrix
    sums: Matrix  # row k is the sum of G's columns before node k
    # The rest changes with every solve.
    gamma: float
    exact: bool
    bounded: bool  # there is a limit of some kind
    target: Vector
    give: Vector
    low: Vector  # equal to `high` where a node is fixed
    high: Vector
    reach: Vector


class Iterate(Record):
    u: Vector
    lam: Vector
    anchor: Vector  # the lambda about which the rows are regularised
    residual: Vector
    gradient: Vector
    lengths: Vector
    cost: float  # without the rows' penalty
    travel: float
    stalled: float  # |residual| when the anchor last moved
    iterations: int
    allowance: int


@kernel
def find_residual(problem: Problem, u: Vector, residual: Vector) -> float:
    """r = target - G u. Returns |r|^2."""
    squared = 0.0
    for j in range(problem.rows):
        residual[j] = problem.target[j] - inner(problem.G[j], u, problem.size)
        squared += residual[j] * residual[j]
    return squared


@kernel
def find_gradient(problem: Problem, at: Iterate) -> None:
    """g = mass u - G' lambda: the force on each node, but for those of its edges and limits."""
    gradient, mass, u = at.gradient, problem.mass, at.u
    for k in range(problem.size):
        gradient[k] = mass[k] * u[k]
    for j in range(problem.rows):
        accumulate(gradient, -at.lam[j], problem.G[j], problem.size)


@summing
def measure(problem: Problem, u: Vector, lengths: Vector) -> tuple[float, float, float]:
    """sum mass u^2, sum |d|^2 and sum ||d||. With the Euclidean norm, `lengths` gets each ||d_k||."""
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
def appraise(problem: Problem, at: Iterate) -> None:
    """Bring the residual, the cost and the travel up to date with `u`."""
    find_residual(problem, at.u, at.residual)
    size, bend, at.travel = measure(problem, at.u, at.lengths)
    at.cost = (size + problem.spring * bend) / 2 + problem.gamma * at.travel


@inlined
def penalty(problem: Problem, residual: Vector) -> float:
    """sum r^2 / (2 give), or nothing where the rows are exact."""
    total = 0.0
    if not problem.exact:
        for j in range(problem.rows):
            total += residual[j] * residual[j] / problem.give[j]
    return total / 2
