"""Users' matrices: checked once, and kept both in doubles and exactly."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from flint import fmpq_mat
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from contractors.arithmetic.boxes import Floats
from contractors.arithmetic.numbers import is_number, non_finite, stored_bounds
from contractors.errors import ProblemError
from dacsp.linear.limits import MOST_NUMBERS, MOST_ORDER
from dacsp.linear.rationals import from_numbers, to_floats

MatrixLike: TypeAlias = "ArrayLike | sparse.sparray | sparse.spmatrix"
_EXACT_INTEGERS = 2**53
_MOST_RATIONALS = 1_000_000  # no matrix with more places than this reaches the exact path


@dataclass(frozen=True, eq=False)
class Matrix:
    doubles: Floats | sparse.csr_array
    rationals: fmpq_mat | None = None  # None if the doubles are exact, or the matrix is too large for it to matter
    is_rounded: bool = False  # whether the doubles differ from what the user gave

    @staticmethod
    def of(rationals: fmpq_mat) -> Matrix:
        return Matrix(to_floats(rationals), rationals)

    @property
    def shape(self) -> tuple[int, int]:
        return self.doubles.shape[0], self.doubles.shape[1]

    @cached_property
    def dense(self) -> Floats:
        if isinstance(self.doubles, np.ndarray):
            array = self.doubles
        else:
            check_size(self.shape[0] * self.shape[1], f"a dense {describe(self.shape)} matrix")
            array = self.doubles.toarray()
        array.flags.writeable = False
        return array

    @cached_property
    def exact(self) -> fmpq_mat:
        return from_numbers(self.dense) if self.rationals is None else self.rationals


def as_matrix(name: str, value: MatrixLike | Matrix, vector: Literal["row", "column"] = "row") -> Matrix:
    """A copy, so that the caller may go on changing `value`. `vector` says how a flat sequence lies."""
    if isinstance(value, Matrix):
        return value
    array: Any = value if sparse.issparse(value) else _as_array(name, value)
    if array.ndim > 2:
        raise ProblemError(f"{name} has {array.ndim} dimensions, and a matrix has two")
    if array.ndim < 2:
        array = array.reshape((1, -1) if vector == "row" else (-1, 1))
    if max(array.shape) > MOST_ORDER:
        raise ProblemError(f"{name} is {describe(array.shape)}, past the limit of {MOST_ORDER:,} rows and columns")
    if array.dtype.kind not in "biufO":
        raise ProblemError(
            f"{name} holds {'complex numbers' if array.dtype.kind == 'c' else 'no numbers'}. Its entries must be real"
        )
    if is_sparse := sparse.issparse(array):
        array = sparse.csr_array(array, copy=True)
        array.sum_duplicates()
    fits = _fits_doubles(array.data if is_sparse else array)
    if fits or (array.dtype.kind != "O" and array.shape[0] * array.shape[1] > _MOST_RATIONALS):
        return _finite(name, Matrix(array.astype(float), is_rounded=not fits))
    array = array.toarray() if is_sparse else array
    fractions = [_as_fraction(name, place, entry) for place, entry in np.ndenumerate(array)]
    rationals = from_numbers(np.array(fractions, object).reshape(array.shape))
    doubles = to_floats(rationals)
    return _finite(name, Matrix(doubles, rationals, doubles.ravel().tolist() != fractions))


def as_column(name: str, value: MatrixLike | Matrix, length: int, owner: str) -> Matrix:
    """A vector with one entry for each row of the matrix `owner`. It may be given as a row."""
    matrix = as_matrix(name, value, "column")
    if matrix.shape == (1, length):
        return Matrix(matrix.dense.T, matrix.exact.transpose())
    check_shape(name, matrix, (length, 1), f"one entry for each row of {owner}")
    return matrix


def check_shape(name: str, matrix: Matrix, shape: tuple[int, int], reason: str) -> None:
    if matrix.shape != shape:
        raise ProblemError(f"{name} has the shape {describe(matrix.shape)} and must be {describe(shape)}: {reason}")


def check_size(numbers: int, thing: str) -> None:
    if numbers > MOST_NUMBERS:
        raise ProblemError(f"{thing} would hold {numbers:,} numbers, past the limit of {MOST_NUMBERS:,}")


def singular_pencil(caveat: str = "") -> ProblemError:
    return ProblemError(
        f"the pencil is singular{caveat}: det(s E - A) is zero for every s. "
        "Look for a repeated equation, or an unknown that no equation fixes"
    )


def describe(shape: tuple[int, ...]) -> str:
    return " x ".join(f"{length:,}" for length in shape)


def _as_array(name: str, value: object) -> NDArray[Any]:
    if np.ma.is_masked(value):
        raise ProblemError(f"{name} has masked entries. Fill them in")
    try:
        # NumPy would round a long integer in a list that also holds a float.
        array = np.asarray(value) if isinstance(value, np.ndarray) else np.array(value, object)
    except ValueError:
        raise ProblemError(f"the rows of {name} differ in shape") from None
    check_size(array.size, name)
    return array


def _fits_doubles(array: NDArray[Any]) -> bool:
    if array.dtype.kind == "O":
        return all(
            isinstance(entry, float) or (isinstance(entry, int) and abs(entry) <= _EXACT_INTEGERS)
            for entry in array.flat
        )
    if array.dtype.kind in "iu":
        return max(int(array.max(initial=0)), -int(array.min(initial=0))) <= _EXACT_INTEGERS
    return array.itemsize <= 8


def _as_fraction(name: str, place: tuple[int, ...], entry: object) -> Fraction:
    if isinstance(entry, (list, tuple, np.ndarray)):
        raise ProblemError(f"the rows of {name} differ in length")
    if isinstance(entry, np.bool_):
        return Fraction(int(entry))
    if not is_number(entry):
        raise ProblemError(f"{name}{list(place)} is of type {type(entry).__name__}, and must be a real number")
    if (special := non_finite(entry)) is not None:
        raise _not_finite(name, place, special)
    lo, hi = stored_bounds(entry)
    if lo != hi:
        raise ProblemError(f"{name}{list(place)} cannot be taken exactly. Give a float or a fraction")
    return lo


def _finite(name: str, matrix: Matrix) -> Matrix:
    doubles = matrix.doubles
    if not np.isfinite(doubles if isinstance(doubles, np.ndarray) else doubles.data).all():
        entries = sparse.coo_array(doubles)
        first = np.flatnonzero(~np.isfinite(entries.data))[0]
        raise _not_finite(name, (int(entries.row[first]), int(entries.col[first])), entries.data[first])
    return matrix


def _not_finite(name: str, place: tuple[int, ...], value: float) -> ProblemError:
    return ProblemError(f"{name}{list(place)} is {'NaN' if np.isnan(value) else 'infinite'}. Entries must be finite")
