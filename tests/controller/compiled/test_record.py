import numba
import numpy as np
import pytest

from foilctl.compiled.jit import kernel
from foilctl.compiled.lanes import add_scaled, dot
from foilctl.compiled.record import Record, finder
from foilctl.compiled.views import Matrix, Vector


class Table(Record):
    rows: Matrix


class Sum(Record):
    table: Table
    count: int
    done: bool
    squared: float
    total: Vector


sum_at = finder(Sum)


@kernel
def add_rows(work):
    for row in range(work.count):
        add_scaled(work.total, work.total, 2.0, work.table.rows[row], 8)
    work.squared, work.done = dot(work.total, work.total, 8), True


@numba.njit
def add_rows_at(address):
    add_rows(sum_at(address))


ROWS = np.arange(24.0).reshape(3, 8)


def test_python_and_compiled_code_share_a_records_numbers_and_arrays():
    work = Sum(table=Table(rows=ROWS), count=3, total=np.zeros(8))
    add_rows_at(work.address)
    assert work.total == pytest.approx(2 * ROWS.sum(axis=0))
    assert (work.squared, work.done) == (work.total @ work.total, True)


def test_with_bounds_checks_on_a_bad_index_raises(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    read = numba.njit(lambda address, row: sum_at(address).table.rows[row, 0])
    work = Sum(table=Table(rows=ROWS), total=np.zeros(8))
    assert read(work.address, 2) == 16
    with pytest.raises(IndexError):
        read(work.address, 3)


@pytest.mark.parametrize("rows", [ROWS.T, ROWS.astype(int), ROWS[0]])
def test_an_array_that_compiled_code_would_misread_is_refused(rows):
    with pytest.raises(TypeError, match="rows must be a contiguous Matrix"):
        Table(rows=rows)
