"""Choosing starts and signals that drive a value to its extreme. All of it is a hint for `prove_run`."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from contractors._kernel import centres
from contractors.arithmetic.boxes import Floats, widths
from contractors.domains.domain import Domain
from contractors.enclosures.crossing import prove_crossing, residual
from contractors.enclosures.existence import Zero, is_witness
from contractors.enclosures.single_run import prove_run
from contractors.relations.network import Network
from dacsp.search.controls import Controls
from dacsp.search.runs import Run, finite

_RETREATS, _CORRECTIONS = 6, 4


def target_of(network: Network) -> int | None:
    """The equation that steering has to meet, if a run meets all others by itself."""
    signals = network.signals
    assert signals is not None
    rows = np.setdiff1d(np.flatnonzero(network.conditions.ranges.is_equation), network.anchor.pin_rows)
    return int(rows[0]) if len(rows) == 1 and not (signals.derived or signals.definitions) else None


class Steering:
    """Sequential linear programming on the controls of one leaf."""

    def __init__(self, network: Network, leaf: Domain, gap: float) -> None:
        self._network, self._leaf, self._controls = network, leaf, Controls(network, leaf)
        self._margins = np.array([1 / 16, 1 / 4, 1, 8]) * min(max(gap, 1e-6), 0.05)
        self._size, self._target = self._controls.size, target_of(network)
        self._base: Run | None = None
        self._gradient = np.zeros(self._size)  # of the target, in the last linear model
        self.runs = 0

    def any_solution(self) -> Domain | None:
        """One that is well inside the constraints, which later ones retreat to."""
        model = self._base or self._model(np.zeros(self._size))
        for _ in self._margins:
            if model is None or model.is_solution or (point := self._optimum(model, None, 0)) is None:
                break
            model = self._model(point) or model
        self._base = model
        return model.domain if model is not None and model.is_solution else None

    def extreme(self, slopes: Callable[[Run], Floats]) -> Domain | None:
        """A solution on which a value with these slopes is large."""
        if self._base is None:
            self.any_solution()
        if (base := self._base) is None:
            return None
        model: Run | None = base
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

    def _run(self, point: Floats) -> tuple[Domain | None, bool]:
        self.runs += 1
        zero = prove_run(self._network, self._leaf, *self._controls.at(point))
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
                below, above = (self._controls.at((point + sign * step).clip(-1, 1)) for sign in (-1, 1))
                if (zero := prove_crossing(network, self._leaf, row, below, above)) is not None:
                    return zero
            if (zero := prove_run(network, self._leaf, *self._controls.at(point))) is None:
                return None
            run = zero.domain
        return None

    def _model(self, point: Floats) -> Run | None:
        domain, is_solution = self._run(point)
        return None if domain is None else self._linearised(point, domain, is_solution)

    def _linearised(self, point: Floats, domain: Domain, is_solution: bool) -> Run:
        return Run.of(self._controls, point, domain, is_solution, lambda moved: self._run(moved)[0])

    def _optimum(self, model: Run, direction: Floats | None, margin: float) -> Floats | None:
        """Of the linear model, with each row kept inside by a share of its reach. With no direction, of that share."""
        vertex = model.point if direction is None else np.where(direction == 0, model.point, np.sign(direction))
        if not self._network.is_coupled:
            return vertex
        static, rows = model.rows()
        if self._target is not None:
            self._gradient = finite(centres(static[self._target, 1:]))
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
                "b_eq": finite(np.array([self._gradient @ model.point - miss])),
            }
        bounds = [(-limit, limit)] * self._size + [share]
        found = linprog(cost, np.column_stack([matrix, np.ones(len(room))]), room, bounds=bounds, **equation)
        return None if found.x is None else np.asarray(found.x[:-1]).clip(-1, 1)
