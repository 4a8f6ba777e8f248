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
from contractors.domains.tube import Tube, cell_times, to_interval
from contractors.enclosures.envelopes import enclose_on_grid
from contractors.enclosures.grids import natural_grid
from contractors.enclosures.sampler import Sampler, Values
from contractors.errors import ProblemError
from contractors.expressions.expression import Expression, Kind, Operand, as_expression
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import leaves
from dacsp.analysis.assembly import Analysis, analyse
from dacsp.search.doubts import is_crossed
from dacsp.search.strategy import automatic_contractor

_LEAST_SLICES, _MOST_KNOTS = 128, 1024  # of a tube that has not been resampled


class Pieces:
    """Some domains of an analysed problem."""

    def __init__(self, analysis: Analysis, domains: Sequence[Domain]) -> None:
        self.analysis, self.domains = analysis, domains
        self._wider: list[Pieces] = []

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
        numbers = {state: number for number, state in enumerate(analysis.states)}
        labels = {instant: label for label, instant in enumerate(analysis.instants)}
        by_instant: dict[Expression, list[Expression]] = {}
        for leaf in leaves([lowered]):
            if leaf.kind is Kind.AT:
                by_instant.setdefault(leaf.operands[1], []).append(leaf)
        tape = compile_tape([lowered], [*analysis.reals, *(leaf for group in by_instant.values() for leaf in group)])
        values, is_defined = empty(len(self.domains)), np.zeros(len(self.domains), dtype=bool)
        for index, sampler in enumerate(self.samplers):
            boxes, forms = [sampler.reals.boxes[:0]], [sampler.reals.forms[:0]]
            for instant, group in by_instant.items():
                named = [sampler.domain.positions[labels[instant]]] if instant in labels else []
                states, rows = (
                    sampler.states(np.array([instant.bounds]), named),
                    [numbers[v.operands[0]] for v in group],
                )
                boxes.append(states.boxes[0, rows])
                forms.append(states.forms[0, rows])
            varying = Values(np.concatenate(boxes)[None], np.concatenate(forms)[None])
            values[index] = sampler.evaluate(tape, varying).boxes[0, 0]
            grade = tape.evaluate(sampler.reals.boxes, varying.boxes)[1][0, 0]
            is_defined[index] = grade < Grade.DOUBTFUL and is_crossed(sampler.domain)
        return values, is_defined

    def timed_values(self, lowered: Expression) -> tuple[Boxes, Mask]:
        """The same, at many instants of each domain."""
        tape, last = self.analysis.timed_tape([lowered]), len(self.analysis.instants) - 1
        values, is_defined = [empty(0)], [np.zeros(0, dtype=bool)]
        for sampler in self.samplers:
            slices = sampler.across(tape, natural_grid(sampler.domain, 0, last, _LEAST_SLICES, _MOST_KNOTS)[None])
            values.append(slices.gates.reshape(-1, 2))
            is_defined.append((slices.grades[:, 0] < Grade.DOUBTFUL).repeat(2) & is_crossed(sampler.domain))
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
        return expression

    def _prepared(self, expression: Expression) -> tuple[Pieces, Expression]:
        """The lowered expression, and these domains with all that it reads."""
        for pieces in (self, *self._wider):
            if (lowered := _lowered(pieces.analysis, expression)) is not None:
                return pieces, lowered
        base = self.analysis
        wider = analyse(base.model, expression, base.instants[base.network.anchor.label])
        domains = [_extended(base, wider, domain) for domain in self.domains]
        self._wider = [Pieces(wider, [domain for domain in domains if not domain.is_empty]), *self._wider[:3]]
        lowered = _lowered(wider, expression)
        assert lowered is not None
        return self._wider[0], lowered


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


def _lowered(analysis: Analysis, expression: Expression) -> Expression | None:
    """None if the expression needs an integral or a real that the network does not have."""
    lowered = (analysis.lowering.timed if expression.is_timed else analysis.lowering.static)(expression)
    known = {*analysis.reals, analysis.model.time, *analysis.states}
    reads = [leaf.operands[0] if leaf.kind is Kind.AT else leaf for leaf in leaves([lowered])]
    return lowered if known.issuperset(reads) else None


def _extended(base: Analysis, wider: Analysis, domain: Domain) -> Domain:
    """A domain in a network with more reals and states, which propagation then bounds."""
    result, states = wider.root.copy(), len(base.states)
    result.nodes = [result.label_at(domain.instant(node)[0]) for node in domain.nodes]
    bounds = result.cleared()
    bounds.reals[: len(base.reals)] = domain.reals
    bounds.tube.cells[:, :states] = domain.tube.bounds(cell_times(result.tube.instants))
    labels = {instant: label for label, instant in enumerate(wider.instants)}
    for label, instant in enumerate(base.instants):
        bounds.gate(labels[instant])[:states] = domain.gate(label)
    result.narrow(result.reals, bounds.reals)
    result.narrow(result.tube.cells, bounds.tube.cells)
    automatic_contractor(wider.network).contract(result)
    return result
