"""Proofs that a network with signals has a solution, for chosen starts and chosen values of the given signals."""

from __future__ import annotations

import numpy as np

from contractors._kernel import Grade, Method, gain
from contractors.arithmetic.boxes import (
    Boxes,
    add,
    between,
    entire,
    hull,
    hull_along,
    indices,
    is_bounded,
    is_inside,
    magnitudes,
    multiply,
    points,
    subtract,
    widened,
    widths,
)
from contractors.catalogue.explicit_de import sweep_tube
from contractors.catalogue.vnode import integrate_from
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube, cell_times, slice_times, with_gates
from contractors.enclosures.derived import enclose_derived
from contractors.enclosures.existence import Zero
from contractors.enclosures.sampler import narrow_readings
from contractors.relations.field import with_time
from contractors.relations.network import Network

_MOST_ROUNDS, _LEAST_GAIN = 60, 0.05


def prove_run(network: Network, near: Domain, starts: Boxes, values: Boxes) -> Zero | None:
    """Encloses a solution of the dynamics for each choice within the boxes.

    `values` has a row for each gate of `near`, and a column for each given signal. A signal that may jump holds
    each value until the next gate, and a continuous one moves along a straight line.

    The derived signals, and the gates that a condition defines, depend on the trajectories and feed back into them.
    If a set of them is mapped into itself, Schauder's theorem gives a fixed point, which lies in every later image.
    """
    signals, conditions = network.signals, network.conditions
    assert signals is not None
    if not signals.is_provable:
        return None
    solved = np.concatenate([network.anchor.pin_rows, indices([row for row, *_ in signals.definitions])])
    defined, derived = (
        indices([place for _, place, _ in signals.definitions]),
        [signal.column for signal in signals.derived],
    )
    supposed = np.concatenate([conditions.box(near)[defined], near.tube.envelopes[:, derived].reshape(-1, 2)])
    is_proved, domain = False, None
    for _ in range(_MOST_ROUNDS):
        if (domain := _run(network, near, starts, values, supposed)) is None:
            return None
        if not len(supposed):
            is_proved = True
            break
        found = _image(network, domain)
        if found is None or not is_bounded(found).all():
            return None
        is_proved = is_proved or bool(is_inside(found, supposed).all())
        if is_proved and gain(supposed, found) < _LEAST_GAIN:
            break
        supposed = found if is_proved else widened(found, 0.01 * widths(found) + 1e-13 * magnitudes(found) + 1e-200)
    if not is_proved or domain is None:
        return None
    times = cell_times(near.tube.instants)
    for column, tube in signals.measured.items():
        if signals.is_continuous[column] and not is_inside(domain.tube.cells[:, column], _common(tube, times)).all():
            return None
    return Zero(domain, solved)


def _run(network: Network, near: Domain, starts: Boxes, values: Boxes, supposed: Boxes) -> Domain | None:
    """Encloses a solution for each of the supposed values, if each has exactly one."""
    signals, field, conditions = network.signals, network.field, network.conditions
    assert signals is not None
    domain = near.cleared()
    tube, count = domain.tube, len(signals.definitions)
    network.narrow_starts(domain, network.anchor.pins)
    network.narrow_unknowns(domain, (), starts)
    tube.gates[:, signals.given] = values
    box = conditions.box(domain)
    box[indices([place for _, place, _ in signals.definitions])] = supposed[:count]
    conditions.store(domain, box)
    # Gates whose instants may be one and the same share one value, which is in the hull of theirs.
    runs = np.append(0, np.cumsum(tube.lengths()[:, 0] > 0))
    positions, columns = (
        place[indices([k - field.reals for _, k, _ in signals.definitions])] for place in conditions.places(domain)
    )
    if len({*zip(runs[positions].tolist(), columns.tolist(), strict=True)}) < count:
        return None
    firsts = np.flatnonzero(np.diff(runs, prepend=-1))
    for column in signals.given:
        gates = tube.gates[:, column]
        if signals.is_continuous[column] and len(firsts) < len(runs):
            gates[:] = between(np.minimum.reduceat(gates[:, 0], firsts), np.maximum.reduceat(gates[:, 1], firsts))[runs]
        tube.envelopes[:, column] = hull(gates[:-1], gates[1:]) if signals.is_continuous[column] else gates[:-1]
    times = slice_times(tube.instants)
    for column, measured in signals.measured.items():
        is_allowed = is_inside(tube.envelopes[:, column], _common(measured, times))
        if not signals.is_continuous[column]:
            # Elsewhere the signal is any function in its tube.
            tube.envelopes[~is_allowed, column] = measured.bounds(times[~is_allowed])[:, 0]
    _share_across_reversals(tube, [c for c in range(field.states, field.columns) if not signals.is_continuous[c]])
    derived = [signal.column for signal in signals.derived]
    tube.envelopes[:, derived] = supposed[count:].reshape(len(times), len(derived), 2)
    joined = [c for c in range(field.states, field.columns) if c in derived or not signals.is_continuous[c]]
    tube.cells[:, joined] = with_gates(tube.envelopes[:, joined])

    position, last = int(domain.positions[network.anchor.label]), len(times)
    for forward, part in ((True, tube.part(position, last)), (False, tube.part(0, position))):
        if signals.smooth_field is not None:
            integrate_from(signals.smooth_field, signals.smooth, domain, position, forward, 0)
        method = Method.ZONOTOPE if field.reads.any() or field.reads_time else Method.BASIC
        if domain.is_empty or sweep_tube(field, domain.reals, part, method, forward) < 0:
            return None
        if field.states and not _is_crossed(network, domain.reals, part, forward):
            return None
    domain.is_run = True
    return domain


