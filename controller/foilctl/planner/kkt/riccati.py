"""The system of `chain` with a corridor, whose curvature on the outputs couples all nodes.

A Riccati recursion keeps its cost linear in the steps. Going back from the last node, `value` holds the
Hessian P of the cost-to-go in the stage vector y of `corridor`, and beside it the columns that couple y to
dlam. At each node the inputs u' are eliminated in favour of those before them, u. With S the inputs' block of
P and W the edge's stiffness, the new block is ``W (S + W)^-1 S``, as in `blocks`, so that a rigid edge or a
fixed node is just a very large W or S.

`square_root` is the slower and more accurate factorisation. The system has one link for each node.
With a `block` of one it holds the inputs one after the other.
"""

from foilctl.compiled.jit import entry, kernel, short
from foilctl.compiled.lanes import LANES, WIDE, add_scaled, combine, dot
from foilctl.compiled.vectors import EPSILON, copy, fill, inner, larger
from foilctl.compiled.views import Indices, Matrix
from foilctl.planner.kkt import schur
from foilctl.planner.kkt.chain import FIXED, Chain, first_output, row_of
from foilctl.planner.problem import corridor
from foilctl.planner.problem.corridor import CorridorTables
from foilctl.planner.problem.normalised import Problem
from foilctl.planner.problem.stopping import delta

ROUNDING = EPSILON / 4
MILD_GROWTH = 20.0  # of the fastest mode over the horizon
WORK = 6  # of one factorisation and solve, in passes over the nodes


@entry
def solve_segments(problem: Problem, system: Chain, first: Indices, count: int, block: int) -> float:
    """Solve a system that has one link for each segment, and lacks the corridor's terms.

    The outputs' step is left in the corridor. Return minus the objective's slope along the step.
    """
    outputs, span, base = problem.corridor, problem.size // block, first_output(problem)
    _spread(system, first, count, block, problem.width)
    corridor.find_penalty(outputs)
    corridor.find_input_gradient(outputs)
    for i in range(block):
        for k in range(span):
            system.rhs[k * block + i] -= outputs.gradient[i * span + k]
    for place in range(outputs.count):
        system.mass[base + place], system.rhs[base + place] = corridor.active_curvature(outputs, place), 0.0
    copy(system.nodes, system.rhs, problem.size)
    residual = system.columns[problem.size]  # a spare row
    copy(residual, system.dlam, problem.width)
    factor(problem, system, block, delta(problem))
    solve(problem, system, block)
    decrease = inner(system.nodes, system.rhs, problem.size)
    for j in range(problem.rows):
        decrease += residual[j] * (
            residual[j] / (problem.inverse_weight[j] + delta(problem)) - system.dlam[j]
        )
    copy(outputs.step, system.rhs[base:], outputs.count)
    for segment in range(count):
        copy(system.rhs[segment * block :], system.rhs[first[segment] * block :], block)
    return larger(decrease, 0.0)


@short
def _spread(system: Chain, first: Indices, count: int, block: int, width: int) -> None:
    """Give each segment's values to its first node, and tie its other nodes to that one by rigid edges."""
    for segment in range(count - 1, -1, -1):
        start, stop = first[segment] * block, first[segment + 1] * block
        for i in range(block * block - 1, -1, -1):
            system.stiffness[(stop - block) * block + i] = system.stiffness[segment * block * block + i]
        for row in range(stop - 1, start - 1, -1):
            source, kept = segment * block + row - start, row < start + block
            system.mass[row] = system.mass[source] if kept else 0.0
            system.rhs[row] = system.rhs[source] if kept else 0.0
            for j in range(width):
                system.columns[row, j] = system.columns[source, j] if kept else 0.0
        for row in range(start, stop - block, block):
            for i in range(block):
                for j in range(block):
                    system.stiffness[(row + i) * block + j] = FIXED if i == j else 0.0


@entry
def factor(problem: Problem, system: Chain, block: int, row_delta: float) -> None:
    stage, width = problem.corridor.tables.width, problem.width
    if (
        stage == WIDE and width == WIDE and problem.inputs == 2
    ):  # copies with constant sizes, for small crafts
        _factor(problem, system, block, 2, WIDE, WIDE)
    elif stage == WIDE and width == LANES and problem.inputs == 2:
        _factor(problem, system, block, 2, WIDE, LANES)
    else:
        _factor(problem, system, block, problem.inputs, stage, width)
    schur.stiffen(system.schur, problem.rows)
    schur.factor(system.schur, problem.inverse_weight, row_delta, problem.rows, width)


