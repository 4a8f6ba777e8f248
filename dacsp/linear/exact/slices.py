"""The rows `G z - f` on dyadic slices of the time span: a chord between two gates, and how far they sag from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat

from contractors.arithmetic import boxes
from contractors.arithmetic.boxes import Boxes, Floats
from dacsp.linear.contact import Contact
from dacsp.linear.exact import balls
from dacsp.linear.exact.flow import Flow, bound_product
from dacsp.linear.polytope import Polytope, as_forms
from dacsp.linear.rationals import to_boxes

_FINE = 2**34  # no slice is cut that is shorter than one part in this many of its time
_SPARE_LEVELS = 60  # nor one that is this far below the fastest mode


class Outputs:
    """The rows along one flow. Use it under the flow's precision."""

    def __init__(self, flow: Flow, polytope: Polytope, rows: fmpq_mat, limits: fmpq_mat) -> None:
        self.flow, self.polytope = flow, polytope
        self.rows = arb_mat(rows) * flow.output
        self._constants = to_boxes(-limits)[:, 0]
        self._sizes = boxes.magnitudes(balls.enclosures(self.rows))
        self._coefficients = balls.from_boxes(polytope.box[:, None])
        self._acceleration = flow.rates * flow.rates
        self._gains: dict[int, Floats] = {}

    def forms(self, slopes: Boxes) -> Boxes:
        forms = as_forms(slopes)
        forms[..., 0, :] = self._constants
        return forms

    def at(self, time: float) -> Gate:
        return Gate(self, self.flow.exponential(fmpq(*time.as_integer_ratio()) / self.flow.end) * self.flow.start)

    def span(self) -> Slice:
        return Slice(Gate(self, self.flow.start), Gate(self, self.flow.step(0) * self.flow.start), 0, 0)

    def bend(self, state: arb_mat) -> Floats:
        """A bound on each entry of the state's second derivative, over the whole star."""
        return boxes.magnitudes(balls.enclosures(self._acceleration * state * self._coefficients))

    def gain(self, level: int) -> Floats:
        """A function is within `h**2 / 8 max |c''|` of its chord, and `c''(t) = rows exp(t rates) y''(0)`."""
        if level not in self._gains:
            eighth = np.array([[4.0**-level / 8]])
            gain = bound_product(self._sizes, self.flow.growth(level))
            self._gains[level] = bound_product(gain.reshape(-1, 1), eighth).reshape(gain.shape)
        return self._gains[level]


class Gate(Contact):
    def __init__(self, outputs: Outputs, state: arb_mat) -> None:
        super().__init__(outputs.polytope, outputs.forms(balls.enclosures(outputs.rows * state)))
        self.outputs, self.state = outputs, state

    @cached_property
    def bend(self) -> Floats:
        return self.outputs.bend(self.state)


@dataclass(frozen=True)
class Slice:
    """The times from `index / 2**level` to `(index + 1) / 2**level` of the span."""

    entry: Gate
    exit: Gate
    level: int
    index: int

    @property
    def end(self) -> fmpq:
        return self.entry.outputs.flow.end * fmpq(self.index + 1, 2**self.level)

    @property
    def is_divisible(self) -> bool:
        return self.index < _FINE and self.level < self.entry.outputs.flow.finest + _SPARE_LEVELS

    @cached_property
    def sag(self) -> Floats:
        """For each row, a bound on its distance from the chord, over the slice and the star."""
        return bound_product(self.entry.outputs.gain(self.level), self.entry.bend)[:, 0]

    def halves(self) -> tuple[Slice, Slice]:
        outputs, level = self.entry.outputs, self.level + 1
        middle = Gate(outputs, outputs.flow.step(level) * self.entry.state)
        return Slice(self.entry, middle, level, 2 * self.index), Slice(middle, self.exit, level, 2 * self.index + 1)
