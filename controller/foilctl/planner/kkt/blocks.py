"""The system of `chain`, where a link holds several inputs and its stiffness is a matrix W."""

from foilctl.compiled.jit import entry, short
from foilctl.compiled.lanes import LANES, WIDE, add_scaled, dot, gram
from foilctl.compiled.vectors import fill, larger
from foilctl.compiled.views import Vector
from foilctl.planner.kkt import chain, schur
from foilctl.planner.kkt.chain import Chain
from foilctl.planner.problem.normalised import Problem


@entry
def factor(problem: Problem, system: Chain, links: int, delta: float) -> None:
    """Factor the system. Small crafts get copies of the code with constant sizes, whose loops unroll."""
    inverse_weight, block, rows, width = problem.inverse_weight, problem.block, problem.rows, problem.width
    if block == 1 and width == LANES:
        chain.factor(system, links, inverse_weight, delta, LANES, LANES)
    elif block == 1 and width == WIDE:
        chain.factor(system, links, inverse_weight, delta, rows, WIDE)
    elif block == 1:
        chain.factor(system, links, inverse_weight, delta, rows, width)
    elif block == 2 and width == LANES:
        _factor(system, links, inverse_weight, delta, 2, LANES, LANES)
    elif block == 2 and width == WIDE:
        _factor(system, links, inverse_weight, delta, 2, rows, WIDE)
    elif block == 3 and width == WIDE:
        _factor(system, links, inverse_weight, delta, 3, rows, WIDE)
    else:
        _factor(system, links, inverse_weight, delta, block, rows, width)


@entry
def solve(problem: Problem, system: Chain, links: int) -> None:
    block, rows, width = problem.block, problem.rows, problem.width
    if block == 1 and width == LANES:
        chain.solve(system, links, LANES, LANES)
    elif block == 1 and width == WIDE:
        chain.solve(system, links, rows, WIDE)
    elif block == 1:
        chain.solve(system, links, rows, width)
    elif block == 2 and width == LANES:
        _solve(system, links, 2, LANES, LANES)
    elif block == 2 and width == WIDE:
        _solve(system, links, 2, rows, WIDE)
    elif block == 3 and width == WIDE:
        _solve(system, links, 3, rows, WIDE)
    else:
        _solve(system, links, block, rows, width)


@short
def _factor(
    system: Chain, links: int, inverse_weight: Vector, delta: float, block: int, rows: int, width: int
) -> None:
    fill(system.carried, 0.0, block * block)
    for link in range(links):
        first = link * block
        _form_pivot(system, first, block)
        _eliminate(system, first, block, width)
        _pass_on(system, first, block, width)
    gram(system.schur, system.columns, system.inverse, links * block, width)
    schur.stiffen(system.schur, rows)
    schur.factor(system.schur, inverse_weight, delta, rows, width)


@short
def _form_pivot(system: Chain, first: int, block: int) -> None:
    """Form ``S = diag(mass) + carried``, made symmetric against rounding, and ``P = S + W``."""
    series, carried = system.series, system.carried
    for i in range(block):
        for j in range(block):
            value = (carried[i * block + j] + carried[j * block + i]) / 2
            if i == j:
                value += system.mass[first + i]
            series[i * block + j] = value
            system.pivots[(first + i) * block + j] = value + system.stiffness[(first + i) * block + j]


@short
def _eliminate(system: Chain, first: int, block: int, width: int) -> None:
    """With P = L D L', apply L^-1 to P, S, W and the link's rows of C."""
    P, S, W = system.pivots[first * block :], system.series, system.stiffness[first * block :]
    for j in range(block):
        inverse = 1 / larger(P[j * block + j], 1e-30)
        for i in range(j + 1, block):
            share = P[j * block + i] * inverse
            for k in range(i, block):
                P[i * block + k] -= share * P[j * block + k]
            for k in range(block):
                S[i * block + k] -= share * S[j * block + k]
                W[i * block + k] -= share * W[j * block + k]
            row = system.columns[first + i]
            add_scaled(row, row, -share, system.columns[first + j], width)
        P[j * block + j] = inverse


@short
def _pass_on(system: Chain, first: int, block: int, width: int) -> None:
    """Give the next link W P^-1 S and W P^-1 C."""
    P, S, W = system.pivots[first * block :], system.series, system.stiffness[first * block :]
    fill(system.carried, 0.0, block * block)
    for j in range(block):
        inverse, column = P[j * block + j], system.columns[first + j]
        for i in range(block):
            share, row = W[j * block + i] * inverse, system.columns[first + block + i]
            add_scaled(row, row, share, column, width)
            for k in range(block):
                system.carried[i * block + k] += share * S[j * block + k]
        system.inverse[first + j] = inverse


@short
def _solve(system: Chain, links: int, block: int, rows: int, width: int) -> None:
    rhs, dlam = system.rhs, system.dlam
    for row in range(0, links * block, block):
        P, W = system.pivots[row * block :], system.stiffness[row * block :]
        for j in range(block):
            share = rhs[row + j] * P[j * block + j]
            add_scaled(dlam, dlam, -share, system.columns[row + j], width)
            for i in range(j + 1, block):
                rhs[row + i] -= P[j * block + i] * share
            for i in range(block):
                rhs[row + block + i] += W[j * block + i] * share
    schur.substitute(system.schur, dlam, rows)
    fill(rhs[links * block :], 0.0, block)
    for row in range((links - 1) * block, -1, -block):
        P, W = system.pivots[row * block :], system.stiffness[row * block :]
        for j in range(block - 1, -1, -1):
            rest = rhs[row + j] + dot(system.columns[row + j], dlam, width)
            for i in range(block):
                rest += W[j * block + i] * rhs[row + block + i]
            for i in range(j + 1, block):
                rest -= P[j * block + i] * rhs[row + i]
            rhs[row + j] = rest * P[j * block + j]
