"""The limits in the interior point: inequalities ``sign value + slack = bound`` with multipliers `push`.

The value is a node's angle or an edge's step. Newton's equation makes a wall a mass or a spring of
``push / slack``. Infinite limits, and those on what is fixed anyway, get no wall.
"""

from foilctl.compiled.jit import inlined, kernel, summing
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import larger, smaller
from foilctl.compiled.views import Indices, Vector
from foilctl.planner.kernels.chain import Chain
from foilctl.planner.kernels.problem import Problem

FAR = 1e30


class Walls(Record):
    count: int
    row: Indices  # of the chain
    behind: Indices  # the row at the edge's other end, or the spare row
    stiffened: Indices  # the place of an edge's spring
    sign: Vector
    slack: Vector
    push: Vector
    overlap: Vector  # sign value + slack - bound, which the steps remove
    aim: Vector  # of slack push
    dslack: Vector
    dpush: Vector


@kernel
def start(problem: Problem, walls: Walls, u: Vector, mu: float, loose: bool) -> float:
    """Every slack starts at the size of its limit at least, or of the plan if `loose`. Returns the gap."""
    low, high, block = problem.low, problem.high, problem.block
    walls.count = 0
    for i in range(block):
        for k in range(1, problem.span):
            node, row = i * problem.span + k, k * block + i
            free, d, reach = low[node] < high[node], u[node] - u[node - 1], problem.reach[node]
            if free:
                least = 1.0 if loose else smaller(1.0, (high[node] - low[node]) / 2)
                _add(walls, row, problem.size, 1.0, high[node] - u[node], least, mu)
                _add(walls, row, problem.size, -1.0, u[node] - low[node], least, mu)
            if free or low[node - 1] < high[node - 1]:
                least = 4 / problem.steps if loose else smaller(reach, 1.0)
                _add(walls, row, row - block, 1.0, reach - d, least, mu)
                _add(walls, row, row - block, -1.0, reach + d, least, mu)
    for wall in range(walls.count):
        walls.stiffened[wall] = walls.behind[wall] * block + walls.row[wall] % block
    return walls.count * mu


@kernel
def _add(walls: Walls, row: int, behind: int, sign: float, room: float, least: float, mu: float) -> None:
    if room < FAR:
        wall, slack = walls.count, larger(room, least)
        walls.row[wall], walls.behind[wall], walls.sign[wall] = row, behind, sign
        walls.slack[wall], walls.push[wall], walls.overlap[wall] = slack, mu / slack, slack - room
        walls.count += 1


@kernel
def add_springs(problem: Problem, walls: Walls, system: Chain) -> None:
    """Also aims every wall at zero: the predictor."""
    for wall in range(walls.count):
        walls.aim[wall] = 0.0
        if walls.behind[wall] == problem.size:
            system.mass[walls.row[wall]] += walls.push[wall] / walls.slack[wall]
        else:
            system.spring[walls.stiffened[wall]] += walls.push[wall] / walls.slack[wall]


@kernel
def add_pushes(walls: Walls, push: Vector, load: Vector) -> None:
    for wall in range(walls.count):
        load[walls.row[wall]] -= walls.sign[wall] * push[wall]
        load[walls.behind[wall]] += walls.sign[wall] * push[wall]


@inlined
def _respond(walls: Walls, wall: int, dslack: float) -> None:
    """slack dpush + push dslack = aim - slack push"""
    walls.dpush[wall] = (walls.aim[wall] - walls.push[wall] * dslack) / walls.slack[wall] - walls.push[wall]


@kernel
def add_loads(walls: Walls, load: Vector) -> None:
    """Add the change in every push that its aim asks for, were the nodes not to move."""
    for wall in range(walls.count):
        _respond(walls, wall, -walls.overlap[wall])
    add_pushes(walls, walls.dpush, load)


@kernel
def follow(walls: Walls, shift: Vector) -> float:
    """The walls' step that goes with the nodes' `shift`. Returns 1 / (the longest that stays inside)."""
    for wall in range(walls.count):
        moved = shift[walls.row[wall]] - shift[walls.behind[wall]]
        walls.dslack[wall] = -walls.overlap[wall] - walls.sign[wall] * moved
    worst = 0.0
    for wall in range(walls.count):
        _respond(walls, wall, walls.dslack[wall])
        worst = larger(
            worst, -smaller(walls.dslack[wall] / walls.slack[wall], walls.dpush[wall] / walls.push[wall])
        )
    return worst


@summing
def gap_after(walls: Walls, step: float) -> float:
    gap = 0.0
    for wall in range(walls.count):
        gap += (walls.slack[wall] + step * walls.dslack[wall]) * (walls.push[wall] + step * walls.dpush[wall])
    return gap


@kernel
def correct(walls: Walls, mu: float) -> None:
    for wall in range(walls.count):
        walls.aim[wall] = mu - walls.dslack[wall] * walls.dpush[wall]


@kernel
def advance(walls: Walls, step: float) -> None:
    for wall in range(walls.count):
        walls.slack[wall] += step * walls.dslack[wall]
        walls.push[wall] += step * walls.dpush[wall]
        walls.overlap[wall] *= 1 - step
