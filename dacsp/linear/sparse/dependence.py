"""Linear dependences among the rows of a sparse matrix, as far as floating point can tell them.

The matrix is in long doubles. Where those are wider than doubles, they keep repeated eliminations clear of doubt.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from contractors.arithmetic.boxes import Floats, Indices, Mask
from dacsp.linear.scaling import diagonal, equilibrate, rescaled
from dacsp.linear.sparse.null_vectors import all_null_vectors, largest_by_block, weakest_combinations
from dacsp.linear.sparse.thresholds import NOISE, SIGNAL, undecidable

_DENSE = range(4, 301)  # the sizes of the singular blocks that are taken apart one at a time, as dense matrices


@dataclass(frozen=True)
class Dependences:
    """Multiplying by `combination`, which is regular, cancels the entries of the `rows` within their `blocks`."""

    combination: sparse.csr_array
    rows: Mask
    blocks: tuple[Indices, Indices]  # of each row and each column


def find_dependences(matrix: sparse.csr_array, partners: Indices) -> Dependences | None:
    """At least one in each singular block of the block-triangular form. Row i has an entry in column `partners[i]`."""
    square = sparse.coo_array(matrix[:, partners])
    block = connected_components(square.astype(bool), connection="strong")[1]
    inner = block[square.row] == block[square.col]
    blocks = sparse.csr_array((square.data[inner], (square.row[inner], square.col[inner])), shape=square.shape)
    row_units, column_units = equilibrate(blocks.astype(float))
    blocks = rescaled(blocks, row_units, column_units)

    weights = weakest_combinations(blocks, block)
    is_weak = largest_by_block(np.abs(weights @ blocks), block) < SIGNAL
    sizes = np.bincount(block)
    is_dense = is_weak & (sizes >= _DENSE.start) & (sizes < _DENSE.stop)
    found = [_one_in_each(blocks, block, weights * (is_weak & ~is_dense)[block])]
    by_block, ends = np.argsort(block, kind="stable"), np.cumsum(sizes)
    for each in np.flatnonzero(is_dense):
        members = by_block[ends[each] - sizes[each] : ends[each]]
        dependent, vectors = all_null_vectors(blocks[members][:, members].toarray())
        which, places = vectors.nonzero()
        found.append((members[dependent[which]], members[places], vectors[which, places]))
    targets, members, factors = map(np.concatenate, zip(*found, strict=True))
    if not targets.size:
        return None

    rows = np.zeros(len(block), bool)
    rows[targets] = True
    factors = _snapped(factors * (row_units[members] / row_units[targets]))
    combination = diagonal(1.0 - rows) + sparse.csr_array((factors, (targets, members)), shape=square.shape)
    return Dependences(combination, rows, (block, block[np.argsort(partners)]))


def _one_in_each(blocks: sparse.csr_array, block: Indices, weights: Floats) -> tuple[Indices, Indices, Floats]:
    """The weights as entries of a matrix, in the row of each block's heaviest member."""
    weights[np.abs(weights) < NOISE] = 0
    # Oettli and Prager: a relative change of this size in each entry makes the block singular.
    changes = np.nan_to_num(np.abs(weights @ blocks) / (np.abs(weights) @ abs(blocks)))
    if changes.max() > NOISE:
        raise undecidable(f"some equations are dependent to within {min(changes.max(), SIGNAL):.0e} of their terms")
    members = np.flatnonzero(weights)
    heaviest = members[np.abs(weights[members]) == 1]
    pivots = np.zeros(block.max() + 1, np.intp)
    pivots[block[heaviest]] = heaviest
    targets = pivots[block[members]]
    return targets, members, weights[members] / weights[targets]


def _snapped(factors: Floats) -> Floats:
    """The factors of a network's dependences are short numbers such as 1, which cancel without rounding."""
    fractions, exponents = np.frexp(factors)
    short = np.ldexp(np.round(fractions * 1024) / 1024, exponents)
    return np.where(np.abs(factors - short) <= NOISE * np.abs(factors), short, factors)
