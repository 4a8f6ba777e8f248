"""The work on one branch. Its outcome depends on that branch and on the ledger's premise, and on nothing else."""

from collections.abc import Callable, Sequence

from contractors import budget
from contractors.arithmetic.boxes import widths
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.tally import Tally, add_up, counting
from contractors.catalogue.tally import tallies as search_tallies
from dacsp.analysis.assembly import Analysis
from dacsp.search.alternatives import split_alternatives
from dacsp.search.branch import Branch, Examined
from dacsp.search.ledger import AnyLedger
from dacsp.search.recipes import compose
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy


class Examiner:
    def __init__(self, analysis: Analysis, strategy: Strategy, accuracy: Accuracy, ledger: AnyLedger) -> None:
        self.analysis, self.ledger, network = analysis, ledger, analysis.network
        self.has_outside_code = bool(network.black_boxes) or any(map(_is_outside, strategy.contractors))
        self._contractor = compose(analysis, strategy, accuracy)
        self._add_gates, self._bisect = strategy.slicer(network, accuracy), strategy.bisector(network)

    def examine(self, branch: Branch) -> Examined | None:
        """Contract, slice and appraise a branch, and split it if that is likely to be needed. None after a stop."""
        tallies: dict[str, Tally] = {}
        totals = search_tallies.get()
        with counting(tallies):
            contract_and_slice(branch, self._contractor, self._add_gates)
            if budget.is_spent():
                if totals is not None:
                    add_up(totals, tallies)  # the branch will never be visited
                return None
            if branch.domain.is_empty:
                branch.domain.shooting = branch.domain.system = None  # nothing needs them, and they are large to send
                return Examined(branch, None, tallies)
            if branch.domain.alive and (halves := split_alternatives(self.analysis.network, branch.domain)):
                branch.halves = [branch.child(half, branch.depth) for half in halves]
                return Examined(branch, None, tallies)
            appraisal = self.ledger.appraise(branch)
        branch.rank = appraisal.rank
        if appraisal.is_open:
            branch.halves = self.bisect(branch)
        return Examined(branch, appraisal, tallies)

    def bisect(self, branch: Branch) -> Sequence[Branch]:
        if branch.scale is None:
            branch.scale = widths(self.analysis.network.unknowns(branch.domain))
        return [branch.child(half, branch.depth + 1) for half in self._bisect(branch)]


def _is_outside(contractor: str | Contractor) -> bool:
    return not isinstance(contractor, str) and not type(contractor).__module__.startswith("dacsp.")


def contract_and_slice(branch: Branch, contractor: Contractor, add_gates: Callable[[Branch], bool]) -> None:
    contractor.contract(branch.domain)
    while not branch.domain.is_empty and not budget.is_spent() and add_gates(branch):
        contractor.contract(branch.domain)
