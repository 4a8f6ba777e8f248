"""Whether a problem has any solution, with bounded effort."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from contractors.enclosures.sampler import Sampler
from contractors.relations.network import Network
from dacsp.analysis.assembly import Analysis, analyse
from dacsp.model import Model
from dacsp.questions.aiming import witness_in
from dacsp.questions.frontier import Backoff, Frontier, dead_end, is_measurable, last_node, with_flow
from dacsp.search.branch import Appraisal, Branch
from dacsp.search.cases import search_cases
from dacsp.search.doubts import Doubts, Outlook
from dacsp.search.findings import Cluster, Obstacle
from dacsp.search.ledger import Ledger
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy


def has_solution(model: Model, strategy: Strategy, most_nodes: int) -> tuple[bool | None, int]:
    """True and False are proved. Also gives the nodes that it took."""
    ledgers: list[_ExistenceLedger] = []

    def ledger_of(case: Analysis) -> _ExistenceLedger:
        ledgers.append(_ExistenceLedger(case.network, 0 if any(each.is_found for each in ledgers) else most_nodes))
        return ledgers[-1]

    left, statistics = search_cases(analyse(model), with_flow(strategy), ledger_of, Accuracy())
    return True if any(each.is_found for each in ledgers) else None if left else False, statistics.nodes


@dataclass(frozen=True, eq=False)
class _Measurable(Appraisal):
    obstacle: Obstacle | None


class _ExistenceLedger(Ledger[_Measurable | Outlook]):
    """Breadth first, since a solution with room around it is the easiest to prove."""

    def __init__(self, network: Network, most_nodes: int) -> None:
        self._network, self._most_nodes, self._visited = network, most_nodes, 0
        self._frontier, self._doubts, self._backoff = Frontier(), Doubts(network, 0), Backoff()
        self.is_found = False

    def appraise(self, branch: Branch) -> _Measurable | Outlook:
        if not is_measurable(self._network, branch.domain):
            return self._doubts.outlook(branch)
        obstacle = dead_end(self._network, branch)
        return _Measurable(obstacle, is_open=obstacle is None, rank=branch.depth)

    def settles(self, branch: Branch, appraisal: _Measurable | Outlook, visited: int) -> bool:
        network, self._visited = self._network, visited
        if self.is_found or visited > self._most_nodes:
            self._frontier.push(branch.depth, branch)
        elif isinstance(appraisal, Outlook):
            return self._doubts.keeps(branch, appraisal, visited)
        else:
            obstacle = appraisal.obstacle
            if obstacle or self._backoff.is_due(visited):
                self.is_found = witness_in(Sampler(network, branch.domain)) is not None
                self._backoff.record(visited, self.is_found)
            if obstacle:
                self._doubts.add(branch, obstacle, is_final=True)
            else:
                self._frontier.push(branch.depth, branch)
            if obstacle or network.is_opaque:
                self._most_nodes = min(self._most_nodes, last_node(network, visited))
        return True

    def reopen(self) -> list[Branch]:
        if self.is_found or self._visited >= self._most_nodes or self._frontier.is_full:
            return []
        return [self._frontier.pop()] if self._frontier else self._doubts.reopen()

    def waiting(self) -> Iterator[Branch]:
        return self._frontier.in_order()

    def leaves(self) -> list[Branch]:
        return self._frontier.branches() + self._doubts.branches()

    def standing(self) -> tuple[int, float]:
        return int(self.is_found), math.inf

    def close(self, pending: list[Branch]) -> list[Cluster]:
        left = [*pending, *self.leaves()]
        return [Cluster([branch.domain for branch in left], obstacle=Obstacle.STOPPED)] if left else []
