"""Compiling the sorted constraints into a network, and the domain that the search starts from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from contractors._kernel import Tape
from contractors.arithmetic.boxes import indices
from contractors.catalogue.hc4 import HC4, PathHC4
from contractors.catalogue.propagation import Propagation
from contractors.domains.domain import Domain
from contractors.expressions.algebra import ZERO
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, Kind
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import leaves
from contractors.relations.conditions import Conditions, PathCondition
from contractors.relations.field import Field
from contractors.relations.network import Network
from contractors.relations.ranges import Ranges
from dacsp.analysis.anchoring import anchor_at, choose_label
from dacsp.analysis.lowering import Lowering
from dacsp.analysis.sorting import sort_constraints
from dacsp.model import Model


@dataclass(frozen=True, eq=False)
class Analysis:
    """A network, and what its parts stand for. The label of a special gate is its place in `instants`."""

    model: Model
    lowering: Lowering
    reals: tuple[Expression, ...]
    states: tuple[Expression, ...]
    instants: tuple[Expression, ...]
    numbers: dict[Expression, int]  # of each state
    labels: dict[Expression, int]  # of each instant
    network: Network
    root: Domain

    def timed_tape(self, outputs: Sequence[Expression]) -> Tape:
        """A tape of the reals, the time and the states, for lowered expressions."""
        return compile_tape(outputs, [*self.reals, self.model.time, *self.states])

    def free_starts(self) -> list[Expression]:
        """The quantities that the search bisects, as a user would write them."""
        anchor = self.network.anchor
        starts = [*self.reals, *(state(self.instants[anchor.label]) for state in self.states)]
        return [starts[index] for index in anchor.free]


def analyse(model: Model, query: Expression | None = None, anchor: Expression | None = None) -> Analysis:
    """With a `query`, the reals and states that it needs come after all others. `anchor` forces that instant."""
    parts = sort_constraints(model)
    lowering, static = parts.lowering, parts.static
    if query is not None:
        (lowering.timed if query.is_timed else lowering.static)(query)
        static += lowering.close()
    reals, states = tuple(lowering.reals), tuple(lowering.states)
    field = Field(reals, model.time, states, lowering.rates)

    values = [leaf for leaf in leaves(c.expression for c in static) if leaf.kind is Kind.AT]
    windows = [end for constraint in parts.paths for end in constraint.window or ()]
    instants = _in_order(model, [*(value.operands[1] for value in values), *windows])
    labels = {instant: label for label, instant in enumerate(instants)}
    numbers = {state: number for number, state in enumerate(states)}
    inputs, outputs = [*reals, *values], [constraint.expression for constraint in static]
    conditions = Conditions(
        compile_tape(outputs, inputs),
        Ranges.of(static),
        indices([labels[value.operands[1]] for value in values]),
        indices([numbers[value.operands[0]] for value in values]),
        inputs,
        outputs,
    )
    paths = _path_conditions(parts.paths, [*reals, model.time, *states], labels)
    root = Domain.unbounded(len(reals), model.times(instants), len(states))
    Propagation((HC4(conditions), *map(PathHC4, paths))).contract(root)

    places: dict[Expression, tuple[int | None, int]] = {real: (None, start) for start, real in enumerate(reals)}
    places |= {value: (labels[value.operands[1]], len(reals) + numbers[value.operands[0]]) for value in values}
    pins = {places[c.expression]: row for row, c in enumerate(static) if c.is_equation and c.expression in places}
    label = choose_label(field, root, pins) if anchor is None else labels[anchor]
    chosen = anchor_at(label, field, conditions, pins)

    # Without a free start, an equation is only a fact to check. Other gates depend on any free start there is.
    free = {*chosen.free.tolist()}
    moving = {leaf for leaf, (gate, start) in places.items() if (start in free if gate in (None, label) else free)}
    equations = [row for row, c in enumerate(static) if c.is_equation and not moving.isdisjoint(leaves([c.expression]))]
    is_coupled = bool(paths) or any(
        c.expression not in places or places[c.expression][0] not in (None, label) for c in static
    )
    formulas = [formula for x in model.trajectories if (formula := lowering.timed(x)) not in numbers]
    tape = compile_tape(formulas, [*reals, model.time, *states]) if formulas else None
    network = Network(field, conditions, paths, chosen, indices(equations), len(instants), is_coupled, tape)
    return Analysis(model, lowering, reals, states, instants, numbers, labels, network, root)


def _in_order(model: Model, named: Iterable[Expression]) -> tuple[Expression, ...]:
    """The start, the other instants and the end. A static problem has one gate, which holds nothing."""
    if model.scope.span is None:
        return (ZERO,)
    start, end = model.scope.span
    inner = [instant for instant in dict.fromkeys(named) if instant is not start and instant is not end]
    return start, *sorted(inner, key=lambda instant: instant.bounds or ()), end


def _path_conditions(
    constraints: list[Constraint], inputs: list[Expression], labels: dict[Expression, int]
) -> tuple[PathCondition, ...]:
    by_window: dict[tuple[int, ...], list[Constraint]] = {}
    for constraint in constraints:
        by_window.setdefault(tuple(labels[end] for end in constraint.window or ()), []).append(constraint)
    return tuple(
        PathCondition(compile_tape([c.expression for c in group], inputs), Ranges.of(group), first, last)
        for (first, last), group in by_window.items()
    )
