"""Enclosures of the signals that read other times: lookups and memories."""

import numpy as np

from contractors import budget
from contractors._kernel import Grade, matmul
from contractors.arithmetic.boxes import Boxes, entire, hull
from contractors.domains.tube import Tube, slice_times, with_gates
from contractors.relations.field import with_time
from contractors.relations.piecewise import TimedTape
from contractors.relations.signals import Lookup, Memory

_PAIRS = 1 << 15  # of a present and a past slice, evaluated at a time
_MOST_REMEMBERED = 4096  # slices; the cost is their square


def enclose_derived(signal: Lookup | Memory, reals: Boxes, tube: Tube) -> tuple[Boxes, bool]:
    """The envelopes of the signal, and whether all that it reads is certainly defined."""
    values = _Evaluator(reals)
    present = with_time(slice_times(tube.instants), tube.envelopes)
    if isinstance(signal, Memory) and len(present) > _MOST_REMEMBERED:
        return entire(len(present)), False
    if isinstance(signal, Memory):
        return _remembered(signal, values, tube, present), values.is_defined
    function = Tube(tube.instants, with_gates(values(signal.function, present)))
    times = values(signal.instant, present)[:, 0]
    return function.bounds(in_span(_touching(times) if signal.offset is None else times, tube))[:, 0], values.is_defined


def _touching(times: Boxes) -> Boxes:
    """An instant that is not a plain shift may rest on a gate, so the slices on both sides of that count."""
    return np.nextafter(times, entire())


def in_span(times: Boxes, tube: Tube) -> Boxes:
    return times.clip(tube.instants[0, 0], tube.instants[-1, 1])


class _Evaluator:
    """Where a value may be undefined, nothing may read it, and it may jump. So it counts as unknown there."""

    def __init__(self, reals: Boxes) -> None:
        self._reals, self.is_defined = reals, True

    def __call__(self, tape: TimedTape, varying: Boxes) -> Boxes:
        values, grades = tape.evaluate(self._reals, varying)
        if (grades == Grade.DOUBTFUL).any():
            self.is_defined = False
            values[grades == Grade.DOUBTFUL] = entire()
        return values


def _remembered(signal: Memory, values: _Evaluator, tube: Tube, present: Boxes) -> Boxes:
    """The integral over a past slice is its length times a mean of the integrand. Of the present one, a part counts."""
    lengths, count = tube.lengths(), len(present)
    functions = values(signal.functions, present)
    past, read = Tube(tube.instants, with_gates(functions)), functions.shape[1]
    envelopes, own, first = entire(count), present.shape[1], 0
    while first < count and not budget.is_spent():
        last = min(first + max(_PAIRS // (first + 128), 1), count)
        now, then = np.nonzero(np.arange(first, last)[:, None] >= np.arange(last))
        varying = np.empty((len(now), own + 1 + read, 2))
        varying[:, :own], varying[:, own], varying[:, own + 1 :] = (
            present[first + now],
            present[then, 0],
            functions[then],
        )
        if signal.instants is not None:
            times = values(signal.instants, np.ascontiguousarray(varying[:, : own + 1]))
            for k in range(read):
                varying[:, own + 1 + k] = past.bounds(in_span(_touching(times[:, k]), tube))[:, k]
        table = np.zeros((last - first, last, 2))
        table[now, then] = values(signal.integrand, varying)[:, 0]
        diagonal = np.arange(last - first), np.arange(first, last)
        table[diagonal] = hull(table[diagonal], np.zeros(2))
        envelopes[first:last], first = matmul(table, lengths[:last, None])[:, 0], last
    return envelopes
