"""Solving the equations in time for the highest derivative of each trajectory."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass

from contractors.errors import ProblemError
from contractors.expressions.algebra import ONE, ZERO, negative, over, solution_of, substitute
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, is_nonzero_constant
from contractors.expressions.functions import der
from contractors.expressions.traversal import leaves
from dacsp.analysis.affine import Terms, added, linear_terms, scaled, total
from dacsp.analysis.blocks import cramer
from dacsp.analysis.dynamics import Dynamics, Equation, Pivot, orders_in
from dacsp.analysis.matching import match
from dacsp.analysis.reduction import reduce_index

_MOST_COUPLED = 8  # equations whose factors all vary; their determinant has 2**8 minors
_MOST_DENSE = 48  # equations with constant factors, which are eliminated exactly


@dataclass(eq=False)
class _Equation:
    constraint: Constraint
    residual: Expression
    waiting: dict[Expression, None]  # the highest derivatives in it that are not solved for yet
    terms: Terms | None = None  # once another equation has been subtracted


def make_explicit(equations: Sequence[Equation], known: Container[Expression]) -> Dynamics:
    """The `known` trajectories are not solved for. Each of the others must have an equation of its own.

    Most systems are linear in their highest derivatives, and need no equation to be differentiated.
    """
    found = [leaves([residual]) for _, residual in equations]
    orders = orders_in(leaf for row in found for leaf in row)
    tops = {der(trajectory, order) for trajectory, order in orders.items() if trajectory not in known}
    rows = [
        _Equation(constraint, residual, {leaf: None for leaf in row if leaf in tops})
        for (constraint, residual), row in zip(equations, found, strict=True)
    ]
    if sum(len(row.waiting) ** 2 for row in rows if len(row.waiting) > 1) > _MOST_DENSE**3:
        raise ProblemError(
            f"the highest derivatives are coupled past the limit of a dense block of {_MOST_DENSE} equations. "
            "Solve for them before adding the equations"
        )
    if len(match({row: row.waiting for row in rows}).owners) < len(tops):
        return reduce_index(equations, known)
    solver = _Solver(rows)
    while solver.solve_single() or solver.eliminate() or solver.solve_block():
        pass
    if len(highest := solver.resolved()) < len(tops):
        return reduce_index(equations, known)
    return Dynamics(orders, highest, [row.constraint for row in solver.rows], solver.pivots)


class _Solver:
    def __init__(self, rows: list[_Equation]) -> None:
        self.rows, self.pivots = rows, list[Pivot]()
        self._solved: dict[Expression, Expression] = {}

    def solve_single(self) -> bool:
        """Solve each equation that has one derivative left. Those with a constant factor go first."""
        count = len(self._solved)
        for must_be_constant in (True, False):
            for row in list(self.rows):
                if len(row.waiting) == 1 and (terms := self._terms(row)) is not None and len(terms) == 2:
                    (top,) = row.waiting
                    if is_nonzero_constant(terms[top]) or not must_be_constant:
                        self.pivots += [] if must_be_constant else [Pivot(terms[top], [row.constraint])]
                        self._record([row], {top: solution_of(terms[top], negative(terms[ONE]), top)})
            if len(self._solved) > count:
                return True
        return False

    def eliminate(self) -> bool:
        """One step of Gaussian elimination, on a factor that is a nonzero constant."""
        linear = [(row, terms) for row in self.rows if row.waiting and (terms := self._terms(row)) is not None]
        nonlinear = {top for row in set(self.rows) - {row for row, _ in linear} for top in row.waiting}
        for row, terms in linear:
            for top in row.waiting:
                if top in nonlinear or not is_nonzero_constant(terms[top]):
                    continue
                value = {key: over(negative(factor), terms[top]) for key, factor in terms.items() if key is not top}
                for other, others in linear:
                    if other is not row and top in others:
                        rest = {key: factor for key, factor in others.items() if key is not top}
                        other.terms = added(rest, scaled(value, others[top]))
                        other.waiting = {key: None for key in other.terms if key is not ONE}
                self._record([row], {top: total(value)})
                return True
        return False

    def solve_block(self) -> bool:
        """Cramer's rule, on equations that share their derivatives and are as many as those."""
        for seed in self.rows:
            tops, block = dict(seed.waiting), [seed]
            while tops:
                block = [row for row in self.rows if row.waiting and row.waiting.keys() <= tops.keys()]
                touching = [row for row in self.rows if row not in block and not row.waiting.keys().isdisjoint(tops)]
                if len(block) >= len(tops) or not touching:
                    break
                tops |= min(touching, key=lambda row: len(row.waiting.keys() - tops.keys())).waiting
            system = [terms for row in block if (terms := self._terms(row)) is not None]
            if 0 < len(tops) <= _MOST_COUPLED and len(system) == len(block) == len(tops):
                determinant, numerators = cramer(system, list(tops))
                if determinant is not ZERO:
                    self.pivots.append(Pivot(determinant, [row.constraint for row in block]))
                    pairs = zip(tops, numerators, strict=True)
                    self._record(block, {top: solution_of(determinant, numerator, top) for top, numerator in pairs})
                    return True
        return False

    def resolved(self) -> dict[Expression, Expression]:
        """The solved derivatives, with none of them left in the values."""
        memo: dict[Expression, Expression] = {}
        needs = {top: [leaf for leaf in leaves([value]) if leaf in self._solved] for top, value in self._solved.items()}
        result: dict[Expression, Expression] = {}
        while ready := [top for top in needs if all(leaf in result for leaf in needs[top])]:
            for top in ready:
                value = self._solved[top]
                result[top] = substitute(value, lambda leaf: result.get(leaf, leaf), memo) if needs.pop(top) else value
        return result

    def _terms(self, row: _Equation) -> Terms | None:
        if row.terms is None:
            terms = linear_terms(row.residual, row.waiting)
        else:
            known = {key: factor for key, factor in row.terms.items() if key not in row.waiting}
            terms = {ONE: total(known)} | {top: row.terms[top] for top in row.waiting if row.terms[top] is not ZERO}
        if terms is not None and len(terms) <= len(row.waiting):
            row.terms, row.waiting = terms, {top: None for top in terms if top is not ONE}
        return terms

    def _record(self, used: list[_Equation], values: dict[Expression, Expression]) -> None:
        self._solved |= values
        self.rows = [row for row in self.rows if row not in used]
        for row in self.rows:
            for top in values:
                row.waiting.pop(top, None)
