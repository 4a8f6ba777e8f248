"""Integrating from the anchor to one end of the span, with a new leg from each node."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from contractors import budget
from contractors._kernel import Outcome, centres, form_ranges, meet
from contractors.arithmetic.boxes import Boxes, Floats, entire, hull_along, indices, points, subtract, widths
from contractors.domains.domain import Domain
from contractors.enclosures.leg import MeanValueLeg, Starts, launch
from contractors.relations.network import Network

# A leg ends in a new node once perturbations have grown by these factors. From a node it is less, since rounding errors
# grow on the way to it and again after it. Up to an existing node it is more, so that another box does not add more.
_GROWTH, _GROWTH_FROM_A_NODE, _GROWTH_BETWEEN_NODES = 1e3, 1e2, 1e6
_VAST = 1e3
_MOST_DENSE = 1500  # unknowns at nodes that cannot be hidden
_MOST_NODES, _MOST_BYTES = 500_000, 1 << 30


@dataclass(frozen=True)
class Failure:
    """Why the flow did not reach an end of the span."""

    outcome: Outcome | None  # None if it could not start from an unbounded box
    time: float
    forward: bool
    gate: int  # the label of the last gate with a useful enclosure


@dataclass(eq=False)
class Side:
    """Leg k ends at node k. The legs after the first number the states of their own node after the free starts."""

    legs: list[MeanValueLeg] = field(default_factory=list)
    nodes: list[int] = field(default_factory=list)
    boxes: list[Boxes] = field(default_factory=list)  # that the next leg starts from
    centres: list[Floats] = field(default_factory=list)
    arrivals: list[Boxes] = field(default_factory=list)  # the forms of the leg at the node
    failure: Failure | None = None

    def add_node(self, label: int, box: Boxes, centre: Floats, arrival: Boxes) -> None:
        self.nodes.append(label)
        self.boxes.append(box)
        self.centres.append(centre)
        self.arrivals.append(arrival)


def march(network: Network, domain: Domain, starts: Starts, forward: bool) -> Side:
    """Each node gets the part of its gate that the leg before it reaches. New nodes go where they are needed."""
    walk = _Walk(network, domain, starts, forward)
    for target in _stops(network, domain, domain.nodes, forward):
        if not walk.reach(target):
            break
    return walk.finished()


def retrace(
    network: Network, domain: Domain, starts: Starts, nodes: Mapping[int, tuple[Boxes, Floats]], forward: bool
) -> Side | None:
    """From a given box and centre at each node, whatever the domain holds. None unless every leg arrives."""
    side, here, limits = Side(), domain.instant(network.anchor.label), entire(network.field.states)
    for target in _stops(network, domain, list(nodes), forward):
        there = domain.instant(target)
        leg = launch(network.field, starts, np.array([here, there]), forward, math.inf, limits)
        if leg is None or leg.pipe.outcome is not Outcome.ARRIVED or not leg.has_slopes:
            return None
        side.legs.append(leg)
        if target in nodes:
            if budget.is_spent():
                return None
            side.add_node(target, *nodes[target], leg.forms(there[None])[0])
            starts, here = starts.moved(*nodes[target], len(network.anchor.free)), there
    return side


def _stops(network: Network, domain: Domain, nodes: Sequence[int], forward: bool) -> list[int]:
    """The nodes on one side of the anchor, from the nearest on, and then the end of the span."""
    origin, end = network.anchor.label, network.special_gates - 1 if forward else 0
    if not nodes:
        return [end]
    labels = indices(nodes)
    distances = (domain.positions[labels] - domain.positions[origin]) * (1 if forward else -1)
    order = np.argsort(distances)
    return [*labels[order[distances[order] > 0]].tolist(), end]


def _modest_centre(box: Boxes) -> Floats:
    """The middle of a vast interval is far from any solution, and its rounding errors would be as vast."""
    bounds = box.tolist()
    if all(hi - lo < _VAST for lo, hi in bounds):
        return centres(box)
    nearest = np.array([min(max(0.0, lo), hi) for lo, hi in bounds])
    return np.where(widths(box) > _VAST * np.maximum(np.abs(nearest), 1), nearest, centres(box))


class _Walk:
    """The gates of new nodes are inserted at the end, all at once, so that a node costs the same however many come."""

    def __init__(self, network: Network, domain: Domain, starts: Starts, forward: bool) -> None:
        self._network, self._domain, self._starts, self._forward = network, domain, starts, forward
        self._side, self._ends = Side(), (0, network.special_gates - 1)
        self._here, self._cell = domain.instant(network.anchor.label), 2 * int(domain.positions[network.anchor.label])
        self._may_split = network.is_two_sided and len(network.anchor.free) > 0
        self._new: list[tuple[int, float, int]] = []  # the slice, the time and the place among the nodes
        self._latest: list[float] = []  # the end of the latest instant up to each gate
        self._dense = self._bytes = 0
        self._stop: tuple[Outcome | None, float, float | None] | None = None  # why, when, and until when it is useful

    def reach(self, target: int) -> bool:
        """Add the legs up to a node or an end of the span. False if there is no going on from there."""
        domain = self._domain
        goal, limited = 2 * int(domain.positions[target]), -1
        while True:
            if limited != self._cell:
                # On the way, every solution stays in the hull of the cells that it passes.
                limited = self._cell
                limits = hull_along(domain.tube.cells[min(limited, goal) : max(limited, goal) + 1])
            growth = _GROWTH_FROM_A_NODE if self._side.nodes else _GROWTH
            growth = math.inf if not self._may_split else growth if target in self._ends else _GROWTH_BETWEEN_NODES
            leg, cell, instant = self._launch(goal, growth, limits)
            if not self._add_leg(leg) or (cell == goal and target in self._ends):
                return False
            assert leg is not None
            if not self._add_node(leg, cell, instant, target if cell == goal else None):
                return False
            if cell == goal:
                return True

    def finished(self) -> Side:
        domain, side = self._domain, self._side
        if self._new:
            slices, times, places = zip(*sorted(self._new), strict=True)
            for label, place in enumerate(places, len(domain.positions)):
                side.nodes[place] = label
            domain.split(indices(slices), np.array(times))
        if side.nodes:
            domain.narrow_cells(2 * domain.positions[side.nodes], np.array(side.boxes))
        if self._stop is not None:
            outcome, time, trusted = self._stop
            origin = side.nodes[-1] if side.nodes else self._network.anchor.label
            side.failure = Failure(
                outcome, time, self._forward, origin if trusted is None else domain.label_at(trusted)
            )
        return side

    def _launch(self, goal: int, growth: float, limits: Boxes) -> tuple[MeanValueLeg | None, int, Boxes]:
        """A leg towards the gate in the cell `goal`, and the cell and the instant at which it is meant to end."""
        there = self._domain.tube.instants[goal // 2]
        field, span = self._network.field, np.array([self._here, there])
        leg = launch(field, self._starts, span, self._forward, growth, limits)
        if leg is not None and leg.pipe.outcome is Outcome.GROWN:
            time = leg.pipe.reach[1]
            if (cell := self._cell_at(time)) is not None:
                return leg, cell, np.array([time, time])
            leg = launch(field, self._starts, span, self._forward, math.inf, limits)
        return leg, goal, there

    def _cell_at(self, time: float) -> int | None:
        """The slice or the gate of a new node. None if the time cannot be told from that of another gate."""
        instants = self._domain.tube.instants
        self._latest = self._latest or np.maximum.accumulate(instants[:, 1]).tolist()
        position = min(bisect_left(self._latest, time), len(instants) - 1)
        lo, hi = instants[position].tolist()
        if time == self._here[0]:
            return None
        return 2 * position if lo == time == hi else 2 * position - 1 if position and time < lo else None

    def _add_leg(self, leg: MeanValueLeg | None) -> bool:
        if leg is None:
            self._stop = None, float(self._here[0]), None
            return False
        pipe = leg.pipe
        if pipe.outcome is Outcome.ESCAPED:
            self._domain.is_empty = True
            return False
        has_arrived = pipe.outcome in (Outcome.ARRIVED, Outcome.GROWN)
        if pipe.steps or has_arrived:
            self._side.legs.append(leg)
        if not has_arrived:
            self._stop = pipe.outcome, pipe.reach[1], None if pipe.trusted == pipe.reach[0] else pipe.trusted
        return has_arrived

    def _add_node(self, leg: MeanValueLeg, cell: int, instant: Boxes, label: int | None) -> bool:
        domain, side, starts = self._domain, self._side, self._starts
        arrival, box = leg.forms(instant[None])[0], domain.tube.cells[cell].copy()
        if not meet(box, form_ranges(arrival, subtract(starts.box, points(starts.centre))[leg.starts])):
            domain.is_empty = True
            return False
        if label is None and cell % 2:
            self._new.append((cell // 2, float(instant[0]), len(side.nodes)))
        elif label is None:
            label = int(np.argmax(domain.positions == cell // 2))
        centre = _modest_centre(box)
        side.add_node(-1 if label is None else label, box, centre, arrival)
        self._starts, self._here, self._cell = starts.moved(box, centre, len(self._network.anchor.free)), instant, cell
        self._dense += 0 if leg.is_plain else len(box)
        self._may_split &= self._dense < _MOST_DENSE
        self._bytes += leg.pipe.nbytes
        if budget.is_spent() or self._is_too_long():
            self._stop = Outcome.STOPPED if budget.is_spent() else Outcome.TOO_LONG, float(instant[0]), None
        return self._stop is None

    def _is_too_long(self) -> bool:
        """Whether the room is used up, or at this pace will be long before the end."""
        used = max(len(self._side.nodes) / _MOST_NODES, self._bytes / _MOST_BYTES)
        if used < 0.01:
            return False
        instants = self._domain.tube.instants
        covered = abs(self._here[0] - self._domain.instant(self._network.anchor.label)[0])
        return bool(used > 1 or covered < 0.1 * used * (instants[-1, 1] - instants[0, 0]))
