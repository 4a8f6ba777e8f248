"""Exact rational matrices, and the ways in and out of them."""

import time
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, nmod_mat
from numpy.typing import NDArray

from contractors.arithmetic.boxes import Boxes, Floats
from contractors.arithmetic.doubles import round_outward

_PRIME = 2**62 - 57
_QUICK_ROWS = 20  # with no more, FLINT answers within a moment
_MOMENT = 0.1  # seconds


def from_numbers(array: NDArray[Any]) -> fmpq_mat:
    """Of doubles, integers or fractions."""
    rows, columns = array.shape
    return fmpq_mat(rows, columns, [fmpq(*number.as_integer_ratio()) for number in array.ravel().tolist()])


def to_fractions(matrix: fmpq_mat) -> NDArray[Any]:
    entries = [Fraction(int(entry.p), int(entry.q)) for entry in matrix.entries()]
    return np.array(entries, object).reshape(matrix.nrows(), matrix.ncols())


def to_boxes(matrix: fmpq_mat) -> Boxes:
    return np.array([round_outward(entry) for entry in to_fractions(matrix).flat]).reshape(*_shape(matrix), 2)


def to_floats(matrix: fmpq_mat) -> Floats:
    """The nearest doubles, which may be infinite."""
    return np.array([_nearest(entry) for entry in matrix.entries()]).reshape(_shape(matrix))


def _nearest(entry: fmpq) -> float:
    try:
        return int(entry.p) / int(entry.q)
    except OverflowError:
        return np.inf if entry > 0 else -np.inf


def _shape(matrix: fmpq_mat) -> tuple[int, int]:
    return matrix.nrows(), matrix.ncols()


def identity(order: int) -> fmpq_mat:
    return from_numbers(np.eye(order, dtype=int))


def rows_of(matrix: fmpq_mat, rows: Sequence[int]) -> fmpq_mat:
    width = matrix.ncols()
    return fmpq_mat(len(rows), width, [matrix[row, column] for row in rows for column in range(width)])


def stacked(matrices: Iterable[fmpq_mat]) -> fmpq_mat:
    return fmpq_mat([row for matrix in matrices for row in matrix.tolist()])


def by_columns(linear: Callable[[fmpq_mat], fmpq_mat], matrix: fmpq_mat) -> fmpq_mat:
    """Apply a linear map to a few columns at a time, since Ctrl-C cannot end a call of FLINT."""
    if matrix.nrows() <= _QUICK_ROWS or not matrix.ncols():
        return linear(matrix)
    columns, images, width = matrix.transpose().tolist(), [], 1
    while columns:
        started = time.process_time()
        images.append(linear(fmpq_mat(columns[:width]).transpose()).transpose())
        del columns[:width]
        width *= 2 if time.process_time() - started < _MOMENT else 1
    return stacked(images).transpose()


def product(left: fmpq_mat, right: fmpq_mat) -> fmpq_mat:
    return by_columns(left.__mul__, right) if left.nrows() else left * right


def echelon(matrix: fmpq_mat) -> tuple[fmpq_mat, list[int]]:
    """The nonzero rows of the reduced echelon form, and the first columns that span all columns."""
    reduced, rank = matrix.rref()
    return rows_of(reduced, range(rank)), _pivots(reduced.tolist()[:rank])


def independent_columns(matrix: fmpq_mat) -> list[int]:
    """As many as there are. Those that are independent modulo a prime are so too, and are found much faster."""
    reduced, rank = nmod_mat(matrix.numer_denom()[0], _PRIME).rref()
    return _pivots(reduced.tolist()[:rank]) if rank == min(_shape(matrix)) else echelon(matrix)[1]


def _pivots(rows: Iterable[Sequence[object]]) -> list[int]:
    return [next(column for column, entry in enumerate(row) if entry) for row in rows]


def kernel(matrix: fmpq_mat) -> fmpq_mat:
    """Rows that span the vectors which the matrix sends to zero."""
    reduced, pivots = echelon(matrix)
    unit = identity(matrix.ncols())
    free = sorted(set(range(matrix.ncols())) - set(pivots))
    return rows_of(unit, free) - rows_of(reduced.transpose(), free) * rows_of(unit, pivots)
