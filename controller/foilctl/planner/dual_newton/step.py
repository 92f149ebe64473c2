"""The Newton step of the dual method: the plan whose edges move only where ``|y| > gamma``.

Linearised at y, with ``v = y / |y|`` and ``l = (|y| - gamma) / stiffness``, a moving edge has the multiplier

    next_y = W next_d + gamma v,        W = stiffness I + gamma / l (I - v v')

The flat segments between those edges are the unknowns of the KKT system, which is solved for u and lambda
themselves, and not for their changes.
"""

import math

from foilctl.compiled.jit import entry, kernel, short
from foilctl.compiled.lanes import LANES, WIDE, add_scaled, combine, dot, gram
from foilctl.compiled.scans import list_beyond
from foilctl.compiled.vectors import EPSILON, copy, fill, larger
from foilctl.compiled.views import Vector
from foilctl.planner.dual_newton.state import DualNewton, find_products
from foilctl.planner.kkt import blocks, schur
from foilctl.planner.kkt.chain import FIXED, Chain
from foilctl.planner.problem.normalised import FLAT, Iterate, Problem
from foilctl.planner.problem.stopping import DELTA

SHORTEST = math.sqrt(EPSILON) * 10  # of l, relative to gamma / stiffness; it bounds W's condition number


@entry
def solve_per_input(problem: Problem, state: DualNewton, system: Chain, point: Iterate) -> None:
    if problem.width == LANES:  # copies with constant sizes, for small crafts
        _solve_per_input(problem, state, system, point, LANES, LANES)
    elif problem.width == WIDE:
        _solve_per_input(problem, state, system, point, problem.rows, WIDE)
    else:
        _solve_per_input(problem, state, system, point, problem.rows, problem.width)


@short
def _solve_per_input(
    problem: Problem, state: DualNewton, system: Chain, point: Iterate, rows: int, width: int
) -> None:
    u, lam, links = point.u, point.lam, 0
    copy(lam, problem.target, width)
    for i in range(problem.inputs):
        links = _eliminate_input(problem, state, system, point, i, links, width)
    combine(system.dlam, system.rhs, system.columns, links, width)
    add_scaled(lam, lam, -1.0, system.dlam, width)
    gram(system.schur, system.columns, system.inverse, links, width)
    schur.factor(system.schur, problem.inverse_weight, DELTA, rows, width)
    schur.substitute(system.schur, lam, rows)
    level = 0.0
    for link in range(links - 1, -1, -1):
        own = system.rhs[link] + dot(system.columns[link], lam, width) * system.inverse[link]
        start, stop = state.first[link], state.stop[link]
        u[start] = level = own + system.stiffness[link] * level
        if stop > start + 1:
            _fill(u[start:], level, stop - start)
    find_anchors(problem, state, u)


@short
def list_moving_edges(problem: Problem, state: DualNewton, i: int, link: int) -> tuple[float, int]:
    """List input i's moving edges and then its end in `first[link:]`. Return u0 and the end's place."""
    first, begin, end = state.first, i * (problem.steps + 1), (i + 1) * (problem.steps + 1)
    count = list_beyond(first, link, state.y, begin + 1, end, problem.gamma)
    u0 = problem.low[begin] if abs(problem.low[begin]) > FLAT else 0.0
    if count == link and u0 != 0 and not problem.free_end:
        first[link], count = _open_edge(state.y, begin, end, math.copysign(problem.gamma, -u0)), link + 1
    first[count], state.anchor[i] = end, first[link] if count > link else 0
    return u0, count


@short
def find_anchors(problem: Problem, state: DualNewton, u: Vector) -> None:
    for i in range(problem.inputs):
        edge = state.anchor[i]
        if edge:
            d = u[edge] - u[edge - 1]
            state.anchor_y[i] = problem.stiffness * d + math.copysign(problem.gamma, state.y[edge])


@short
def _eliminate_input(
    problem: Problem, state: DualNewton, system: Chain, point: Iterate, i: int, link: int, width: int
) -> int:
    """Eliminate one input's free segments as `chain` does, from `link` on. Return the next link.

    The recurrence for ``S / (S + stiffness)`` is kept as the fraction p / q, so that no division waits for
    another.
    """
    y, first, gamma, sums = state.y, state.first, problem.gamma, problem.sums
    begin, end = i * (problem.steps + 1), (i + 1) * (problem.steps + 1)
    u0, count = list_moving_edges(problem, state, i, link)
    _fill(point.u[begin:], u0, first[link] - begin)
    add_scaled(point.lam, point.lam, -u0, sums[first[link]], width)
    add_scaled(point.lam, point.lam, u0, sums[begin], width)
    last = count if problem.free_end or count == link else count - 1
    _fill(point.u[first[last] :], 0.0, end - first[last])

    p, q, share, before = 1.0, 1.0, 0.0, sums[0]
    mass, compliance = problem.mass[1] / problem.stiffness, 1 / problem.stiffness
    passed = problem.stiffness * u0 - math.copysign(gamma, y[first[link]])
    for j in range(link, last):
        start, stop, column = first[j], first[j + 1], system.columns[j]
        add_scaled(column, sums[stop], -1.0, sums[start], width)
        add_scaled(column, column, share, before, width)
        ahead = math.copysign(gamma, y[stop]) if stop < end else 0.0
        p += mass * (stop - start - (0.0 if stop < end else 0.5)) * q
        share, q = q / (p + q if stop < end else p), p + q
        state.stop[j], system.stiffness[j], system.inverse[j] = stop, share, share * compliance
        system.rhs[j] = (passed + ahead) * share * compliance
        passed, before = (passed + ahead) * share - ahead, column
    if last > link:
        system.stiffness[last - 1] = 0.0
    return last


