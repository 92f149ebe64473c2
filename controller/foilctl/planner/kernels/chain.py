"""The linear system of every iteration: masses in a chain of springs, bordered by the end condition.

    K s  -  C dlam                  =  load
    C's  +  (give + delta) dlam     =  miss

K is tridiagonal, and C has one column per row of the end condition. The chain is eliminated as springs in
series, ``S' = mass' + w S / (S + w)``, which subtracts nothing and so keeps its accuracy when the springs are
far stiffer than the masses. `blocks` does the same with several inputs to a link.
"""

import numpy as np

from foilctl.compiled.jit import short
from foilctl.compiled.lanes import add_scaled, dot
from foilctl.compiled.record import Record
from foilctl.compiled.views import Matrix, Vector
from foilctl.planner.kernels import border
from foilctl.planner.kernels.problem import Problem

HELD = 1e50  # the mass of a link that may not move


class Chain(Record):
    """Row ``link * block + i`` belongs to input i of a link. Factoring and solving work in place."""

    mass: Vector
    spring: Vector  # to the next link; `block` values to a row
    columns: Matrix  # C
    load: Vector  # becomes the shift s
    miss: Vector  # becomes dlam
    pivots: Vector  # `block` values to a row, inverted on the diagonal
    series: Vector  # S
    carried: Vector
    schur: Matrix


def new_chain(problem: Problem) -> Chain:
    size, block, width = problem.size + problem.block, problem.block, problem.width
    return Chain(
        mass=np.zeros(size),
        spring=np.zeros(size * block),
        columns=np.zeros((size, width)),
        load=np.zeros(size),
        miss=np.zeros(width),
        pivots=np.zeros(size * block),
        series=np.zeros(block * block),
        carried=np.zeros(block * block),
        schur=np.zeros((width, width)),
    )


@short
def eliminate(chain: Chain, link: int, series: float, spring: float, rows: int, width: int) -> float:
    """Eliminate a link whose S is `series`, and whose column already has its share of the one before.

    Returns ``w S / (S + w)``. Dividing twice is quicker than waiting for one quotient and multiplying.
    """
    chain.pivots[link] = inverse = 1 / (series + spring)
    chain.spring[link] = spring * inverse  # the share that the next link gets
    border.add_outer(chain.schur, chain.columns[link], inverse, rows, width)
    return spring * series / (series + spring)


@short
def pass_load(chain: Chain, link: int, load: float, width: int) -> float:
    """Forward substitution. Returns the next link's share of the load."""
    chain.load[link] = load
    add_scaled(chain.miss, chain.miss, -load * chain.pivots[link], chain.columns[link], width)
    return load * chain.spring[link]


@short
def shift_of(chain: Chain, link: int, ahead: float, width: int) -> float:
    """Back substitution, given dlam and the next link's shift."""
    return (chain.load[link] + dot(chain.columns[link], chain.miss, width)) * chain.pivots[
        link
    ] + chain.spring[link] * ahead


@short
def factor(chain: Chain, links: int, give: Vector, delta: float, rows: int, width: int) -> None:
    border.clear(chain.schur, rows, width)
    series, columns = 0.0, chain.columns
    for link in range(links):
        series = eliminate(chain, link, series + chain.mass[link], chain.spring[link], rows, width)
        add_scaled(columns[link + 1], columns[link + 1], chain.spring[link], columns[link], width)
    border.factor(chain.schur, give, delta, rows, width)


@short
def solve(chain: Chain, links: int, rows: int, width: int) -> None:
    passed = 0.0
    for link in range(links):
        passed = pass_load(chain, link, chain.load[link] + passed, width)
    border.substitute(chain.schur, chain.miss, rows)
    shift = 0.0
    for link in range(links - 1, -1, -1):
        chain.load[link] = shift = shift_of(chain, link, shift, width)
