"""The contractors of delays and of integrals with a memory."""

from dataclasses import dataclass

import numpy as np

from contractors import budget
from contractors._kernel import Method, meet
from contractors.arithmetic.boxes import (
    Boxes,
    add,
    entire,
    hull_along,
    is_bounded,
    is_inside,
    is_interior,
    magnitudes,
    overlap,
    subtract,
    widened,
    widths,
)
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.evaluation import cut_times
from contractors.catalogue.explicit_de import sweep_tube
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube, slice_times, with_gates
from contractors.enclosures.derived import enclose_derived, in_span
from contractors.relations.network import Network
from contractors.relations.signals import Lookup, Memory, Signals

_TESTED_SLICES = 512  # against each piece of an unknown offset
_MOST_INFLATIONS = 60


@dataclass(frozen=True)
class Derived(Contractor):
    """A signal lies in the enclosure of what it reads. A plain shift also works backward, and on its offset."""

    signal: Lookup | Memory

    @property
    def name(self) -> str:
        return "Delay" if isinstance(self.signal, Lookup) else "Memory"

    def contract(self, domain: Domain) -> None:
        signal, tube = self.signal, domain.tube
        narrow_envelopes(domain, signal.column, enclose_derived(signal, domain.reals, tube)[0])
        if domain.is_empty or isinstance(signal, Memory) or signal.source is None or signal.offset is None:
            return
        offsets = signal.offset.evaluate(domain.reals, entire(1, 0))[0][0]
        if is_bounded(offsets).all():
            source, shifted = (
                Tube(tube.instants, tube.cells[:, column, None]) for column in (signal.source, signal.column)
            )
            offsets[0] = possible_offsets(shifted, source, offsets[0])
            domain.is_empty = offsets[0, 0] > offsets[0, 1] or not signal.offset.hc4(
                domain.reals, entire(1, 0), offsets, 0.1
            )
            if not domain.is_empty:
                narrow_envelopes(domain, signal.source, unshifted(shifted, tube.instants, offsets[0]))


def possible_offsets(shifted: Tube, source: Tube, offsets: Boxes) -> Boxes:
    """The hull of the pieces of the offsets at which `shifted(t)` can be `source(t + offset)` on the tested slices."""
    if offsets[0] == offsets[1]:
        return offsets
    rows = np.flatnonzero(shifted.lengths()[:, 0] > 0)
    rows = rows[:: 1 + len(rows) // _TESTED_SLICES]
    pieces, times = cut_times(offsets), slice_times(shifted.instants)[rows]
    values = source.bounds(in_span(add(pieces[:, None], times[None]).reshape(-1, 2), source))
    return hull_along(pieces[overlap(values.reshape(len(pieces), -1, 2), shifted.envelopes[rows, 0]).all(axis=1)])


def unshifted(shifted: Tube, instants: Boxes, offsets: Boxes) -> Boxes:
    """Envelopes of the source, which is `shifted(t - offset)` where that time is in the span."""
    times = subtract(slice_times(instants), offsets[None])
    is_seen = is_inside(times, np.array([shifted.instants[0, 1], shifted.instants[-1, 0]]))
    return np.where(is_seen[:, None], shifted.bounds(in_span(times, shifted))[:, 0], entire())


def narrow_envelopes(domain: Domain, column: int, bounds: Boxes) -> None:
    envelopes = domain.tube.envelopes[:, column].copy()
    domain.narrow(envelopes, np.ascontiguousarray(bounds))
    domain.tube.envelopes[:, column] = envelopes


@dataclass(frozen=True)
class Continuity(Contractor):
    """The gate of a continuous signal is in both its envelopes. That of another only joins them."""

    signals: Signals
    states: int

    def contract(self, domain: Domain) -> None:
        tube = domain.tube
        for column in range(self.states, tube.cells.shape[1]):
            envelopes, gates = tube.envelopes[:, column].copy(), tube.gates[:, column].copy()
            if self.signals.is_continuous[column]:
                domain.is_empty |= not (meet(gates[:-1], envelopes) and meet(gates[1:], envelopes))
            else:
                gates = with_gates(envelopes)[::2]
            tube.gates[:, column] = gates

    def reads(self, domain: Domain) -> Boxes:
        return domain.tube.envelopes[:, self.states :].reshape(-1, 2).copy()


@dataclass(frozen=True)
class Causality(Contractor):
    """A first bound for signals that feed back from the past.

    Suppose that they stay in Z, integrate from the start, and enclose them anew. If that is interior to Z, there is
    no first time at which one of them leaves Z, since its value then depends on earlier times only.
    """

    network: Network

    def contract(self, domain: Domain) -> None:
        signals, field = self.network.signals, self.network.field
        assert signals is not None
        loose = [signal for signal in signals.derived if not is_bounded(domain.tube.envelopes[:, signal.column]).all()]
        columns = [signal.column for signal in loose]
        if not (loose and signals.is_causal and signals.is_continuous[columns].all()):
            return
        found = np.zeros((len(domain.tube.envelopes), len(loose), 2))
        for _ in range(_MOST_INFLATIONS):
            supposed = widened(found, 0.02 * widths(found) + 1e-6 * magnitudes(found).max() + 1e-100)
            # Only what the start implies holds for a solution that may leave Z later on.
            trial = Tube(domain.tube.instants, domain.tube.cells.copy())
            trial.cells[1:, : field.states], trial.cells[:, columns] = entire(), with_gates(supposed)
            if sweep_tube(field, domain.reals, trial, Method.BASIC, forward=True) < 0 or budget.is_spent():
                return
            found = np.stack([enclose_derived(signal, domain.reals, trial)[0] for signal in loose], axis=1)
            if not magnitudes(found).max() < 1e100:
                return
            if is_interior(found, supposed).all():
                for index, column in enumerate(columns):
                    narrow_envelopes(domain, column, found[:, index])
                return

    def reads(self, domain: Domain) -> Boxes:
        return np.concatenate([domain.reals, domain.tube.gates[0]])
