"""A start for the dual method where gamma is large: the plan of least travel, by the simplex method.

    minimise  sum_k |d_k|     such that     sum_k d_k a_k = b,     a_k = (sums_k, one for its own input)

These are the exact rows, summed by parts, and each input's return to zero. A basis has one edge for each of
them. A pivot moves a ramp any distance, where a Newton step moves it by about half its width. The answer is
only a guess, so nothing here has to be exact or to converge.
"""

import math

import numpy as np

from foilctl.compiled.jit import entry, kernel, short
from foilctl.compiled.lanes import add_scaled, aligned, combine, dot, padded
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import fill, larger
from foilctl.compiled.views import Indices, Matrix, Vector
from foilctl.planner.problem.normalised import FLAT, HUGE, Problem

ARTIFICIAL = 1e4  # the price of a column of the identity, with which the basis begins
TOLERANCE = 2.0  # of a price, in units of what the stiffness adds to it in a ramp of the whole horizon
PIVOTS = 4  # at most, for each edge of the basis


class Simplex(Record):
    """A vector over the constraints has the padded rows, and then the inputs."""

    seeded: bool  # `seeds` is the last basis
    seeds: Indices
    # For each place in the basis:
    edge: Indices  # zero for a column of the identity
    inverse: Matrix  # a vector over the constraints
    d: Vector
    price: Vector  # with the sign of d
    response: Vector  # to the column that enters
    scratch: Vector  # over the constraints


def new_simplex(problem: Problem) -> Simplex:
    size = problem.width + padded(problem.inputs)
    return Simplex.zeros(size, inverse=aligned(np.zeros((size, size))), scratch=aligned(np.zeros(size)))


@entry
def guess_from_least_travel(problem: Problem, simplex: Simplex, y: Vector, prices: Vector) -> None:
    """Set y beyond gamma on a ramp about each edge of the plan of least travel. `prices` is scratch."""
    count = problem.rows + problem.inputs
    tolerance = TOLERANCE * problem.stiffness / (problem.gamma * problem.steps)
    _start(problem, simplex, count)
    for pivots in range(PIVOTS * count + 1):
        edge = _price(problem, simplex, prices, count)
        if abs(prices[edge]) < 1 + tolerance or pivots == PIVOTS * count:
            break
        _respond(problem, simplex, edge, count)
        _pivot(simplex, edge, _leaving(simplex, prices[edge], count), count)
    fill(y, 0.0, problem.size)
    for place in range(count):
        simplex.seeds[place] = edge = simplex.edge[place]
        if edge and abs(simplex.d[place]) > FLAT:
            _open_ramp(problem, y, prices, edge, simplex.d[place])
    simplex.seeded = True


@short
def _start(problem: Problem, simplex: Simplex, count: int) -> None:
    """Begin with the identity, and bring in the last basis, or else edges that are evenly spread."""
    nodes, width, b = problem.steps + 1, problem.width, simplex.scratch
    for j in range(width):
        b[j] = -problem.target[j]
    for i in range(problem.inputs):
        b[width + i] = -problem.low[i * nodes]
        add_scaled(b, b, b[width + i], problem.sums[i * nodes], width)
    for place in range(count):
        constraint = place if place < problem.rows else width + place - problem.rows
        fill(simplex.inverse[place], 0.0, len(b))
        simplex.inverse[place, constraint], simplex.d[place], simplex.edge[place] = 1.0, b[constraint], 0
    for seed in range(count):
        spread = seed % problem.inputs * nodes + 1 + seed * (problem.steps - 1) // (count - 1)
        edge, best, largest = simplex.seeds[seed] if simplex.seeded else spread, 0, 0.0
        _respond(problem, simplex, edge, count)
        for place in range(count):
            size = 0.0 if simplex.edge[place] else abs(simplex.response[place])
            best, largest = place if size > largest else best, larger(size, largest)
        if edge and largest > 1 / ARTIFICIAL:
            _pivot(simplex, edge, best, count)


@short
def _price(problem: Problem, simplex: Simplex, prices: Vector, count: int) -> int:
    """Compute what a unit of each edge saves the basis, ``price' inverse a_k``. Return the largest's edge."""
    dual, nodes, best, largest = simplex.scratch, problem.steps + 1, 1, 0.0
    for place in range(count):
        simplex.price[place] = math.copysign(1.0 if simplex.edge[place] else ARTIFICIAL, simplex.d[place])
    combine(dual, simplex.price, simplex.inverse, count, len(dual))
    for i in range(problem.inputs):
        for k in range(i * nodes + 1, (i + 1) * nodes):
            prices[k] = price = dual[problem.width + i] + dot(problem.sums[k], dual, problem.width)
            best, largest = k if abs(price) > largest else best, larger(abs(price), largest)
    return best


@short
def _respond(problem: Problem, simplex: Simplex, edge: int, count: int) -> None:
    """Compute ``inverse a_edge``."""
    own = problem.width + edge // (problem.steps + 1)
    for place in range(count):
        row = simplex.inverse[place]
        simplex.response[place] = row[own] + dot(row, problem.sums[edge], problem.width)


@short
def _leaving(simplex: Simplex, saving: float, count: int) -> int:
    """Return the place at whose zero the travel stops falling. Those that reach zero sooner change sign."""
    slope, sign, leaving = 1 - abs(saving), math.copysign(1.0, saving), 0
    while slope < 0:
        soonest = HUGE
        for place in range(count):
            rate = sign * simplex.response[place]
            reach = simplex.d[place] / rate if rate * simplex.price[place] > FLAT else HUGE
            leaving, soonest = (place, reach) if reach < soonest else (leaving, soonest)
        slope += 2 * abs(simplex.response[leaving] * simplex.price[leaving]) if soonest < HUGE else HUGE
        simplex.price[leaving] = 0.0
    return leaving


@short
def _pivot(simplex: Simplex, edge: int, leaving: int, count: int) -> None:
    """Replace one edge of the basis, by a step of Gauss-Jordan elimination on `inverse` and d."""
    row, size, factor = simplex.inverse[leaving], len(simplex.scratch), 1 / simplex.response[leaving]
    for place in range(count):
        if place != leaving:
            share = -factor * simplex.response[place]
            add_scaled(simplex.inverse[place], simplex.inverse[place], share, row, size)
            simplex.d[place] += share * simplex.d[leaving]
    add_scaled(row, row, factor - 1, row, size)
    simplex.d[leaving], simplex.edge[leaving] = factor * simplex.d[leaving], edge


@kernel
def _open_ramp(problem: Problem, y: Vector, prices: Vector, edge: int, d: float) -> None:
    """Open the edges about `edge` whose price is above a level, so that their steps add up to d.

    With the stiffness, an edge's step is ``gamma (|price| - level) / stiffness``.
    """
    sign, left, right = math.copysign(1.0, d), edge, edge
    excess = sign * prices[edge] - problem.stiffness * abs(d) / problem.gamma
    while True:
        before = sign * prices[left - 1] if problem.linked[left - 1] else -HUGE
        after = sign * prices[right + 1] if problem.linked[right + 1] else -HUGE
        if not larger(before, after) * (right - left + 1) > excess or larger(before, after) == -HUGE:
            break
        excess += larger(before, after)
        left, right = (left - 1, right) if before > after else (left, right + 1)
    fill(y[left:], 2 * sign * problem.gamma, right - left + 1)
