"""Reducing an implicit system of any index to an explicit one with invariants.

As in Pantelides' algorithm, equations that are too many for their *tops*, the highest derivatives, are differentiated.
Tops that are already solved for are put in at once, so the states are only quantities that the user wrote. A top that
an equation does not give in a linear way is *promoted* to a state, and its own derivative takes its place.

That derivative need not exist: `y**3 == time` has a solution through zero. It does where the system Jacobian is
regular and no part of an equation has an infinite slope, by the implicit function theorem. So whatever is derived from
it is *conditional*, and is guarded by the pivots and by the divisors of those slopes.
"""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

from contractors._kernel import Op
from contractors.errors import ProblemError
from contractors.expressions.algebra import ONE, ZERO, minus, negative, solution_of, substitute, times
from contractors.expressions.calculus import differentiate
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, Kind, is_nonzero_constant
from contractors.expressions.functions import der
from contractors.expressions.guards import guard_divisors, guarded, loose_ratio
from contractors.expressions.traversal import leaves, postorder
from contractors.limits import MOST_COUPLED, MOST_INDEX
from dacsp.analysis.affine import Terms, curved_leaves, exact_terms, total
from dacsp.analysis.blocks import MOST_CRAMER, cramer, solve_loosely
from dacsp.analysis.dynamics import Dynamics, Equation, Invariant, Pivot, orders_in, split_derivative
from dacsp.analysis.matching import match
from dacsp.analysis.redundancy import essential
from dacsp.analysis.structure import triangular_blocks


@dataclass(eq=False)
class _Row:
    source: Constraint
    residual: Expression
    order: int = 0  # how often the source has been differentiated
    is_conditional: bool = False
    curved: list[Expression] = field(default_factory=list)  # the unsolved tops in which it is not linear
    terms: Terms = field(default_factory=dict)  # in the others

    @property
    def tops(self) -> list[Expression]:
        return [*self.curved, *(top for top in self.terms if top is not ONE)]


def reduce_index(equations: Sequence[Equation], known: Container[Expression]) -> Dynamics:
    """Each trajectory that is not `known` must have an equation of its own."""
    orders = orders_in(leaves(residual for _, residual in equations))
    chosen = essential(equations, {x for x in orders if x not in known})
    reduction = _Reduction(chosen, orders, known)
    while reduction.rows and (reduction.eliminate() or reduction.differentiate_crowded() or reduction.solve_block()):
        pass
    kept = {constraint for constraint, _ in chosen}
    return reduction.finished([constraint for constraint, _ in equations if constraint not in kept])


