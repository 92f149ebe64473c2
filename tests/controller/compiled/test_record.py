import numba
import numpy as np
import pytest

from foilctl.compiled import Constants, Matrix, Record, Records, Vector, bind, entry
from foilctl.compiled.lanes import PaddedMatrix, PaddedVector, add_scaled, add_scaled_scalar, dot, dot_scalar
from foilctl.compiled.views import Bytes

ROWS = np.arange(24.0).reshape(3, 8)


class Table(Constants):
    rows: PaddedMatrix
    weight: float = 2.0


class Sum(Record):
    tables: Records[Table]
    current: Table
    tail: Vector
    total: PaddedVector
    done: bool = False
    squared: float = 0.0


@entry
def add_rows(table: Table, total: Vector) -> None:
    for row in range(len(table.rows)):
        add_scaled(total, total, table.weight / 2, table.rows[row], 8)
        add_scaled_scalar(total, total, table.weight / 2, table.rows[row], 8)


@entry
def add_tables(work: Sum, digits: Bytes) -> tuple[float, int]:
    for index in range(len(work.tables)):
        work.current = work.tables[index]
        add_rows(work.current, work.total)
    work.tail = work.total[4:]
    work.squared, work.done, digits[1] = dot(work.total, work.total, 8), True, digits[0] + 1
    return dot_scalar(work.tail, work.tail, len(work.tail)), digits[0] - 256


def new_sum():
    tables = [Table(rows=ROWS), Table(rows=ROWS[:1], weight=-1)]
    return Sum.zeros(7, tables=tables, current=tables[0])


def test_python_and_compiled_code_share_a_records_numbers_and_arrays():
    work, digits = new_sum(), np.array([200, 0], np.uint8)
    result, wanted = add_tables(work, digits), 2 * ROWS.sum(axis=0) - ROWS[0]
    assert work.total == pytest.approx(wanted)
    assert (work.squared, work.done) == (wanted @ wanted, True)
    assert (result, digits[1]) == ((wanted[4:] @ wanted[4:], -56), 201)


def test_with_bounds_checks_on_a_bad_index_raises(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)

    @entry
    def read(rows: Matrix, row: int) -> float:
        return rows[row][1:][0]

    assert bind(read, ROWS)(2) == 17
    with pytest.raises(IndexError):
        read(ROWS, 3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"rows": np.asfortranarray(ROWS)}, "rows must be a contiguous Matrix"),
        ({"rows": ROWS.astype(int)}, "rows must be a contiguous Matrix"),
        ({"rows": ROWS[0]}, "rows must be a contiguous Matrix"),
        ({"rows": np.zeros((2, 7))}, "rows must be padded to a multiple of 4"),
        ({"rows": ROWS, "wieght": 1}, "no field wieght"),
        ({}, "needs a value for rows"),
    ],
)
def test_a_record_that_compiled_code_would_misread_is_refused(values, message):
    with pytest.raises(TypeError, match=message):
        Table(**values)


def test_a_number_without_a_default_must_be_given():
    class Count(Constants):
        count: int

    with pytest.raises(TypeError, match="needs a value for count"):
        Count()


def test_an_array_of_a_built_record_cannot_be_replaced():
    work = new_sum()
    work.total += 1
    with pytest.raises(AttributeError, match="total cannot be replaced"):
        work.total = np.zeros(8)


def test_constants_stay_constant():
    @entry
    def change(table: Table) -> None:
        table.weight = 1.0

    with pytest.raises(AttributeError, match="weight"):
        Table(rows=ROWS).weight = 1.0
    with pytest.raises(TypeError, match="Table is constant"):
        change(Table(rows=ROWS))
    with pytest.raises(TypeError, match="work cannot be a record that changes"):
        type("Bad", (Constants,), {"__annotations__": {"work": Sum}})


def test_an_entry_point_refuses_a_record_of_another_class():
    with pytest.raises(TypeError, match="must be a Table, got a Sum"):
        add_rows(new_sum(), np.zeros(8))
