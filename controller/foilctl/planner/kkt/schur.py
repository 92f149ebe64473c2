"""The Schur complement: the small dense system that is left for lambda once the nodes are eliminated."""

from foilctl.compiled.jit import short
from foilctl.compiled.lanes import LANES, add_scaled
from foilctl.compiled.vectors import fill, larger
from foilctl.compiled.views import Matrix, Vector
from foilctl.planner.problem.stopping import DELTA


@short
def clear(schur: Matrix, rows: int, width: int) -> None:
    for j in range(rows):
        fill(schur[j], 0.0, width)


@short
def add_outer(schur: Matrix, column: Vector, weight: float, rows: int, width: int) -> None:
    """Add ``weight column column'``, except in the lanes that lie wholly below the diagonal."""
    for first in range(0, width, LANES):
        for j in range(first, first + LANES):
            if j < rows:
                row = schur[j][first:]
                add_scaled(row, row, weight * column[j], column[first:], width - first)


@short
def add_term(schur: Matrix, spare: Matrix, weight: float, rows: int, width: int) -> None:
    """Add ``weight spare[0] spare[0]'`` to a matrix that is already eliminated, by Gentleman's rotations."""
    column, rest = spare[0], spare[1]
    for j in range(rows):
        first, row, pivot, force = j - j % LANES, schur[j], schur[j, j], weight * column[j]
        add_scaled(rest[first:], column[first:], -column[j] / pivot, row[first:], width - first)
        add_scaled(row[first:], row[first:], force, column[first:], width - first)
        column, rest, weight = rest, column, weight * (pivot / row[j])


@short
def stiffen(schur: Matrix, rows: int) -> None:
    """Raise the diagonal by its rounding, which would decide the pivots where too few edges move."""
    for j in range(rows):
        schur[j, j] *= 1 + DELTA


@short
def factor(schur: Matrix, w: Vector, delta: float, rows: int, width: int) -> None:
    """Factor ``schur + diag(w) + delta`` by Gaussian elimination, leaving inverse pivots on the diagonal.

    `schur` is semidefinite, so a pivot below its row's ``w + delta`` is rounding, and is raised to that.
    """
    for j in range(rows):
        row = schur[j]
        inverse = 1 / (larger(row[j], 0.0) + w[j] + delta)
        for i in range(j + 1, rows):
            first = i - i % LANES  # nothing reads the lanes that lie wholly below the diagonal
            add_scaled(schur[i][first:], schur[i][first:], -inverse * row[i], row[first:], width - first)
        row[j] = inverse


@short
def substitute(schur: Matrix, x: Vector, rows: int) -> None:
    """Solve in place with the result of `factor`."""
    for j in range(rows):
        share = x[j] * schur[j, j]
        for i in range(j + 1, rows):
            x[i] -= schur[j, i] * share
    for j in range(rows - 1, -1, -1):
        rest = x[j]
        for i in range(rows - 1, j, -1):
            rest -= schur[j, i] * x[i]
        x[j] = rest * schur[j, j]
