"""How a run of a problem with signals responds to its controls. It is a linear model, and only a hint."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from contractors._kernel import centres
from contractors.arithmetic.boxes import Boxes, Floats, Indices, constant_forms, entire, points, widths
from contractors.domains.domain import Domain
from contractors.domains.tube import cell_times
from contractors.enclosures.linear_system import Rows
from contractors.relations.conditions import PathCondition
from contractors.relations.field import with_time
from contractors.relations.piecewise import TimedTape
from dacsp.search.controls import Controls

_MOST_DIFFERENCES = 4

Runner = Callable[[Floats], Domain | None]


@dataclass(frozen=True, eq=False)
class Run:
    """A run, and how the reals and the columns at the ends of the blocks change with each control."""

    controls: Controls
    point: Floats
    domain: Domain
    reals: Floats
    columns: Floats
    readings: Floats  # by those starts for which there are differences
    is_solution: bool

    @staticmethod
    def of(controls: Controls, point: Floats, domain: Domain, is_solution: bool, run: Runner) -> Run:
        network, ends, count = controls.network, controls.ends, len(controls.given)
        field, n = network.field, network.field.states
        starts = np.zeros((field.reals + n, controls.size))
        starts[network.anchor.free, np.arange(controls.free)] = controls.starts.radius
        columns = np.zeros((len(ends), field.columns, controls.size))
        for k, column in enumerate(controls.given):
            places = controls.free + controls.blocks[ends] * count + k
            columns[np.arange(len(ends)), column, places] = controls.signals.radius[ends, k]
        moves, anchor = _moves(controls, domain), int(ends.searchsorted(domain.positions[network.anchor.label]))
        columns[anchor, :n] = starts[field.reals :]
        for block in [*range(anchor, len(ends) - 1), *reversed(range(anchor))]:
            pushed = moves[block, :, n : n + field.reals] @ starts[: field.reals]
            pushed[:, controls.free + block * count :][:, :count] += moves[block, :, n + field.reals :]
            if block >= anchor:
                columns[block + 1, :n] = moves[block, :, :n] @ columns[block, :n] + pushed
            else:
                columns[block, :n] = np.linalg.lstsq(moves[block, :, :n], columns[block + 1, :n] - pushed)[0]
        readings = _differences(controls, point, domain, columns, run)
        return Run(controls, point, domain, starts[: field.reals], finite(columns), finite(readings), is_solution)

    def slopes(self, tape: TimedTape, gates: Indices) -> Boxes:
        """Forms of a tape's outputs at some gates, in the change of the controls."""
        tube, reals = self.domain.tube, points(centres(self.domain.reals))
        times, columns = tube.instants[gates], points(centres(tube.gates[gates]))
        moving = _forms(columns, self.columns[self.controls.nearest(gates)])
        forms = with_time(constant_forms(times, 1 + self.controls.size), moving)
        return tape.linearise(reals, with_time(times, columns), _forms(reals, self.reals), forms)

    def rows(self) -> tuple[Boxes, Rows]:
        """The forms of all conditions at instants; and the rows of all inequalities."""
        network, domain, nearest = self.controls.network, self.domain, self.controls.nearest
        conditions = network.conditions
        box, (gates, columns) = points(centres(conditions.box(domain))), conditions.places(domain)
        near = domain.tube.instants[:, 0].searchsorted(conditions.readings.times(domain)[:, 0])
        read = self.columns[nearest(near), conditions.readings.states]
        read[:, : self.readings.shape[1]] = self.readings
        forms = _forms(box, np.concatenate([self.reals, self.columns[nearest(gates), columns], read]))
        static = conditions.tape.linearise(box, entire(1, 0), forms, entire(1, 0, 1 + self.controls.size))[0]
        is_open = widths(conditions.ranges.inner) > 0
        blocks = [Rows(static[is_open], conditions.ranges.outer[is_open], conditions.ranges.inner[is_open])]
        for choice, alive in zip(conditions.choices, domain.alive, strict=True):
            likeliest = choice.linearised(box, forms, choice.likeliest(box, alive))
            blocks += [Rows.along(shape, own) for shape, _, own in likeliest]
        return static, Rows.joined([*blocks, *(rows for path in network.paths for rows in self._path_rows(path))])

    def _path_rows(self, path: PathCondition) -> Iterator[Rows]:
        """For each block and each side, the bound of the slice that comes closest."""
        domain, ends = self.domain, self.controls.ends
        first, last = np.sort(domain.positions[[path.first, path.last]])
        cells = slice(2 * first + (first < last), 2 * last + 1, 2)
        varying = with_time(cell_times(domain.tube.instants)[cells], domain.tube.cells[cells])
        values = path.tape.evaluate(domain.reals, varying)[0].clip(-1e100, 1e100)
        gates = np.union1d(first, ends[(first < ends) & (ends < last)])
        forms = self.slopes(path.tape, gates)
        for side, extreme in enumerate((np.minimum, np.maximum)):
            forms[:, :, 0] = points(extreme.reduceat(values[..., side], gates - first))
            rows = Rows.along(path, forms.copy())
            rows.ranges[:, 1 - side] = entire()[1 - side]
            yield rows