@short
def _factor(problem: Problem, system: Chain, block: int, inputs: int, stage: int, width: int) -> None:
    tables, P = problem.corridor.tables, system.value
    size, curvature = tables.states + inputs, system.mass[first_output(problem) :]
    schur.clear(system.schur, problem.rows, width)
    schur.clear(P, size, stage + width)
    rounding = 0.0  # of P; as a mass, it keeps the pivots positive where the corridor is very heavy
    for k in range(problem.steps, 0, -1):
        for j in range(tables.outputs):
            weight, C = curvature[k * tables.outputs + j], tables.C[j]
            rounding = larger(rounding, ROUNDING * weight * tables.gain[j] ** 2)
            for a in range(size if weight > 0 else 0):
                add_scaled(P[a], P[a], weight * C[a], C, stage)
        for i in range(inputs):
            P[tables.states + i, tables.states + i] = (
                larger(P[tables.states + i, tables.states + i], 0.0) + rounding
            )
        _form_pivot(problem, system, block, k, inputs, stage, width)
        _eliminate(problem, system, k, inputs, stage, width)
        _step_value(tables, P, system.product, inputs, stage, width)
        if tables.growth > MILD_GROWTH:
            _symmetrise(P, size)


@kernel
def _symmetrise(P: Matrix, size: int) -> None:
    """No feedback acts on the rounding in P's antisymmetric part, so it grows as the model's modes do."""
    for a in range(size):
        for b in range(a):
            P[a, b] = P[b, a] = (P[a, b] + P[b, a]) / 2


@short
def _step_value(
    tables: CorridorTables, P: Matrix, product: Matrix, inputs: int, stage: int, width: int
) -> None:
    """``P = T' P T``, and the columns beside it are multiplied by T'. T's last rows are those of I."""
    states, beside = tables.states, width if tables.weighs_end else 0
    for a in range(states + inputs):
        combine(product[a], tables.transposed[a], P, states, stage + beside)
    for a in range(states, states + inputs):
        add_scaled(product[a], product[a], 1.0, P[a], stage + beside)
    for a in range(states + inputs):
        combine(P[a], product[a], tables.T, states, stage)
        for i in range(states, states + inputs):
            P[a, i] += product[a, i]
        copy(P[a][stage:], product[a][stage:], beside)


@short
def _form_pivot(
    problem: Problem, system: Chain, block: int, k: int, inputs: int, stage: int, width: int
) -> None:
    """Move the rows of u' from P to `gains`, with -W in the columns of u. Keep S, and the pivot S + W."""
    states = problem.corridor.tables.states
    for i in range(inputs):
        row, source, gains = (
            row_of(problem, block, k, i),
            system.value[states + i],
            system.gains[k * inputs + i],
        )
        copy(gains, source, stage)
        add_scaled(gains[stage:], source[stage:], 1.0, system.columns[row], width)
        behind = (row - block) * block
        for j in range(inputs):
            S = source[states + j] + (system.mass[row] if i == j else 0.0)
            W = system.stiffness[behind + j] if block > 1 else system.stiffness[behind] if i == j else 0.0
            system.series[i * inputs + j], gains[states + j] = S, -W
            system.pivots[(k * inputs + i) * inputs + j] = S + W
        fill(source, 0.0, stage + width)
    for a in range(states):
        fill(system.value[a][states:], 0.0, inputs)


