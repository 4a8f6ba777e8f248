"""The ledger of a problem with at least as many equations as unknowns: prove each solution, then merge duplicates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from contractors.arithmetic.boxes import Boxes, hull_along, is_bounded, magnitudes, relative_widths, widths
from contractors.domains.domain import Domain
from contractors.enclosures.elimination import solve_equations
from contractors.enclosures.existence import Zero, check_constraints, find_zero
from contractors.enclosures.linear_system import system_of
from contractors.enclosures.path_check import Truth
from contractors.enclosures.sampler import Sampler
from contractors.relations.network import Network
from dacsp.search.bisection import can_bisect
from dacsp.search.branch import Appraisal, Branch
from dacsp.search.clusters import connected, connected_hulls, is_narrow
from dacsp.search.doubts import Doubt, Doubts, Outlook, main_obstacle
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.ledger import Ledger

_CONVERGED = 0.5  # if Newton shrinks boxes by this factor, a fixpoint of it is as narrow as rounding allows
_LEAST_RESOLUTION = 1 / 64  # of the first box, also if all of that is within the tolerance


@dataclass(frozen=True, eq=False)
class _Candidate(Appraisal):
    """The only zero of a region that holds the whole domain, and whether it meets the other constraints."""

    domain: Domain
    truth: Truth


@dataclass(frozen=True, eq=False)
class _Stuck(Appraisal):
    is_final: bool


_Appraisal = _Candidate | _Stuck | Outlook


class IsolatedLedger(Ledger[_Appraisal]):
    def __init__(self, network: Network, tol: float) -> None:
        self._network, self._tol = network, tol
        self._doubts = Doubts(network, tol)
        self._proved: list[Branch] = []

    def appraise(self, branch: Branch) -> _Appraisal:
        domain = branch.domain
        box = self._network.unknowns(domain, domain.nodes)
        if domain.is_crossed and is_bounded(box).all():
            is_thin, is_final = self._is_thin(branch), _is_noise(domain, box) or not can_bisect(self._network, domain)
            if (zero := self._only_zero(domain, box, insist=is_thin or is_final)) is not None:
                domain.shooting = domain.system = None  # the zero has its own, and they are large to send
                return _Candidate(zero.domain, check_constraints(self._network, zero))
            if is_thin or is_final:
                return _Stuck(is_final)
        return self._doubts.outlook(branch)

    def settles(self, branch: Branch, appraisal: _Appraisal, visited: int) -> bool:
        if isinstance(appraisal, Outlook):
            return self._doubts.keeps(branch, appraisal, visited)
        if isinstance(appraisal, _Stuck):
            self._doubts.add(branch, Obstacle.SINGULAR, appraisal.is_final)
        elif appraisal.truth is Truth.HOLDS:
            self._proved.append(Branch(appraisal.domain, branch.depth, scale=branch.scale))
        elif appraisal.truth is Truth.UNKNOWN:
            self._doubts.add(Branch(appraisal.domain, branch.depth, scale=branch.scale), Obstacle.SINGULAR, True)
        return True

    def leaves(self) -> list[Branch]:
        return self._proved + self._doubts.branches()

    def reopen(self) -> list[Branch]:
        return self._doubts.reopen()

    def standing(self) -> tuple[int, float]:
        return len(connected(self._network, [leaf.domain for leaf in self._proved])), np.inf

    def close(self, pending: list[Branch]) -> list[Cluster]:
        network = self._network
        leaves = self._doubts.all + [Doubt(branch, None) for branch in pending]
        candidates: list[list[Domain]] = [[leaf.domain] for leaf in self._proved]
        undecided = []
        for group in connected(network, [leaf.branch.domain for leaf in leaves], self._tol):
            cluster, domains = [leaves[index] for index in group], [leaves[index].branch.domain for index in group]
            if all(leaf.obstacle for leaf in cluster) and is_narrow(network, domains, self._tol):
                candidates.append(domains)
            else:
                undecided.append(Cluster(domains, obstacle=main_obstacle(cluster, bool(pending))))
        # A solution on a cut is found from both sides.
        merged = [
            self._merged([domain for i in group for domain in candidates[i]], sum(i < len(self._proved) for i in group))
            for group in connected_hulls(network, candidates)
        ]
        return merged + undecided

    def _merged(self, domains: list[Domain], proved: int) -> Cluster:
        """The first `proved` domains each hold exactly one solution."""
        if len(domains) == proved == 1:
            return Cluster(domains, domains, "unique", 0.0)
        if proved and self._only_zero(domains[0], self._common_box(domains), insist=True) is not None:
            # The region has one zero, and holds the first domain's solution. So that is the only one in all of them.
            return Cluster(domains[:1], domains[:1], "unique", 0.0)
        is_done = is_narrow(self._network, domains, self._tol)
        obstacle = None if is_done else Obstacle.SINGULAR
        return Cluster(
            domains, domains[:proved], "exists" if proved else "unproved", 0.0 if is_done else np.inf, obstacle
        )

    def _common_box(self, domains: Sequence[Domain]) -> Boxes:
        """The hull of the domains in the unknowns of the first."""
        first, boxes = domains[0], []
        times = first.tube.instants[first.positions[list(first.nodes)]]
        for domain in domains:
            at_nodes = Sampler(self._network, domain).states(times).boxes if first.nodes else np.empty((0, 2))
            boxes.append(np.concatenate([self._network.unknowns(domain), at_nodes.reshape(-1, 2)]))
        return hull_along(np.array(boxes))

    def _is_thin(self, branch: Branch) -> bool:
        domain, scale = branch.domain, branch.scale
        if scale is None or (widths(self._network.unknowns(domain)) > _LEAST_RESOLUTION * scale).any():
            return False
        return all((relative_widths(boxes) <= self._tol / 4).all() for boxes in (domain.reals, domain.tube.gates))

    def _only_zero(self, domain: Domain, box: Boxes, insist: bool) -> Zero | None:
        assert domain.shooting is not None
        rows = columns = np.arange(len(domain.shooting.centre))
        if len(box):
            system = system_of(domain)
            elimination = solve_equations(system, domain.shooting.offsets(domain))
            if elimination is None or len(elimination.rows) < len(columns):
                return None
            if not insist and not elimination.contraction() < _CONVERGED:
                return None
            rows = elimination.rows
        return find_zero(self._network, domain, box, rows, columns, cover=True)


def _is_noise(domain: Domain, box: Boxes) -> bool:
    """Whether the equations vary over the box by no more than their rounding errors. Bisection cannot help then."""
    system = domain.system
    if system is None or not system.equations:
        return False
    forms = system.forms[: system.equations]
    noise = widths(forms[:, 0]) + widths(system.ranges[: system.equations])
    variation = magnitudes(forms[:, 1:]) @ widths(box[: forms.shape[1] - 1])
    return bool(np.isfinite(noise).all() and (variation <= 2 * noise).all())