class _Reduction:
    """Rows and invariants hold no solved top. A solved value holds only tops that were unsolved at its time."""

    def __init__(self, equations: list[Equation], orders: dict[Expression, int], known: Container[Expression]) -> None:
        self._orders, self._known = orders, known
        self._unsolved = {der(x, order): None for x, order in orders.items() if x not in known}
        self._solved: dict[Expression, Expression] = {}
        self._promoted: dict[Expression, Expression] = {}  # by their derivatives, which may not exist
        self._conditional: dict[Expression, bool] = {}  # solved tops, and whether their value read no unsolved one
        self._curved: set[Expression] = set()  # in the solved values
        self._pivots: list[Pivot] = []
        self._regular = ONE  # the product of the pivots and the steep divisors of conditional rows
        self._steep: set[Expression] = set()
        self._constraints: list[_Row] = []
        self._exhausted: list[_Row] = []  # these give no top, and no derivative of them does
        self.rows = [self._read(_Row(constraint, residual)) for constraint, residual in equations]

    def eliminate(self) -> bool:
        """Solve rows for tops whose factor is a nonzero constant. That holds at all times."""
        count = len(self.rows)
        curved = self._curved.union(*(row.curved for row in self.rows))
        for row in sorted(self.rows, key=lambda row: (row.is_conditional, len(row.tops))):
            steady = [top for top in row.tops if is_nonzero_constant(row.terms.get(top, ZERO))]
            if steady := [top for top in steady if top not in curved or len(row.tops) == 1]:
                self._solve_row(row, max(steady, key=lambda top: (top in self._promoted, top.kind is Kind.DER)))
        return len(self.rows) < count

    def differentiate_crowded(self) -> bool:
        """Rows without a top are differentiated. Others that are too many for their tops first lose those."""
        if constraints := [row for row in self.rows if not row.tops]:
            self._differentiate(constraints)
            return True
        crowded = match({row: row.tops for row in self.rows}).crowded
        for row in crowded:
            for top in (top for top in row.terms if top in self._promoted):
                self._solve_row(row, top)
                return True
        self._promote([top for row in crowded for top in row.tops])
        return bool(crowded)

    def solve_block(self) -> bool:
        """The first block of the triangular form, if it is linear. Otherwise promote the tops in which it is not."""
        single = next((row for row in self.rows if len(row.tops) == 1), None)
        block = [single] if single else triangular_blocks({row: row.tops for row in self.rows})[0]
        tops, system = list({top: None for row in block for top in row.tops}), [row.terms for row in block]
        if len(tops) > len(block):
            # An exhausted row has left these short. Without them some tops stay free, so nothing is proved.
            self._exhausted += block
            self.rows = [row for row in self.rows if row not in block]
            return True
        if curved := [top for row in block for top in row.curved]:
            self._promote(curved)
            return True
        if len(tops) > MOST_COUPLED:
            raise ProblemError(
                f"{len(tops)} equations, among them {block[0].source}, share their highest derivatives with factors "
                f"that vary. That is past the limit of {MOST_COUPLED}"
            )
        is_conditional = any(row.is_conditional for row in block)
        if len(tops) <= MOST_CRAMER and not is_conditional:
            determinant, numerators = cramer(system, tops)
            pivots = [determinant]
            values = {top: solution_of(determinant, n, top) for top, n in zip(tops, numerators, strict=True)}
        else:
            values, pivots = solve_loosely(system, tops)
            if not is_conditional:
                regular = reduce(times, pivots)
                values = {top: guarded(value, regular, top) for top, value in values.items()}
        self._record(block, values, pivots)
        return True

    def finished(self, unused: list[Constraint]) -> Dynamics:
        if self._unsolved:
            # The system Jacobian is singular everywhere, so nothing is known about the remaining tops.
            self._pivots.append(Pivot(ZERO, [row.source for row in self._exhausted]))
            self._solved |= {top: solution_of(ZERO, ZERO, top) for top in self._unsolved}
            self._regular = ZERO
        is_chained = any(row.is_conditional for row in self._constraints)
        for top, is_closed in self._conditional.items():
            if is_chained or not is_closed:
                self._solved[top] = guarded(self._solved[top], self._regular, top)
        promoted = list(self._promoted.values())
        invariants = [
            Invariant(
                guarded(row.residual, self._regular, row.residual) if row.is_conditional else row.residual,
                row.source,
                row.order,
            )
            for row in self._constraints
        ]
        return Dynamics(self._orders, self._resolved(), unused, self._pivots, invariants, promoted)

    def _read(self, row: _Row) -> _Row:
        row.curved = curved_leaves(row.residual, self._unsolved)
        linear = self._unsolved.keys() - set(row.curved)
        row.terms = exact_terms(row.residual, linear)
        # Written out, the row shows which tops have cancelled, and its constant factors stay short.
        has_cancelled = any(leaf in linear and leaf not in row.terms for leaf in leaves([row.residual]))
        if has_cancelled or all(row.terms.get(top, row.residual).bounds for top in row.tops):
            row.residual = total(row.terms)
        return row

    def _solve_row(self, row: _Row, top: Expression) -> None:
        terms = exact_terms(row.residual, {top})
        self._curved.update(row.curved)
        self._record([row], {top: loose_ratio(negative(terms[ONE]), terms[top], top)}, [terms[top]])

    def _record(self, used: list[_Row], values: dict[Expression, Expression], pivots: list[Expression]) -> None:
        pivots = [pivot for pivot in pivots if not is_nonzero_constant(pivot)]
        self._pivots += [Pivot(pivot, [row.source for row in used]) for pivot in pivots]
        is_conditional = any(row.is_conditional for row in used)
        if is_conditional:
            self._regular = reduce(times, pivots, self._regular)
            is_closed = all(top in values for row in used for top in row.tops)
            self._conditional |= dict.fromkeys(values, is_closed)
            if is_closed and (len(pivots) != 1 or self._regular is not pivots[0] or len(values) > 1):
                values = {top: guarded(value, self._regular, top) for top, value in values.items()}
        self._solved |= values
        for top in values:
            del self._unsolved[top]
        self.rows = [row for row in self.rows if row not in used]
        memo: dict[Expression, Expression] = {}
        for row in self.rows:
            if not values.keys().isdisjoint(row.tops):
                row.residual = substitute(row.residual, lambda leaf: values.get(leaf, leaf), memo)
                row.is_conditional |= is_conditional
                self._read(row)

    def _promote(self, tops: list[Expression]) -> None:
        chosen = dict.fromkeys(tops)
        for top in chosen:
            assert top not in self._promoted
            x, order = split_derivative(top)
            del self._unsolved[top]
            self._orders[x] = order + 1
            self._unsolved[der(top)], self._promoted[der(top)] = None, top
        for row in self.rows:
            if not chosen.keys().isdisjoint(row.tops):
                self._read(row)

    def _differentiate(self, constraints: list[_Row]) -> None:
        self.rows = [row for row in self.rows if row not in constraints]
        resolved = self._resolved()
        conditional = {*self._promoted, *self._conditional}
        for top in reversed(self._solved):
            if self._conditional and not conditional.isdisjoint(leaves([self._solved[top]])):
                conditional.add(top)
        memo: dict[Expression, Expression] = {}
        for row in constraints:
            self._constraints.append(row)
            # A regular system has no more independent constraints than states.
            if len(self._constraints) > sum(self._orders.values()) or not self._reads_state(row.residual):
                self._exhausted.append(row)
                continue
            if row.order >= MOST_INDEX:
                raise ProblemError(f"{row.source} is past the limit of {MOST_INDEX} differentiations")
            self._pivots += [Pivot(kink, [row.source], is_kink=True) for kink in _kinks(row.residual)]
            rate = differentiate(row.residual)
            found = leaves([rate])
            self._require_derivatives(row.source, found)
            residual = substitute(rate, lambda leaf: resolved.get(leaf, leaf), memo)
            is_conditional = row.is_conditional or not conditional.isdisjoint(found)
            if is_conditional:
                steep = [divisor for divisor in guard_divisors(rate) if divisor not in self._steep]
                self._steep.update(steep)
                self._regular = reduce(times, steep, self._regular)
            self.rows.append(
                self._read(replace(row, residual=residual, order=row.order + 1, is_conditional=is_conditional))
            )

    def _reads_state(self, residual: Expression) -> bool:
        found = leaves([residual])
        return any(leaf.kind is Kind.INTEGRAL for leaf in found) or any(x not in self._known for x in orders_in(found))

    def _require_derivatives(self, source: Constraint, found: list[Expression]) -> None:
        """Those that the equations name exist, and so do the tops, subject to the guards."""
        for leaf in found:
            is_delayed = leaf.kind is Kind.AT and leaf.is_timed
            for x, order in orders_in(leaves(leaf.operands[:1]) if is_delayed else [leaf]).items():
                is_lacking = order > self._orders.get(x, 0) or (is_delayed and der(x, order) in self._promoted)
                if is_lacking and x not in self._known:
                    raise ProblemError(
                        f"{source} has to be differentiated, and nothing says that {leaf} exists. Solve the equation "
                        "for its highest derivative before adding it"
                    )

    def _resolved(self) -> dict[Expression, Expression]:
        """The solved tops, with none of them left in the values."""
        result: dict[Expression, Expression] = {}
        memo: dict[Expression, Expression] = {}
        for top, value in reversed(self._solved.items()):
            result[top] = substitute(value, lambda leaf: result.get(leaf, leaf), memo)
        return result


def _kinks(residual: Expression) -> list[Expression]:
    """Expressions that are zero where it has one."""
    kinked = [node for node in postorder([residual]) if node.kind in (Op.ABS, Op.MIN, Op.MAX) and node.is_timed]
    return [node.operands[0] if node.kind is Op.ABS else minus(*node.operands) for node in kinked]