def _share_across_reversals(tube: Tube, columns: list[int]) -> None:
    """Where two gates may be in either order, the slices around them overlap. A signal has one value there."""
    is_reversed = np.concatenate([[False], tube.lengths()[:, 0] < 0, [False]])
    for first, last in np.flatnonzero(np.diff(is_reversed)).reshape(-1, 2):
        rows = slice(max(first - 1, 0), last + 1)
        tube.envelopes[rows, columns] = hull_along(tube.envelopes[rows, columns])


def _common(tube: Tube, times: Boxes) -> Boxes:
    """The values that the tube allows at all of each interval of times. They are reversed if there are none."""
    allowed = Tube(tube.instants, tube.cells[..., ::-1]).bounds(times)[:, 0]
    first, last = tube.instants[:, 1].searchsorted(times[:, 0], "right"), tube.instants[:, 0].searchsorted(times[:, 1])
    for row in np.flatnonzero(first < last):
        allowed[row] = hull(allowed[row], hull_along(tube.gates[first[row] : last[row], 0, ::-1]))
    if tube.vicinities is not None:
        allowed = hull(allowed, tube.vicinities.bounds(times)[:, ::-1])
    return allowed[:, ::-1]


def _is_crossed(network: Network, reals: Boxes, tube: Tube, forward: bool) -> bool:
    """Picard's operator maps a box around each slice into itself, and the field is Lipschitz there.

    So from each entry exactly one solution crosses the slice, whatever measurable signals it meets.
    """
    field, times = network.field, slice_times(tube.instants)
    entries = (tube.gates[:-1] if forward else tube.gates[1:])[:, : field.states]
    elapsed = hull(tube.lengths() if forward else -tube.lengths()[:, ::-1], np.zeros(2))[:, None]
    boxes = tube.envelopes.copy()
    for attempt in range(5):
        rates, grades = field.tape.evaluate(reals, with_time(times, boxes))
        if (grades > Grade.KINKED).any():
            return False
        reached = add(np.ascontiguousarray(entries), multiply(elapsed, rates))
        if not is_bounded(reached).all():
            return False
        if attempt and is_inside(reached, boxes[:, : field.states]).all():
            return True
        boxes[:, : field.states] = widened(reached, 0.25 * widths(reached) + 1e-13 * magnitudes(reached) + 1e-200)
    return False


def _image(network: Network, domain: Domain) -> Boxes | None:
    signals, conditions = network.signals, network.conditions
    assert signals is not None
    found = [enclose_derived(signal, domain.reals, domain.tube) for signal in signals.derived]
    if not all(is_defined for _, is_defined in found):
        return None
    envelopes = np.stack([each for each, _ in found], axis=1).reshape(-1, 2) if found else entire(0)
    if not signals.definitions:
        return envelopes
    narrow_readings(network, domain)
    rows, places, signs = map(indices, zip(*signals.definitions, strict=True))
    # Each of these rows is plus or minus its gate, and a rest that reads no such gate.
    box = conditions.box(domain)
    box[places] = 0
    (rests,), (grades,) = conditions.tape.evaluate(box[:0], box[None])
    if (grades[rows] == Grade.DOUBTFUL).any():
        return None
    gates = multiply(points(signs), subtract(conditions.ranges.outer[rows], rests[rows]))
    return np.concatenate([gates, envelopes])
