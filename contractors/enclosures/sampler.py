"""Enclosures of expressions at any time, as tight as a domain's legs allow."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from contractors import budget
from contractors._kernel import Grade, Tape, bridge, matmul, meet
from contractors.arithmetic.boxes import (
    Boxes,
    Mask,
    constant_forms,
    empty,
    entire,
    hull,
    is_bounded,
    is_inside,
    multiply,
    subtract,
)
from contractors.domains.domain import Domain
from contractors.domains.tube import even_grid
from contractors.enclosures.chart import Chart, is_cut
from contractors.enclosures.grids import natural_grid
from contractors.enclosures.interpolation import between_gates
from contractors.enclosures.leg import ROUGH_SHARE
from contractors.enclosures.linear_system import Rows
from contractors.models.family import Family, ModelLeg
from contractors.models.slices import model_envelopes
from contractors.models.spaces import Models
from contractors.relations.conditions import Readings
from contractors.relations.field import with_time
from contractors.relations.network import Network
from contractors.relations.piecewise import TimedTape

PARTS = 8  # that a slice is cut into
_NOISE = 1e-4
_MOST_ENTRIES = 200_000  # of the forms that are evaluated between two looks at the clock
_PATH_SLICES = 128  # at whose ends a path condition cuts the chart


@dataclass(frozen=True, eq=False)
class Values:
    """Enclosures, and forms in the coordinates of a chart."""

    boxes: Boxes
    forms: Boxes


@dataclass(frozen=True, eq=False)
class Outputs(Values):
    grades: NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Slices:
    """The outputs of a tape on slices, which need not be neighbours."""

    times: Boxes  # slice, entry or exit
    gates: Boxes  # slice, entry or exit, output
    envelopes: Boxes  # slice, output
    grades: NDArray[np.uint8]  # slice, output

    def can_cut(self) -> Mask:
        start, end = self.times[:, 0, 1], self.times[:, 1, 0]
        result: Mask = end - start > 4 * PARTS * np.spacing(np.maximum(np.abs(start), np.abs(end)))
        return result

    def cut(self, chosen: Mask) -> Boxes:
        """A finer grid for each chosen slice."""
        return even_grid(self.times[chosen, 0], self.times[chosen, 1], PARTS)


class Sampler:
    """Each method holds for every solution in the domain. `named` is as in `Tube.bounds`.

    On a continuum the chart follows the constraints, unless `is_plain`. Elsewhere that gains too little.
    """

    def __init__(self, network: Network, domain: Domain, is_plain: bool = False) -> None:
        self.network, self.domain = network, domain
        shooting = self._shooting = domain.shooting
        self._legs, self.family = (shooting.legs, shooting.family) if shooting else ([], None)
        # Where constraints cut the box, the range of a model on all of it settles little.
        self.is_cut = is_cut(domain)
        self._share = ROUGH_SHARE if self.family is None or self.is_cut else self.family.precision.resolution
        self._relaxation = (
            self.family.relaxation(network, domain) if self.family and self.is_cut and not is_plain else None
        )
        self._offsets = shooting.full_offsets(domain) if shooting else entire(0)
        offsets = self._offsets[: len(shooting.centre) if shooting else 0]
        free = len(network.anchor.free) if shooting else 0
        system = None if is_plain or network.freedom <= 0 else domain.system
        self.chart = Chart.of(system, offsets, free) if system else Chart.plain(offsets, np.arange(free))
        self._width = self.chart.matrix.shape[1]
        if shooting:
            reals = matmul(shooting.start_forms()[: network.field.reals], self.chart.matrix)
        else:
            reals = constant_forms(domain.reals, self._width)
        self.reals = Values(domain.reals, reals)
        self._reach = shooting.reach if shooting else empty()
        if system and network.paths:
            grids = [natural_grid(domain, path.first, path.last, _PATH_SLICES, _PATH_SLICES) for path in network.paths]
            pairs = zip(network.paths, grids, strict=True)
            self.chart = self.chart.cut(Rows.joined([Rows.along(p, self.at(p.tape, grid).forms) for p, grid in pairs]))

    @property
    def is_empty(self) -> bool:
        """Whether the constraints, taken together, leave no solution."""
        return any(each is not None and each.is_empty for each in (self.chart.polytope, self._relaxation))

    @property
    def noise(self) -> float:
        """The share of their width by which its enclosures of nearly the same thing may differ."""
        return _NOISE if self.family is None else max(_NOISE, 30 * self.family.precision.resolution)

    def states(self, times: Boxes, named: Sequence[int] = ()) -> Values:
        known = self.domain.tube.bounds(times, named)
        covered = is_inside(times, self._reach)
        if self._legs and covered.all():
            boxes, forms = self._along(times)
        else:
            boxes, forms = empty(*known.shape[:2]), empty(*known.shape[:2], self._width)
            if covered.any():
                boxes[covered], forms[covered] = self._along(times[covered])
            if not covered.all():
                boxes[~covered] = between_gates(self.network.field, self.domain, times[~covered], known[~covered])
                forms[~covered] = constant_forms(boxes[~covered], self._width)
        meet(known, boxes)
        if self.chart.rows is not None:
            meet(known, self.chart.ranges(forms))
        if self.family and self._relaxation:
            for chunk in self.family.chunks(len(times)):
                meet(known[chunk], self._relaxation.ranges(self.family.states(times[chunk])))
        return Values(known, forms)

    def readings(self, readings: Readings) -> Values:
        """The states at unknown instants."""
        values, rows = self.states(readings.times(self.domain)), np.arange(len(readings.states))
        return Values(values.boxes[rows, readings.states], values.forms[rows, readings.states])

    def _along(self, times: Boxes) -> tuple[Boxes, Boxes]:
        """A large job is done in parts. Nothing is said about those that are left when the time is up."""
        assert self._shooting is not None
        enclose = partial(self._shooting.enclose, offsets=self._offsets, matrix=self.chart.matrix, share=self._share)
        shape = len(times), self.network.field.states
        if len(times) <= (rows := 1 + _MOST_ENTRIES // (shape[1] * len(self.chart.matrix))):
            return enclose(times)
        boxes, forms = entire(*shape), entire(*shape, self._width)
        for start in range(0, len(times), rows):
            if start and budget.is_spent():
                break
            boxes[start : start + rows], forms[start : start + rows] = enclose(times[start : start + rows])
        return boxes, forms

    def evaluate(self, tape: TimedTape, varying: Values) -> Outputs:
        """The outputs of a tape that reads the reals, then a row of `varying`."""
        boxes, grades = tape.evaluate(self.reals.boxes, varying.boxes)
        forms = tape.linearise(self.reals.boxes, varying.boxes, self.reals.forms, varying.forms)
        meet(boxes, self.chart.ranges(forms))
        return Outputs(boxes, forms, grades)

    def at(self, tape: TimedTape, times: Boxes) -> Outputs:
        """The outputs of a tape of the reals, the time and the states."""
        return self._timed(tape, times, self.states(times))

    def _timed(self, tape: TimedTape, times: Boxes, states: Values) -> Outputs:
        forms = with_time(constant_forms(times, self._width), states.forms)
        found = self.evaluate(tape, Values(with_time(times, states.boxes), forms))
        return self.sharpened(found, tape, lambda family, rows: family.timed_inputs(times[rows]))

    def sharpened(self, found: Outputs, tape: TimedTape, varying: Callable[[Family, slice], Models]) -> Outputs:
        """Evaluates a tape again on models, unless it only copies an input. `varying` gives some rows of them."""
        family = self.family
        if family is None or not self._legs or not isinstance(tape, Tape) or _is_copy(tape, found):
            return found
        leg = self._legs[0]
        assert isinstance(leg, ModelLeg)
        matrix = matmul(leg.matrix, self.chart.matrix[leg.entries])
        for rows in family.chunks(*found.boxes.shape[:2]):
            models = family.evaluate(tape, varying(family, rows))
            boxes, forms = family.space.bound(models, self._share)
            forms, is_known = matmul(forms, matrix), is_bounded(boxes)
            meet(boxes, self.chart.ranges(forms))
            if self._relaxation:
                meet(boxes, self._relaxation.ranges(models))
            meet(found.boxes[rows], boxes)
            found.forms[rows][is_known] = forms[is_known]
        return found

    def across(self, tape: TimedTape, grids: Boxes, named: Sequence[int] = ()) -> Slices:
        """The outputs of such a tape on the slices of each row of `grids`."""

        def ends(at_gates: Boxes) -> tuple[Boxes, Boxes]:
            rows = at_gates.reshape(*grids.shape[:2], *at_gates.shape[1:])
            shape = (grids.shape[0] * (grids.shape[1] - 1), *at_gates.shape[1:])
            return np.ascontiguousarray(rows[:, :-1]).reshape(shape), np.ascontiguousarray(rows[:, 1:]).reshape(shape)

        instants = grids.reshape(-1, 2)
        gates = self.states(instants, named)
        start, end = ends(instants)
        times, lengths, reals = hull(start, end), subtract(end, start)[:, None], self.reals.boxes
        inside = self.states(times)
        # Over a slice a function changes by the length times a mean of its derivative. Each pass sharpens the next.
        entry, exit = ends(gates.boxes)
        for _ in range(2):
            rates = self.network.field.slopes(reals, times, inside.boxes)
            meet(inside.boxes, bridge(entry, exit, multiply(lengths, rates)))
        rates = self.network.field.slopes(reals, times, inside.boxes)

        varying = with_time(times, inside.boxes)
        outputs = self._timed(tape, times, inside)
        envelopes, grades = outputs.boxes, outputs.grades
        if self.family and isinstance(tape, Tape) and not _is_copy(tape, outputs):
            meet(envelopes, model_envelopes(self.family, tape, times, envelopes.shape[1], self._share))
        moving = np.stack([varying, with_time(np.ones_like(times), rates)], axis=2)
        slopes = tape.linearise(reals, varying, constant_forms(reals, 2), moving)[:, :, 1]
        slopes = np.where((grades == Grade.DOUBTFUL)[..., None], entire(), slopes)
        entry, exit = ends(self._timed(tape, instants, gates).boxes)
        meet(envelopes, bridge(entry, exit, multiply(lengths, slopes)))
        return Slices(np.stack([start, end], axis=1), np.stack([entry, exit], axis=1), envelopes, grades)


def _is_copy(tape: Tape, outputs: Outputs) -> bool:
    return tape.length == 1 and outputs.boxes.shape[1:] == (1, 2)


def narrow_readings(network: Network, domain: Domain) -> None:
    """Narrow the values at unknown instants to what the domain's trajectories take there."""
    if len(domain.readings):
        domain.narrow(
            domain.readings, Sampler(network, domain, is_plain=True).readings(network.conditions.readings).boxes
        )
