"""The factorisation of `riccati` in square-root form, which takes twice as long and keeps twice the digits.

A heavy corridor makes the cost-to-go stiffer in some directions than in others by more than 1e16, so its
Hessian cannot be stored. Here it is a sum of terms ``weight (row . y)^2``, as in Thornton and Bierman's UD
filter, and the Schur complement is one too. The results are those that `riccati.solve` reads.

At each node, the `terms` are reduced to a triangular `root` with one row for each variable. The rows of the
node's inputs u' then take up the edge, and become the gains. The others, times T, are the next node's terms.
"""

from foilctl.compiled.jit import entry, short
from foilctl.compiled.lanes import add_scaled, combine
from foilctl.compiled.vectors import copy, fill, larger
from foilctl.planner.kkt import schur
from foilctl.planner.kkt.chain import Chain, first_output, row_of
from foilctl.planner.problem.normalised import Problem

TINY = 1e-100


@entry
def factor(problem: Problem, system: Chain, block: int, row_delta: float) -> None:
    tables, inputs, width, count = problem.corridor.tables, problem.inputs, problem.width, 0
    size, stage = tables.states + inputs, tables.width
    schur.clear(system.schur, problem.rows, width)
    for j in range(problem.rows):
        system.schur[j, j] = problem.inverse_weight[j] + row_delta
    schur.clear(system.coupling, size, width)
    for k in range(problem.steps, 0, -1):
        count = _add_node(problem, system, block, k, count, inputs, stage)
        _triangularise(system, count, tables.states, size, stage)
        _begin_gains(system, k, tables.states, inputs, stage)
        for i in range(inputs):
            _read_edge(problem, system, block, k, i, inputs)
        for i in range(inputs):
            _add_edge(system, k, i, tables.states, inputs, stage)
        _eliminate_coupling(problem, system, block, k, inputs, stage, width)
        for a in range(size):
            combine(system.terms[a], system.root[a], tables.T, size, stage)
            system.weights[a] = system.root_weights[a]
        count = size
    for j in range(problem.rows):
        system.schur[j, j] = 1 / system.schur[j, j]


@short
def _add_node(
    problem: Problem, system: Chain, block: int, k: int, count: int, inputs: int, stage: int
) -> int:
    """Append a term for each output and each input of the node. Return the number of terms."""
    tables = problem.corridor.tables
    for j in range(tables.outputs):
        system.weights[count] = system.mass[first_output(problem) + k * tables.outputs + j]
        copy(system.terms[count], tables.C[j], stage)
        count += system.weights[count] > 0
    for i in range(inputs):
        system.weights[count] = system.mass[row_of(problem, block, k, i)]
        copy(system.terms[count], tables.T[tables.states + i], stage)  # a row of the identity
        count += system.weights[count] != 0
    return count


@short
def _triangularise(system: Chain, count: int, states: int, size: int, stage: int) -> None:
    """Turn the terms into one for each variable, inputs first, by weighted Gram-Schmidt."""
    terms, factors = system.terms, system.factors
    for turn in range(size):
        a = turn + states if turn + states < size else turn + states - size
        for r in range(count):
            factors[r] = system.weights[r] * terms[r, a]
        row = system.root[a]
        combine(row, factors, terms, count, stage)
        system.root_weights[a] = inverse = _inverse(row[a])
        for r in range(count):
            add_scaled(terms[r], terms[r], -inverse * terms[r, a], row, stage)


@short
def _inverse(pivot: float) -> float:
    return 1 / pivot if abs(pivot) > TINY else 0.0


@short
def _begin_gains(system: Chain, k: int, states: int, inputs: int, stage: int) -> None:
    """Move the inputs' terms to `gains` and `pivots`. From here on, the places of u' stand for u."""
    for j in range(inputs):
        row, gains = system.root[states + j], system.gains[k * inputs + j]
        copy(gains, row, stage)
        for i in range(inputs):
            system.pivots[(k * inputs + j) * inputs + i], gains[states + i] = row[states + i], 0.0
    for a in range(states):
        fill(system.root[a][states:], 0.0, inputs)


