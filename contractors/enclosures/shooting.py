"""Validated multiple shooting: legs from the anchor to both ends of the span, as forms in the unknowns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from contractors._kernel import centres, form_ranges, matmul
from contractors.arithmetic.boxes import (
    Boxes,
    Floats,
    Indices,
    Mask,
    constant_forms,
    empty,
    entire,
    hull,
    hull_along,
    indices,
    is_inside,
    magnitudes,
    overlap,
    points,
    subtract,
    widths,
)
from contractors.domains.domain import Domain
from contractors.domains.tube import cell_times
from contractors.enclosures.chain import Chain
from contractors.enclosures.leg import ROUGH_SHARE, Leg, Starts
from contractors.enclosures.marching import Failure, Side, march, retrace
from contractors.models.family import Family
from contractors.relations.network import Network

_FEWEST_HIDDEN = 4  # on one side of the anchor
_SHARP = 1e-7  # the slopes around a hidden node are narrower than this share of the largest,
_MOST_SHOWN = 200  # unless that would leave more unknowns than this in the linear system


@dataclass(eq=False)
class Shooting:
    """Legs, and the box of unknowns that they hold on. It does not change once it is built.

    The states at hidden nodes come after the unknowns, in whatever is called *full*. No form has a slope for them.
    """

    network: Network
    box: Boxes
    centre: Floats
    nodes: list[int] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)
    hidden_centre: Floats = field(default_factory=lambda: np.empty(0))
    links: list[Boxes] = field(default_factory=list)  # for each node, forms that are zero if the legs up to it join
    legs: list[Leg] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    family: Family | None = None  # the models that the legs come from, if any
    is_unconstrained: bool = False  # whether the legs reach nothing that constrains them, but for bounds on starts
    is_advancing: bool = False  # a hint that a few bisections will cure the failures
    blame: Floats | None = None  # a hint from models that failed: each free start's share in that

    @property
    def all_nodes(self) -> list[int]:
        return self.nodes + self.hidden

    @property
    def full_centre(self) -> Floats:
        return np.concatenate([self.centre, self.hidden_centre]) if self.hidden else self.centre

    @property
    def is_complete(self) -> bool:
        """Whether from every point of the box, exactly one solution of the dynamics crosses each leg.

        With models, that is known only of the points that satisfy the equations between the starts.
        """
        return not self.failures

    @property
    def is_affine(self) -> bool:
        """Whether the legs are linear in the unknowns, so that a smaller box would give the same slopes."""
        return all(leg.is_affine and leg.has_slopes for leg in self.legs)

    @property
    def nbytes(self) -> int:
        return sum(leg.pipe.nbytes for leg in self.legs)

    @cached_property
    def reach(self) -> Boxes:
        """The times that the legs cover."""
        if len(self.legs) == 1:
            return self.legs[0].reach
        return hull_along(np.array([leg.reach for leg in self.legs]).reshape(-1, 2))

    def knots(self) -> Floats:
        """The times at which the integrator's steps end."""
        return np.concatenate([[], *(leg.pipe.knots() for leg in self.legs)])

    def offsets(self, domain: Domain) -> Boxes:
        return subtract(self.network.unknowns(domain, self.nodes), points(self.centre))

    def full_offsets(self, domain: Domain) -> Boxes:
        return subtract(self.network.unknowns(domain, self.all_nodes), points(self.full_centre))

    def hidden_offsets(self, offsets: Boxes) -> Boxes:
        """Those that the links give for these offsets of the unknowns."""
        chains = (leg for leg in self.legs if isinstance(leg, Chain))
        found = (form_ranges(chain.nodes[1:-1], offsets[chain.columns]).reshape(-1, 2) for chain in chains)
        return np.concatenate([offsets[:0], *found])

    def full_guess(self, guess: Floats) -> Floats:
        """A guess of the unknowns, with one of the hidden states to go with it."""
        if not self.hidden or len(guess) > len(self.centre):
            return guess
        return np.concatenate([guess, self.hidden_centre + centres(self.hidden_offsets(points(guess - self.centre)))])

    def start_forms(self) -> Boxes:
        """The forms of the reals and of the states at the anchor."""
        anchor = self.network.anchor
        forms = constant_forms(anchor.pins, 1 + len(self.centre))
        forms[anchor.free, 0] = self.centre[: len(anchor.free), None]
        forms[anchor.free, 1 + anchor.columns[anchor.free]] = 1
        return forms

    def node_forms(self) -> Boxes:
        """The forms of the states at each node, in the node's own unknowns."""
        columns = np.arange(len(self.network.anchor.free), len(self.centre))
        forms = constant_forms(points(self.centre[columns]), 1 + len(self.centre))
        forms[np.arange(len(columns)), 1 + columns] = 1
        return forms.reshape(len(self.nodes), self.network.field.states, 1 + len(self.centre), 2)

    def leg_forms(self, leg: Leg, times: Boxes) -> Boxes:
        """The forms of a leg in all unknowns."""
        if len(leg.columns) == len(self.centre) and not len(leg.shifted):
            return leg.forms(times)
        forms = np.zeros((len(times), self.network.field.states, 1 + len(self.centre), 2))
        forms[:, :, leg.entries] = leg.forms(times)
        return forms

    def forms(self, times: Boxes) -> tuple[Boxes, Mask]:
        """The forms of the states on each interval of times, and whether the legs cover it."""
        is_covered = is_inside(times, self.reach)
        if len(self.legs) == 1 and is_covered.all():
            return self.leg_forms(self.legs[0], times), is_covered
        forms = empty(len(times), self.network.field.states, 1 + len(self.centre))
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
        if not self.legs:
            return constant_forms(domain.tube.gates, 1 + len(self.centre))
        forms, is_covered = self.forms(domain.tube.instants)
        if not is_covered.all():
            forms[~is_covered] = constant_forms(domain.tube.gates[~is_covered], 1 + len(self.centre))
        return forms

    def enclose(self, times: Boxes, offsets: Boxes, matrix: Boxes, share: float = ROUGH_SHARE) -> tuple[Boxes, Boxes]:
        """The states for these full offsets on times that the legs cover, and their forms times a matrix."""
        if len(self.legs) == 1:
            states, forms = self.legs[0].enclose(times, offsets, share)
            return states, matmul(forms, matrix.take(self.legs[0].entries, 0))
        shape = len(times), self.network.field.states
        states, forms = empty(*shape), empty(*shape, matrix.shape[1])
        # The legs join without a gap, so a covered time is on one of those that its interval meets.
        for leg in self.legs:
            if (rows := overlap(times, leg.reach).nonzero()[0]).size:
                own, own_forms = leg.enclose(times[rows], offsets, share)
                states[rows] = hull(states[rows], own)
                forms[rows] = hull(forms[rows], matmul(own_forms, matrix[leg.entries]))
        return states, forms

    def states(self, times: Boxes, domain: Domain) -> Boxes:
        """On such times, for every point of the domain's full box."""
        return self.enclose(times, self.full_offsets(domain), np.empty((1 + len(self.centre), 0, 2)))[0]

    def narrow(self, domain: Domain, gates_only: bool = False, spares_nodes: bool = False) -> None:
        """Intersect the cells that the legs cover with their enclosures."""
        if not self.legs or domain.is_empty:
            return
        times, offsets = cell_times(domain.tube.instants), self.full_offsets(domain)
        if len(self.legs) == 1 and not (gates_only or self.failures) and is_inside(times, self.reach).all():
            domain.narrow(domain.tube.cells, self.legs[0].enclose(times, offsets)[0])
            return
        is_wanted = np.ones(len(times), dtype=bool)
        if gates_only:
            is_wanted[1::2] = False
        if spares_nodes and self.nodes:
            is_wanted[2 * domain.positions[self.all_nodes]] = False
        is_left = is_wanted.copy()
        for leg in self.legs:
            rows = (is_wanted & is_inside(times, leg.reach)).nonzero()[0]
            domain.narrow_cells(rows, leg.enclose(times[rows], offsets)[0])
            is_left[rows] = False
        if len(self.legs) > 1:
            # The enclosure of an instant may straddle the start of two legs.
            gates = 2 * np.flatnonzero((is_left & is_inside(times, self.reach))[::2])
            if gates.size:
                domain.narrow_cells(gates, self.states(times[gates], domain))


