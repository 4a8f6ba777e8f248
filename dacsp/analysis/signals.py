"""Compiling the functions of time that no differential equation gives."""

from __future__ import annotations

import numpy as np

from contractors._kernel import Op
from contractors.arithmetic.boxes import Boxes, between, indices
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube, cell_times, with_gates
from contractors.expressions.algebra import ONE, ZERO
from contractors.expressions.expression import Expression, Kind, is_nonzero_constant
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import leaves, postorder
from contractors.relations.conditions import Conditions
from contractors.relations.field import Field
from contractors.relations.piecewise import compile_timed
from contractors.relations.signals import Lookup, Memory, Signals
from dacsp.analysis.affine import linear_terms
from dacsp.analysis.lowering import Lowering, Source
from dacsp.analysis.sorting import Sorted
from dacsp.model import Model

_LARGEST = float(np.finfo(float).max)


def slice_for_signals(model: Model, parts: Sorted, numbers: dict[Expression, int], root: Domain) -> None:
    """Add a gate at each sample and on both sides of each inexact instant, and fill in the measured tubes."""
    inexact = root.tube.instants[root.tube.instants[:, 0] < root.tube.instants[:, 1]]
    samples = [tube.instants.ravel() for tube in model.measured.values()]
    root.add_gates(np.unique(np.concatenate([inexact.ravel(), *samples])))
    times = cell_times(root.tube.instants)
    for column, tube in _measured(model, parts, numbers).items():
        root.tube.cells[:, column] = tube.bounds(times)[:, 0]


def _measured(model: Model, parts: Sorted, numbers: dict[Expression, int]) -> dict[int, Tube]:
    tubes = {}
    for signal, (x, side) in parts.limits.items():
        if side is not None:
            edge = model.measured[x].envelopes[..., side]
            cells = with_gates(between(edge.clip(max=_LARGEST), edge.clip(min=-_LARGEST)))
            tubes[numbers[signal]] = Tube(model.measured[x].instants, cells)
    # The sides know the slices only, so a state also gets its own tube, with the gates.
    for x, tube in model.measured.items():
        if x in numbers:
            # Only a free, continuous signal can always rest in the vicinity of a sample, as a proved run then does.
            can_rest = x in parts.lowering.plan.given and x not in model.inputs
            tubes[numbers[x]] = tube if can_rest else Tube(tube.instants, tube.cells)
    return tubes


def compile_signals(
    model: Model,
    parts: Sorted,
    numbers: dict[Expression, int],
    jumping: set[Expression],
    gates: Boxes,
    conditions: Conditions,
) -> Signals:
    lowering = parts.lowering
    inputs = [*lowering.reals, model.time, *numbers]
    smooth = _smooth_states(lowering)
    rates = [lowering.rates[numbers[state]] for state in smooth]
    derived = tuple(
        _derived(numbers[signal], source, model, lowering, inputs, numbers)
        for signal, source in lowering.sources.items()
    )
    is_provable = not any(_reads_derived_now(source, lowering) for source in lowering.sources.values()) and all(
        signal not in jumping or (isinstance(compiled, Lookup) and compiled.offset is not None)
        for signal, compiled in zip(lowering.sources, derived, strict=True)
    )
    # Nothing checks a formula at the gates of its tube.
    is_provable &= all(x in numbers or x in model.inputs for x in model.measured)
    return Signals(
        indices([numbers[signal] for signal in lowering.plan.given]),
        derived,
        np.array([column not in jumping for column in numbers]),
        all(_is_causal(source, model, lowering) for source in lowering.sources.values()),
        is_provable,
        _measured(model, parts, numbers),
        _definitions(parts, conditions),
        indices([numbers[state] for state in smooth]),
        Field(lowering.reals, model.time, smooth, rates, (), gates) if smooth else None,
    )


def _derived(
    column: int,
    source: Source,
    model: Model,
    lowering: Lowering,
    inputs: list[Expression],
    numbers: dict[Expression, int],
) -> Lookup | Memory:
    functions = compile_timed(source.functions, inputs)
    if source.past is not None:
        is_plain = all(instant is source.past for instant in source.instants)
        instants = None if is_plain else compile_timed(source.instants, [*inputs, source.past])
        return Memory(
            column, functions, instants, compile_timed([source.integrand], [*inputs, source.past, *source.values])
        )
    terms = linear_terms(source.instants[0], {model.time}) or {}
    is_shift = terms.get(model.time) is ONE and not terms[ONE].is_timed and source.instants[0].is_total
    offset = compile_tape([terms[ONE]], lowering.reals) if is_shift else None
    return Lookup(column, functions, compile_timed(source.instants, inputs), numbers.get(source.functions[0]), offset)


def _reads_derived(source: Source, lowering: Lowering) -> bool:
    """Such a lookup may read itself in the present, with no integral in between."""
    return source.past is None and not lowering.sources.keys().isdisjoint(leaves([*source.functions, *source.instants]))


def _reads_derived_now(source: Source, lowering: Lowering) -> bool:
    """Schauder's theorem needs an integral between a signal and itself. Otherwise a fixed point may jump."""
    if source.past is None:
        return _reads_derived(source, lowering)
    present = [source.integrand, *source.instants]
    for function, instant in zip(source.functions, source.instants, strict=True):
        slope = (linear_terms(instant, {source.past}) or {}).get(source.past, ZERO)
        present += [function] if instant.is_timed and not is_nonzero_constant(slope) else []
    return not lowering.sources.keys().isdisjoint(leaves(present))


def _is_causal(source: Source, model: Model, lowering: Lowering) -> bool:
    is_past = all(instant is source.past or lowering.reach.is_past(instant, model.time) for instant in source.instants)
    return is_past and not _reads_derived(source, lowering)


def _smooth_states(lowering: Lowering) -> list[Expression]:
    reads = {state: set(leaves([rate])) for state, rate in zip(lowering.states, lowering.rates, strict=True)}
    reached = set(lowering.signals)
    while more := {state for state in reads if state not in reached and not reached.isdisjoint(reads[state])}:
        reached |= more
    return [state for state in lowering.states if state not in reached]


def _definitions(parts: Sorted, conditions: Conditions) -> tuple[tuple[int, int, int], ...]:
    """The equations `y(instant) == e` for a given signal `y`, where `e` reads no such value."""

    def is_given(node: Expression) -> bool:
        return node.kind is Kind.AT and node.operands[0] in parts.lowering.plan.given

    places, found = {leaf: place for place, leaf in enumerate(conditions.inputs)}, {}
    for row, constraint in enumerate(parts.static):
        whole = constraint.expression
        sides = whole.operands if whole.kind is Op.SUB else (whole,)
        values = [leaf for leaf in postorder([whole]) if is_given(leaf)]
        if constraint.is_equation and len(values) == 1 and values[0].operands[1].bounds is not None:
            others = [side for side in sides if side is not values[0]]
            if len(others) < len(sides) and values[0] not in set(leaves(others)):
                found[values[0]] = row, places[values[0]], 1 if sides[0] is values[0] else -1
    return tuple(found.values())
