"""The loops that use vector instructions, against NumPy, at every length that has its own remainder."""

import numpy as np
import pytest

from foilctl.compiled import Indices, Matrix, Vector, bind, entry
from foilctl.compiled.lanes import combine
from foilctl.compiled.objects import GivenVector
from foilctl.compiled.scans import list_beyond, running_sum
from foilctl.compiled.vectors import add_rows, multiply


@entry
def scan(x: GivenVector, sums: Vector, found: Indices) -> tuple[float, int]:
    return running_sum(sums, x, len(x)), list_beyond(found, 1, x, min(2, len(x)), len(x), 0.5)


@entry
def products(matrix: Matrix, left: Vector, right: Vector, out: Matrix) -> None:
    add_rows(out[0], -1.0, left, matrix, len(right))
    combine(out[1], left, matrix, len(left), len(right))
    multiply(out[2], matrix, right, len(right))


@pytest.mark.parametrize("length", range(2, 20))
def test_the_scans_agree_with_numpy(length):
    x, sums, found = np.random.default_rng(length).normal(size=length), np.zeros(length), np.full(length, -1)
    total, count = scan(x, sums, found)
    assert [*sums, total] == pytest.approx([*np.cumsum(x), x.sum()])
    assert list(found[:count]) == [-1, *(2 + np.flatnonzero(np.abs(x[2:]) > 0.5))]


@pytest.mark.parametrize(
    "given", [None, [1.0], np.ones(4, int), np.ones((4, 1)), np.ma.ones(4), np.ones(8)[::2]]
)
def test_an_object_that_is_no_plain_vector_of_floats_is_empty(given):
    assert bind(scan, given, np.zeros(8), np.zeros(8, np.int64))() == (0.0, 1)


@pytest.mark.parametrize("rows", range(1, 10))
def test_the_products_agree_with_numpy(rows):
    rng = np.random.default_rng(rows)
    for width in range(12, 48, 4):
        matrix, out = rng.normal(size=(rows, width)), np.ones((3, width))
        left, right = rng.normal(size=rows), rng.normal(size=width)
        products(matrix, left, right, out)
        assert out[:2] == pytest.approx(np.array([1 - left @ matrix, left @ matrix]))
        assert out[2, :rows] == pytest.approx(matrix @ right)