# From the shooting to imitate, a domain that knows nothing, a full box and its centre.
Shooter: TypeAlias = Callable[[Shooting, Domain, Boxes, Floats], Shooting | None]


def shoot(network: Network, domain: Domain) -> Shooting:
    """Integrate from the domain's own box, and narrow the domain by the legs. It adds nodes where they are needed."""
    box = network.unknowns(domain)
    centre = centres(box)
    starts = _starts(network, box, centre)
    sides = [march(network, domain, starts, forward) for forward in network.directions if not domain.is_empty]
    hidden = {node for side in sides for node in _nodes_to_hide(side, domain)}
    shooting = _joined(Shooting(network, box, centre), sides, hidden, domain)
    shooting.narrow(domain)
    if shooting.failures and not shooting.nodes and network.is_constrained_only_at_gates:
        instants = domain.tube.instants[domain.positions[: network.special_gates]]
        is_reached = overlap(instants, shooting.reach)
        is_reached[network.anchor.label] = False
        shooting.is_unconstrained = not is_reached.any()
    return shooting


def adopt(network: Network, domain: Domain, family: Family, failures: list[Failure], gates_only: bool) -> None:
    """Give a domain the legs of a family that has been narrowed to its box, and narrow the domain by them."""
    box = network.unknowns(domain)
    centre = centres(box)
    domain.shooting = Shooting(network, box, centre, legs=family.legs(centre), failures=failures, family=family)
    domain.system = None
    domain.shooting.narrow(domain, gates_only)