def _differences(controls: Controls, point: Floats, domain: Domain, columns: Floats, run: Runner) -> Floats:
    """The field's slopes miss what a start does through a delay or an instant, so further runs measure that."""
    signals = controls.network.signals
    assert signals is not None
    is_needed = (signals.derived or len(domain.readings)) and controls.free <= _MOST_DIFFERENCES
    readings = np.zeros((len(domain.readings), controls.free if is_needed else 0))
    for start in range(readings.shape[1]):
        step, moved = -math.copysign(0.25, point[start]), point.copy()
        moved[start] += step
        if (other := run(moved)) is not None:
            before, after = (centres(np.ascontiguousarray(d.tube.gates[controls.ends])) for d in (domain, other))
            columns[..., start] = (after - before) / step
            readings[:, start] = (centres(other.readings) - centres(domain.readings)) / step
    return readings


def _moves(controls: Controls, domain: Domain) -> Floats:
    """For each block, the slopes of the states at its end by those at its start, the reals and its controls."""
    field, tube, ends, given = controls.network.field, domain.tube, controls.ends, controls.given
    n, width = field.states, field.states + field.reals + len(given)
    reals, times = points(centres(domain.reals)), points((tube.instants[:-1, 0] + tube.instants[1:, 1]) / 2)
    columns, seeds = points(centres(tube.envelopes)), np.zeros((len(times), field.columns, width))
    seeds[:, np.arange(n), np.arange(n)] = 1
    seeds[:, given, n + field.reals + np.arange(len(given))] = controls.signals.radius[:-1]
    forms = with_time(constant_forms(times, 1 + width), _forms(columns, seeds))
    found = field.tape.linearise(reals, with_time(times, columns), _forms(reals, np.eye(field.reals, width, n)), forms)
    steps = centres(found[:, :, 1:]).clip(-1e50, 1e50) * np.diff(tube.instants[:, 0])[:, None, None]
    steps += steps[:, :, :n] @ steps / 2
    moves, lengths = np.tile(np.eye(n, width), (len(ends) - 1, 1, 1)), np.diff(ends)
    for index in range(lengths.max()):
        blocks = np.flatnonzero(lengths > index)
        step = steps[ends[blocks] + index]
        moves[blocks] += step[:, :, :n] @ moves[blocks]
        moves[blocks, :, n:] += step[:, :, n:]
    return finite(moves)


def finite(values: Floats) -> Floats:
    return np.nan_to_num(values, nan=0, posinf=0, neginf=0)


def _forms(boxes: Boxes, slopes: Floats) -> Boxes:
    return np.concatenate([boxes[..., None, :], points(slopes)], axis=-2)
