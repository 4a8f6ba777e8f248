"""The values by which the gap of a continuum is measured: each real, and each trajectory at many instants."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from contractors._kernel import Tape, meet
from contractors.arithmetic.boxes import Boxes, Floats, Indices, between, hull, hull_along, widths
from contractors.domains.domain import Domain
from contractors.enclosures.grids import natural_grid
from contractors.enclosures.sampler import Sampler, Values
from contractors.expressions.traversal import leaves
from contractors.models.family import Family
from contractors.models.spaces import Models
from dacsp.analysis.assembly import Analysis

_SLICES, _MOST_KNOTS = 256, 128


class Gauge:
    def __init__(self, analysis: Analysis, domain: Domain) -> None:
        lowered = analysis.lowering.formulas.values()
        # A given signal takes any value for a short time, so it has no gap, and neither has a formula of it.
        given = analysis.lowering.plan.given.keys()
        functions = list(dict.fromkeys([*analysis.states, *(f for f in lowered if given.isdisjoint(leaves([f])))]))
        is_plain = len(functions) == len(analysis.states) and not analysis.signals
        self.tape = None if is_plain else analysis.timed_tape(functions)
        self._reals, self.functions = len(analysis.reals), len(functions)
        last = analysis.network.special_gates - 1
        self.times = natural_grid(domain, 0, last, _SLICES, _MOST_KNOTS, last + 1) if functions else None

    def read(self, sampler: Sampler) -> Values:
        reals = sampler.reals.boxes.copy()
        meet(reals, sampler.chart.ranges(sampler.reals.forms))
        if self.times is None:
            return Values(reals, sampler.reals.forms)
        values = sampler.states(self.times) if self.tape is None else sampler.at(self.tape, self.times)
        forms = values.forms.reshape(-1, *values.forms.shape[2:])
        return Values(
            np.concatenate([reals, values.boxes.reshape(-1, 2)]),
            np.concatenate([sampler.reals.forms, forms]),
        )

    def form(self, sampler: Sampler, value: int) -> Boxes:
        """Of one value."""
        row, function = self._place(value)
        if row is None:
            return np.asarray(sampler.reals.forms[value])
        return np.asarray((sampler.states(row) if self.tape is None else sampler.at(self.tape, row)).forms[0, function])

    def model(self, family: Family, value: int) -> Models | None:
        """Of one value. None for a formula that switches."""
        row, function = self._place(value)
        if row is None:
            return np.asarray(family.start_models[value])
        if self.tape is None:
            return np.asarray(family.states(row)[0, function])
        return (
            family.evaluate(self.tape, family.timed_inputs(row))[0, function] if isinstance(self.tape, Tape) else None
        )

    def _place(self, value: int) -> tuple[Boxes | None, int]:
        """The instant of a value that is no real, as one row, and its function."""
        if value < self._reals or self.times is None:
            return None, value
        row, function = divmod(value - self._reals, self.functions)
        return self.times[row : row + 1], function

    def around(self, value: int, count: int) -> Indices:
        """The same function at so many instants on each side."""
        if value < self._reals or self.times is None:
            return np.array([value])
        near = value + self.functions * np.arange(-count, count + 1)
        return near[(self._reals <= near) & (near < self._reals + self.functions * len(self.times))]

    def largest(self, sizes: Floats) -> Floats:
        """For each value, the largest size among those of the same unknown."""
        if self.times is None:
            return sizes
        over_time = sizes[self._reals :].reshape(-1, self.functions).max(axis=0)
        return np.concatenate([sizes[: self._reals], over_time[None].repeat(len(self.times), 0).ravel()])


@dataclass(frozen=True, eq=False)
class Spread:
    """The hull of a cluster's leaves, and the values that its witnesses certainly reach."""

    outer: Boxes
    inner: Boxes  # reversed where no two witnesses certainly differ

    @staticmethod
    def of(outer: Boxes, witnessed: list[Boxes]) -> Spread:
        if not witnessed:
            return Spread(outer, between(outer[:, 1], outer[:, 0]))
        return Spread(outer, hull_along(np.array(witnessed)[..., ::-1]))

    def joined(self, witnessed: Boxes) -> Spread:
        reached = witnessed[:, ::-1]
        return Spread(self.outer, hull(self.inner, reached))

    @property
    def inner_widths(self) -> Floats:
        return np.maximum(widths(self.inner), 0)

    @property
    def excess(self) -> Floats:
        return widths(self.outer) - self.inner_widths

    def beyond(self, boxes: Boxes) -> Boxes:
        """How far intervals reach below and above the inner ones."""
        return between(self.inner[:, 0] - boxes[..., 0], boxes[..., 1] - self.inner[:, 1])

    def gap(self, gauge: Gauge, tol: float) -> float:
        excess = self.excess
        ratios = np.fmin((excess - tol) / gauge.largest(self.inner_widths), np.inf)  # NaN counts as infinite
        return float(np.where(excess <= tol, 0, ratios).max(initial=0))