@kernel
def _fill(u: Vector, level: float, count: int) -> None:
    """Unlike its `short` callers, this is vectorised."""
    fill(u, level, count)


@kernel
def _open_edge(y: Vector, begin: int, end: int, bound: float) -> int:
    """Add a constant to an input's y until an edge reaches `bound`, as one must move. Return that edge."""
    edge = begin + 1
    for k in range(begin + 2, end):
        edge = k if y[k] * bound > y[edge] * bound else edge
    shift = bound - y[edge]
    for k in range(begin + 1, end):
        y[k] += shift
    return edge


@entry
def solve_shared(problem: Problem, state: DualNewton, system: Chain, point: Iterate) -> None:
    """The step for the Euclidean norm."""
    if problem.block == 2 and problem.width == LANES:
        _solve_shared(problem, state, system, point, 2, LANES)
    else:
        _solve_shared(problem, state, system, point, problem.block, problem.width)


@short
def _solve_shared(
    problem: Problem, state: DualNewton, system: Chain, point: Iterate, block: int, width: int
) -> None:
    span, first, strongest = problem.span, state.first, problem.span - 1
    find_products(problem, state.y_y, state.y, state.y)
    count = list_beyond(first, 1, state.y_y, 1, span, problem.gamma * problem.gamma)
    if count == 1 and not problem.free_end:  # some edge has to move
        first[1], count = span - 1, 2
    first[0], first[count] = 0, span
    for link in range(count):
        start, stop = first[link], first[link + 1]
        fixed = link == 0 or (stop == span and not problem.free_end)
        for i in range(block):
            row, offset = link * block + i, i * span
            add_scaled(
                system.columns[row], problem.sums[offset + stop], -1.0, problem.sums[offset + start], width
            )
            system.mass[row] = (
                FIXED if fixed else problem.mass[1] * (stop - 1 - start) + problem.mass[stop - 1]
            )
            system.rhs[row] = 0.0 if link else FIXED * problem.low[offset]
        if link:
            _assemble_edge(problem, state, system, link, block)
            strongest = start if link == 1 or state.y_y[start] > state.y_y[strongest] else strongest
    fill(system.stiffness[(count - 1) * block * block :], 0.0, block * block)
    copy(system.dlam, problem.target, width)
    blocks.factor(problem, system, count, DELTA)
    blocks.solve(problem, system, count)
    copy(point.lam, system.dlam, width)
    for i in range(block):
        u = point.u[i * span :]
        system.rhs[i] = problem.low[i * span]
        if not problem.free_end:
            system.rhs[(count - 1) * block + i] = 0.0
        for link in range(count):
            for k in range(first[link], first[link + 1]):
                u[k] = system.rhs[link * block + i]
    _anchor(problem, state, point, strongest, block)


@short
def _edge(problem: Problem, state: DualNewton, edge: int) -> tuple[float, float]:
    """Return 1 / |y| and gamma / l."""
    length = larger(math.sqrt(state.y_y[edge]), EPSILON * problem.gamma)
    return 1 / length, problem.stiffness * problem.gamma / larger(
        length - problem.gamma, SHORTEST * problem.gamma
    )


@short
def _assemble_edge(problem: Problem, state: DualNewton, system: Chain, link: int, block: int) -> None:
    edge, behind = state.first[link], (link - 1) * block
    inverse, across = _edge(problem, state, edge)
    for i in range(block):
        v = state.y[i * problem.span + edge] * inverse
        system.rhs[behind + i] += problem.gamma * v
        system.rhs[behind + block + i] -= problem.gamma * v
        for j in range(block):
            W = across * ((1.0 if i == j else 0.0) - v * state.y[j * problem.span + edge] * inverse)
            system.stiffness[(behind + i) * block + j] = W + problem.stiffness if i == j else W


@short
def _anchor(problem: Problem, state: DualNewton, point: Iterate, edge: int, block: int) -> None:
    inverse, across = _edge(problem, state, edge)
    along = 0.0
    for node in range(edge, problem.size, problem.span):
        along += state.y[node] * inverse * (point.u[node] - point.u[node - 1])
    for i in range(block):
        state.anchor[i] = node = i * problem.span + edge
        d, v = point.u[node] - point.u[node - 1], state.y[node] * inverse
        state.anchor_y[i] = problem.stiffness * d + problem.gamma * v + across * (d - along * v)
