"""The Euclidean plan as terraces: stretches of nodes over which every input is flat.

A terrace's values, and those of the edge before it, are stored at its first node, `block` to a node.
"""

from foilctl.compiled.jit import inlined, kernel
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import fill
from foilctl.compiled.views import Indices, Vector
from foilctl.planner.kernels.problem import FLAT, Iterate, Problem, measure


class Terraces(Record):
    count: int
    first: Indices  # then the number of nodes
    level: Vector
    heading: Vector  # v
    pull: Vector  # the edge's force without its spring's: gamma v, once it has stopped turning
    length: Vector  # v . d
    growth: Vector  # of the length, in a whole step
    chosen: Indices  # the edge to open in each terrace


def new_terraces(problem: Problem) -> Terraces:
    return Terraces.blank(problem.size + 1)


@inlined
def is_held(problem: Problem, plan: Terraces, run: int) -> bool:
    return run == 0 or (run == plan.count - 1 and not problem.free_end)


@kernel
def read_terraces(problem: Problem, plan: Terraces, at: Iterate) -> None:
    block, span, u = problem.block, problem.span, at.u
    measure(problem, u, at.lengths)
    count = 1
    for k in range(1, span):
        plan.first[count] = k
        count += at.lengths[k] > FLAT
    plan.first[count], plan.count = span, count
    for run in range(count):
        k = plan.first[run]
        source = span - 1 if run and is_held(problem, plan, run) else k
        for i in range(block):
            plan.level[k * block + i] = u[i * span + source]
            if run:
                plan.heading[k * block + i] = (u[i * span + k] - u[i * span + k - 1]) / at.lengths[k]


@kernel
def close_edge(problem: Problem, plan: Terraces, run: int) -> None:
    """Join a terrace to the one before it, at their mean level unless one is held."""
    block, into, start = problem.block, plan.first[run - 1], plan.first[run]
    share = (plan.first[run + 1] - start) / (plan.first[run + 1] - into)
    share = 0.0 if run == 1 else 1.0 if is_held(problem, plan, run) else share
    for i in range(block):
        before, after = plan.level[into * block + i], plan.level[start * block + i]
        plan.level[into * block + i] = (1 - share) * before + share * after
    for later in range(run, plan.count):
        plan.first[later] = plan.first[later + 1]
    plan.count -= 1


@kernel
def write_nodes(problem: Problem, plan: Terraces, u: Vector) -> None:
    for run in range(plan.count):
        start, stop = plan.first[run], plan.first[run + 1]
        for i in range(problem.block):
            fill(u[i * problem.span + start :], plan.level[start * problem.block + i], stop - start)
