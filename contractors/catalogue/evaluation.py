"""Ceval: the value of a trajectory at an unknown instant."""

from collections.abc import Callable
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
            kept[rows] = self._narrow(sampler, times[rows[0]], rows)
            if domain.is_empty:
                return
        domain.is_empty |= not readings.instants.hc4(domain.reals, entire(1, 0), kept, 0.1)

    def _narrow(self, sampler: Sampler, times: Boxes, rows: Indices) -> Boxes:
        """Narrow the readings at one instant, and the gates around it. Returns what is left of its times."""
        domain, states = sampler.domain, self.network.conditions.readings.states[rows]
        tube, found = domain.tube, entire(len(domain.readings))

        def rates(first: int, last: int) -> Boxes:
            span = slice_times(tube.instants[first : last + 1])
            return self.network.field.slopes(domain.reals, span, tube.envelopes[first:last])[:, states]

        times, found[rows] = locate(
            lambda pieces: sampler.states(pieces).boxes[:, states], times, domain.readings[rows]
        )
        domain.narrow(domain.readings, found)
        if not domain.is_empty and not domain.is_crossed:
            gates, reached = spread(tube, times, domain.readings[rows], rates)
            bounds = entire(len(reached), tube.cells.shape[1])
            bounds[:, states] = reached
            domain.narrow_cells(gates, bounds)
        return times

    def reads(self, domain: Domain) -> Boxes:
        return np.concatenate([super().reads(domain), domain.readings])


def cut_times(times: Boxes) -> Boxes:
    grid = even_grid(times[[0, 0]], times[[1, 1]], PIECES)
    return hull(grid[:-1], grid[1:])


def locate(enclose: Callable[[Boxes], Boxes], times: Boxes, values: Boxes) -> tuple[Boxes, Boxes]:
    """The hull of the pieces of the times on which some functions can have these values, and their values there."""
    pieces = cut_times(times)
    found = enclose(pieces)
    is_met = overlap(found, values).all(axis=1)
    return hull_along(pieces[is_met]), hull_along(found[is_met])


def spread(tube: Tube, times: Boxes, values: Boxes, rates: Callable[[int, int], Boxes]) -> tuple[slice, Boxes]:
    """The rows of the gates around the times, and bounds on them. `rates` has a row for each slice between two gates.

    From its value at one of the times, a function gets to each gate with a mean of its rates.
    """
    first, last = _gates_around(tube, times)
    elapsed = subtract(tube.instants[first : last + 1], times[None])
    changes = multiply(elapsed[:, None], hull_along(rates(first, last))[None])
    return slice(2 * first, 2 * last + 1, 2), add(values[None], changes)


def _gates_around(tube: Tube, times: Boxes) -> tuple[int, int]:
    """The positions of two gates with a slice between them, and with all those times that are in the span."""
    before, after = np.flatnonzero(tube.instants[:-1, 1] <= times[0]), np.flatnonzero(tube.instants[:, 0] >= times[1])
    first = int(before[-1]) if before.size else 0
    after = after[after > first]
    return first, int(after[0]) if after.size else len(tube.instants) - 1
