"""The KKT system of every iteration, for the step s of the nodes and the step dlam of the multipliers.

    K s  -  C dlam              =  rhs
    C's  +  (w + delta) dlam    =  the residual of the rows

K is tridiagonal: it is the matrix of a chain of links, each with a mass, and a stiffness k to the next link.
C has one column per row of the terminal condition. Elimination uses the recurrence ``S' = mass' + k S / (S +
k)``, which subtracts nothing and so stays accurate when k is far larger than the masses. `blocks` does the
same with several inputs in each link.
"""

import numpy as np

from foilctl.compiled.jit import kernel, short
from foilctl.compiled.lanes import add_scaled, aligned, dot, gram
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import fill
from foilctl.compiled.views import Matrix, Vector
from foilctl.planner.kkt import schur
from foilctl.planner.problem.normalised import Problem

FIXED = 1e50  # the mass of a link that may not move


class Chain(Record):
    """Row ``link * block + i`` belongs to input i of a link. Factoring and solving work in place."""

    mass: Vector
    stiffness: Vector  # to the next link; `block` values to a row
    columns: Matrix  # C
    rhs: Vector  # becomes the step s
    dlam: Vector  # holds the rows' residual before solving
    pivots: Vector  # `block` values to a row, inverted on the diagonal
    inverse: Vector  # the inverse pivot of each row
    series: Vector  # S
    carried: Vector
    schur: Matrix
    # Only `riccati` uses these. With a corridor, `mass` and `rhs` go on with a row for each node and output.
    value: Matrix
    product: Matrix
    gains: Matrix
    nodes: Vector
    # Only `square_root` uses these.
    terms: Matrix
    weights: Vector
    factors: Vector
    root: Matrix
    root_weights: Vector
    coupling: Matrix
    spare: Matrix


def new_chain(problem: Problem) -> Chain:
    size, block, width = problem.size + problem.block, problem.block, problem.width
    tables, outputs = problem.corridor.tables, len(problem.corridor.change)
    stage, nodes = (tables.width, size) if tables.outputs else (1, 1)
    terms = stage + tables.outputs + tables.inputs
    return Chain.zeros(
        size * block,
        inverse=np.zeros(size),
        mass=np.zeros(size + outputs),
        columns=aligned(np.zeros((size, width))),
        rhs=np.zeros(size + outputs),
        dlam=aligned(np.zeros(width)),
        pivots=np.zeros(max(size * block, nodes * problem.inputs)),
        series=np.zeros(problem.inputs**2),
        carried=np.zeros(problem.inputs**2),
        schur=aligned(np.zeros((width, width))),
        terms=aligned(np.zeros((terms, stage))),
        weights=np.zeros(terms),
        factors=np.zeros(terms),
        root=aligned(np.zeros((stage, stage))),
        root_weights=np.zeros(stage),
        coupling=aligned(np.zeros((stage, width))),
        spare=aligned(np.zeros((max(stage, 2), width))),
        value=aligned(np.zeros((stage, stage + width))),
        product=aligned(np.zeros((stage, stage + width))),
        gains=aligned(np.zeros((nodes, stage + width))),
        nodes=np.zeros(nodes),
    )


@short
def row_of(problem: Problem, block: int, k: int, i: int) -> int:
    """The row of input i at node k, in a system with one link for each node."""
    return k * block + i if block > 1 else i * (problem.steps + 1) + k


@short
def first_output(problem: Problem) -> int:
    """The row of `mass` and `rhs` at which the corridor's outputs begin."""
    return problem.size + problem.block


@kernel
def assemble_nodes(problem: Problem, system: Chain) -> None:
    """Set up the system of the quadratic cost alone, with one link for each node."""
    block = problem.block
    fill(system.stiffness, 0.0, problem.size * block)
    fill(system.mass[first_output(problem) :], 0.0, problem.corridor.count)
    for i in range(block):
        for k in range(problem.span):
            node, row = i * problem.span + k, k * block + i
            system.mass[row] = problem.mass[node] if problem.low[node] < problem.high[node] else FIXED
            system.stiffness[row * block + i] = problem.linked[k + 1] * problem.stiffness
            add_scaled(system.columns[row], problem.sums[node + 1], -1.0, problem.sums[node], problem.width)


@short
def eliminate(chain: Chain, link: int, series: float, stiffness: float) -> float:
    """Eliminate a link whose S is `series`, and whose column already has its share of the one before.

    Return ``k S / (S + k)``. Dividing twice is quicker than waiting for one quotient and multiplying.
    """
    chain.inverse[link] = inverse = 1 / (series + stiffness)
    chain.stiffness[link] = stiffness * inverse  # the share that the next link gets
    return stiffness * series / (series + stiffness)


@short
def substitute_forward(chain: Chain, link: int, rhs: float, width: int) -> float:
    """Return the next link's share of the right-hand side."""
    chain.rhs[link] = rhs
    add_scaled(chain.dlam, chain.dlam, -rhs * chain.inverse[link], chain.columns[link], width)
    return rhs * chain.stiffness[link]


@short
def substitute_back(chain: Chain, link: int, ahead: float, width: int) -> float:
    """Return a link's step, given dlam and the next link's step."""
    rest = chain.rhs[link] + dot(chain.columns[link], chain.dlam, width)
    return rest * chain.inverse[link] + chain.stiffness[link] * ahead


@short
def factor(chain: Chain, links: int, inverse_weight: Vector, delta: float, rows: int, width: int) -> None:
    series, columns = 0.0, chain.columns
    for link in range(links):
        series = eliminate(chain, link, series + chain.mass[link], chain.stiffness[link])
        add_scaled(columns[link + 1], columns[link + 1], chain.stiffness[link], columns[link], width)
    gram(chain.schur, columns, chain.inverse, links, width)
    schur.stiffen(chain.schur, rows)
    schur.factor(chain.schur, inverse_weight, delta, rows, width)


@short
def solve(chain: Chain, links: int, rows: int, width: int) -> None:
    passed = 0.0
    for link in range(links):
        passed = substitute_forward(chain, link, chain.rhs[link] + passed, width)
    schur.substitute(chain.schur, chain.dlam, rows)
    shift = 0.0
    for link in range(links - 1, -1, -1):
        chain.rhs[link] = shift = substitute_back(chain, link, shift, width)
