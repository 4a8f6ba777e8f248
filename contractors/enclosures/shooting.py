"""Validated multiple shooting: legs from the anchor to both ends of the span, as forms in the unknowns."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from contractors._kernel import Outcome, centres, form_ranges
from contractors.arithmetic.boxes import (
    Boxes,
    Floats,
    Mask,
    constant_forms,
    empty,
    entire,
    hull,
    hull_along,
    is_inside,
    overlap,
    points,
    subtract,
)
from contractors.domains.domain import Domain
from contractors.domains.tube import cell_times
from contractors.enclosures.leg import Leg, Starts, launch
from contractors.models.family import Family
from contractors.relations.network import Network

# A leg ends in a new node once perturbations have grown by the first factor. Between existing nodes the second applies,
# so that a slightly different box does not add more.
_GROWTH, _GROWTH_BETWEEN_NODES = 1e3, 1e6
_MOST_UNKNOWNS = 1500  # the linear algebra is dense


@dataclass(frozen=True)
class Failure:
    """Why the flow did not reach an end of the span."""

    outcome: Outcome | None  # None if it could not start from an unbounded box
    time: float
    forward: bool
    gate: int  # the label of the last gate with a useful enclosure


@dataclass(eq=False)
class Shooting:
    """Legs, and the box of unknowns that they hold on. It does not change once it is built."""

    network: Network
    box: Boxes
    centre: Floats
    nodes: list[int] = field(default_factory=list)
    arrivals: list[Leg] = field(default_factory=list)  # the leg that ends at each node
    legs: list[Leg] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    family: Family | None = None  # the models that the legs come from, if any
    blame: Floats | None = None  # a hint from models that failed: each free start's share in that

    @property
    def is_complete(self) -> bool:
        """Whether from every point of the box, exactly one solution of the dynamics crosses each leg.

        With models, that is known only of the points that satisfy the equations between the starts.
        """
        return not self.failures

    @property
    def nbytes(self) -> int:
        return sum(leg.pipe.nbytes for leg in self.legs)

    @property
    def reach(self) -> Boxes:
        """The times that the legs cover."""
        return hull_along(np.array([leg.reach for leg in self.legs]).reshape(-1, 2))

    def knots(self) -> Floats:
        """The times at which the integrator's steps end."""
        return np.concatenate([[], *(leg.pipe.knots() for leg in self.legs)])

    def offsets(self, domain: Domain) -> Boxes:
        return subtract(self.network.unknowns(domain, self.nodes), points(self.centre))

    def start_forms(self) -> Boxes:
        """The forms of the reals and of the states at the anchor."""
        anchor = self.network.anchor
        columns = np.arange(len(anchor.free))
        forms = constant_forms(anchor.pins, 1 + len(self.centre))
        forms[anchor.free, 0] = self.centre[columns, None]
        forms[anchor.free, 1 + columns] = 1
        return forms

    def node_forms(self) -> Boxes:
        """The forms of the states at each node, in the node's own unknowns."""
        columns = np.arange(len(self.network.anchor.free), len(self.centre))
        forms = constant_forms(points(self.centre[columns]), 1 + len(self.centre))
        forms[np.arange(len(columns)), 1 + columns] = 1
        return forms.reshape(len(self.nodes), self.network.field.states, 1 + len(self.centre), 2)

    def leg_forms(self, leg: Leg, times: Boxes) -> Boxes:
        """The forms of a leg in all unknowns."""
        forms = np.zeros((len(times), self.network.field.states, 1 + len(self.centre), 2))
        forms[:, :, leg.entries] = leg.forms(times)
        return forms

    def forms(self, times: Boxes) -> tuple[Boxes, Mask]:
        """The forms of the states on each interval of times, and whether the legs cover it."""
        forms = empty(len(times), self.network.field.states, 1 + len(self.centre))
        is_covered = is_inside(times, self.reach)
        # The legs join without a gap, so a covered time is on one of those that its interval meets.
        left = is_covered.copy()
        for leg in reversed(self.legs):
            if (rows := np.flatnonzero(left & is_inside(times, leg.reach))).size:
                forms[rows], left[rows] = self.leg_forms(leg, times[rows]), False
        for leg in self.legs if left.any() else ():
            if (rows := np.flatnonzero(left & overlap(times, leg.reach))).size:
                forms[rows] = hull(forms[rows], self.leg_forms(leg, times[rows]))
        forms[~is_covered] = entire()
        return forms, is_covered

    def gate_forms(self, domain: Domain) -> Boxes:
        """The forms at each gate, from the legs. Where there are none, the gate is the constant term."""
        forms, is_covered = self.forms(domain.tube.instants)
        forms[~is_covered] = constant_forms(domain.tube.gates[~is_covered], 1 + len(self.centre))
        return forms

    def narrow_seams(self, domain: Domain) -> None:
        """Narrow the gates whose enclosure straddles the start of two legs."""
        if len(self.legs) > 1:
            instants, reaches = domain.tube.instants, np.array([leg.reach for leg in self.legs])
            gates = np.flatnonzero(is_inside(instants, self.reach) & ~is_inside(instants[:, None], reaches).any(axis=1))
            if gates.size:
                domain.narrow_cells(2 * gates, form_ranges(self.forms(instants[gates])[0], self.offsets(domain)))

    def narrow_along(self, leg: Leg, domain: Domain, spared: int | None = None, gates_only: bool = False) -> None:
        """Intersect the cells that a leg covers with its enclosure, except the gate with the label `spared`."""
        times = cell_times(domain.tube.instants)
        covered = is_inside(times, leg.reach)
        if gates_only:
            covered[1::2] = False
        if spared is not None:
            covered[2 * domain.positions[spared]] = False
        rows = np.flatnonzero(covered)
        domain.narrow_cells(rows, leg.enclose(times[rows], self.offsets(domain))[0])


