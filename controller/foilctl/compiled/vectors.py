"""Loops over whole vectors, written so that LLVM vectorises them."""

from foilctl.compiled.jit import inlined, kernel, short, summing
from foilctl.compiled.views import Matrix, Vector

EPSILON = 2.0**-52  # the spacing of floating-point numbers near one


@inlined
def clip(value: float, low: float, high: float) -> float:
    return smaller(larger(value, low), high)


@inlined
def smaller(a: float, b: float) -> float:
    """One instruction, where `min` is several."""
    return a if a < b else b


@inlined
def larger(a: float, b: float) -> float:
    return a if a > b else b


@inlined
def fill(out: Vector, value: float, count: int) -> None:
    for index in range(count):
        out[index] = value


@inlined
def copy(out: Vector, x: Vector, count: int) -> None:
    for index in range(count):
        out[index] = x[index]


@kernel
def scale(out: Vector, factor: float, x: Vector, count: int) -> None:
    """out = factor x"""
    for index in range(count):
        out[index] = factor * x[index]


@kernel
def accumulate(out: Vector, factor: float, x: Vector, count: int) -> None:
    """out += factor x"""
    for index in range(count):
        out[index] += factor * x[index]


@summing
def inner(x: Vector, y: Vector, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += x[index] * y[index]
    return total


@kernel
def add_rows(out: Vector, sign: float, factors: Vector, matrix: Matrix, count: int) -> None:
    """out += sign factors' matrix, for long rows. Four at once save most loads and stores of `out`."""
    rest = len(matrix) % 4
    for j in range(rest):
        accumulate(out, sign * factors[j], matrix[j], count)
    for j in range(rest, len(matrix), 4):
        a, b, c, d = sign * factors[j], sign * factors[j + 1], sign * factors[j + 2], sign * factors[j + 3]
        first, second, third, fourth = matrix[j], matrix[j + 1], matrix[j + 2], matrix[j + 3]
        for k in range(count):
            out[k] = out[k] + a * first[k] + b * second[k] + c * third[k] + d * fourth[k]


@summing
def multiply(out: Vector, matrix: Matrix, x: Vector, count: int) -> None:
    """out = matrix x, for long rows, of which it takes four at once."""
    rest = len(matrix) % 4
    for j in range(rest):
        out[j] = inner(matrix[j], x, count)
    for j in range(rest, len(matrix), 4):
        a = b = c = d = 0.0
        first, second, third, fourth = matrix[j], matrix[j + 1], matrix[j + 2], matrix[j + 3]
        for k in range(count):
            a += first[k] * x[k]
            b += second[k] * x[k]
            c += third[k] * x[k]
            d += fourth[k] * x[k]
        out[j], out[j + 1], out[j + 2], out[j + 3] = a, b, c, d


@short
def add_product(out: Vector, matrix: Matrix, x: Vector) -> None:
    """out += matrix x, for a small matrix."""
    for i in range(len(matrix)):
        row, total = matrix[i], out[i]
        for j in range(len(row)):
            total += row[j] * x[j]
        out[i] = total