@short
def _eliminate(problem: Problem, system: Chain, k: int, inputs: int, stage: int, width: int) -> None:
    states, P, S = problem.corridor.tables.states, system.value, system.series
    pivot, block = system.pivots[k * inputs * inputs :], system.carried
    beside = width if problem.corridor.tables.weighs_end else 0
    fill(block, 0.0, inputs * inputs)
    for j in range(inputs):
        gains, inverse = system.gains[k * inputs + j], 1 / larger(pivot[j * inputs + j], 1e-30)
        pivot[j * inputs + j] = inverse
        for i in range(j + 1, inputs):
            share, below = pivot[j * inputs + i] * inverse, system.gains[k * inputs + i]
            add_scaled(below, below, -share, gains, stage + width)
            for b in range(inputs):
                S[i * inputs + b] -= share * S[j * inputs + b]
            for b in range(i, inputs):
                pivot[i * inputs + b] -= share * pivot[j * inputs + b]
        for a in range(states + inputs):
            add_scaled(P[a], P[a], -inverse * gains[a], gains, stage + beside)
        for i in range(inputs):
            for b in range(inputs):
                block[i * inputs + b] -= inverse * gains[states + i] * S[j * inputs + b]
        schur.add_outer(system.schur, gains[stage:], inverse, problem.rows, width)
    for i in range(inputs):
        for b in range(inputs):
            P[states + i, states + b] = (block[i * inputs + b] + block[b * inputs + i]) / 2


@entry
def solve(problem: Problem, system: Chain, block: int) -> None:
    """Replace `rhs` by the steps of the nodes and of the outputs, and the rows' residual by dlam."""
    stage, width = problem.corridor.tables.width, problem.width
    if stage == WIDE and problem.inputs == 2:
        _solve_backwards(problem, system, block, 2, WIDE, width)
        _solve_forwards(problem, system, block, 2, WIDE, width)
    else:
        _solve_backwards(problem, system, block, problem.inputs, stage, width)
        _solve_forwards(problem, system, block, problem.inputs, stage, width)


@short
def _solve_backwards(
    problem: Problem, system: Chain, block: int, inputs: int, stage: int, width: int
) -> None:
    tables, rhs = problem.corridor.tables, system.rhs
    g, earlier, states = problem.corridor.stage[0], problem.corridor.stage[1], tables.states
    fill(g, 0.0, stage)
    for k in range(problem.steps, 0, -1):
        for j in range(tables.outputs):
            add_scaled(g, g, rhs[first_output(problem) + k * tables.outputs + j], tables.C[j], stage)
        for i in range(inputs):
            rhs[row_of(problem, block, k, i)] += g[states + i]
        for i in range(inputs):
            g[states + i] = 0.0
        pivot = system.pivots[k * inputs * inputs :]
        for j in range(inputs):
            gains, share = (
                system.gains[k * inputs + j],
                rhs[row_of(problem, block, k, j)] * pivot[j * inputs + j],
            )
            for i in range(j + 1, inputs):
                rhs[row_of(problem, block, k, i)] -= pivot[j * inputs + i] * share
            add_scaled(g, g, -share, gains, stage)
            add_scaled(system.dlam, system.dlam, -share, gains[stage:], width)
        combine(earlier, g, tables.T, states + inputs, stage)
        g, earlier = earlier, g
    schur.substitute(system.schur, system.dlam, problem.rows)


@short
def _solve_forwards(problem: Problem, system: Chain, block: int, inputs: int, stage: int, width: int) -> None:
    tables, rhs, outputs = problem.corridor.tables, system.rhs, system.rhs[first_output(problem) :]
    y, following, states = problem.corridor.stage[0], problem.corridor.stage[1], tables.states
    fill(y, 0.0, stage)
    fill(outputs, 0.0, tables.outputs)
    for i in range(inputs):
        rhs[row_of(problem, block, 0, i)] = 0.0
    for k in range(1, problem.steps + 1):
        pivot = system.pivots[k * inputs * inputs :]
        for j in range(inputs - 1, -1, -1):
            gains, row = system.gains[k * inputs + j], row_of(problem, block, k, j)
            rest = rhs[row] + dot(gains[stage:], system.dlam, width) - dot(gains, y, stage)
            for i in range(j + 1, inputs):
                rest -= pivot[j * inputs + i] * rhs[row_of(problem, block, k, i)]
            rhs[row] = rest * pivot[j * inputs + j]
        for i in range(inputs):
            y[states + i] = rhs[row_of(problem, block, k, i)]
        combine(following, y, tables.transposed, states + inputs, stage)
        for j in range(tables.outputs):
            outputs[k * tables.outputs + j] = dot(tables.C[j], y, stage)
        y, following = following, y
