"""Compiling the sorted constraints into a network, and the domain that the search starts from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from contractors.arithmetic.boxes import entire, indices
from contractors.catalogue.choose import Choose
from contractors.catalogue.hc4 import HC4, PathHC4
from contractors.catalogue.outside import Guarded, Projected
from contractors.catalogue.propagation import Propagation
from contractors.domains.domain import Domain
from contractors.expressions.algebra import ZERO
from contractors.expressions.constraint import Choice, Constraint
from contractors.expressions.expression import Expression
from contractors.expressions.traversal import leaves
from contractors.relations.field import Field
from contractors.relations.network import Network
from contractors.relations.piecewise import TimedTape, compile_timed
from dacsp.analysis.anchoring import anchor_at, choose_label
from dacsp.analysis.choices import without_settled_choices
from dacsp.analysis.conditions import compile_conditions, values_read
from dacsp.analysis.consistent import consistency_conditions, pin_determined
from dacsp.analysis.continuity import discontinuous, may_jump
from dacsp.analysis.dynamics import Invariant
from dacsp.analysis.lowering import Lowering
from dacsp.analysis.paths import compile_invariants, compile_paths, holds_at_gates
from dacsp.analysis.signals import compile_signals, slice_for_signals
from dacsp.analysis.sorting import Sorted, sort_constraints
from dacsp.model import Model


@dataclass(frozen=True, eq=False)
class Analysis:
    """A network, and what its parts stand for. The label of a special gate is its place in `instants`."""

    model: Model
    lowering: Lowering
    reals: tuple[Expression, ...]
    states: tuple[Expression, ...]
    signals: tuple[Expression, ...]
    instants: tuple[Expression, ...]
    numbers: dict[Expression, int]  # the column of each state and signal
    labels: dict[Expression, int]  # of each instant
    choices: tuple[Choice, ...]
    consistency: dict[int, Invariant]  # the conditions that make the start consistent
    network: Network
    root: Domain

    def timed_tape(self, outputs: Sequence[Expression]) -> TimedTape:
        """A tape of the reals, the time and the columns, for lowered expressions."""
        return compile_timed(outputs, [*self.reals, self.model.time, *self.numbers])

    def free_starts(self) -> list[Expression]:
        """The quantities that the search bisects, as a user would write them."""
        anchor = self.network.anchor
        starts = [*self.reals, *(state(self.instants[anchor.label]) for state in self.states)]
        return [starts[index] for index in anchor.free]


def analysis_of(domain: Domain) -> Analysis:
    """With choices, the domains of one result may belong to several."""
    assert isinstance(domain.origin, Analysis)
    return domain.origin


def analyse(model: Model, query: Expression | None = None, anchor: Expression | None = None) -> Analysis:
    """With a `query`, the reals and states that it needs come after all others. `anchor` forces that instant."""
    model = replace(model, constraints=without_settled_choices(model.constraints))
    parts = sort_constraints(model, query)
    if not parts.invariants:
        return _assembled(model, parts, anchor, {})
    anchor = _anchor_for_invariants(model, parts) if anchor is None else anchor
    consistency = consistency_conditions(parts, anchor)
    return _assembled(model, replace(parts, static=[*parts.static, *consistency]), anchor, consistency)


def _anchor_for_invariants(model: Model, parts: Sorted) -> Expression:
    """Their equations go to the anchor, so it is chosen without them."""
    values, _ = values_read(parts, discontinuous(model, parts))
    if len(named := {value.operands[1] for value in values}) == 1:
        return named.pop()
    draft = _assembled(model, parts, None, {})
    return draft.instants[draft.network.anchor.label]


def _assembled(
    model: Model, parts: Sorted, anchor: Expression | None, consistency: dict[Constraint, Invariant]
) -> Analysis:
    lowering, static = parts.lowering, parts.static
    reals, states, signals = tuple(lowering.reals), tuple(lowering.states), tuple(lowering.signals)
    numbers = {column: number for number, column in enumerate([*states, *signals])}
    inputs, jumping = [*reals, model.time, *numbers], discontinuous(model, parts)

    values, read = values_read(parts, jumping)
    windows = [end for constraint in (*parts.paths, *parts.invariants) for end in constraint.window or ()]
    instants = _in_order(
        model, [*(value.operands[1] for value in values), *windows, *([] if anchor is None else [anchor])]
    )
    labels = {instant: label for label, instant in enumerate(instants)}
    times = model.times(instants)
    field = Field(reals, model.time, states, lowering.rates, signals, times)
    conditions = compile_conditions(parts, values, read, labels, numbers)
    has_formula_inputs = not model.inputs.isdisjoint(lowering.plan.highest)
    paths = compile_paths(parts.paths, inputs, labels, jumping, has_formula_inputs)
    promoted = {state: numbers[state] for state in lowering.plan.promoted}
    invariants = compile_invariants(parts.invariants, inputs, labels, jumping, promoted)

    root = Domain.unbounded(len(reals), times, len(numbers))
    root.readings = entire(len(read))
    root.alive = tuple(np.ones(choice.count, dtype=bool) for choice in conditions.choices)
    root.add_gates(field.pieces.cuts)
    if signals:
        slice_for_signals(model, parts, numbers, root)
    choosing = [Choose(conditions, index) for index, choice in enumerate(conditions.choices) if not choice.is_partial]
    along = [*paths, *(each.path for each in invariants)]
    Propagation((HC4(conditions), *map(PathHC4, along), *choosing)).contract(root)

    places: dict[Expression, tuple[int | None, int]] = {real: (None, start) for start, real in enumerate(reals)}
    places |= {value: (labels[value.operands[1]], len(reals) + numbers[value.operands[0]]) for value in values}
    starts = {leaf: place for leaf, place in places.items() if place[1] < len(reals) + len(states)}
    pins = {starts[c.expression]: row for row, c in enumerate(static) if c.is_equation and c.expression in starts}
    label = choose_label(field, root, len(instants), pins) if anchor is None else labels[anchor]
    chosen = anchor_at(label, field, conditions, pins)
    if consistency:
        at_anchor = {leaf: start for leaf, (gate, start) in starts.items() if gate in (None, label)}
        chosen = pin_determined(chosen, static, conditions, at_anchor, root)
    unsolved = (
        [(row, c) for row, c in enumerate(static) if row not in chosen.pin_rows]
        if consistency
        else [*enumerate(static)]
    )

    # Without a free start, an equation is only a fact to check. Other gates depend on any free start there is.
    free = {*chosen.free.tolist()}
    moving = {leaf for leaf, (gate, start) in places.items() if (start in free if gate in (None, label) else free)}
    moving.update(read if free else ())
    equations = [row for row, c in unsolved if c.is_equation and not moving.isdisjoint(leaves([c.expression]))]
    is_coupled = (
        bool(parts.choices or model.black_boxes)
        or any(c.expression not in lowering.plan.given for c in parts.paths)
        or any(c.expression not in places or places[c.expression][0] not in (None, label) for _, c in unsolved)
    )
    formulas = [formula for formula in lowering.formulas.values() if formula not in numbers]
    tape = compile_timed(formulas, inputs) if formulas else None
    compiled = compile_signals(model, parts, numbers, jumping, root.tube.instants, conditions) if signals else None
    black_boxes = tuple(
        Projected.of(Guarded(box.contractor), box.quantities, lowered, conditions, inputs, at_gates)
        for box, lowered in zip(model.black_boxes, parts.quantities, strict=False)
        for at_gates in [holds_at_gates(lowered, jumping, has_formula_inputs)]
    )
    network = Network(
        field,
        conditions,
        paths,
        chosen,
        indices(equations),
        len(instants),
        is_coupled,
        tape,
        compiled,
        black_boxes,
        invariants,
        may_jump(model, lowering, jumping) or not lowering.is_exact,
    )
    rows = {row: consistency[c] for row, c in enumerate(static) if c in consistency}
    analysis = Analysis(
        model, lowering, reals, states, signals, instants, numbers, labels, tuple(parts.choices), rows, network, root
    )
    root.origin = analysis
    return analysis


def _in_order(model: Model, named: Iterable[Expression]) -> tuple[Expression, ...]:
    """The start, the other instants and the end. A static problem has one gate, which holds nothing."""
    if model.scope.span is None:
        return (ZERO,)
    start, end = model.scope.span
    inner = [instant for instant in dict.fromkeys(named) if instant is not start and instant is not end]
    return start, *sorted(inner, key=lambda instant: instant.bounds or ()), end
