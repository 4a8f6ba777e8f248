"""A solution of linear inequalities, in exact arithmetic."""

import numpy as np
from flint import fmpq_mat

from contractors.arithmetic.boxes import Floats
from dacsp.linear.rationals import from_numbers, independent_columns, rows_of, to_floats


def solve_inequalities(rows: fmpq_mat, limits: fmpq_mat, guess: Floats) -> fmpq_mat | None:
    """A column `a` with `rows a <= limits`, or None if there is none. The columns of `rows` must be independent.

    This is the dual simplex method with no objective, from the rows that are tightest at the guess. Bland's rule, to
    take the first candidate, makes it end.
    """
    guess = np.nan_to_num(guess)
    point = from_numbers(guess[:, None])
    slack = limits - rows * point
    if all(entry >= 0 for entry in slack.entries()):
        return point
    sizes = np.abs(to_floats(rows)) @ np.abs(guess) + np.abs(to_floats(limits)).ravel()
    order = np.argsort(np.nan_to_num(to_floats(slack).ravel() / sizes), kind="stable").tolist()
    basis = [order[place] for place in independent_columns(rows_of(rows, order).transpose())]
    while True:
        tight = rows_of(rows, basis)
        point = tight.solve(rows_of(limits, basis))
        violated = next((row for row, slack in enumerate((limits - rows * point).entries()) if slack < 0), None)
        if violated is None:
            return point
        shares = tight.transpose().solve(rows_of(rows, [violated]).transpose()).entries()
        leaving = [row for row, share in zip(basis, shares, strict=True) if share > 0]
        if not leaving:
            # With no positive share, the violated row is least at this point among all that meet the basis.
            return None
        basis[basis.index(min(leaving))] = violated
