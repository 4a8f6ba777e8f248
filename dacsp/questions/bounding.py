"""The ledger of branch and bound: bisect the leaf with the least lower bound, until that meets a proved value."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import takewhile

import numpy as np

from contractors import budget
from contractors.arithmetic.boxes import Boxes, entire
from contractors.domains.domain import Domain
from contractors.enclosures.sampler import Sampler
from dacsp.analysis.assembly import analysis_of
from dacsp.questions.aiming import RealAim, witness_in
from dacsp.questions.descent import Descent
from dacsp.questions.frontier import Backoff, Frontier, blame, cluster_in_doubt, dead_end, is_measurable, last_node
from dacsp.questions.objective import Objective
from dacsp.search.branch import Appraisal, Branch
from dacsp.search.clusters import connected
from dacsp.search.doubts import Doubt, Doubts, Outlook
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.ledger import Ledger
from dacsp.search.stopping import Accuracy

_NOISE = 8  # the optimum cannot get narrower than this many times the value of one solution
_LOOSE = 64  # a leaf whose values span this many tolerances is still bisected, with limited effort
_MOST_UNWITNESSED_NODES, _MOST_WITNESSED_CLUSTERS = 4000, 64
_FARTHEST_TAIL = 1e6


@dataclass
class Best:
    """The least value that a proved solution certainly reaches, in any case of the problem."""

    accuracy: Accuracy
    value: float = math.inf
    witness: Domain | None = None
    noise: float = 0.0

    @property
    def allowance(self) -> float:
        size = abs(self.value)
        return max(self.accuracy.tol * max(size, 1) + self.accuracy.gap * size, self.noise) if self.witness else 0.0

    @property
    def slack(self) -> float:
        """A lower bound that is no further below the value is good enough."""
        return self.allowance / (1 + self.accuracy.gap + self.accuracy.tol)

    def is_near(self, least: float) -> bool:
        return self.value - least <= self.slack


@dataclass(frozen=True, eq=False)
class _Estimate(Appraisal):
    spread: float = 0.0
    outlook: Outlook | None = None  # of a leaf that is not measurable
    obstacle: Obstacle | None = None


class OptimumLedger(Ledger[_Estimate]):
    """A branch's `measured` encloses the objective on it. One is dropped only if that is above a proved value."""

    def __init__(self, objective: Objective, root: Domain, best: Best) -> None:
        self._objective, self._network, self._best, self._tol = objective, objective.network, best, best.accuracy.tol
        self._descent = Descent(root, objective.tangent_form)
        self._frontier, self._doubts = Frontier(), Doubts(self._network, self._tol, _FARTHEST_TAIL)
        self._aim_backoff, self._descent_backoff = Backoff(2), Backoff(12)
        self._visited, self._last_node = 0, math.inf
        self._spreads: dict[int, float] = {}  # by the number of the branch
        self._leaves: list[Doubt] = []  # once it is closed
        self.assume((best.value, best.slack))

    @property
    def premise(self) -> tuple[float, float]:
        return self._premise

    def assume(self, premise: tuple[float, float]) -> None:
        """The best value, and its slack."""
        self._premise = premise
        self._objective.cut_at(premise[0])

    def appraise(self, branch: Branch) -> _Estimate:
        (best, slack), sampler = self._premise, Sampler(self._network, branch.domain)
        estimate, known = self._objective.estimate(sampler), _value(branch)
        least, most = branch.measured = np.array([max(known[0], estimate.value[0]), min(known[1], estimate.value[1])])
        if least > min(most, best):
            return _Estimate()
        is_near = best - least <= slack
        if not is_measurable(self._network, branch.domain):
            outlook = self._doubts.outlook(branch)
            return _Estimate(estimate.spread, outlook, is_open=outlook.is_open and not is_near)
        branch.advice, obstacle = blame(sampler, estimate.form, branch.depth), dead_end(self._network, branch)
        return _Estimate(estimate.spread, None, obstacle, is_open=not (obstacle or is_near), rank=least)

    def settles(self, branch: Branch, appraisal: _Estimate, visited: int) -> bool:
        self._visited, best, (least, most) = visited, self._best, _value(branch)
        if least > min(most, best.value):
            return True
        sampler = cache(partial(Sampler, self._network, branch.domain))
        if appraisal.outlook is not None:
            if not best.is_near(least) and self._descent_backoff.is_due(visited):
                self._descend(sampler())
            if not best.is_near(least):
                return self._doubts.keeps(branch, appraisal.outlook, visited)
        elif not best.is_near(least):
            obstacle, is_thin = appraisal.obstacle, most - least <= self._tol * max(abs(least), 1) / 4
            # Bisection cannot raise such a bound by much. Only a solution in the leaf can close the gap.
            if obstacle or is_thin:
                self._offer(self._witness(sampler()))
            if obstacle and self._network.signals is not None and not best.is_near(least):
                # Steering goes to a vertex of the controls, and a convex objective may be least in their middle.
                with self._objective.uncut():
                    middle = witness_in(sampler())
                self._offer(middle)
            if (obstacle or is_thin) and not best.is_near(least):
                self._doubts.add(branch, obstacle or Obstacle.SINGULAR, is_final=obstacle is not None)
                if self._network.signals is not None or self._network.is_opaque:
                    self._limit_effort()
                return True
        branch.limit, self._spreads[branch.number] = None, appraisal.spread
        self._frontier.push(least, branch)
        return True

    def reopen(self) -> list[Branch]:
        most_nodes = self._last_node if self._best.witness else min(self._last_node, _MOST_UNWITNESSED_NODES)
        if self._frontier.is_full or self._visited > most_nodes:
            return []
        if self._frontier and not self._best.is_near(self._frontier.least):
            branch = self._frontier.pop()
            if self._descent_backoff.is_due(self._visited):
                self._descend(Sampler(self._network, branch.domain))
            if self._aim_backoff.is_due(self._visited):
                has_gained = self._offer(self._witness(Sampler(self._network, branch.domain)))
                self._aim_backoff.record(self._visited, has_gained)
            return [branch]
        return self._doubts.reopen() or self._loose_leaves()

    def waiting(self) -> Iterator[Branch]:
        return takewhile(lambda branch: not self._best.is_near(_value(branch)[0]), self._frontier.in_order())

    def leaves(self) -> list[Branch]:
        """They hold every optimiser."""
        kept = self._frontier.branches() + self._doubts.branches()
        return [branch for branch in kept if _value(branch)[0] <= self._best.value]

    def standing(self) -> tuple[int, float]:
        best, least = self._best, self._frontier.least
        if best.witness is None:
            return 0, math.inf
        return 1, max(best.value - least, 0) / max(abs(best.value), 1) if self._frontier else math.inf

    def close(self, pending: list[Branch]) -> list[Cluster]:
        """A later case may still lower the best value, so `clusters` are formed only after all."""
        self._leaves = [*self._doubts.all, *(Doubt(branch, None) for branch in (*self._frontier.branches(), *pending))]
        return []

    def least(self) -> float:
        return min((_value(leaf.branch)[0] for leaf in self._leaves), default=math.inf)

    def clusters(self) -> list[Cluster]:
        best, clusters = self._best, list[Cluster]()
        self._objective.cut_at(math.inf)  # a witness of a cluster may be a little above the best value
        leaves = [leaf for leaf in self._leaves if _value(leaf.branch)[0] <= best.value]
        domains = [leaf.branch.domain for leaf in leaves]
        if best.witness is not None and analysis_of(best.witness).network is self._network:
            domains.append(best.witness)
        # Values within the tolerance leave a smooth optimiser open by its square root.
        for group in connected(self._network, domains, min(32 * math.sqrt(self._tol), 0.02)):
            own = [leaves[index] for index in group if index < len(leaves)]
            witnesses = [domains[index] for index in group if index >= len(leaves)]
            if not all(best.is_near(_value(leaf.branch)[0]) for leaf in own):
                clusters.append(cluster_in_doubt(own))
                own = []
            elif not witnesses and len(clusters) < _MOST_WITNESSED_CLUSTERS:
                witnesses = self._near_optimal(min(own, key=lambda leaf: _value(leaf.branch)[0]).branch.domain)
            if pieces := [*(leaf.branch.domain for leaf in own), *witnesses]:
                clusters.append(Cluster(pieces, witnesses, "exists" if witnesses else "unproved", 0.0))
        return clusters

    def _limit_effort(self) -> None:
        self._last_node = min(self._last_node, last_node(self._network, self._visited))

    def _loose_leaves(self) -> list[Branch]:
        """The optimum is known by now. This only narrows the cover of the optimisers."""
        self._limit_effort()
        leaves, loose = [self._frontier.pop() for _ in range(len(self._frontier))], list[Branch]()
        for branch in (branch for branch in leaves if _value(branch)[0] <= self._best.value):
            is_loose = self._spreads[branch.number] > _LOOSE * self._best.allowance
            has_room = self._visited + 2 * len(loose) + 2 < self._last_node
            if is_loose and has_room and not dead_end(self._network, branch):
                loose.append(branch)
            else:
                self._frontier.push(_value(branch)[0], branch)
        return loose

    def _descend(self, sampler: Sampler) -> None:
        with self._objective.uncut():
            witness = self._descent.witness_from(sampler, self._best.value - self._best.allowance / 16)
        self._descent_backoff.record(self._visited, self._offer(witness))

    def _witness(self, sampler: Sampler) -> Domain | None:
        with self._objective.uncut():
            return witness_in(sampler, RealAim(self._objective.quantities), sign=-1)

    def _offer(self, witness: Domain | None) -> bool:
        """Whether it gained much."""
        best, (least, most) = self._best, self._proved_value(witness).tolist()
        if not most < best.value:
            return False
        gain, best.value, best.witness = best.value - most, most, witness
        best.noise = _NOISE * (most - least) if self._network.signals is None else 0.0
        self.assume((most, best.slack))
        return bool(gain > best.allowance / 16)

    def _proved_value(self, witness: Domain | None) -> Boxes:
        estimate = None if witness is None else self._objective.estimate(Sampler(self._network, witness))
        return estimate.value if estimate is not None and estimate.is_defined else entire()

    def _near_optimal(self, domain: Domain) -> list[Domain]:
        if budget.is_spent() or not is_measurable(self._network, domain):
            return []
        witness = self._witness(Sampler(self._network, domain))
        is_near = self._proved_value(witness)[1] <= self._best.value + _LOOSE * self._best.allowance
        return [witness] if witness is not None and is_near else []


def _value(branch: Branch) -> Boxes:
    return entire() if branch.measured is None else branch.measured
