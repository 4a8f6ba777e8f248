"""The paper's stopping rule: a tube is done when it is thin enough. It proves nothing."""

from dataclasses import dataclass

import numpy as np

from contractors.arithmetic.boxes import magnitudes, mignitudes, widths
from contractors.domains.domain import Domain
from contractors.relations.network import Network
from dacsp.search.branch import Appraisal, Branch
from dacsp.search.clusters import components, connected
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.ledger import Ledger

_FINEST_GATE = 1 / 64  # of the diameter; the rest of an envelope's width is then the slice's own
_FARTHEST = 1e30
_MOST_COMPARED = 20_000  # slices of all tubes together


def diameter(network: Network, domain: Domain) -> float:
    """The largest width of a real, or of a state's envelope."""
    cells = domain.tube.envelopes[:, : network.field.states]
    return float(max(widths(cells).max(initial=0), widths(domain.reals).max(initial=0)))


@dataclass(frozen=True, eq=False)
class _Width(Appraisal):
    obstacle: Obstacle | None = None


class DiameterLedger(Ledger[_Width]):
    def __init__(self, network: Network, max_tube_diam: float) -> None:
        self._network, self._diameter = network, max_tube_diam
        self._leaves: list[tuple[Branch, Obstacle | None]] = []

    def appraise(self, branch: Branch) -> _Width:
        domain = branch.domain
        box = np.concatenate([domain.reals, domain.tube.gates[:, : self._network.field.states].reshape(-1, 2)])
        if diameter(self._network, domain) <= self._diameter:
            return _Width()
        if mignitudes(box).max() > _FARTHEST:
            return _Width(Obstacle.UNBOUNDED if len(self._network.anchor.free) else Obstacle.LOST)
        finest = np.maximum(_FINEST_GATE * self._diameter, 1e-13 * magnitudes(box).clip(max=_FARTHEST))
        return _Width(Obstacle.SLICES) if (widths(box) <= finest).all() else _Width(is_open=True)

    def settles(self, branch: Branch, appraisal: _Width, visited: int) -> bool:
        if not appraisal.is_open:
            self._leaves.append((branch, appraisal.obstacle))
        return not appraisal.is_open

    def leaves(self) -> list[Branch]:
        return [branch for branch, _ in self._leaves]

    def close(self, pending: list[Branch]) -> list[Cluster]:
        leaves = [(b.domain, cause) for b, cause in (*self._leaves, *((each, Obstacle.STOPPED) for each in pending))]
        return [
            Cluster([leaves[i][0] for i in group], obstacle=next((leaves[i][1] for i in group if leaves[i][1]), None))
            for group in tube_merge(self._network, [domain for domain, _ in leaves])
        ]

    def standing(self) -> tuple[int, float]:
        return len(self._leaves), np.inf


def tube_merge(network: Network, domains: list[Domain]) -> list[list[int]]:
    """TubeMerge: group the tubes that meet all along. With different gates, the special ones decide."""
    if len(domains) < 2 or not all(np.array_equal(d.tube.instants, domains[0].tube.instants) for d in domains):
        return connected(network, domains)
    stride = 1 + len(domains[0].positions) * len(domains) // _MOST_COMPARED
    labels = components(
        np.array([np.concatenate([d.reals, d.tube.envelopes[::stride].reshape(-1, 2)]) for d in domains])
    )
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
