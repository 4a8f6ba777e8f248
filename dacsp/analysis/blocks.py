"""Formulas for the solution of linear equations whose factors vary. They must serve at all times."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, reduce

import numpy as np

from contractors.arithmetic.boxes import Floats
from contractors.expressions.algebra import ONE, ZERO, minus, negative, plus, times
from contractors.expressions.expression import Expression
from contractors.expressions.guards import loose_ratio
from dacsp.analysis.affine import Terms, added, scaled, total
from dacsp.analysis.sampling import sample_values

MOST_CRAMER = 4  # unknowns for which determinants cost no more than elimination
_SAMPLES = 256
_STEADY = 1e-3  # the least share of its row and column that a pivot keeps at all samples


def cramer(system: Sequence[Terms], unknowns: Sequence[Expression]) -> tuple[Expression, list[Expression]]:
    """Every solution has determinant * unknown == numerator, also where the matrix is singular."""

    @cache
    def minor(columns: tuple[int, ...]) -> Expression:
        terms, result = system[-len(columns)], ZERO if columns else ONE
        for place, column in enumerate(columns):
            entry = negative(terms[ONE]) if column < 0 else terms.get(unknowns[column], ZERO)
            if entry is not ZERO:
                product = times(entry, minor(columns[:place] + columns[place + 1 :]))
                result = minus(result, product) if place % 2 else plus(result, product)
        return result

    every = tuple(range(len(unknowns)))
    # A factor that drops out of the determinants must still be defined.
    defined = reduce(plus, (times(ZERO, factor) for terms in system for factor in terms.values()))
    numerators = [minor((*every[:column], -1, *every[column + 1 :])) for column in every]
    return minor(every), [plus(n, defined) if len(every) > 1 else n for n in numerators]


def solve_loosely(
    system: Sequence[Terms], unknowns: Sequence[Expression]
) -> tuple[dict[Expression, Expression], list[Expression]]:
    """The solution wherever no pivot is zero, and the pivots. Elsewhere the values are defined, and mean nothing.

    Pivots that keep their sign go first, as those of a mass matrix or of a chain of links do. What is left goes to
    Cramer's rule, or if it is large to the normal equations, whose pivots are positive unless the matrix is singular.
    """
    rows, left = dict(enumerate(system)), list(unknowns)
    steps = [
        _eliminate(rows, row, unknowns[column])
        for row, column in (_steady_pivots(system, unknowns) if len(left) > MOST_CRAMER else [])
    ]
    taken = {unknown for unknown, _, _ in steps}
    left = [unknown for unknown in left if unknown not in taken]
    if len(left) > MOST_CRAMER:
        rows = {
            index: reduce(added, (scaled(terms, terms[x]) for terms in rows.values() if x in terms), {ONE: ZERO})
            for index, x in enumerate(left)
        }
        steps += [_eliminate(rows, index, x) for index, x in enumerate(left)]
        left = []
    pivots, values = [pivot for _, pivot, _ in steps], {}
    if left:
        determinant, numerators = cramer(list(rows.values()), left)
        values = {x: loose_ratio(numerator, determinant, x) for x, numerator in zip(left, numerators, strict=True)}
        pivots.append(determinant)
    for unknown, pivot, rest in reversed(steps):
        values[unknown] = loose_ratio(negative(total(rest, values)), pivot, unknown)
    return values, pivots


def _eliminate(rows: dict[int, Terms], index: int, unknown: Expression) -> tuple[Expression, Expression, Terms]:
    rest = dict(rows.pop(index))
    pivot = rest.pop(unknown, ZERO)
    for other, terms in rows.items():
        if unknown in terms:
            kept = {key: factor for key, factor in terms.items() if key is not unknown}
            rows[other] = added(kept, scaled(rest, negative(loose_ratio(terms[unknown], pivot, ONE))))
    return unknown, pivot, rest


def _steady_pivots(system: Sequence[Terms], unknowns: Sequence[Expression]) -> list[tuple[int, int]]:
    """A hint: rows and columns of an elimination whose pivots stay away from zero at all samples, with little fill."""
    entries = sample_values([terms.get(x, ZERO) for terms in system for x in unknowns], _SAMPLES)
    matrices, pivots = entries.reshape(len(entries), len(system), len(unknowns)), []
    while len(matrices):
        present = (matrices != 0).any(axis=0)
        fill = np.outer(present.sum(axis=1) - 1, present.sum(axis=0) - 1)
        steadiness = _steadiness(matrices)
        if not steadiness.max() > _STEADY:
            break
        best = np.where(steadiness > _STEADY, fill - steadiness / 2, np.inf).argmin()
        row, column = map(int, np.unravel_index(best, fill.shape))
        pivots.append((row, column))
        matrices -= matrices[:, :, [column]] * (matrices[:, [row]] / matrices[:, row, column, None, None])
        matrices[:, row] = matrices[:, :, column] = 0
    return pivots


def _steadiness(matrices: Floats) -> Floats:
    """For each entry, its least size beside the rest of its row and column. It is negative if the sign changes."""
    sizes = np.abs(matrices)
    largest = np.minimum(sizes.max(axis=1, keepdims=True), sizes.max(axis=2, keepdims=True))
    shares: Floats = (matrices * np.sign(matrices[0]) / np.maximum(largest, 1e-300)).min(axis=0)
    return shares