Shooter: TypeAlias = Callable[[Network, Domain, list[int], Boxes, Floats], Shooting | None]


def shoot(network: Network, domain: Domain) -> Shooting:
    """Integrate from the domain's own box, and narrow the domain on the way. It adds nodes where they are needed."""
    box = network.unknowns(domain)
    shooting = Shooting(network, box, centres(box))
    nodes = list(domain.nodes)
    for forward in (True, False):
        origin: int | None = network.anchor.label
        while origin is not None and not domain.is_empty:
            origin = _narrowing_leg(shooting, domain, origin, nodes, forward)
    shooting.narrow_seams(domain)
    return shooting


def adopt(network: Network, domain: Domain, family: Family, failures: list[Failure], gates_only: bool) -> None:
    """Give a domain the legs of a family that has been narrowed to its box, and narrow the domain by them."""
    box = network.unknowns(domain)
    shooting = Shooting(network, box, centres(box), failures=failures, family=family)
    shooting.legs = family.legs(shooting.centre)
    domain.shooting, domain.system = shooting, None
    for leg in shooting.legs:
        shooting.narrow_along(leg, domain, gates_only=gates_only)
    shooting.narrow_seams(domain)


def stay_at(network: Network, domain: Domain, nodes: list[int], box: Boxes, centre: Floats) -> Shooting:
    """No legs at all, in a domain that knows nothing. That is enough for equations between the starts."""
    network.narrow_starts(domain, network.anchor.pins)
    network.narrow_unknowns(domain, nodes, box)
    return Shooting(network, box, centre, list(nodes))


def shoot_from(network: Network, domain: Domain, nodes: list[int], box: Boxes, centre: Floats) -> Shooting | None:
    """Integrate from a given box of all unknowns, into a domain that knows nothing. None unless every leg arrives."""
    shooting = stay_at(network, domain, nodes, box, centre)
    for forward in (True, False):
        origin = network.anchor.label
        while (target := _next_stop(shooting, domain, origin, nodes, forward)) is not None:
            leg = _launch(shooting, domain, origin, target, forward, math.inf, is_limited=False)
            if leg is None or leg.pipe.outcome is not Outcome.ARRIVED or not leg.has_slopes:
                return None
            shooting.legs.append(leg)
            if target in nodes:
                shooting.arrivals.append(leg)
            # A proof is about every point of the box, so the legs must not narrow a node.
            shooting.narrow_along(leg, domain, spared=target if target in nodes else None)
            origin = target
    shooting.narrow_seams(domain)
    return shooting


