"""The stopping rule."""

from dataclasses import dataclass

from dacsp.analysis.assembly import Analysis
from dacsp.search.continuum import ContinuumLedger
from dacsp.search.driven import DrivenLedger
from dacsp.search.isolated import IsolatedLedger
from dacsp.search.ledger import AnyLedger


@dataclass(frozen=True)
class Accuracy:
    tol: float = 1e-9
    gap: float = 0.01

    def ledger(self, analysis: Analysis) -> AnyLedger:
        if analysis.network.signals is not None:
            return DrivenLedger(analysis, self.tol, self.gap)
        if analysis.network.freedom > 0:
            return ContinuumLedger(analysis, self.tol, self.gap)
        return IsolatedLedger(analysis.network, self.tol)
