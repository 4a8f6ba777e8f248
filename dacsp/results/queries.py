"""Evaluating a user's expression on the domains that a search left."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from contractors._kernel import Grade
from contractors.arithmetic.boxes import Boxes, Mask, empty, hull_along
from contractors.arithmetic.interval import Interval
from contractors.arithmetic.mode import in_default_mode
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube, to_interval
from contractors.enclosures.envelopes import enclose_on_grid
from contractors.enclosures.grids import natural_grid
from contractors.enclosures.sampler import Sampler, Values
from contractors.errors import ProblemError
from contractors.expressions.expression import Expression, Kind, Operand, as_expression
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import leaves
from dacsp.analysis.assembly import Analysis
from dacsp.results.extension import extend

_LEAST_SLICES, _MOST_KNOTS = 128, 1024  # of a tube that has not been resampled
_MOST_EXTENSIONS = 4  # that are kept for later queries


class Pieces:
    """Some domains of an analysed problem."""

    def __init__(self, analysis: Analysis, domains: Sequence[Domain]) -> None:
        self.analysis, self.domains = analysis, domains
        self._wider: dict[frozenset[Expression], Pieces] = {}

    @cached_property
    def samplers(self) -> list[Sampler]:
        return [Sampler(self.analysis.network, domain) for domain in self.domains]

    @in_default_mode
    def outer(self, key: str | Operand) -> Interval | Tube:
        """An enclosure of the expression, wherever it is defined."""
        expression = self._expression(key)
        pieces, lowered = self._prepared(expression)
        if not expression.is_timed:
            return to_interval(hull_along(pieces.static_values(lowered)[0]))
        source = _Function(self, expression, pieces, lowered)
        domain = pieces.domains[0] if pieces.domains else pieces.analysis.root
        grid = natural_grid(domain, 0, len(pieces.analysis.instants) - 1, _LEAST_SLICES, _MOST_KNOTS)
        return Tube(grid, source.on(grid), source)

    @in_default_mode
    def inner(self, key: str | Operand) -> Interval:
        """For domains that each hold a solution: one takes a value below each upper bound, and above each lower one."""
        expression = self._expression(key)
        pieces, lowered = self._prepared(expression)
        values, is_defined = pieces.timed_values(lowered) if expression.is_timed else pieces.static_values(lowered)
        values = values[is_defined]
        return to_interval(hull_along(values[:, ::-1]))

    def static_values(self, lowered: Expression) -> tuple[Boxes, Mask]:
        """The enclosure on each domain, and whether the expression is certainly defined there."""
        analysis = self.analysis
        by_instant: dict[Expression, list[Expression]] = {}
        for leaf in leaves([lowered]):
            if leaf.kind is Kind.AT:
                by_instant.setdefault(leaf.operands[1], []).append(leaf)
        tape = compile_tape([lowered], [*analysis.reals, *(leaf for group in by_instant.values() for leaf in group)])
        reads = [
            (
                analysis.model.times([instant]),
                analysis.labels.get(instant),
                [analysis.numbers[v.operands[0]] for v in group],
            )
            for instant, group in by_instant.items()
        ]
        values, is_defined = empty(len(self.domains)), np.zeros(len(self.domains), dtype=bool)
        for index, sampler in enumerate(self.samplers):
            boxes, forms = [sampler.reals.boxes[:0]], [sampler.reals.forms[:0]]
            for times, label, rows in reads:
                states = sampler.states(times, [] if label is None else [sampler.domain.positions[label]])
                boxes.append(states.boxes[0, rows])
                forms.append(states.forms[0, rows])
            found = sampler.evaluate(tape, Values(np.concatenate(boxes)[None], np.concatenate(forms)[None]))
            values[index] = found.boxes[0, 0]
            is_defined[index] = found.grades[0, 0] < Grade.DOUBTFUL and sampler.domain.is_crossed
        return values, is_defined

    def timed_values(self, lowered: Expression) -> tuple[Boxes, Mask]:
        """The same, at many instants of each domain."""
        tape, last = self.analysis.timed_tape([lowered]), len(self.analysis.instants) - 1
        values, is_defined = [empty(0)], [np.zeros(0, dtype=bool)]
        for sampler in self.samplers:
            slices = sampler.across(tape, natural_grid(sampler.domain, 0, last, _LEAST_SLICES, _MOST_KNOTS)[None])
            values.append(slices.gates.reshape(-1, 2))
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

    def __init__(self, asked: Pieces, expression: Expression, pieces: Pieces, lowered: Expression) -> None:
        self._asked, self._expression = asked, expression
        self._samplers, self._tape = pieces.samplers, pieces.analysis.timed_tape([lowered])

    def at(self, instant: Expression) -> Interval:
        value = self._asked.outer(self._expression(instant))
        assert isinstance(value, Interval)
        return value

    def on(self, instants: Boxes) -> Boxes:
        return (
            enclose_on_grid(self._samplers, self._tape, instants) if self._samplers else empty(2 * len(instants) - 1, 1)
        )


def _lowered(analysis: Analysis, expression: Expression) -> tuple[Expression, frozenset[Expression]]:
    """Also gives the integrals and reals that it reads and the network does not have."""
    lowered = (analysis.lowering.timed if expression.is_timed else analysis.lowering.static)(expression)
    reads = frozenset(leaf.operands[0] if leaf.kind is Kind.AT else leaf for leaf in leaves([lowered]))
    return lowered, reads - {*analysis.reals, analysis.model.time, *analysis.states}
