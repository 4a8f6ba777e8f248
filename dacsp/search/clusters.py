"""Grouping domains that touch."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from contractors.arithmetic.boxes import (
    Boxes,
    Indices,
    hull,
    hull_along,
    is_bounded,
    magnitudes,
    overlap,
    relative_widths,
    widened,
    widths,
)
from contractors.domains.domain import Domain
from contractors.domains.tube import even_grid
from contractors.enclosures.grids import natural_grid
from contractors.enclosures.sampler import Sampler
from contractors.relations.network import Network

_SAMPLES = 16
_MOST_PAIRS = 1 << 18  # compared at a time


def connected(network: Network, domains: Sequence[Domain], slack: float | None = None) -> list[list[int]]:
    """The groups of domains that overlap, directly or through others. No two groups share a solution.

    Near a singular solution, contraction opens cracks between the leaves. With a `slack`, domains also join across
    that relative distance, and across a share of their own width.
    """
    return connected_hulls(network, [[domain] for domain in domains], slack)


def connected_hulls(
    network: Network, groups: Sequence[Sequence[Domain]], slack: float | None = None
) -> list[list[int]]:
    """The same for the hulls of groups of domains."""
    if len(groups) < 2:
        return [[0]] if groups else []
    # With nodes, two trajectories may part although no double tells their starts apart.
    is_sampled = any(domain.nodes for group in groups for domain in group)
    boxes = np.array([_hull(network, group, is_sampled) for group in groups])
    if slack is not None:
        sizes = np.where(is_bounded(boxes), widths(boxes) + 2 * slack * np.maximum(magnitudes(boxes), 1), 0)
        boxes = widened(boxes, sizes / 4)
    labels = components(boxes)
    order = np.argsort(labels, kind="stable")
    return [group.tolist() for group in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)]


def is_narrow(network: Network, domains: Sequence[Domain], tol: float) -> bool:
    """Whether the flow crosses all domains, and their hull is within the tolerance at the gates and in between."""
    if not all(domain.is_crossed for domain in domains):
        return False
    if not all((relative_widths(_hull(network, domains, is_sampled)) <= tol).all() for is_sampled in (False, True)):
        return False
    if network.formulas is None:
        return True
    grid = natural_grid(domains[0], 0, network.special_gates - 1, 8 * _SAMPLES, 8 * _SAMPLES)[None]
    found = [Sampler(network, domain, is_plain=True).across(network.formulas, grid) for domain in domains]
    gates = hull_along(np.array([slices.gates for slices in found]))
    return bool((relative_widths(gates) <= tol).all()) and all(is_bounded(slices.envelopes).all() for slices in found)


def _hull(network: Network, domains: Sequence[Domain], is_sampled: bool) -> Boxes:
    return reduce(hull, (_signature(network, domain, is_sampled) for domain in domains))


def _signature(network: Network, domain: Domain, is_sampled: bool) -> Boxes:
    tube = domain.tube
    parts = [domain.reals, tube.gates[domain.positions[: network.special_gates]].reshape(-1, 2)]
    if is_sampled and network.field.states:
        times = even_grid(tube.instants[0], tube.instants[-1], _SAMPLES)[1:-1]
        parts.append(Sampler(network, domain, is_plain=True).states(times).boxes.reshape(-1, 2))
    return np.concatenate(parts)


def components(boxes: Boxes) -> Indices:
    """For each box, the least index among those that it is connected to by overlaps."""
    labels = np.arange(len(boxes))
    if not boxes.shape[1]:
        return np.zeros_like(labels)
    # Sorted along an axis, a box can only meet the later ones that start before it ends. Use the axis with fewest.
    orders = np.argsort(boxes[..., 0], axis=0).T
    stops = [np.searchsorted(boxes[o, axis, 0], boxes[o, axis, 1], "right") for axis, o in enumerate(orders)]
    axis = int(np.argmin([stop.sum() for stop in stops]))
    order, counts = orders[axis], np.maximum(stops[axis] - labels - 1, 0)
    chunks = np.cumsum(counts) * boxes.shape[1] // _MOST_PAIRS
    for rows in np.split(np.arange(len(boxes)), np.flatnonzero(np.diff(chunks)) + 1):
        first = rows.repeat(counts[rows])
        second = first + 1 + np.arange(len(first)) - (np.cumsum(counts[rows]) - counts[rows]).repeat(counts[rows])
        first, second = order[first], order[second]
        touching = overlap(boxes[first], boxes[second]).all(axis=1)
        labels = _joined(labels, first[touching], second[touching])
    return labels


def _joined(labels: Indices, first: Indices, second: Indices) -> Indices:
    while (labels[first] != labels[second]).any():
        a, b = labels[first], labels[second]
        np.minimum.at(labels, np.maximum(a, b), np.minimum(a, b))
        while (labels[labels] != labels).any():
            labels = labels[labels]
    return labels
