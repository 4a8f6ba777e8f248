"""Slicing policies that cut slices in two, for the contractors whose error is of first order in their length."""

import numpy as np

from contractors._kernel import centres
from contractors.arithmetic.boxes import Floats, Indices, is_bounded, relative_widths, widths
from contractors.domains.domain import Domain
from contractors.domains.tube import even_grid
from contractors.relations.network import Network
from dacsp.search.branch import Branch
from dacsp.search.diameter import diameter
from dacsp.search.stopping import Accuracy

POLICIES = ("all", "median", "average")
_FIRST_SLICES, _FIRST_WITH_MEMORY = 256, 64
_MOST_SLICES, _MOST_WITH_MEMORY = 8192, 1024  # a memory costs the square of their number


def halve_by_policy(network: Network, policy: str, max_tube_diam: float, max_slices: int, branch: Branch) -> bool:
    """The paper's slicing phase: at the root, until the tube is thin enough or has all its slices."""
    domain, states = branch.domain, network.field.states
    room = max_slices - len(domain.tube.envelopes)
    if branch.depth or room <= 0 or diameter(network, domain) <= max_tube_diam:
        return False
    if policy == "all" and not branch.slicings:
        # From this many, halving ends at max_slices with slices of one length.
        first = max_slices >> max(max_slices.bit_length() - 7, 0)
        branch.slicings += 1
        if len(domain.tube.envelopes) < first:
            domain.add_gates(even_grid(domain.tube.instants[0], domain.tube.instants[-1], first)[1:-1, 0])
            return True
    moves = np.abs(np.diff(centres(np.ascontiguousarray(domain.tube.gates[:, :states])), axis=0)).max(axis=1, initial=0)
    is_finite = is_bounded(domain.tube.envelopes[:, :states]).all(axis=1)
    least = (
        0
        if policy == "all" or not is_finite.any()
        else (np.median if policy == "median" else np.mean)(moves[is_finite])
    )
    scores = np.where(is_finite, moves, np.inf)
    chosen = np.flatnonzero(scores >= min(least, scores.max()))
    return _halve(domain, np.sort(chosen[np.argsort(-scores[chosen], kind="stable")[:room]]))


def halve_while_it_gains(network: Network, accuracy: Accuracy, max_slices: int | None, branch: Branch) -> bool:
    """A halving removes about half of the error, so what the last one gained is about what is left."""
    domain, tube = branch.domain, branch.domain.tube
    has_memory = network.signals is not None and network.signals.has_memory
    first = _FIRST_WITH_MEMORY if has_memory else _FIRST_SLICES
    most = max_slices or (_MOST_WITH_MEMORY if has_memory else _MOST_SLICES)
    if network.is_coupled and len(network.anchor.free) and not max_slices:
        # A wide box of starts gains more from a bisection.
        most = min(most, 4 * first << min(branch.depth // 2, 8))
    lengths = np.diff(tube.instants[:, 0])
    longest = np.flatnonzero(lengths > 0.6 * lengths.max())
    if len(lengths) + len(longest) > most * 1.05:
        return False
    if lengths.max() > 1.01 * lengths.sum() / first and not branch.slicings and not branch.depth and first <= most:
        domain.add_gates(even_grid(tube.instants[0], tube.instants[-1], first)[1:-1, 0])
        branch.slicings += 1
        return True
    derived = network.signals.derived if network.signals and network.formulas and not network.signals.given.size else ()
    columns = [*range(network.field.states), *(signal.column for signal in derived)]
    gates = tube.gates[domain.positions][:, columns]
    if (relative_widths(np.concatenate([domain.reals, gates.reshape(-1, 2)])) <= accuracy.tol / 2).all():
        return False
    sizes, before = (
        np.concatenate([np.tile(widths(domain.reals), (len(gates), 1)), widths(gates)], axis=1),
        branch.sizes,
    )
    if before is not None and np.isfinite(sizes).all():
        largest = sizes.max(axis=0)
        if len(before) == len(sizes):
            # The slices were fine enough for a much wider domain.
            if not (largest < before.max(axis=0) / 4).any():
                return False
        elif ((before - sizes[: len(before)]).max(axis=0) <= accuracy.gap / 3 * largest + accuracy.tol / 4).all():
            branch.sizes = sizes
            return False
    elif branch.depth and not np.isfinite(sizes).all():
        return False
    branch.sizes = sizes
    return _halve(domain, longest)


def _halve(domain: Domain, slices: Indices) -> bool:
    starts, ends = domain.tube.instants[slices, 1], domain.tube.instants[slices + 1, 0]
    middles: Floats = starts + (ends - starts) / 2
    count = len(domain.positions)
    domain.add_gates(np.unique(middles[(starts < middles) & (middles < ends)]))
    return len(domain.positions) > count