def _next_stop(shooting: Shooting, domain: Domain, origin: int, nodes: list[int], forward: bool) -> int | None:
    """The next node or else the end of the span. None at the end."""
    network, sign = shooting.network, 1 if forward else -1
    end = network.special_gates - 1 if forward else 0
    if origin == end or not network.field.states:
        return None
    ahead = [node for node in nodes if sign * domain.positions[node] > sign * domain.positions[origin]]
    return min(ahead, key=lambda node: sign * domain.positions[node], default=end)


def _narrowing_leg(shooting: Shooting, domain: Domain, origin: int, nodes: list[int], forward: bool) -> int | None:
    """Add one leg. Returns the node that it ends in, or None if there is nowhere to go on from."""
    network = shooting.network
    target = _next_stop(shooting, domain, origin, nodes, forward)
    if target is None:
        return None
    may_split = network.is_two_sided and 0 < len(shooting.centre) < _MOST_UNKNOWNS
    growth = math.inf if not may_split else _GROWTH_BETWEEN_NODES if target in nodes else _GROWTH
    leg = _launch(shooting, domain, origin, target, forward, growth)
    if leg is not None and leg.pipe.outcome is Outcome.GROWN:
        time = leg.pipe.reach[1]
        node = domain.label_at(time)
        if (domain.instant(node) == time).all() and node != origin:
            target = node
        else:
            leg = _launch(shooting, domain, origin, target, forward, math.inf)
    outcome = leg.pipe.outcome if leg else None
    if outcome is Outcome.ESCAPED:
        domain.is_empty = True
        return None
    if leg is None or outcome not in (Outcome.ARRIVED, Outcome.GROWN):
        is_useful = leg is not None and leg.pipe.trusted != leg.pipe.reach[0]
        gate = domain.label_at(leg.pipe.trusted) if leg and is_useful else origin
        time = leg.pipe.reach[1] if leg else float(domain.instant(origin)[0])
        shooting.failures.append(Failure(outcome, time, forward, gate))
        target = None
    if leg is not None and leg.pipe.steps:
        shooting.legs.append(leg)
        shooting.narrow_along(leg, domain)
    if leg is None or target is None or target in (0, network.special_gates - 1):
        return None
    shooting.nodes.append(target)
    shooting.arrivals.append(leg)
    shooting.box = np.concatenate([shooting.box, domain.gate(target)])
    shooting.centre = np.concatenate([shooting.centre, centres(domain.gate(target))])
    return target


def _launch(
    shooting: Shooting, domain: Domain, origin: int, target: int, forward: bool, growth: float, is_limited: bool = True
) -> Leg | None:
    field, anchor = shooting.network.field, shooting.network.anchor
    free = len(anchor.free)
    # A pinned start keeps the enclosure of its constant, whatever the domain has made of it.
    box, columns = anchor.pins.copy(), np.full(len(anchor.pins), -1)
    columns[anchor.free] = np.arange(free)
    if origin != anchor.label:
        columns[field.reals :] = free + shooting.nodes.index(origin) * field.states + np.arange(field.states)
    unknown = columns >= 0
    centre = np.zeros(len(box))
    box[unknown], centre[unknown] = shooting.box[columns[unknown]], shooting.centre[columns[unknown]]
    positions = domain.positions[[origin, target]]
    # On the way, every solution stays in the hull of the cells that it passes.
    limits = hull_along(domain.tube.cells[2 * positions.min() : 2 * positions.max() + 1])
    if not is_limited:
        limits[:] = -math.inf, math.inf
    return launch(field, Starts(box, columns, centre), domain.tube.instants[positions], forward, growth, limits)