@short
def _read_edge(problem: Problem, system: Chain, block: int, k: int, i: int, inputs: int) -> None:
    """Compute row i of the edge's stiffness, with the rows above it eliminated."""
    behind, W = (row_of(problem, block, k, i) - block) * block, system.series
    for j in range(inputs):
        W[i * inputs + j] = (
            system.stiffness[behind + j] if block > 1 else system.stiffness[behind] if i == j else 0.0
        )
    for above in range(i if block > 1 else 0):
        share = W[above * inputs + i] * _inverse(W[above * inputs + above])
        for j in range(i, inputs):
            W[i * inputs + j] -= share * W[above * inputs + j]


@short
def _add_edge(system: Chain, k: int, i: int, states: int, inputs: int, stage: int) -> None:
    """Rotate the edge's term i into `gains`, and leave what remains of it, free of u', in the root.

    Adding ``w (e u' + rest)^2`` to a term with the pivot p leaves a term of weight ``w p / (p + w e^2)``.
    Nothing is subtracted there, so a rigid edge or a fixed node is just a very large w or p.
    """
    e, pivot = system.series[i * inputs :], system.pivots[k * inputs * inputs :]
    row, left = system.terms[0], system.terms[1]  # the terms are in the root by now, so these are free
    weight, inverse = e[i], _inverse(e[i])
    fill(row, 0.0, stage)
    for j in range(i, inputs):
        e[j] = inverse * e[j] if j > i else 1.0
        row[states + j] = -e[j]
    for j in range(i, inputs):
        gains, p = system.gains[k * inputs + j], pivot[j * inputs + j]
        share, force = e[j] * _inverse(p), weight * e[j]
        add_scaled(left, row, -share, gains, stage)
        add_scaled(gains, gains, force, row, stage)
        for later in range(j + 1, inputs):
            before = pivot[j * inputs + later]
            pivot[j * inputs + later], e[later] = before + force * e[later], e[later] - share * before
        pivot[j * inputs + j] = p + force * e[j]
        weight *= p * _inverse(p + force * e[j]) if abs(force * e[j]) > TINY else 1.0
        row, left = left, row
    copy(system.root[states + i], row, stage)
    system.root_weights[states + i] = weight


@short
def _eliminate_coupling(
    problem: Problem, system: Chain, block: int, k: int, inputs: int, stage: int, width: int
) -> None:
    """Eliminate u' from the columns that couple y to dlam, and multiply them by T'."""
    tables, N, pivot = problem.corridor.tables, system.coupling, system.pivots[k * inputs * inputs :]
    states, coupled = tables.states, tables.states + inputs if tables.weighs_end else 0
    for i in range(inputs):
        column = system.columns[row_of(problem, block, k, i)]
        add_scaled(system.gains[k * inputs + i][stage:], N[states + i], 1.0, column, width)
        fill(N[states + i], 0.0, width)
    for j in range(inputs):
        gains = system.gains[k * inputs + j]
        pivot[j * inputs + j] = inverse = 1 / larger(pivot[j * inputs + j], 1e-30)
        for i in range(j + 1, inputs):
            below = system.gains[k * inputs + i][stage:]
            add_scaled(below, below, -pivot[j * inputs + i] * inverse, gains[stage:], width)
        for a in range(coupled):
            add_scaled(N[a], N[a], -inverse * gains[a], gains[stage:], width)
        copy(system.spare[0], gains[stage:], width)
        schur.add_term(system.schur, system.spare, inverse, problem.rows, width)
    for a in range(coupled):
        combine(system.spare[a], tables.transposed[a], N, coupled, width)
    for a in range(coupled):
        copy(N[a], system.spare[a], width)
