"""The per-input plan as runs: stretches of nodes that move as one.

An edge is rigid while it is flat or at the rate limit. Otherwise it leans up or down, and its cost is smooth.
Nodes joined by rigid edges form a run, which is held if one of them is pinned to a limit. A run's values are
stored at its first node, so that merging two runs moves nothing but the list of first nodes.
"""

from foilctl.compiled.jit import inlined, kernel, summing
from foilctl.compiled.lanes import add_scaled
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import clip, copy, fill, larger, smaller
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
    climb: Vector  # zero, unless some of its edges are at the rate limit
    moment: Vector  # sum of mass (u - level)
    ceiling: Vector  # of the level
    floor: Vector
    held: Vector
    base: Vector  # the residual, were every level zero
    # The price of raising and of lowering every edge and node; see `pricing`.
    steepen: Vector
    flatten: Vector
    lift: Vector
    lower: Vector


def new_runs(problem: Problem) -> Runs:
    return Runs.blank(problem.size + problem.width)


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


@inlined
def weigh_runs(problem: Problem, runs: Runs, u: Vector, residual: Vector, width: int) -> None:
    behind = 0.0
    copy(runs.base, residual, width)
    for run in range(runs.count):
        start, stop = runs.first[run], runs.first[run + 1]
        runs.level[start] = level = u[start]
        if level != behind:  # the sum of level C over the runs, taken by parts
            add_scaled(runs.base, runs.base, behind - level, problem.sums[start], width)
        behind = level
        if stop == start + 1:
            runs.mass[start], runs.moment[start], runs.held[start] = (
                problem.mass[start],
                0.0,
                runs.pinned[start],
            )
            runs.ceiling[start], runs.floor[start], runs.climb[start] = (
                problem.high[start],
                problem.low[start],
                0.0,
            )
        else:
            _weigh_run(problem, runs, u, start, stop)
    add_scaled(runs.base, runs.base, behind, problem.sums[problem.size], width)


@summing
def _weigh_run(problem: Problem, runs: Runs, u: Vector, start: int, stop: int) -> None:
    mass, moment, pins, level = 0.0, 0.0, 0.0, u[start]
    for k in range(start, stop):
        mass += problem.mass[k]
        moment += problem.mass[k] * (u[k] - level)
        pins += runs.pinned[k]
    headroom, footroom, climb = NEVER, NEVER, 0.0
    if problem.bounded:
        for k in range(start + 1, stop):
            climb += abs(runs.step[k])
    if problem.bounded and pins == 0:
        for k in range(start, stop):
            headroom = smaller(headroom, problem.high[k] - u[k])
            footroom = smaller(footroom, u[k] - problem.low[k])
    runs.mass[start], runs.moment[start], runs.held[start], runs.climb[start] = mass, moment, pins, climb
    runs.ceiling[start], runs.floor[start] = level + headroom, level - footroom


@inlined
def merge(problem: Problem, runs: Runs, run: int, width: int) -> None:
    """Join a run to the one before it."""
    first = runs.first
    into, start, stop = first[run - 1], first[run], first[run + 1]
    above = runs.level[start] - runs.level[into]
    runs.mass[into] += runs.mass[start]
    runs.moment[into] += runs.moment[start] + runs.mass[start] * above
    runs.held[into] += runs.held[start]
    runs.climb[into] += runs.climb[start] + abs(runs.step[start])
    runs.ceiling[into] = smaller(runs.ceiling[into], runs.ceiling[start] - above)
    runs.floor[into] = larger(runs.floor[into], runs.floor[start] - above)
    add_scaled(runs.base, runs.base, -above, problem.sums[stop], width)
    add_scaled(runs.base, runs.base, above, problem.sums[start], width)
    runs.count -= 1
    for later in range(run, runs.count + 1):
        first[later] = first[later + 1]


@kernel
def write_nodes(problem: Problem, runs: Runs, u: Vector) -> None:
    for run in range(runs.count):
        start, stop = runs.first[run], runs.first[run + 1]
        u[start] = level = runs.level[start]
        if runs.climb[start]:
            for k in range(start + 1, stop):
                u[k] = u[k - 1] + runs.step[k]
        elif stop > start + 1:
            fill(u[start:], level, stop - start)
    for k in range(problem.size):
        u[k] = clip(u[k], problem.low[k], problem.high[k])
