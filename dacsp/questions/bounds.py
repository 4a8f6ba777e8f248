"""One side of a claimed constraint, judged on a leaf: at one instant, or at all times of a window."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from contractors import budget
from contractors._kernel import Grade, centres
from contractors.arithmetic.boxes import Boxes, Mask, points, widths
from contractors.enclosures.grids import natural_grid
from contractors.enclosures.path_check import Truth
from contractors.enclosures.sampler import PARTS, Sampler
from contractors.errors import ProblemError
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, Kind, is_below
from contractors.expressions.functions import der
from contractors.expressions.switches import on_window, seams_of
from contractors.expressions.traversal import leaves, postorder
from dacsp.analysis.assembly import Analysis
from dacsp.analysis.lowering import TooManySteps
from dacsp.analysis.paths import require_length
from dacsp.questions.aiming import Aim, RealAim, TimedAim
from dacsp.results.quantities import Quantities

_MOST_ROUNDS, _EFFORT = 16, 40_000  # cuts of a slice, and slices on one leaf
_PROBES = 16


@dataclass(frozen=True, eq=False)
class Finding:
    truth: Truth
    bound: Bound | None = None  # the one that is most in doubt, or that fails
    excess: float = -math.inf  # an estimate of how far its enclosure reaches beyond it, relative to its size
    instant: Boxes | None = None  # where it does


HOLDS = Finding(Truth.HOLDS)


class Bound(ABC):
    """`value <= limit`, where the limit is a constant or None. It fails where the value is undefined."""

    undefined: Expression | None = None  # a part that enclosures take to be defined, and that may not be

    def __init__(self, source: Constraint, limit: Expression | None) -> None:
        self.source = source
        self._least, self._most = (limit.bounds if limit is not None else None) or (math.inf, math.inf)
        self._is_strict = source.is_strict and limit is not None
        self.limit = self._least
        self._size = max(abs(self._least), 1) if math.isfinite(self._least) else 1

    @abstractmethod
    def judge(self, sampler: Sampler, is_thin: bool) -> Finding:
        """HOLDS and FAILS are about every solution of the leaf. On a thin one it looks harder for a failure."""

    @abstractmethod
    def aim(self, instant: Boxes | None) -> Aim: ...

    def _hold(self, values: Boxes, grades: NDArray[np.uint8] | int) -> Mask:
        is_below = values[..., 1] < self._least if self._is_strict else values[..., 1] <= self._least
        return is_below & (values[..., 0] <= values[..., 1]) & (grades < Grade.DOUBTFUL)

    def _fail(self, values: Boxes) -> Mask:
        is_above = values[..., 0] >= self._most if self._is_strict else values[..., 0] > self._most
        return is_above | (values[..., 0] > values[..., 1])

    def _finding(self, truth: Truth, value: Boxes, instant: Boxes | None) -> Finding:
        """A value that is within its limit is in doubt for being undefined, which no margin settles."""
        excess = float(value[1] - self._least) / self._size
        return Finding(truth, self, excess if excess >= 0 else math.inf, instant)


class RealBound(Bound):
    def __init__(self, analysis: Analysis, source: Constraint, value: Expression, limit: Expression | None) -> None:
        super().__init__(source, limit)
        self._value = Quantities(analysis, [analysis.lowering.static(value)])
        if not self._value.has_values:
            raise ProblemError(
                f"{source}: an input has no value at a single instant. Claim it on a window, with during"
            )
        instants = {leaf.operands[1].bounds for leaf in leaves([value]) if leaf.kind is Kind.AT}
        self._instant = np.array(instants.pop()) if len(instants) == 1 and None not in instants else None

    def judge(self, sampler: Sampler, is_thin: bool) -> Finding:
        found = self._value.read(sampler)
        if self._hold(found.boxes, found.grades)[0]:
            return HOLDS
        return self._finding(
            Truth.FAILS if self._fail(found.boxes)[0] else Truth.UNKNOWN, found.boxes[0], self._instant
        )

    def aim(self, instant: Boxes | None) -> Aim:
        return RealAim(self._value)


class TimedBound(Bound):
    """If it `starts_true`, the problem itself states it at the start of the window."""

    def __init__(
        self, analysis: Analysis, source: Constraint, value: Expression, limit: Expression | None, starts_true: bool
    ) -> None:
        super().__init__(source, limit)
        window = source.window or analysis.model.scope.span
        assert window is not None
        self._ends, self._last = analysis.model.times(window), len(analysis.instants) - 1
        self._labels = [analysis.labels[end] for end in window] if all(end in analysis.labels for end in window) else []
        lowered, signals = analysis.lowering.timed(value), analysis.network.signals
        read = [(leaf, analysis.numbers[leaf]) for leaf in leaves([lowered]) if leaf in analysis.numbers]
        # A bound on an input is about almost all times, so no single instant refutes it.
        jumping = [] if signals is None else [leaf for leaf, column in read if not signals.is_continuous[column]]
        if jumping:
            require_length(source, jumping[0])
        reads_input = not analysis.model.inputs.isdisjoint(postorder([value], _is_read_now))
        self._fails_at_gates = not jumping and not (reads_input and is_below(*window))
        self.undefined = analysis.lowering.impulse_in(value, window)
        rates = _rate(analysis, value) if starts_true and signals is None and not seams_of([lowered]) else []
        self._starts_true = bool(rates)
        self._tape = analysis.timed_tape(on_window([lowered, *rates], *window))

    def judge(self, sampler: Sampler, is_thin: bool) -> Finding:
        named, (start, end) = sampler.domain.positions[self._labels].tolist(), self._ends
        grid = natural_grid(sampler.domain, 0, self._last, 64, 4096)
        grid = np.concatenate([[start], grid[(grid[:, 0] > start[1]) & (grid[:, 1] < end[0])], [end]])
        slices, effort, is_first = sampler.across(self._tape, grid[None], named), _EFFORT, self._starts_true
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            gates, envelopes = slices.gates[:, :, 0], slices.envelopes[:, 0]
            if self._fails_at_gates and (fails := self._fail(gates)).any():
                return self._failure(slices.times[fails], gates[fails])
            if (fails := self._fail(envelopes) & slices.can_cut()).any():
                return self._failure(points(slices.times[fails].mean(axis=(1, 2))), envelopes[fails])
            loose, is_open = ~self._hold(envelopes, slices.grades[:, 0]), ~self._hold(gates, Grade.SMOOTH)
            if is_first:
                # A continuous value that starts within its limit and does not rise stays within it.
                loose[0] &= not (slices.envelopes[0, 1, 1] <= 0 and slices.grades[0].max() <= Grade.KINKED)
                is_open[0, 0], is_first = False, bool(loose[0])
            if not loose.any():
                return HOLDS
            effort -= PARTS * int(loose.sum())
            # Shorter slices cannot settle what is in doubt at one instant.
            undefined = slices.times[slices.grades[:, 0] == Grade.DOUBTFUL, 1][:_PROBES]
            is_undefined = len(undefined) and (sampler.at(self._tape, undefined).grades[:, 0] == Grade.DOUBTFUL).any()
            is_hopeless = not is_thin and (is_undefined or is_open[loose].any())
            if is_hopeless or not rounds_left or effort < 0 or budget.is_spent() or not slices.can_cut()[loose].all():
                break
            slices = sampler.across(self._tape, slices.cut(loose), named)
        worst = np.unravel_index(np.where(loose[:, None], gates[..., 1], -np.inf).argmax(), gates.shape[:2])
        return self._finding(Truth.UNKNOWN, envelopes[worst[0]], slices.times[worst])

    def aim(self, instant: Boxes | None) -> Aim:
        assert instant is not None
        return TimedAim(self._tape, instant)

    def _failure(self, times: Boxes, values: Boxes) -> Finding:
        """At the instant that fails by most. One that is a double goes first, since a user can name it."""
        worst = np.lexsort((-centres(times), values[:, 0], widths(times) == 0))[-1]
        return self._finding(Truth.FAILS, values[worst], times[worst])


def _is_read_now(node: Expression) -> bool:
    """Whether the values of its operands at single instants count."""
    return node.is_timed and node.kind not in (Kind.INTEGRAL, Kind.MEMORY)


def _rate(analysis: Analysis, value: Expression) -> list[Expression]:
    """The lowered derivative, if the network has all that it reads."""
    try:
        rate = analysis.lowering.timed(der(value))
    except (ProblemError, TooManySteps):
        return []
    return [rate] if {*leaves([rate])} <= {*analysis.reals, analysis.model.time, *analysis.numbers} else []
