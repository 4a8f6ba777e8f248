"""Index reduction of a sparse pencil, by Pantelides's rule where the pattern decides and by elimination elsewhere.

With e = 1 / s, it finds polynomials `U(1 / e) (E - e A) D(e) = F(e)`, where `D` is diagonal and `F(0)` is regular.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, maximum_bipartite_matching

from contractors.arithmetic.boxes import Indices, Mask
from contractors.errors import ProblemError
from dacsp.linear.scaling import diagonal
from dacsp.linear.sparse.dependence import Dependences, find_dependences
from dacsp.linear.sparse.thresholds import NOISE, SIGNAL, undecidable

MOST_ROUNDS = 500


class Reduction:
    """`terms[k]` is the coefficient of e**k in F, `left[k]` that of e**-k in U, and D is `e**powers`."""

    def __init__(self, mass: sparse.csr_array, field: sparse.csr_array) -> None:
        order = mass.shape[0]
        self.terms = [mass.astype(np.longdouble), -field.astype(np.longdouble)]
        self.left = [diagonal(np.ones(order))]
        self.powers = np.zeros(order, np.intp)
        self.rounding = 0.0  # the largest sum, relative to its terms, that was taken for zero and is not
        self._degree = order  # at least that of det F
        self._check_regular()
        for _ in range(MOST_ROUNDS):
            partners = maximum_bipartite_matching(self.terms[0], "column")
            if (partners < 0).any():
                self._differentiate(partners)
            elif dependences := find_dependences(self.terms[0], partners):
                self._eliminate(dependences)
            else:
                self.terms, self.left = ([term.astype(float) for term in each] for each in (self.terms, self.left))
                return
            self._check_regular()
        raise ProblemError(
            f"finding the index takes more than the limit of {MOST_ROUNDS} rounds of differentiation and elimination"
        )

    def _check_regular(self) -> None:
        pattern = sum(map(abs, self.terms[1:]), abs(self.terms[0]))
        if self._degree < 0 or (maximum_bipartite_matching(pattern) < 0).any():
            raise ProblemError(
                f"the pencil is singular{', up to rounding' if self.rounding else ''}: det(s E - A) is zero for "
                "every s. Look for a repeated equation, or an unknown that no equation fixes"
            )

    def _differentiate(self, partners: Indices) -> None:
        """Divide by e some rows whose leading entries lie in too few columns, and multiply those columns by e."""
        rows = _overdetermined(self.terms[0], partners)
        columns = np.zeros_like(rows)
        columns[partners[rows & (partners >= 0)]] = True
        raised = _moved([term.T for term in self.terms], columns)
        # Raising all other rows, and then dividing by e, lowers these.
        self.terms = _moved([term.T for term in raised], ~rows)[1:]
        self.left = _moved(self.left, rows)
        self.powers += columns
        self._degree -= int(rows.sum() - columns.sum())

    def _eliminate(self, dependences: Dependences) -> None:
        row_block, column_block = dependences.blocks
        for polynomial in (self.terms, self.left):
            for power, term in enumerate(polynomial):
                sums = sparse.coo_array(dependences.combination @ term)
                if not sums.nnz:
                    continue
                sizes = sparse.csr_array(abs(dependences.combination) @ abs(term))[sums.row, sums.col]
                shares = np.abs(sums.data) / sizes
                cancelled = shares <= NOISE
                if polynomial is self.terms and power == 0:
                    cancelled |= dependences.rows[sums.row] & (row_block[sums.row] == column_block[sums.col])
                if (least := shares[~cancelled].min(initial=1)) < SIGNAL:
                    raise undecidable(f"some entries cancel to within {least:.1e} of their terms")
                self.rounding = max(self.rounding, float(shares[cancelled].max(initial=0)))
                sums.data[cancelled] = 0
                sums.eliminate_zeros()
                polynomial[power] = sums.tocsr()


def _overdetermined(matrix: sparse.csr_array, partners: Indices) -> Mask:
    """The rows that an alternating path reaches from an unmatched row. All their columns are matched among them."""
    matched = np.flatnonzero(partners >= 0)
    owners = sparse.csr_array((np.ones(len(matched)), (partners[matched], matched)), shape=matrix.shape)
    graph = sparse.csr_matrix(abs(matrix).sign().astype(float) @ owners)
    sources = np.flatnonzero(partners < 0)
    return np.asarray(np.isfinite(dijkstra(graph, indices=sources, unweighted=True, min_only=True)))


def _moved(polynomial: list[sparse.csr_array], rows: Mask) -> list[sparse.csr_array]:
    """The polynomial with these rows one power higher."""
    moving, staying = diagonal(1.0 * rows), diagonal(1.0 - rows)
    zero = sparse.csr_array(moving.shape)
    pairs = zip([*polynomial, zero], [zero, *polynomial], strict=True)
    result = [sparse.csr_array(staying @ same + moving @ lower) for same, lower in pairs]
    return result if result[-1].nnz else result[:-1]
