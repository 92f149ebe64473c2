"""The per-input plan as runs: stretches of nodes that move as one.

An edge is rigid while it is flat or at the rate limit. Otherwise it leans up or down, and its cost is smooth.
Nodes joined by rigid edges form a run, which is held if one of them is pinned to a limit. A run's values are
stored at its first node, so that merging two runs moves nothing but the list of first nodes.
"""

from foilctl.compiled.jit import inlined, kernel, summing
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import clip, fill, smaller
from foilctl.compiled.views import Indices, Vector
from foilctl.planner.kernels.problem import FLAT, NEVER, Problem


class Runs(Record):
    count: int
    first: Indices  # then the number of nodes
    # For every edge, and the node after it:
    step: Vector  # d
    lean: Vector  # the sign of d; zero where rigid, and one where not linked
    pinned: Vector
    # At a run's first node:
    level: Vector
    mass: Vector
    moment: Vector  # sum of mass u
    headroom: Vector
    footroom: Vector
    held: Vector
    # The price of raising and of lowering every edge and node; see `pricing`.
    steepen: Vector
    flatten: Vector
    lift: Vector
    lower: Vector


def new_runs(problem: Problem) -> Runs:
    return Runs.blank(problem.size + 1)


@kernel
def read_edges(problem: Problem, runs: Runs, u: Vector) -> None:
    """Classify every edge and node of `u`. Without the TV term, a flat edge is as free as any other."""
    step, lean, pinned = runs.step, runs.lean, runs.pinned
    linked, reach, low, high = problem.linked, problem.reach, problem.low, problem.high
    level = 0.0 if problem.gamma > 0 else 1.0
    for k in range(1, problem.size):
        d = (u[k] - u[k - 1]) * linked[k]
        sign = 1.0 if d > FLAT else -1.0 if d < -FLAT else 0.0
        full = abs(d) >= reach[k] - FLAT
        step[k] = sign * reach[k] if full else d * abs(sign)
        lean[k] = 1.0 if linked[k] == 0 else 0.0 if full else level if sign == 0 else sign
    for k in range(problem.size):
        pinned[k] = 1.0 if smaller(high[k] - u[k], u[k] - low[k]) <= FLAT else 0.0


@kernel
def find_runs(problem: Problem, runs: Runs) -> None:
    first, lean, count = runs.first, runs.lean, 1
    for k in range(1, problem.size):
        first[count] = k
        count += lean[k] != 0
    first[count], runs.count = problem.size, count


@summing
def weigh_runs(problem: Problem, runs: Runs, u: Vector) -> None:
    for run in range(runs.count):
        start, stop = runs.first[run], runs.first[run + 1]
        mass, moment, pins = 0.0, 0.0, 0.0
        for k in range(start, stop):
            mass += problem.mass[k]
            moment += problem.mass[k] * u[k]
            pins += runs.pinned[k]
        headroom, footroom = NEVER, NEVER
        if problem.bounded and pins == 0:
            for k in range(start, stop):
                headroom = smaller(headroom, problem.high[k] - u[k])
                footroom = smaller(footroom, u[k] - problem.low[k])
        runs.level[start], runs.mass[start], runs.moment[start] = u[start], mass, moment
        runs.headroom[start], runs.footroom[start], runs.held[start] = headroom, footroom, pins


@inlined
def move(runs: Runs, start: int, shift: float) -> None:
    runs.level[start] += shift
    runs.moment[start] += runs.mass[start] * shift
    runs.headroom[start] -= shift
    runs.footroom[start] += shift


@inlined
def merge(runs: Runs, run: int) -> None:
    """Join a run to the one before it."""
    into, start = runs.first[run - 1], runs.first[run]
    runs.mass[into] += runs.mass[start]
    runs.moment[into] += runs.moment[start]
    runs.held[into] += runs.held[start]
    runs.headroom[into] = smaller(runs.headroom[into], runs.headroom[start])
    runs.footroom[into] = smaller(runs.footroom[into], runs.footroom[start])
    for later in range(run, runs.count):
        runs.first[later] = runs.first[later + 1]
    runs.count -= 1


@kernel
def write_nodes(problem: Problem, runs: Runs, u: Vector) -> None:
    for run in range(runs.count):
        start, stop = runs.first[run], runs.first[run + 1]
        u[start] = value = runs.level[start]
        if problem.bounded:
            for k in range(start + 1, stop):
                value += runs.step[k]
                u[k] = value
        else:
            fill(u[start:], value, stop - start)
    for k in range(problem.size):
        u[k] = clip(u[k], problem.low[k], problem.high[k])
