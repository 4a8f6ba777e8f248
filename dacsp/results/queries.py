"""Evaluating a user's expression on the domains that a search left."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import numpy as np

from contractors._kernel import Grade
from contractors.arithmetic.boxes import Boxes, Mask, empty, hull, hull_along
from contractors.arithmetic.interval import Interval
from contractors.arithmetic.mode import in_default_mode
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube, to_interval
from contractors.enclosures.envelopes import enclose_on_grid
from contractors.enclosures.grids import natural_grid
from contractors.enclosures.sampler import Sampler
from contractors.errors import ProblemError
from contractors.expressions.calculus import expand
from contractors.expressions.expression import Expression, Kind, Operand, as_expression
from contractors.expressions.traversal import leaves
from dacsp.analysis.assembly import Analysis, analysis_of
from dacsp.analysis.lowering import TooManySteps
from dacsp.results.extension import extend
from dacsp.results.quantities import Quantities

_LEAST_SLICES, _MOST_KNOTS = 128, 1024  # of a tube that has not been resampled
_MOST_EXTENSIONS = 4  # that are kept for later queries


class Pieces:
    """Some domains of an analysed problem. With choices, they may belong to the analyses of its cases."""

    def __init__(self, analysis: Analysis, domains: Sequence[Domain]) -> None:
        self.analysis, self.domains = analysis, domains
        self._wider: dict[frozenset[Expression], Pieces] = {}

    @cached_property
    def samplers(self) -> list[Sampler]:
        return [Sampler(self.analysis.network, domain) for domain in self.domains]

    @cached_property
    def _cases(self) -> list[Pieces]:
        cases: dict[Analysis, list[Domain]] = {}
        for domain in self.domains:
            cases.setdefault(analysis_of(domain), []).append(domain)
        return [self] if cases.keys() <= {self.analysis} else [Pieces(*case) for case in cases.items()]

    @in_default_mode
    def outer(self, key: str | Operand) -> Interval | Tube:
        """An enclosure of the expression, wherever it is defined."""
        expression = self._expression(key)
        if not expression.is_timed:
            return to_interval(hull_along(self.static_values(expression)[0]))
        cases = [case._prepared(expression) for case in self._cases]
        source, (pieces, _) = _Function(self, expression, cases), cases[0]
        domain = pieces.domains[0] if pieces.domains else pieces.analysis.root
        grid = natural_grid(domain, 0, len(pieces.analysis.instants) - 1, _LEAST_SLICES, _MOST_KNOTS)
        return Tube(grid, source.on(grid), source)

    @in_default_mode
    def inner(self, key: str | Operand) -> Interval:
        """For domains that each hold a solution: one takes a value below each upper bound, and above each lower one."""
        expression = self._expression(key)
        values, is_defined = self._values(
            expression, Pieces._timed_values if expression.is_timed else Pieces._static_values
        )
        return to_interval(hull_along(values[is_defined][:, ::-1]))

    def static_values(self, expression: Expression) -> tuple[Boxes, Mask]:
        """The enclosure on each domain, and whether the expression is certainly defined there."""
        return self._values(expression, Pieces._static_values)

    def _values(
        self, expression: Expression, of: Callable[[Pieces, Expression], tuple[Boxes, Mask]]
    ) -> tuple[Boxes, Mask]:
        values, is_defined = zip(*(of(*case._prepared(expression)) for case in self._cases), strict=True)
        return np.concatenate(values), np.concatenate(is_defined)

    def _static_values(self, lowered: Expression) -> tuple[Boxes, Mask]:
        quantities = Quantities(self.analysis, [lowered])
        values, is_defined = empty(len(self.domains)), np.zeros(len(self.domains), dtype=bool)
        for index, sampler in enumerate(self.samplers):
            found = quantities.read(sampler)
            values[index] = found.boxes[0]
            is_defined[index] = found.grades[0] < Grade.DOUBTFUL and sampler.domain.is_crossed
        return values, is_defined

    def _timed_values(self, lowered: Expression) -> tuple[Boxes, Mask]:
        """The same, at many instants of each domain."""
        tape, last = self.analysis.timed_tape([lowered]), len(self.analysis.instants) - 1
        values, is_defined = [empty(0)], [np.zeros(0, dtype=bool)]
        for sampler in self.samplers:
            slices = sampler.across(tape, natural_grid(sampler.domain, 0, last, _LEAST_SLICES, _MOST_KNOTS)[None])
            # A signal that may jump has values on slices only.
            found = slices.gates if self.analysis.network.signals is None else slices.envelopes.repeat(2, axis=1)
            values.append(found.reshape(-1, 2))
            is_defined.append((slices.grades[:, 0] < Grade.DOUBTFUL).repeat(2) & sampler.domain.is_crossed)
        return np.concatenate(values), np.concatenate(is_defined)

    def _expression(self, key: str | Operand) -> Expression:
        model = self.analysis.model
        if isinstance(key, str):
            named = {unknown.payload: unknown for unknown in (*model.variables, *model.trajectories)}
            if key not in named:
                raise ProblemError(f"the problem has no unknown named {key}. It has {', '.join(named) or 'none'}")
            return named[key]
        expression = as_expression(key)
        if expression.scope not in (None, model.scope):
            raise ProblemError(f"{expression} belongs to another problem")
        if expression.is_timed and model.scope.span is None:
            raise ProblemError(f"{expression} depends on time, and the problem has no time span")
        self.analysis.lowering.reach.require_inside([expand(expression, {})], None, expression, is_query=True)
        return expression

    def _prepared(self, expression: Expression) -> tuple[Pieces, Expression]:
        """The lowered expression, and these domains with all that it reads."""
        lowered, missing = _lowered(self.analysis, expression)
        if not missing:
            return self, lowered
        # Domains that were extended for more may have lost the solutions on which that is undefined.
        if missing not in self._wider:
            if len(self._wider) >= _MOST_EXTENSIONS:
                del self._wider[next(iter(self._wider))]
            self._wider[missing] = Pieces(*extend(self.analysis, self.domains, expression))
        pieces = self._wider[missing]
        return pieces, _lowered(pieces.analysis, expression)[0]


class _Function:
    """The source of a result's tube."""

    def __init__(self, asked: Pieces, expression: Expression, cases: list[tuple[Pieces, Expression]]) -> None:
        self._asked, self._expression = asked, expression
        self._cases = [(pieces.samplers, pieces.analysis.timed_tape([lowered])) for pieces, lowered in cases]

    def at(self, instant: Expression) -> Interval:
        value = self._asked.outer(self._expression(instant))
        assert isinstance(value, Interval)
        return value

    def on(self, instants: Boxes) -> Boxes:
        found = (enclose_on_grid(samplers, tape, instants) for samplers, tape in self._cases if samplers)
        return reduce(hull, found, empty(2 * len(instants) - 1, 1))


def _lowered(analysis: Analysis, expression: Expression) -> tuple[Expression, frozenset[Expression]]:
    """Also gives the reals, states and signals that it reads and the network does not have."""
    try:
        lowered = (analysis.lowering.timed if expression.is_timed else analysis.lowering.static)(expression)
    except TooManySteps:
        return expression, frozenset([expression])
    reads = leaves([lowered])
    if not expression.is_timed:
        reads = [part for leaf in reads for part in (leaves(leaf.operands) if leaf.kind is Kind.AT else [leaf])]
    return lowered, frozenset(reads) - {*analysis.reals, analysis.model.time, *analysis.numbers}
