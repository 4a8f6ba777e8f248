"""Units for the rows and columns of a matrix that bring its entries near 1."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from contractors.arithmetic.boxes import Floats, indices

_PASSES = 8
_MOST_EXPONENT = 1000


def equilibrate(matrix: sparse.sparray) -> tuple[Floats, Floats]:
    """A factor for each row and each column. They are powers of two, so scaling by them does not round."""
    entries = sparse.coo_array(matrix)
    kept = entries.data != 0
    lines, sizes = (indices(entries.row[kept]), indices(entries.col[kept])), np.log2(np.abs(entries.data[kept]))
    exponents = [np.zeros(length) for length in entries.shape]
    counts = [np.bincount(line, minlength=length) for line, length in zip(lines, entries.shape, strict=True)]

    def scaled() -> Floats:
        return np.asarray(sizes + exponents[0].take(lines[0]) + exponents[1].take(lines[1]))

    # Geometric means undo a choice of units. Ruiz's passes then bring the largest entry of each line to 1.
    for _ in range(_PASSES):
        for line, exponent, count in zip(lines, exponents, counts, strict=True):
            exponent -= np.bincount(line, scaled(), len(count)) / np.maximum(count, 1)
    for _ in range(_PASSES):
        current = scaled()
        for line, exponent, count in zip(lines, exponents, counts, strict=True):
            largest = np.where(count > 0, -np.inf, 0.0)
            np.maximum.at(largest, line, current)
            exponent -= largest / 2
    rows, columns = (np.exp2(np.round(each).clip(-_MOST_EXPONENT, _MOST_EXPONENT)) for each in exponents)
    return rows, columns


def rescaled(matrix: sparse.sparray, rows: Floats, columns: Floats) -> sparse.csr_array:
    scaled = sparse.csr_array(matrix, copy=True)
    scaled.data = np.repeat(rows, np.diff(scaled.indptr)) * scaled.data * columns[scaled.indices]
    scaled.eliminate_zeros()
    return scaled


def diagonal(entries: ArrayLike) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags(entries))
