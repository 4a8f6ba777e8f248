"""Leaves that are neither refuted nor proved, and how much more work they deserve.

Depth first, a curve of singular solutions or a range of starts that blow up would be cut to the last digit. So once
a few leaves are stuck, the rest of the round is put aside. A cluster with a stuck leaf is then refined breadth first,
up to a cap, and one without goes back to depth first.
"""

from dataclasses import dataclass, field

import numpy as np

from contractors._kernel import Outcome
from contractors.arithmetic.boxes import magnitudes, mignitudes
from contractors.relations.network import Network
from dacsp.search.bisection import can_bisect
from dacsp.search.branch import Appraisal, Branch
from dacsp.search.clusters import connected, is_narrow
from dacsp.search.findings import Obstacle

_PATIENCE = 24  # stuck leaves in one round
_MOST_LEAVES, _MOST_LEAVES_NEAR_A_POINT, _NEAR = 192, 2048, 0.02  # in one cluster
_SCRUTINY = 64  # a cluster is called a solution once its leaves are this much finer than the tolerance
_DEEPEST = 64  # for each free start, while the flow fails
_ENDLESS = 1e100
_TAIL_EFFORT, _NEAREST_TAIL = 300, 16  # a tail beyond this is dropped if the shell before it took that many branches


@dataclass(frozen=True, eq=False)
class Doubt:
    branch: Branch
    obstacle: Obstacle | None  # None for one that was only put aside
    is_final: bool = False


@dataclass(frozen=True, eq=False)
class Outlook(Appraisal):
    """Of a branch that is neither refuted nor proved."""

    obstacle: Obstacle | None = None  # why no bisection can help
    is_tail: bool = False  # whether it is a half-line far from the origin


@dataclass(eq=False)
class Doubts:
    network: Network
    tol: float
    farthest_tail: float = np.inf
    leaves: list[Doubt] = field(default_factory=list)
    _closed: list[Doubt] = field(default_factory=list)
    _stuck: int = 0

    @property
    def all(self) -> list[Doubt]:
        return self._closed + self.leaves

    def add(self, branch: Branch, obstacle: Obstacle, is_final: bool) -> None:
        self.leaves.append(Doubt(branch, obstacle, is_final))
        self._stuck += branch.limit is None and obstacle is not Obstacle.UNBOUNDED

    def branches(self) -> list[Branch]:
        return [doubt.branch for doubt in self.all]

    def outlook(self, branch: Branch) -> Outlook:
        """It does not depend on the other leaves."""
        domain = branch.domain
        failures = domain.failures
        box = self.network.unknowns(domain)
        tail = mignitudes(box)[magnitudes(box) > _ENDLESS].max(initial=-1)
        is_tail = bool(tail >= _NEAREST_TAIL)
        if (tail >= 0 and not self.network.is_coupled) or tail > min(self.farthest_tail, _ENDLESS):
            return Outlook(Obstacle.UNBOUNDED)
        if (
            any(failure.outcome is Outcome.TOO_LONG for failure in failures)
            or not can_bisect(self.network, domain)
            or (failures and branch.depth > _DEEPEST * (1 + len(box) + len(domain.nodes) / 4))
        ):
            return Outlook(Obstacle.FLOW if failures else Obstacle.SINGULAR, is_tail)
        return Outlook(None, is_tail, is_open=True)

    def keeps(self, branch: Branch, outlook: Outlook, visited: int) -> bool:
        """Take a branch that should not be bisected now."""
        if outlook.is_tail and visited - branch.born > _TAIL_EFFORT:
            self.add(branch, Obstacle.UNBOUNDED, is_final=True)
        elif outlook.obstacle is not None:
            self.add(branch, outlook.obstacle, is_final=True)
        elif self._stuck >= _PATIENCE or (branch.limit is not None and branch.depth >= branch.limit):
            self.leaves.append(Doubt(branch, None))
        else:
            return False
        return True

    def reopen(self) -> list[Branch]:
        """The leaves to bisect in the next round."""
        leaves, self.leaves, self._stuck = self.leaves, [], 0
        reopened = []
        for group in connected(self.network, [leaf.branch.domain for leaf in leaves], self.tol):
            cluster = [leaves[index] for index in group]
            chosen = self._choose(cluster)
            (self.leaves if chosen else self._closed).extend(leaf for leaf in cluster if leaf not in chosen)
            reopened += [leaf.branch for leaf in cluster if leaf in chosen]
        return reopened

    def _choose(self, cluster: list[Doubt]) -> set[Doubt]:
        domains = [leaf.branch.domain for leaf in cluster]
        unfinished = [leaf for leaf in cluster if not leaf.is_final and can_bisect(self.network, leaf.branch.domain)]
        if all(leaf.obstacle in (None, Obstacle.UNBOUNDED) for leaf in cluster):
            for leaf in unfinished:
                leaf.branch.limit = None
            return set(unfinished)
        is_small = is_narrow(self.network, domains, max(_NEAR, self.tol))
        if is_small and is_narrow(self.network, domains, self.tol):
            fine = self.tol / _SCRUTINY
            unfinished = [leaf for leaf in unfinished if not is_narrow(self.network, [leaf.branch.domain], fine)]
            is_small = False
        if not unfinished or len(cluster) > (_MOST_LEAVES_NEAR_A_POINT if is_small else _MOST_LEAVES):
            return set()
        least = min(leaf.branch.depth for leaf in unfinished)
        shallow = [leaf for leaf in unfinished if leaf.branch.depth <= least + 1]
        for leaf in shallow:
            leaf.branch.limit = leaf.branch.depth + 1
        return set(shallow)


def main_obstacle(leaves: list[Doubt], is_stopped: bool) -> Obstacle:
    """The cause to report for a cluster that is not done."""
    found = {leaf.obstacle for leaf in leaves}
    otherwise = Obstacle.STOPPED if is_stopped else Obstacle.SINGULAR
    if is_stopped and None in found:
        return Obstacle.STOPPED
    return next(
        (cause for cause in (Obstacle.UNBOUNDED, Obstacle.FLOW, Obstacle.SINGULAR) if cause in found), otherwise
    )
