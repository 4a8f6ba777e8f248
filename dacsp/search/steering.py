"""Choosing starts and signals that drive a value to its extreme. All of it is a hint for `prove_run`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from contractors._kernel import centres
from contractors.arithmetic.boxes import Boxes, Floats, Indices, constant_forms, entire, points, widths
from contractors.domains.domain import Domain
from contractors.domains.tube import cell_times
from contractors.enclosures.crossing import Controls, prove_crossing, residual
from contractors.enclosures.existence import Zero, is_witness
from contractors.enclosures.linear_system import Rows
from contractors.enclosures.single_run import prove_run
from contractors.relations.conditions import PathCondition
from contractors.relations.field import with_time
from contractors.relations.network import Network
from contractors.relations.piecewise import TimedTape

_BLOCKS, _COUPLED_BLOCKS, _MOST_CONTROLS = 256, 128, 1024
_INSIDE = 1 - 2.0**-30  # of a range, whose ends may have been rounded outward
_RETREATS, _MOST_DIFFERENCES, _CORRECTIONS = 6, 4, 4


@dataclass(frozen=True, eq=False)
class Model:
    """A run, and how the reals and the columns at the ends of the blocks change with each control."""

    point: Floats
    domain: Domain
    reals: Floats
    columns: Floats
    readings: Floats  # by those starts for which there are differences
    is_solution: bool


def target_of(network: Network) -> int | None:
    """The equation that steering has to meet, if a run meets all others by itself."""
    signals = network.signals
    assert signals is not None
    rows = np.setdiff1d(np.flatnonzero(network.conditions.ranges.is_equation), network.anchor.pin_rows)
    return int(rows[0]) if len(rows) == 1 and not (signals.derived or signals.definitions) else None


class Steering:
    """The *controls* are the free starts, and each given signal on each block of slices. They range from -1 to 1."""

    def __init__(self, network: Network, leaf: Domain, gap: float) -> None:
        assert network.signals is not None
        self._network, self._leaf, self._given = network, leaf, network.signals.given
        self._margins = np.array([1 / 16, 1 / 4, 1, 8]) * min(max(gap, 1e-6), 0.05)
        tube, slices = leaf.tube, len(leaf.positions) - 1
        blocks = min(_COUPLED_BLOCKS if network.is_coupled else _BLOCKS, _MOST_CONTROLS // max(len(self._given), 1) + 8)
        special = np.sort(leaf.positions[: network.special_gates])
        even = tube.instants[:, 0].searchsorted(np.linspace(tube.instants[0, 0], tube.instants[-1, 0], blocks + 1))
        anchor = leaf.positions[network.anchor.label]
        self._ends = np.unique([0, slices, anchor, *even.clip(0, slices), *special[:: 1 + len(special) // blocks]])
        self._block = (self._ends.searchsorted(np.arange(slices + 1), "right") - 1).clip(max=len(self._ends) - 2)
        following = np.concatenate([tube.envelopes, tube.envelopes[-1:]])
        ranges = np.where(network.signals.is_continuous[:, None], tube.gates, following)[:, self._given]
        self._starts, self._signals = _Range(network.unknowns(leaf)), _Range(ranges)
        for k, column in enumerate(self._given.tolist()):
            if network.signals.is_continuous[column] and (own := network.signals.measured.get(column)) is not None:
                # Between two samples the line through them is a better guess than the middle of their slice.
                middles = centres(np.ascontiguousarray(own.gates[:, 0]))
                self._signals.middle[:, k] = np.interp(tube.instants[:, 0], own.instants[:, 0], middles)
        self.runs = 0
        self._free = len(network.anchor.free)
        self._size = self._free + (len(self._ends) - 1) * len(self._given)
        self._base: Model | None = None
        self._target = target_of(network)
        self._gradient = np.zeros(self._size)  # of that equation, in the last model

    def any_solution(self) -> Domain | None:
        """One that is well inside the constraints, which later ones retreat to."""
        model = self._base or self._model(np.zeros(self._size))
        for _ in self._margins:
            if model is None or model.is_solution or (point := self._optimum(model, None, 0)) is None:
                break
            model = self._model(point) or model
        self._base = model
        return model.domain if model is not None and model.is_solution else None

    def extreme(self, slopes: Callable[[Model], Floats]) -> Domain | None:
        """A solution on which a value with these slopes is large."""
        if self._base is None:
            self.any_solution()
        if (base := self._base) is None:
            return None
        model: Model | None = base
        point = base.point
        for margin in self._margins:
            if model is None or (found := self._optimum(model, slopes(model), margin)) is None:
                break
            if model is not base and np.abs(found - point).max(initial=0) < 1e-9:
                break
            point, (domain, is_solution) = found, self._run(found)
            if is_solution:
                return domain
            model = None if domain is None else self._linearised(point, domain, is_solution)
        best, near, far = None, 0.0, 1.0
        for _ in range(_RETREATS if base.is_solution and point is not base.point else 0):
            domain, is_solution = self._run(base.point + (near + far) / 2 * (point - base.point))
            best, near, far = (domain, (near + far) / 2, far) if is_solution else (best, near, (near + far) / 2)
        return best

    def slopes(self, model: Model, tape: TimedTape, gates: Indices) -> Boxes:
        """Forms of a tape's outputs at some gates, in the change of the controls."""
        tube = model.domain.tube
        times, columns = tube.instants[gates], points(centres(tube.gates[gates]))
        forms = with_time(constant_forms(times, 1 + self._size), _forms(columns, model.columns[self._nearest(gates)]))
        reals = points(centres(model.domain.reals))
        return tape.linearise(reals, with_time(times, columns), _forms(reals, model.reals), forms)

    def _nearest(self, gates: Indices) -> Indices:
        return self._ends.searchsorted(gates).clip(max=len(self._ends) - 1)

    def _controls(self, point: Floats) -> Controls:
        shares = point[self._free :].reshape(len(self._ends) - 1, -1)[self._block]
        return points(self._starts.at(point[: self._free])), points(self._signals.at(shares))

    def _run(self, point: Floats) -> tuple[Domain | None, bool]:
        self.runs += 1
        zero = prove_run(self._network, self._leaf, *self._controls(point))
        if zero is not None and self._target is not None and self._gradient.any():
            zero = self._on_target(self._target, point, zero.domain) or zero
        return (None, False) if zero is None else (zero.domain, is_witness(self._network, zero))

    def _on_target(self, row: int, point: Floats, run: Domain) -> Zero | None:
        """Newton's method along the last gradient of the equation, and then a step to each side of it."""
        network, wanted = self._network, self._network.conditions.ranges.outer[row].mean()
        for _ in range(_CORRECTIONS):
            if (value := residual(network, run, row)) is None:
                return None
            direction = self._gradient * (1 - np.abs(point))
            if not (slope := direction @ self._gradient) > 0:
                return None
            miss = value.mean() - wanted
            point = (point - direction * miss / slope).clip(-1, 1)
            step = direction * (2 * widths(value) + 0.1 * abs(miss)) / slope + 1e-12 * np.sign(direction)
            self.runs += 4
            if np.abs(step).max() < self._margins[0]:
                below, above = (self._controls((point + sign * step).clip(-1, 1)) for sign in (-1, 1))
                if (zero := prove_crossing(network, self._leaf, row, below, above)) is not None:
                    return zero
            if (zero := prove_run(network, self._leaf, *self._controls(point))) is None:
                return None
            run = zero.domain
        return None

    def _model(self, point: Floats) -> Model | None:
        domain, is_solution = self._run(point)
        return None if domain is None else self._linearised(point, domain, is_solution)

    def _linearised(self, point: Floats, domain: Domain, is_solution: bool) -> Model:
        field, ends, count = self._network.field, self._ends, len(self._given)
        n, free = field.states, self._network.anchor.free
        starts = np.zeros((field.reals + n, self._size))
        starts[free, np.arange(self._free)] = self._starts.radius
        columns = np.zeros((len(ends), field.columns, self._size))
        blocks = self._block[ends]
        for k, column in enumerate(self._given):
            columns[np.arange(len(ends)), column, self._free + blocks * count + k] = self._signals.radius[ends, k]
        moves, anchor = self._moves(domain), int(ends.searchsorted(domain.positions[self._network.anchor.label]))
        columns[anchor, :n] = starts[field.reals :]
        for block in [*range(anchor, len(ends) - 1), *reversed(range(anchor))]:
            pushed = moves[block, :, n : n + field.reals] @ starts[: field.reals]
            pushed[:, self._free + block * count :][:, :count] += moves[block, :, n + field.reals :]
            if block >= anchor:
                columns[block + 1, :n] = moves[block, :, :n] @ columns[block, :n] + pushed
            else:
                columns[block, :n] = np.linalg.lstsq(moves[block, :, :n], columns[block + 1, :n] - pushed)[0]
        readings = self._differences(point, domain, columns)
        return Model(point, domain, starts[: field.reals], _finite(columns), _finite(readings), is_solution)

    def _differences(self, point: Floats, domain: Domain, columns: Floats) -> Floats:
        """The field's slopes miss what a start does through a delay or an instant, so further runs measure that."""
        assert self._network.signals is not None
        is_needed = (self._network.signals.derived or len(domain.readings)) and self._free <= _MOST_DIFFERENCES
        readings = np.zeros((len(domain.readings), self._free if is_needed else 0))
        for start in range(readings.shape[1]):
            step, moved = -math.copysign(0.25, point[start]), point.copy()
            moved[start] += step
            if (other := self._run(moved)[0]) is not None:
                before, after = (centres(np.ascontiguousarray(d.tube.gates[self._ends])) for d in (domain, other))
                columns[..., start] = (after - before) / step
                readings[:, start] = (centres(other.readings) - centres(domain.readings)) / step
        return readings

    def _moves(self, domain: Domain) -> Floats:
        """For each block, the slopes of the states at its end by those at its start, the reals and its controls."""
        field, tube = self._network.field, domain.tube
        n, width = field.states, field.states + field.reals + len(self._given)
        reals, times = points(centres(domain.reals)), points((tube.instants[:-1, 0] + tube.instants[1:, 1]) / 2)
        columns, seeds = points(centres(tube.envelopes)), np.zeros((len(times), field.columns, width))
        seeds[:, np.arange(n), np.arange(n)] = 1
        seeds[:, self._given, n + field.reals + np.arange(len(self._given))] = self._signals.radius[:-1]
        forms = with_time(constant_forms(times, 1 + width), _forms(columns, seeds))
        found = field.tape.linearise(
            reals, with_time(times, columns), _forms(reals, np.eye(field.reals, width, n)), forms
        )
        steps = centres(found[:, :, 1:]).clip(-1e50, 1e50) * np.diff(tube.instants[:, 0])[:, None, None]
        steps += steps[:, :, :n] @ steps / 2
        moves, lengths = np.tile(np.eye(n, width), (len(self._ends) - 1, 1, 1)), np.diff(self._ends)
        for index in range(lengths.max()):
            blocks = np.flatnonzero(lengths > index)
            step = steps[self._ends[blocks] + index]
            moves[blocks] += step[:, :, :n] @ moves[blocks]
            moves[blocks, :, n:] += step[:, :, n:]
        return _finite(moves)

    def _rows(self, model: Model) -> Rows:
        network, domain, conditions = self._network, model.domain, self._network.conditions
        box, (gates, columns) = points(centres(conditions.box(domain))), conditions.places(domain)
        near = domain.tube.instants[:, 0].searchsorted(conditions.readings.times(domain)[:, 0])
        read = model.columns[self._nearest(near), conditions.readings.states]
        read[:, : model.readings.shape[1]] = model.readings
        forms = _forms(box, np.concatenate([model.reals, model.columns[self._nearest(gates), columns], read]))
        static = conditions.tape.linearise(box, entire(1, 0), forms, entire(1, 0, 1 + self._size))[0]
        if self._target is not None:
            self._gradient = _finite(centres(static[self._target, 1:]))
        is_open = widths(conditions.ranges.inner) > 0
        blocks = [Rows(static[is_open], conditions.ranges.outer[is_open], conditions.ranges.inner[is_open])]
        for choice, alive in zip(conditions.choices, domain.alive, strict=True):
            blocks += [
                Rows.along(shape, f) for shape, _, f in choice.linearised(box, forms, choice.likeliest(box, alive))
            ]
        return Rows.joined([*blocks, *(rows for path in network.paths for rows in self._path_rows(model, path))])

    def _path_rows(self, model: Model, path: PathCondition) -> Iterator[Rows]:
        """For each block and each side, the bound of the slice that comes closest."""
        domain = model.domain
        first, last = np.sort(domain.positions[[path.first, path.last]])
        cells = slice(2 * first + (first < last), 2 * last + 1, 2)
        varying = with_time(cell_times(domain.tube.instants)[cells], domain.tube.cells[cells])
        values = path.tape.evaluate(domain.reals, varying)[0].clip(-1e100, 1e100)
        gates = np.union1d(first, self._ends[(first < self._ends) & (self._ends < last)])
        forms = self.slopes(model, path.tape, gates)
        for side, extreme in enumerate((np.minimum, np.maximum)):
            forms[:, :, 0] = points(extreme.reduceat(values[..., side], gates - first))
            rows = Rows.along(path, forms.copy())
            rows.ranges[:, 1 - side] = entire()[1 - side]
            yield rows

    def _optimum(self, model: Model, direction: Floats | None, margin: float) -> Floats | None:
        """Of the linear model, with each row kept inside by a share of its reach. With no direction, of that share."""
        vertex = model.point if direction is None else np.where(direction == 0, model.point, np.sign(direction))
        if not self._network.is_coupled:
            return vertex
        rows = self._rows(model)
        forms = centres(rows.forms).clip(-1e100, 1e100)
        slopes, values = forms[:, 1:], forms[:, 0] - forms[:, 1:] @ model.point
        reach = np.abs(slopes).sum(axis=1)
        matrix, room = (
            np.concatenate([slopes, -slopes]),
            np.concatenate([rows.ranges[:, 1] - values, values - rows.ranges[:, 0]]),
        )
        reach, scale = np.tile(reach, 2), np.tile(np.minimum(reach, widths(rows.ranges) / 2), 2)
        binds = (scale > 0) & (room < reach)
        matrix, room = matrix[binds] / scale[binds, None], room[binds] / scale[binds]
        if (matrix @ vertex <= room - margin).all() and direction is not None and self._target is None:
            return vertex
        from scipy.optimize import linprog

        share = (-10.0, 0.5) if direction is None else (margin, margin)
        cost = (
            np.append(np.zeros(self._size), -1)
            if direction is None
            else np.append(-direction / (np.abs(direction).max() or 1), 0)
        )
        equation, limit = {}, 1.0
        if self._target is not None and (value := residual(self._network, model.domain, self._target)) is not None:
            miss = value.mean() - self._network.conditions.ranges.outer[self._target].mean()
            # The controls keep some room for the corrections.
            limit = 1 - (0.25 if direction is None else margin)
            equation = {
                "A_eq": np.append(self._gradient, 0)[None],
                "b_eq": _finite(np.array([self._gradient @ model.point - miss])),
            }
        bounds = [(-limit, limit)] * self._size + [share]
        found = linprog(cost, np.column_stack([matrix, np.ones(len(room))]), room, bounds=bounds, **equation)
        return None if found.x is None else np.asarray(found.x[:-1]).clip(-1, 1)


class _Range:
    """An unbounded one stays at one value."""

    def __init__(self, boxes: Boxes) -> None:
        self._boxes, self.middle = boxes, centres(np.ascontiguousarray(boxes))
        self.radius = np.nan_to_num(widths(boxes) / 2 * _INSIDE, posinf=0)

    def at(self, shares: Floats) -> Floats:
        return np.clip(self.middle + self.radius * shares, self._boxes[..., 0], self._boxes[..., 1])


def _finite(values: Floats) -> Floats:
    return np.nan_to_num(values, nan=0, posinf=0, neginf=0)


def _forms(boxes: Boxes, slopes: Floats) -> Boxes:
    return np.concatenate([boxes[..., None, :], points(slopes)], axis=-2)