def stay_at(like: Shooting, domain: Domain, box: Boxes, centre: Floats) -> Shooting:
    """No legs and no nodes, in a domain that knows nothing. That is enough for equations between the starts."""
    network = like.network
    network.narrow_starts(domain, network.anchor.pins)
    network.narrow_unknowns(domain, like.all_nodes, box)
    free = len(network.anchor.free)
    return Shooting(network, box[:free], centre[:free])


def shoot_from(like: Shooting, domain: Domain, box: Boxes, centre: Floats) -> Shooting | None:
    """Integrate from a given full box, into a domain that knows nothing. None unless every leg arrives."""
    network, shooting = like.network, stay_at(like, domain, box, centre)
    free, shape = len(shooting.centre), (len(like.all_nodes), network.field.states)
    given = zip(box[free:].reshape(*shape, 2), centre[free:].reshape(shape), strict=True)
    nodes, starts = dict(zip(like.all_nodes, given, strict=True)), _starts(network, shooting.box, shooting.centre)
    sides, hidden = [], set(like.hidden)
    for forward in network.directions:
        if (side := retrace(network, domain, starts, nodes, forward)) is None:
            return None
        if hidden and not all(leg.is_plain for leg in side.legs[1:]) and not hidden.isdisjoint(side.nodes):
            return None
        sides.append(side)
    shooting = _joined(shooting, sides, hidden, domain)
    # A proof is about every point of the box, so the legs must not narrow a node.
    shooting.narrow(domain, spares_nodes=True)
    return shooting


def _starts(network: Network, box: Boxes, centre: Floats) -> Starts:
    """A pinned start keeps the enclosure of its constant, whatever the domain has made of it."""
    anchor = network.anchor
    starts = Starts(anchor.pins.copy(), anchor.columns, np.zeros(len(anchor.pins)))
    starts.box[anchor.free], starts.centre[anchor.free] = box, centre
    return starts


