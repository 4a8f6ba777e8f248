"""The ledger of a claim: bisect only the leaves on which it is in doubt, the most doubtful first."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

from contractors import budget
from contractors._kernel import centres
from contractors.arithmetic.boxes import is_bounded, points
from contractors.domains.domain import Domain
from contractors.enclosures.path_check import Truth
from contractors.enclosures.sampler import Sampler
from contractors.expressions.constraint import Constraint
from contractors.relations.network import Network
from dacsp.questions.aiming import witness_beyond, witness_in
from dacsp.questions.bounds import Finding
from dacsp.questions.claims import Claim
from dacsp.questions.frontier import Backoff, Frontier, blame, cluster_in_doubt, dead_end, is_measurable, last_node
from dacsp.search.branch import Appraisal, Branch
from dacsp.search.doubts import Doubt, Doubts, Outlook
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.ledger import Ledger

_MOST_UNWITNESSED, _DEEP = 64, 10  # leaves on which the claim fails throughout, this many bisections a start down
_FARTHEST_TAIL = 1e6


@dataclass
class Evidence:
    """What the cases of a problem have shown so far."""

    has_solution: bool = False
    touched: Constraint | None = None  # one that a solution or a leaf is too close to
    failing: Constraint | None = None  # one that fails on a leaf which may hold no solution
    violation: tuple[Domain, Finding] | None = None


@dataclass(frozen=True, eq=False)
class _Judgement(Appraisal):
    finding: Finding | None = None  # None if the leaf is empty, or if the claim is violated already
    outlook: Outlook | None = None  # of a leaf that is not measurable
    obstacle: Obstacle | None = None
    is_likely: bool = False  # whether the linear model expects a counterexample


class ClaimLedger(Ledger[_Judgement]):
    """Every solution is in a leaf on which the claim holds, which is *cleared*, or in one that `close` returns."""

    def __init__(self, network: Network, claim: Claim, tol: float, evidence: Evidence) -> None:
        self._network, self._claim, self._tol, self._evidence = network, claim, tol, evidence
        self._frontier, self._doubts, self._backoff = Frontier(), Doubts(network, tol, _FARTHEST_TAIL), Backoff()
        self._ascent_backoff = Backoff(cost=16, due=16)
        self._visited, self._last_node, self._unwitnessed = 0, math.inf, 0
        self._is_violated = evidence.violation is not None

    @property
    def premise(self) -> bool:
        return self._is_violated

    def assume(self, premise: bool) -> None:
        self._is_violated = premise

    def fixtures(self) -> Sequence[object]:
        return list(self._claim.bounds())

    def appraise(self, branch: Branch) -> _Judgement:
        if self._is_violated:
            return _Judgement()
        network, sampler = self._network, Sampler(self._network, branch.domain)
        if sampler.chart.polytope is not None and sampler.chart.polytope.is_empty:
            return _Judgement()
        finding = self._claim.judge(sampler, is_thin=False)
        if finding.truth is Truth.HOLDS:
            return _Judgement(finding)
        if not is_measurable(network, branch.domain):
            outlook = self._doubts.outlook(branch)
            return _Judgement(finding, outlook, is_open=outlook.is_open)
        assert finding.bound is not None
        form, obstacle = finding.bound.aim(finding.instant).form(sampler), dead_end(network, branch)
        is_likely = network.signals is not None or sampler.chart.ranges(points(centres(form)))[1] >= finding.bound.limit
        branch.advice = None if obstacle else blame(sampler, form, branch.depth)
        return _Judgement(finding, None, obstacle, is_likely, is_open=obstacle is None, rank=-finding.excess)

    def settles(self, branch: Branch, appraisal: _Judgement, visited: int) -> bool:
        self._visited, evidence, finding = visited, self._evidence, appraisal.finding
        sampler = cache(partial(Sampler, self._network, branch.domain))
        if finding is None:
            if self._is_violated:
                self._frontier.push(math.inf, branch)
        elif finding.truth is Truth.HOLDS:
            self.cleared += 1
            if not evidence.has_solution and self._backoff.is_due(visited):
                evidence.has_solution = witness_in(sampler()) is not None
                self._backoff.record(visited, evidence.has_solution)
        elif appraisal.outlook is None:
            self._keep(branch, sampler, finding, appraisal)
        else:
            # An unbounded box may not be bisected at all, so its one chance is now.
            is_open = not is_bounded(self._network.unknowns(branch.domain)).all()
            self._climb(sampler, finding, is_urgent=is_open and not branch.depth)
            return self._doubts.keeps(branch, appraisal.outlook, visited)
        return True

    def reopen(self) -> list[Branch]:
        if self._evidence.violation is not None or self._visited > self._last_node or self._frontier.is_full:
            return []
        return [self._frontier.pop()] if self._frontier else self._doubts.reopen()

    def waiting(self) -> Iterator[Branch]:
        return self._frontier.in_order()

    def leaves(self) -> list[Branch]:
        return self._frontier.branches() + self._doubts.branches()

    def standing(self) -> tuple[int, float]:
        return int(self._evidence.has_solution), math.inf

    def close(self, pending: list[Branch]) -> list[Cluster]:
        left = [*self._doubts.all, *(Doubt(branch, None) for branch in (*pending, *self._frontier.branches()))]
        return [cluster_in_doubt(left)] if left else []

    def _keep(self, branch: Branch, sampler: Callable[[], Sampler], finding: Finding, appraisal: _Judgement) -> None:
        """Look for a counterexample where the linear model expects one, or where nothing else is left to do."""
        assert finding.bound is not None
        fails, obstacle = finding.truth is Truth.FAILS, appraisal.obstacle
        is_close = not fails and finding.excess <= self._tol
        if obstacle or ((fails or is_close or appraisal.is_likely) and self._backoff.is_due(self._visited)):
            self._backoff.record(self._visited, has_gained=False)
            self._try(witness_in(sampler(), finding.bound.aim(finding.instant)))
        self._climb(sampler, finding, is_urgent=False)
        if fails:
            self._evidence.failing = finding.bound.source
            self._unwitnessed += branch.depth > _DEEP * len(self._network.anchor.free)
        elif is_close or obstacle is Obstacle.SINGULAR:
            self._evidence.touched = finding.bound.source
        if obstacle or is_close or self._unwitnessed > _MOST_UNWITNESSED or (fails and self._network.is_opaque):
            self._limit_effort()
        if obstacle:
            self._doubts.add(branch, obstacle, is_final=True)
        else:
            branch.limit = None
            self._frontier.push(appraisal.rank, branch)

    def _climb(self, sampler: Callable[[], Sampler], finding: Finding, is_urgent: bool) -> None:
        assert finding.bound is not None
        if self._evidence.violation is None and (is_urgent or self._ascent_backoff.is_due(self._visited)):
            self._ascent_backoff.record(self._visited, has_gained=False)
            self._try(witness_beyond(sampler(), finding.bound.aim(finding.instant), finding.bound.limit))

    def _try(self, witness: Domain | None) -> None:
        if witness is None:
            return
        self._evidence.has_solution = True
        finding = self._claim.judge(Sampler(self._network, witness), is_thin=True)
        if finding.truth is Truth.FAILS:
            self._evidence.violation, self._is_violated = (witness, finding), True
        elif finding.bound is not None and not budget.is_spent():
            self._evidence.touched = finding.bound.source
            self._limit_effort()

    def _limit_effort(self) -> None:
        """A proof is unlikely by now. A counterexample may still be found."""
        self._last_node = min(self._last_node, last_node(self._network, self._visited))
