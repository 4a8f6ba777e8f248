"""The values by which the gap of a continuum is measured: each real, and each trajectory at many instants."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from contractors._kernel import meet
from contractors.arithmetic.boxes import Boxes, Floats, between, hull_along, widths
from contractors.domains.domain import Domain
from contractors.enclosures.grids import natural_grid
from contractors.enclosures.sampler import Sampler, Values
from dacsp.analysis.assembly import Analysis

_SLICES, _MOST_KNOTS = 256, 128


class Gauge:
    def __init__(self, analysis: Analysis, domain: Domain) -> None:
        lowered = [analysis.lowering.timed(x) for x in analysis.model.trajectories]
        functions = list(dict.fromkeys([*analysis.states, *lowered]))
        self._tape = analysis.timed_tape(functions) if len(functions) > len(analysis.states) else None
        self._reals, self._functions = len(analysis.reals), len(functions)
        last = analysis.network.special_gates - 1
        self._times = natural_grid(domain, 0, last, _SLICES, _MOST_KNOTS) if functions else None

    def read(self, sampler: Sampler) -> Values:
        reals = sampler.reals.boxes.copy()
        meet(reals, sampler.chart.ranges(sampler.reals.forms))
        if self._times is None:
            return Values(reals, sampler.reals.forms)
        values = sampler.states(self._times) if self._tape is None else sampler.at(self._tape, self._times)
        forms = values.forms.reshape(-1, *values.forms.shape[2:])
        return Values(
            np.concatenate([reals, values.boxes.reshape(-1, 2)]),
            np.concatenate([sampler.reals.forms, forms]),
        )

    def largest(self, sizes: Floats) -> Floats:
        """For each value, the largest size among those of the same unknown."""
        if self._times is None:
            return sizes
        over_time = sizes[self._reals :].reshape(-1, self._functions).max(axis=0)
        return np.concatenate([sizes[: self._reals], np.tile(over_time, len(self._times))])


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
        ratios = np.maximum(self.excess - tol, 0) / gauge.largest(self.inner_widths)
        return float(np.where(self.excess <= tol, 0, np.nan_to_num(ratios, nan=np.inf, posinf=np.inf)).max(initial=0))
