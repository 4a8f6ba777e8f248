"""The paper's bisection: of one state at one gate."""

import random

import numpy as np

from contractors.arithmetic.boxes import magnitudes, widths
from contractors.domains.domain import Domain
from contractors.relations.network import Network
from dacsp.search.bisection import bisect_by_influence, can_bisect, halves_of
from dacsp.search.branch import Branch

_NEGLIGIBLE = 1e-3  # a gate that is this much narrower than the largest is not worth a bisection


def bisect_at_gate(network: Network, seed: int | None, prefers_starts: bool, branch: Branch) -> tuple[Domain, Domain]:
    """At the largest gate, or with a `seed` at a random one that a constraint names. A wider real goes first."""
    domain = branch.domain
    named = {*network.conditions.labels.tolist(), *(end for path in network.paths for end in (path.first, path.last))}
    special = sorted(named)
    gates = domain.tube.gates[domain.positions, : network.field.states]
    # Of unbounded gates, the special ones come first, since their constraints can refute a half.
    sizes = widths(gates).max(axis=1, initial=0).clip(max=1e300)
    label = int(sizes.argmax())
    worthwhile = [k for k in special if sizes[k] > _NEGLIGIBLE * sizes[label]]
    if sizes[label] >= 1e300 and (bounded := [k for k in special if 1e-9 < sizes[k] < 1e300]):
        worthwhile, label = bounded, max(bounded, key=sizes.__getitem__)
    if seed is not None and worthwhile:
        # Each branch draws for itself, so the order of the visits does not matter.
        label = random.Random(f"{seed} {branch.depth} {gates[special].tolist()}").choice(worthwhile)
    box = np.concatenate([domain.reals, gates[label]])
    place, reals = int(widths(box).argmax()), len(domain.reals)
    is_thin = not widths(box)[place] > 1e-14 * magnitudes(box)[place].clip(max=1e290)
    if (is_thin or (prefers_starts and domain.shooting is not None)) and can_bisect(network, domain):
        return bisect_by_influence(network, branch)
    halves = domain.copy(), domain.copy()
    for half, bounds in zip(halves, halves_of(*box[place].tolist()), strict=True):
        (half.reals[place] if place < reals else half.gate(label)[place - reals])[:] = bounds
        half.bisected = None if place < reals else label
    return halves