def _nodes_to_hide(side: Side, domain: Domain) -> list[int]:
    """The first and the last node stay, and so do those where the slopes are wide: elimination would blur them."""
    if len(side.nodes) < _FEWEST_HIDDEN + 2:
        return []
    # Entry k is about the leg from node k to the next.
    is_exact = widths(domain.tube.instants[domain.positions[side.nodes]]) == 0
    is_fit = np.array([leg.is_plain for leg in side.legs[1 : len(side.nodes)]]) & is_exact[:-1] & is_exact[1:]
    if not is_fit.any():
        return []
    slopes = np.array([side.arrivals[1 + k] for k in np.flatnonzero(is_fit)])[:, :, 1:]
    is_sharp = is_fit.copy()
    is_sharp[is_fit] = widths(slopes).max(axis=(1, 2)) <= _SHARP * magnitudes(slopes).max(axis=(1, 2))
    is_fit = is_sharp if (~is_sharp).sum() * slopes.shape[1] <= _MOST_SHOWN else is_fit
    hidden: list[int] = indices(side.nodes[1:-1])[is_fit[:-1] & is_fit[1:]].tolist()
    return hidden if len(hidden) >= _FEWEST_HIDDEN else []


def _joined(start: Shooting, sides: Sequence[Side], hidden: set[int], domain: Domain) -> Shooting:
    """`start` has the free starts. The nodes are numbered after them: the forward ones first, and the hidden last."""
    network, failures = start.network, [side.failure for side in sides if side.failure]
    labels = [node for side in sides for node in side.nodes]
    if not labels:
        return Shooting(
            network, start.box, start.centre, legs=[leg for s in sides for leg in s.legs], failures=failures
        )
    free, states, shown = len(start.centre), network.field.states, len(labels) - len(hidden)
    order = np.argsort([node in hidden for node in labels], kind="stable")
    boxes = np.array([box for side in sides for box in side.boxes])[order]
    middles = np.array([centre for side in sides for centre in side.centres])[order]
    ordered = indices(labels)[order].tolist()
    shooting = Shooting(
        network,
        np.concatenate([start.box, boxes[:shown].reshape(-1, 2)]),
        np.concatenate([start.centre, middles[:shown].ravel()]),
        ordered[:shown],
        ordered[shown:],
        middles[shown:].ravel(),
        failures=failures,
    )
    columns = free + states * np.argsort(order)[:, None] + np.arange(states)
    for side in sides:
        _add_side(shooting, side, columns[: len(side.nodes)], domain)
        columns = columns[len(side.nodes) :]
    return shooting


def _add_side(shooting: Shooting, side: Side, columns: Indices, domain: Domain) -> None:
    """`columns` has the unknowns of each node. One leg, or one chain, goes from each shown node to the next."""
    free, width = len(shooting.network.anchor.free), 1 + len(shooting.centre)

    def leg_after(node: int) -> Leg:
        leg = side.legs[node + 1]
        return leg if node < 0 else replace(leg, columns=np.append(np.arange(free), columns[node])[leg.columns])

    shown = [-1, *np.flatnonzero(columns[:, 0] < len(shooting.centre)).tolist()] if side.nodes else [-1]
    for first, last in pairwise(shown):
        rows, span = np.zeros((columns.shape[1], width, 2)), slice(first + 1, last + 1)
        links = np.array(side.arrivals[span])
        links[:, :, 0] = subtract(links[:, :, 0], points(np.array(side.centres[span])))
        if last == first + 1:
            leg = leg_after(first)
            rows[:, leg.entries], rows[np.arange(len(rows)), 1 + columns[last]] = links[0], -1
        else:
            times = domain.tube.instants[domain.positions[side.nodes[first : last + 1]], 0]
            reals = side.legs[last].columns[: -len(rows)]
            leg = Chain.of(side.legs[span], times, links, reals, columns[first : last + 1])
            rows[:, leg.entries] = leg.rows
        shooting.legs.append(leg)
        shooting.links.append(rows)
    if len(side.legs) > len(side.nodes):
        shooting.legs.append(leg_after(len(side.nodes) - 1))
