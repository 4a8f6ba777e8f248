"""The stopping rule."""

from dataclasses import dataclass
from typing import Protocol

from dacsp.analysis.assembly import Analysis
from dacsp.search.branch import Branch
from dacsp.search.continuum import ContinuumLedger
from dacsp.search.driven import DrivenLedger
from dacsp.search.findings import Cluster
from dacsp.search.isolated import IsolatedLedger


class Ledger(Protocol):
    """Keeps the leaves of one search."""

    def settles(self, branch: Branch, visited: int) -> bool:
        """Take a branch, unless it has to be bisected."""

    def reopen(self) -> list[Branch]:
        """Give back leaves that have to be bisected after all. The search ends when there are none."""

    def close(self, pending: list[Branch]) -> list[Cluster]:
        """Merge the leaves, and the branches that a stop has left."""

    def standing(self) -> tuple[int, float]:
        """The solutions so far, and the gap so far."""


@dataclass(frozen=True)
class Accuracy:
    tol: float = 1e-9
    gap: float = 0.01

    def ledger(self, analysis: Analysis) -> Ledger:
        if analysis.network.signals is not None:
            return DrivenLedger(analysis, self.tol, self.gap)
        if analysis.network.freedom > 0:
            return ContinuumLedger(analysis, self.tol, self.gap)
        return IsolatedLedger(analysis.network, self.tol)
