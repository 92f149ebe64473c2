"""The linear system of every iteration: masses in a chain of springs, bordered by the end condition.

    K s  -  C dlam                  =  load
    C's  +  (give + delta) dlam     =  miss

K is tridiagonal, and C has one column per row of the end condition. The chain is eliminated as springs in
series, ``S' = mass' + w S / (S + w)``, which subtracts nothing and so keeps its accuracy when the springs are
far stiffer than the masses. `blocks` does the same with several inputs to a link.
"""

import numpy as np

from foilctl.compiled.jit import inlined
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


@inlined
def factor(chain: Chain, links: int, give: Vector, delta: float, rows: int, width: int) -> None:
    border.clear(chain.schur, rows, width)
    series = 0.0
    for link in range(links):
        spring, column = chain.spring[link], chain.columns[link]
        series += chain.mass[link]
        inverse = 1 / (series + spring)
        chain.pivots[link] = inverse
        series *= spring * inverse
        add_scaled(chain.columns[link + 1], chain.columns[link + 1], spring * inverse, column, width)
        border.add_outer(chain.schur, column, inverse, rows, width)
    border.factor(chain.schur, give, delta, rows, width)


@inlined
def solve(chain: Chain, links: int, rows: int, width: int) -> None:
    load, miss = chain.load, chain.miss
    passed = 0.0
    for link in range(links):
        passed += load[link]
        load[link] = passed
        add_scaled(miss, miss, -passed * chain.pivots[link], chain.columns[link], width)
        passed *= chain.spring[link] * chain.pivots[link]
    border.substitute(chain.schur, miss, rows)
    shift = 0.0
    for link in range(links - 1, -1, -1):
        inverse = chain.pivots[link]
        shift = (load[link] + dot(chain.columns[link], miss, width)) * inverse + chain.spring[
            link
        ] * inverse * shift
        load[link] = shift
