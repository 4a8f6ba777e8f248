"""Ceval: the value of a trajectory at an unknown instant."""

from dataclasses import dataclass

import numpy as np

from contractors.arithmetic.boxes import Boxes, Indices, add, entire, hull, hull_along, multiply, overlap, subtract
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube, even_grid, slice_times
from contractors.enclosures.sampler import Sampler
from contractors.relations.network import Network

PIECES = 64  # that an instant's interval is cut into


@dataclass(frozen=True)
class Ceval(Contractor):
    """The instant is in a piece of its interval on which the states can have the values that were read."""

    network: Network

    def contract(self, domain: Domain) -> None:
        readings, sampler = self.network.conditions.readings, Sampler(self.network, domain, is_plain=True)
        times, kept = readings.times(domain), entire(len(readings.states))
        for rows in readings.groups:
            pieces, states = cut_times(times[rows[0]]), readings.states[rows]
            values = sampler.states(pieces).boxes[:, states]
            is_met = overlap(values, domain.readings[rows]).all(axis=1)
            found = entire(len(kept))
            found[rows], kept[rows] = hull_along(values[is_met]), hull_along(pieces[is_met])
            domain.narrow(domain.readings, found)
            if not domain.is_empty and not domain.is_crossed:
                self._spread(domain, kept[rows[0]], states, domain.readings[rows])
            if domain.is_empty:
                return
        domain.is_empty |= not readings.instants.hc4(domain.reals, entire(1, 0), kept, 0.1)

    def _spread(self, domain: Domain, times: Boxes, states: Indices, values: Boxes) -> None:
        tube = domain.tube
        first, last = gates_around(tube, times)
        span = slice_times(tube.instants[first : last + 1])
        rates = hull_along(self.network.field.slopes(domain.reals, span, tube.envelopes[first:last]))
        bounds = entire(last + 1 - first, tube.cells.shape[1])
        bounds[:, states] = reached(tube.instants[first : last + 1], times, values, rates[states])
        domain.narrow_cells(slice(2 * first, 2 * last + 1, 2), bounds)

    def reads(self, domain: Domain) -> Boxes:
        return np.concatenate([super().reads(domain), domain.readings])


def cut_times(times: Boxes) -> Boxes:
    grid = even_grid(times[[0, 0]], times[[1, 1]], PIECES)
    return hull(grid[:-1], grid[1:])


def gates_around(tube: Tube, times: Boxes) -> tuple[int, int]:
    """The positions of two gates with a slice between them, and with all those times that are in the span."""
    before, after = np.flatnonzero(tube.instants[:-1, 1] <= times[0]), np.flatnonzero(tube.instants[:, 0] >= times[1])
    first = int(before[-1]) if before.size else 0
    after = after[after > first]
    return first, int(after[0]) if after.size else len(tube.instants) - 1


def reached(instants: Boxes, times: Boxes, values: Boxes, rates: Boxes) -> Boxes:
    """From its value at one of the times, a function gets to each instant with a mean of its rates."""
    return add(values[None], multiply(subtract(instants, times[None])[:, None], rates[None]))
