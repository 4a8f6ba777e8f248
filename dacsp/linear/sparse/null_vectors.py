"""Combinations of rows that vanish, in blocks whose entries are scaled to at most about 1."""

import numpy as np
from scipy import sparse

from contractors.arithmetic.boxes import Floats, Indices
from dacsp.linear.scaling import diagonal
from dacsp.linear.sparse.factors import Factors
from dacsp.linear.sparse.thresholds import NOISE, SIGNAL, undecidable

_NUDGE = 2.0**-48
_ITERATIONS = 2


def weakest_combinations(blocks: sparse.csr_array, block: Indices) -> Floats:
    """Inverse iteration in all blocks at once, for the weights with the least sum. The largest in each is 1 or -1."""
    random = np.random.default_rng(0)
    nudge = _NUDGE
    while True:
        nudges = diagonal(blocks.diagonal() * nudge * random.uniform(1, 2, len(block)))
        try:
            factors = Factors((blocks + nudges).astype(float))
            break
        except np.linalg.LinAlgError:  # a pivot is exactly zero all the same
            nudge *= 2

    def normalised(weights: Floats) -> Floats:
        return weights / largest_by_block(np.abs(weights), block)[block]

    weights = random.standard_normal(len(block))
    for _ in range(_ITERATIONS):
        weights = normalised(factors.solve(weights[:, None], refine=False)[:, 0])
        weights = normalised(factors.solve_transposed(weights[:, None])[:, 0])
    if not np.isfinite(weights).all():
        raise undecidable("the entries span too many orders of magnitude")
    weights = weights.astype(blocks.dtype)
    for _ in range(_ITERATIONS):
        # Where the sum is rounding, refinement takes out the error of the nudge.
        residual = weights @ blocks
        sums = largest_by_block(np.abs(residual), block)
        if not (is_weak := sums < max(SIGNAL, 1e3 * nudge)).any():
            break
        refined = normalised(weights - factors.solve_transposed(residual.astype(float)[:, None])[:, 0])
        is_better = is_weak & (largest_by_block(np.abs(refined @ blocks), block) < sums)
        weights = np.where(is_better[block], refined, weights)
    return weights


def all_null_vectors(matrix: Floats) -> tuple[Indices, Floats]:
    """The dependent rows, and for each its combination with the independent ones, by complete pivoting."""
    size = len(matrix)
    rows, table = np.arange(size), np.hstack([matrix, np.eye(size)])
    while (pivot := np.abs(table[:, :size]).max(initial=0)) > NOISE:
        if pivot < SIGNAL:
            raise undecidable(f"some equations are dependent to within {pivot:.0e} of their terms")
        row, column = divmod(int(np.abs(table[:, :size]).argmax()), size)
        table = np.delete(table - np.outer(table[:, column] / table[row, column], table[row]), row, axis=0)
        rows = np.delete(rows, row)
    return rows, np.where(np.abs(table[:, size:]) < NOISE, 0, table[:, size:])


def largest_by_block(values: Floats, block: Indices) -> Floats:
    largest = np.zeros(block.max() + 1, values.dtype)
    np.maximum.at(largest, block, values)
    return largest
