"""Which unknown to split, and where."""

import math

import numpy as np

from contractors._kernel import Outcome
from contractors.arithmetic.boxes import Boxes, Floats, Mask, magnitudes, mignitudes, relative_widths, widths
from contractors.domains.domain import Domain
from contractors.models.blame import blame
from contractors.relations.network import Network
from dacsp.search.branch import Branch

_OFF_CENTRE = 0.4873  # so that a cut seldom falls on a round solution
_NEGLECT = 64  # with models, the widest only goes first if it is this many times as wide as their choice
_FINEST = 1e-14  # relative width
_FINEST_NODE = 1e-9
_VAST = 1e6  # an interval that spans more than this factor is cut into shells, from the inside out
_FARTHEST = 1e290


def can_bisect(network: Network, domain: Domain) -> bool:
    return bool(_candidates(domain, network.unknowns(domain, domain.nodes), len(network.anchor.free)).any())


def bisect_by_influence(network: Network, branch: Branch) -> tuple[Domain, Domain]:
    """Split a real or a state at a gate. Every few levels the widest goes first, so that none is left out."""
    domain = branch.domain
    box = network.unknowns(domain, domain.nodes)
    column = 0 if len(box) == 1 else _most_influential(network, branch, box)
    halves = []
    for part in halves_of(*box[column].tolist()):
        halves.append(domain.copy())
        network.narrow_unknown(halves[-1], column, *part)
    return halves[0], halves[1]


def _most_influential(network: Network, branch: Branch, box: Boxes) -> int:
    domain, free = branch.domain, len(network.anchor.free)
    candidates = _candidates(domain, box, free)
    scale = np.maximum(magnitudes(box), 1)
    if branch.scale is not None:
        scale[:free] = np.where(branch.scale < _VAST * scale[:free], branch.scale, scale[:free])
    scores = np.where(np.isfinite(widths(box)), widths(box) / scale, 0)
    unbounded = candidates & np.isinf(widths(box))
    if unbounded.any() and (branch.depth % 4 != 3 or not (candidates & (scores > 0.01)).any()):
        candidates, scores = unbounded, 1 / (1 + np.abs(box).min(axis=1).clip(max=_FARTHEST) * np.isfinite(box).any(1))
    elif (shares := _blame(network, branch, candidates[:free])) is not None:
        is_neglected = scores[candidates].max() > _NEGLECT * scores[shares.argmax()]
        if branch.depth % 3 != 2 or not is_neglected:
            scores[:free] = shares
    elif branch.depth % 3 != 2 and candidates[:free].sum() > 1:
        influence = _influence(network, domain) if branch.advice is None else branch.advice
        if influence is not None and np.isfinite(influence).all() and influence[candidates[:free]].any():
            scores[:free] = influence
    return int(np.where(candidates, scores, -1).argmax())


def halves_of(lo: float, hi: float) -> list[tuple[float, float]]:
    """In the order in which to search them."""
    cut = _cut(lo, hi)
    return sorted([(lo, cut), (cut, hi)], key=lambda part: _is_vast(*part))


def _candidates(domain: Domain, box: Boxes, free: int) -> Mask:
    """The free starts. Where doubles cannot tell those apart, the states at the nodes."""
    nearest = mignitudes(box)
    candidates: Mask = (widths(box) > _FINEST * np.maximum(nearest, 1e-100)) & (nearest < _FARTHEST)
    if len(box) == free:
        return candidates
    needs_nodes = not candidates[:free].any() and all(f.outcome is Outcome.TOO_WIDE for f in domain.failures)
    candidates[free:] &= needs_nodes & (relative_widths(box[free:]) > _FINEST_NODE)
    return candidates


def _blame(network: Network, branch: Branch, candidates: Mask) -> Floats | None:
    """What the models say, unless a ledger knows better."""
    shooting = branch.domain.shooting
    if shooting is None or branch.advice is not None or candidates.sum() < 2:
        return None
    shares = shooting.blame if shooting.family is None else blame(shooting.family, network, branch.domain)
    return shares * candidates if shares is not None and shares[candidates].any() else None


def _influence(network: Network, domain: Domain) -> Floats | None:
    """Each free start's share in the width of the equations, or of the last states that the flow reached."""
    shooting, system, free = domain.shooting, domain.system, len(network.anchor.free)
    if shooting is None or shooting.nodes:
        return None
    forms: Boxes
    if shooting.is_complete and system is not None and system.equations:
        forms = system.forms[: system.equations]
    elif shooting.legs and all(leg.has_slopes for leg in shooting.legs):
        forms = np.concatenate([shooting.leg_forms(leg, np.full((1, 2), leg.pipe.trusted))[0] for leg in shooting.legs])
    else:
        return None
    smear = magnitudes(forms[:, 1 : 1 + free]) * widths(network.unknowns(domain))
    shares: Floats = (smear / np.maximum(smear.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0)
    return shares


def _is_vast(lo: float, hi: float) -> bool:
    return max(-lo, hi) > _VAST * max(lo, -hi, 1)


def _cut(lo: float, hi: float) -> float:
    if not _is_vast(lo, hi):
        return min(max(lo + _OFF_CENTRE * (hi - lo), lo), hi)
    if lo < -1 and hi > 1:
        return _OFF_CENTRE - 0.5
    sign, near = (1, max(lo, 0)) if hi > -lo else (-1, max(-hi, 0))
    return sign * min(4.1 + near * max(4, math.pow(near, 0.25)), _FARTHEST * 2, max(-lo, hi) / 2)
